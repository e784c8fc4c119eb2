"""How often each check of the design fires on trials with its fault, and how often any fires on clean ones."""

import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit, softmax
from sklearn.linear_model import LogisticRegression

import pysr
from .common import arguments, replicate, show

Generator = np.random.Generator
Drawn = tuple[pd.DataFrame, dict[str, Any]]


def randomised(rng: Generator, n: int, p: int = 3, n_arms: int = 3) -> pd.DataFrame:
    data = pd.DataFrame(rng.normal(size=(n, p))).add_prefix("x")
    return data.assign(arm=rng.integers(0, n_arms, n), y=data.x1 + rng.normal(size=n))


def drawn_arms(rng: Generator, probabilities: Any) -> Any:
    return rng.multinomial(1, probabilities).argmax(axis=1)


def uneven_dropout(rng: Generator) -> Drawn:
    data = randomised(rng, 1500)
    worst = data.y - data.x1 < -0.67
    return data.assign(y=data.y.mask(worst & (data.arm == 2))), {}


def uneven_centres(rng: Generator, option: str) -> Drawn:
    centre = np.arange(1000) // 25
    data = randomised(rng, 1000, p=2).assign(centre=centre, arm=rng.binomial(1, (1 + centre % 2) / 3))
    return data.assign(y=data.y + centre % 2), {option: "centre"}


def curved(rng: Generator, n_arms: int, **options: Any) -> Drawn:
    if n_arms == 2:
        data = randomised(rng, 4000).assign(x0=rng.uniform(-1, 1, 4000))
        return data.assign(arm=rng.binomial(1, expit(1.2 * (3 * data.x0**2 - 1)))), options
    data = randomised(rng, 2000)
    pull = np.outer(np.minimum(data.x0**2, 4) - 1, [-0.6, 0, 0.6])
    return data.assign(arm=drawn_arms(rng, softmax(pull, axis=1))), options


def visits(rng: Generator, **options: Any) -> Drawn:
    data = randomised(rng, 120, p=8).rename_axis("subject")
    return data.loc[data.index.repeat(4)].reset_index().assign(y=lambda d: d.y + rng.normal(0, 0.4, 480)), options


def plain(rng: Generator) -> Drawn:
    return randomised(rng, int(rng.choice([200, 600, 2000])), int(rng.integers(2, 13)), int(rng.integers(2, 5))), {}


def clusters(rng: Generator, share_an_arm: bool) -> Drawn:
    site = np.repeat(np.arange(60), rng.integers(3, 25, 60))
    data = randomised(rng, len(site)).assign(site=site)
    data[["x0", "y"]] += rng.normal(size=(60, 2))[site]
    if share_an_arm:
        data["arm"] = rng.permutation(np.arange(60) % 3)[site]
    return data, {"groups": "site"}


def random_dropout(rng: Generator) -> Drawn:
    data, _ = plain(rng)
    lost = rng.random((len(data), 2)) < [0.2, 0.1]
    data[["y", "x0"]] = data[["y", "x0"]].mask(lost)
    return data, {"missing": str(rng.choice(["drop", "keep"]))}


def discrete(rng: Generator) -> Drawn:
    data = randomised(rng, 600)
    return data.assign(x0=rng.binomial(1, 0.1, 600), x1=rng.integers(40, 80, 600), x2=rng.choice([*"abcd"], 600)), {}


def linear_assignment(rng: Generator) -> Drawn:
    data = randomised(rng, 800)
    pull = np.outer(data.x0 - data.x1 / 2, [-0.4, 0, 0.4])
    return data.assign(arm=drawn_arms(rng, softmax(pull, axis=1))), {"propensity": "logistic"}


def weighted(rng: Generator) -> Drawn:
    data, _ = plain(rng)
    return data.assign(w=rng.lognormal(0.4 * data.x0, 0.5)), {"weights": "w"}


# Each fault has the words by which its own warning is known.
FAULTY: dict[str, tuple[Callable[[Generator], Drawn], str]] = {
    "uneven dropout": (uneven_dropout, "Uneven dropout"),
    "allocation by centre": (partial(uneven_centres, option="groups"), "differ between the clusters"),
    "curved, 2 arms": (partial(curved, n_arms=2), "Assignment depends"),
    "curved, 3 arms": (partial(curved, n_arms=3), "Assignment depends"),
    "curved, 2 arms, linear classifier": (partial(curved, n_arms=2, propensity=LogisticRegression()), "still differ"),
    "curved, 3 arms, linear classifier": (partial(curved, n_arms=3, propensity=LogisticRegression()), "still differ"),
    "a row a visit": (visits, "repeated visits"),
}
CLEAN: dict[str, Callable[[Generator], Drawn]] = {
    "plain": plain,
    "clusters": partial(clusters, share_an_arm=False),
    "cluster-randomised": partial(clusters, share_an_arm=True),
    "strata": partial(uneven_centres, option="strata"),
    "random dropout": random_dropout,
    "discrete covariates": discrete,
    "logistic": linear_assignment,
    "weights": weighted,
    "visits with groups": partial(visits, groups="subject"),
}


def one_trial(name: str, seed: int) -> dict[str, Any]:
    draw = CLEAN[name] if name in CLEAN else FAULTY[name][0]
    data, options = draw(np.random.default_rng([[*FAULTY, *CLEAN].index(name), seed]))
    formula = "y ~ " + " + ".join(data.filter(regex="^x").columns)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            model = pysr.Fixed.from_formula(formula, data, "arm", arm=1, **options)
            if name in CLEAN or "propensity" in options:  # an estimated propensity is checked once it is fitted
                model.fit(seed)
        except pysr.InputError as refusal:
            warnings.warn(str(refusal), pysr.DataWarning, stacklevel=1)  # a refusal is an alarm too
    messages = [str(each.message) for each in caught if issubclass(each.category, pysr.PysrWarning)]
    # The count of dropped rows is a plain fact, given whenever many are dropped, and not a check's finding.
    said = " ".join(text for text in messages if "were dropped for missing values in " not in text)
    return {"trial": name, "fired": bool(said) if name in CLEAN else FAULTY[name][1] in said, "said": said}


def main() -> None:
    parser = arguments(__doc__, reps=300)
    parser.add_argument("--clean-reps", type=int, default=100, help="replicates of each clean kind")
    parser.add_argument("--first-seed", type=int, default=0)
    args = parser.parse_args()
    for title, kinds, reps in [("faulty", list(FAULTY), args.reps), ("clean", list(CLEAN), args.clean_reps)]:
        runs = replicate(one_trial, [(name, args.first_seed + rep) for name in kinds for rep in range(reps)], args.jobs)
        show(f"Warnings on {title} synthetic trials", runs.groupby("trial", sort=False).fired.agg(["sum", "size"]))
    print(f"\nAny warning on a clean trial: {runs.fired.mean():.1%}")
    for alarm in runs[runs.fired].itertuples():
        print(f"{alarm.trial}: {alarm.said[:130]}")


if __name__ == "__main__":
    main()
