"""Each arm's value within groups of subjects."""

from dataclasses import dataclass, replace

import numpy as np

from pysr._data.trial import Trial
from pysr._sample.scores import Scores
from pysr._types import Floats, Ints, Mask
from .estimate import Interval
from .influence import Sampling
from .policy import instability

_UNKNOWN = Interval(np.nan, np.nan, np.nan)


@dataclass(frozen=True)
class Subgroup:
    """`seen`, `values` and `gains` are by arm. `seen` counts the outcomes, and `gains` are over the reference."""

    nobs: int
    seen: Ints
    values: list[Interval]
    gains: list[Interval]
    value_se: Floats
    gain_se: Floats


def subgroup(trial: Trial, scores: Scores, rows: Mask, alpha: float, by_rule: Mask | None = None) -> Subgroup:
    """`by_rule` is subjects × folds: whom each fold's rule would put in the group, if a rule defines it."""
    # With weights, even equal ones, the corrections for small samples apply.
    own, own_scores = trial.with_design(weights=trial.case_weights).take(rows), scores.take(rows)
    seen, sampling = np.bincount(own.arm[own.seen], minlength=trial.n_arms), Sampling(own, own_scores)
    arms = [
        sampling.of_policy(own_scores.utility, own_scores.residual, np.full(len(own), k)) for k in range(trial.n_arms)
    ]
    share = np.average(rows, weights=trial.design.weights)

    def widening(column: np.ndarray, mean: float) -> float:
        return 0.0 if by_rule is None else instability(by_rule * (column - mean)[:, None] / share, trial)

    gains, differences = [arm - arms[0] for arm in arms], scores.utility - scores.utility[:, :1]
    value, gain = (
        sampling.estimate(entries, np.array([widening(table[:, k], each.mean) for k, each in enumerate(entries)]))
        for entries, table in ((arms, scores.utility), (gains, differences))
    )
    limits = trial.utility_limits
    value = replace(value, mean=trial.goal.sign * value.mean, limits=limits)
    gain = replace(gain, limits=None if limits is None else np.ptp(limits) * np.array([-1.0, 1.0]))
    # With under two clusters on an arm, nothing measures the noise.
    units = np.arange(len(own)) if own.design.groups is None else own.design.groups
    usable = [len(np.unique(units[own.seen & (own.arm == k)])) >= 2 for k in range(trial.n_arms)]
    values, over_reference = (each.bounds(alpha / 2, alpha / 2, own.n_clusters) for each in (value, gain))
    return Subgroup(
        len(own),
        seen,
        [bounds if ok else _UNKNOWN for bounds, ok in zip(values, usable, strict=True)],
        [bounds if ok and usable[0] else _UNKNOWN for bounds, ok in zip(over_reference, usable, strict=True)],
        np.where(usable, np.sqrt(value.variance), np.nan),
        np.where(np.logical_and(usable, usable[0]), np.sqrt(gain.variance), np.nan),
    )
