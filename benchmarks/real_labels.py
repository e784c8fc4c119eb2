"""Regret on real covariates, where the best arm is a real label that no model sees. Arms and outcomes are synthetic.

The data are the public sets that ship with scikit-learn, statsmodels and pysr, whose documentation credits them.
The covariates predict a label only in part, so no rule reaches zero regret: read the gains over the truly best arm.
"""

import zlib
from collections.abc import Callable
from functools import cache

import numpy as np
import pandas as pd
from sklearn import datasets

import pysr
from . import family, regret
from .common import arguments, show
from .noisy import METHODS
from .scenarios import Array, Draw

TRAINING_SHARE = 2 / 3
# What knowing the label would gain over the best single arm, in noise SDs. The covariates give only a part of that.
SIGNALS = {"weak": family.GAINS, "strong": (0.25, 0.6)}


def _statsmodels(name: str) -> pd.DataFrame:
    import statsmodels.datasets

    return getattr(statsmodels.datasets, name).load_pandas().data


def _visits() -> pd.DataFrame:
    # A person has a row a year, and must not be on both sides of the split.
    data = _statsmodels("randhie")
    return data.drop_duplicates(list(data.columns.drop("mdvis")))


def _colon() -> pd.DataFrame:
    return pysr.datasets.load_colon().drop(columns=["id", "rx", "time", "status", "node4"]).dropna()


# The data, the label's column, and the values at which each higher arm becomes the best.
LABELS: dict[str, tuple[Callable[[], pd.DataFrame], str, list[float]]] = {
    "diabetes progression": (lambda: datasets.load_diabetes(as_frame=True).frame, "target", [100, 180]),
    "breast cancer": (lambda: datasets.load_breast_cancer(as_frame=True).frame, "target", [1]),
    "digits": (lambda: datasets.load_digits(as_frame=True).frame, "target", [3, 7]),
    "years married": (lambda: _statsmodels("fair"), "yrs_married", [3, 9, 16]),
    "doctor's visits": (_visits, "mdvis", [1, 4]),
    "party": (lambda: _statsmodels("anes96").drop(columns=["vote", "logpopul"]), "PID", [1, 2, 5, 6]),
    "positive nodes": (_colon, "nodes", [3]),
}


@cache
def covariates_and_best_arm(name: str) -> tuple[Array, Array]:
    load, label, cuts = LABELS[name]
    data = load().drop_duplicates()
    X = data.drop(columns=label).astype(float)
    # A column that is almost constant could be wholly so among the training rows.
    varied = X.ne(X.median()).mean() > 0.02
    return X.loc[:, varied].to_numpy(), np.digitize(data[label], cuts)


def signal_of(rep: int) -> str:
    return list(SIGNALS)[rep % len(SIGNALS)]


def real_trial(name: str, rep: int, n: int) -> regret.Trial:
    """Train on n rows, or two thirds if that is fewer, and test on the rest. The noise's SD is one."""
    X, best = covariates_and_best_arm(name)
    rng = np.random.default_rng([zlib.crc32(name.encode()), rep])
    z = np.clip((X - X.mean(axis=0)) / X.std(axis=0), -4, 4)
    binary = pd.DataFrame(X).nunique().to_numpy() == 2
    baseline = rng.uniform(*family.BASELINE_SIZES) * family.random_baseline(binary, z, rng)(z)
    arms = np.arange(best.max() + 1)
    effects = -np.abs(arms - best[:, None])
    effects = effects - effects.mean(axis=1, keepdims=True)
    means = baseline[:, None] + effects * rng.uniform(*SIGNALS[signal_of(rep)]) / family.gain(effects)
    arm = rng.choice(arms, len(X))
    y = means[np.arange(len(X)), arm] + rng.normal(size=len(X))
    parts = np.split(rng.permutation(len(X)), [min(n, int(TRAINING_SHARE * len(X)))])
    train, test = (Draw(X[rows], arm[rows], y[rows], means[rows], {}) for rows in parts)
    return regret.Trial(train, test)


def main() -> None:
    parser = arguments(__doc__, reps=5)
    parser.add_argument("--n", type=int, default=800, help="the most training rows")
    regret.add_methods(parser, METHODS)
    args = parser.parse_args()
    cases = [(name, rep, args.n) for name in LABELS for rep in range(args.reps)]
    runs = regret.run(real_trial, cases, dict.fromkeys([regret.BEST_ARM, *args.methods]), args.jobs)
    regrets = regret.by_method(runs)
    gains = regrets.rsub(regrets[regret.BEST_ARM], axis=0)
    table = regret.overview(runs).assign(**{"gain over that arm": gains.mean(), "gain's MC error": gains.sem()})
    show(f"Mean regret in noise SDs, on {len(cases)} trials with real covariates and labels", table)
    show("Mean regret by label", regrets.groupby("trial", sort=False).mean())
    signals = [signal_of(rep) for rep in gains.index.get_level_values("rep")]
    show("Gain over the truly best arm, by signal", gains.groupby(signals).agg(["mean", "sem"]))
    if peers := [peer for peer in regret.PEERS if peer in regrets]:
        best_peer = regrets[peers].mean().idxmin()
        ratios = {
            method: regret.ratio(regrets[method], regrets[best_peer]) for method in regrets.drop(columns=best_peer)
        }
        show(f"Mean regret over that of the best peer, {best_peer}", pd.DataFrame(ratios).T)
        leads = gains.drop(columns=best_peer).sub(gains[best_peer], axis=0)
        show(f"Paired gain over {best_peer}", leads.agg(["mean", "sem"]))
        show("The same, by signal", leads.groupby(signals).agg(["mean", "sem"]))


if __name__ == "__main__":
    main()
