"""Each arm's value within groups of subjects."""

from dataclasses import dataclass, replace

import numpy as np

from .._data.trial import Trial
from .._sample.scores import Scores
from .._types import Floats, Ints, Mask
from .estimate import Bounds
from .figures import instability
from .influence import Sampling

_UNKNOWN = Bounds(np.nan, np.nan, np.nan)


@dataclass(frozen=True)
class Subgroup:
    """`seen`, `values` and `gains` are by arm. `seen` counts the outcomes, and `gains` are over the reference."""

    nobs: int
    seen: Ints
    values: list[Bounds]
    gains: list[Bounds]
    value_se: Floats
    gain_se: Floats


def subgroup(trial: Trial, scores: Scores, rows: Mask, alpha: float, by_rule: Mask | None = None) -> Subgroup:
    """`by_rule` is subjects × folds: whom each fold's rule would put in the group, if a rule defines it."""
    # With weights, even equal ones, the corrections for small samples apply.
    own, own_scores = replace(trial, weights=trial.case_weights).take(rows), scores.take(rows)
    seen, sampling = np.bincount(own.arm[own.seen], minlength=trial.n_arms), Sampling(own, own_scores)
    arms = [
        sampling.of_policy(own_scores.utility, own_scores.surprise, np.full(len(own), k)) for k in range(trial.n_arms)
    ]
    share = np.average(rows, weights=trial.weights)

    def widening(column: np.ndarray, mean: float) -> float:
        return 0.0 if by_rule is None else instability(by_rule * (column - mean)[:, None] / share, trial)

    gains, differences = [arm - arms[0] for arm in arms], scores.utility - scores.utility[:, :1]
    value, gain = (
        sampling.estimate(entries, np.array([widening(table[:, k], each.mean) for k, each in enumerate(entries)]))
        for entries, table in ((arms, scores.utility), (gains, differences))
    )
    limits = trial.utility_limits
    value = replace(value, mean=trial.sign * value.mean, limits=limits)
    gain = replace(gain, limits=None if limits is None else np.ptp(limits) * np.array([-1.0, 1.0]))
    # With under two clusters on an arm, nothing measures the noise.
    units = np.arange(len(own)) if own.groups is None else own.groups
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
