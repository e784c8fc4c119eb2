"""Bias and coverage of one arm's gain over another, with and without the option that the trial's design calls for."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit

import pysr
from .common import arguments, replicate, show

N, GAIN, HORIZON = 600, 0.3, 2.0
Generator = np.random.Generator


def subjects(rng: Generator, n: int = N) -> pd.DataFrame:
    return pd.DataFrame(rng.uniform(-1, 1, (n, 2)), columns=["x1", "x2"]).assign(arm=rng.integers(0, 2, n))


def with_outcome(data: pd.DataFrame, rng: Generator, shift: Any = 0, linear: bool = False) -> pd.DataFrame:
    """The mean gain is GAIN. Unless `linear`, there is a curve and a step that the outcome model's lasso lacks."""
    bends = 0 if linear else 0.6 * data.x1**2 + 0.5 * (data.x2 > 0.3)
    mean = data.x1 + 0.5 * data.x2 + bends + shift + data.arm * (GAIN + data.x1)
    return data.assign(y=mean + rng.normal(size=len(data)))


def stepped(first: Any, second: Any) -> Any:
    """A chance that jumps along a diagonal, which no sum of curves and products is."""
    return np.where(first + second > 0, 0.8, 0.3)


def dropout(rng: Generator, outcome_right: bool) -> pd.DataFrame:
    data = with_outcome(subjects(rng), rng, linear=outcome_right)
    treated = stepped(data.x1, data.x2) if outcome_right else expit(0.6 + 1.8 * data.x1)
    seen = rng.random(N) < np.where(data.arm == 1, treated, expit(1.5 + data.x1))
    return data.assign(y=data.y.where(seen))


def centres(rng: Generator) -> pd.DataFrame:
    centre = np.arange(N) // 60
    data = subjects(rng).assign(centre=centre, arm=rng.binomial(1, (1 + centre % 2) / 3))
    return with_outcome(data, rng, shift=centre % 2)


def curved(rng: Generator) -> pd.DataFrame:
    data = subjects(rng)
    curve = 3 * data.x1**2 - 1
    return with_outcome(data.assign(arm=rng.binomial(1, expit(curve))), rng, shift=0.2 * curve)


def visits(rng: Generator) -> pd.DataFrame:
    data = with_outcome(subjects(rng, N // 4), rng).rename_axis("subject")
    return data.loc[data.index.repeat(4)].reset_index().assign(y=lambda d: d.y + rng.normal(0, 0.4, N))


def confounded(rng: Generator, outcome_right: bool) -> pd.DataFrame:
    data = subjects(rng).assign(z=rng.uniform(-1, 1, N))
    data["arm"] = rng.binomial(1, stepped(data.z, data.x2) if outcome_right else expit(1.5 * data.z))
    return with_outcome(data, rng, shift=data.z if outcome_right else data.z + data.z**3, linear=outcome_right)


def oversampled(rng: Generator) -> pd.DataFrame:
    """Those with a positive x1, who gain most, are half of the population and four fifths of the sample."""
    data = subjects(rng)
    data["x1"] = data.x1.abs() * np.where(rng.random(N) < 0.8, 1, -1)
    return with_outcome(data, rng).assign(w=np.where(data.x1 > 0, 1.0, 4.0))


def survival_times(data: pd.DataFrame, rng: Generator, cox: bool) -> Any:
    if cox:
        return rng.exponential(1.5 * np.exp(0.4 * data.arm - 1.5 * data.x1))
    return rng.lognormal(0.4 * data.arm - 1.2 * data.x1 - 0.5 * data.x1**2 + 0.5 * (data.x2 > 0.3), 0.7)


def censored(rng: Generator, outcome_right: bool) -> pd.DataFrame:
    """On arm 1 the frail leave early. One of the two times follows a Cox model, and the other does not."""
    data = subjects(rng)
    death = survival_times(data, rng, cox=outcome_right)
    if outcome_right:
        loss = rng.lognormal(np.where((data.arm == 1) & (data.x1 > 0), -0.3, 1.8), 1.2)
    else:
        loss = rng.exponential(np.where(data.arm == 1, 2.5 * np.exp(-1.5 * data.x1), 6))
    return data.assign(y=np.minimum(death, loss), died=death <= loss)


@cache
def survival_gain(cox: bool) -> float:
    data = subjects(np.random.default_rng(0), 2_000_000)
    untreated, treated = (survival_times(data.assign(arm=k), np.random.default_rng(1), cox) for k in (0, 1))
    return float(np.mean(np.minimum(treated, HORIZON) - np.minimum(untreated, HORIZON)))


@dataclass(frozen=True)
class Design:
    draw: Callable[[Generator], pd.DataFrame]
    remedy: dict[str, Any]
    truth: Callable[[], float] = field(default=lambda: GAIN)


ADJUST, TIMES = {"adjust": "z", "propensity": "logistic"}, {"event": "died", "horizon": HORIZON}
DESIGNS = {
    "dropout": Design(partial(dropout, outcome_right=False), {"missing": "keep"}),
    "centres": Design(centres, {"strata": "centre"}),
    "curved assignment": Design(curved, {"propensity": "logistic"}),
    "visits": Design(visits, {"groups": "subject"}),
    "confounder": Design(partial(confounded, outcome_right=False), ADJUST),
    "oversampled": Design(oversampled, {"weights": "w"}),
    "censoring": Design(partial(censored, outcome_right=False), TIMES, partial(survival_gain, False)),
    "dropout, its model wrong": Design(partial(dropout, outcome_right=True), {"missing": "keep"}),
    "confounder, its model wrong": Design(partial(confounded, outcome_right=True), ADJUST),
    "censoring, its model wrong": Design(partial(censored, outcome_right=True), TIMES, partial(survival_gain, True)),
}


def one_trial(name: str, remedied: bool, cv: int, seed: int) -> dict[str, Any]:
    design = DESIGNS[name]
    data = design.draw(np.random.default_rng([list(DESIGNS).index(name), seed]))
    if "died" in data and not remedied:
        data["y"] = pysr.restricted_mean(data.y, data.died, HORIZON, strata=data.arm)
    model = pysr.Fixed.from_formula("y ~ x1 + x2", data, "arm", arm=1, **(design.remedy if remedied else {}))
    found, truth = model.fit(seed).cross_validate(cv).arms.loc[0], design.truth()
    return {"error": found.gain - truth, "held": found.gain_lower <= truth <= found.gain_upper}


def main() -> None:
    parser = arguments(__doc__, reps=300)
    parser.add_argument("--naive-reps", type=int, default=300, help="replicates without the remedy")
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--cv", type=int, default=5, help="folds of cross_validate")
    parser.add_argument("--designs", nargs="+", choices=DESIGNS, default=list(DESIGNS))
    args = parser.parse_args()
    for name in args.designs:
        rows = {}
        for label, remedied, reps in [("naive", False, args.naive_reps), ("remedy", True, args.reps)]:
            runs = replicate(
                one_trial,
                [(name, remedied, args.cv, seed) for seed in range(args.first_seed, args.first_seed + reps)],
                args.jobs,
            )
            rows[label] = {"trials": reps, "bias": runs.error.mean(), "±": runs.error.sem(), "held": runs.held.mean()}
        show(f"{name}: synthetic trials of {N} rows", pd.DataFrame(rows).T, 4)


if __name__ == "__main__":
    main()
