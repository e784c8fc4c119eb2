"""Each arm's value within a group of subjects, which is judged as a small trial of its own."""

from dataclasses import dataclass, replace

import numpy as np

from pysr._data.trial import Trial
from pysr._diagnostics.subgroups import TOO_FEW, check_group
from pysr._messages.errors import Note
from pysr._sample.scores import Scores, scores_within
from pysr._types import Floats, Ints, Mask
from .estimate import Estimate, Interval
from .influence import Influence, Sampling
from .policy import instability

_UNKNOWN = Interval(np.nan, np.nan, np.nan)


@dataclass(frozen=True)
class Subgroup:
    """All are by arm, and `gains` are over the reference. `cautions` say what is amiss.

    `by_cluster` is arms × `clusters`: the influence on the gains of each of the trial's clusters that is in the group.
    """

    counts: Ints
    events: Ints | None
    values: list[Interval]
    gains: list[Interval]
    value_se: Floats
    gain_se: Floats
    cautions: list[str]
    gain: Estimate | None = None
    by_cluster: Floats | None = None
    clusters: Ints | None = None

    @property
    def nobs(self) -> int:
        return int(self.counts.sum())


def subgroup(trial: Trial, scores: Scores, rows: Mask, alpha: float, by_rule: Mask | None = None) -> Subgroup:
    """`by_rule` is subjects × folds: whom each fold's rule would put in the group, if a rule defines it."""
    own = trial.take(rows)
    if not own.seen.any():
        nothing, errors = [_UNKNOWN] * trial.n_arms, np.full(trial.n_arms, np.nan)
        return Subgroup(own.counts, _events(own), nothing, nothing, errors, errors, [TOO_FEW])
    notes: list[Note] = []
    own_scores = scores_within(trial, scores, rows, notes)
    usable, cautions = check_group(trial, rows, scores.probabilities, own_scores.inverse, notes)
    sampling, share = Sampling(own, own_scores, trial), np.average(rows, weights=trial.design.weights)
    arms = [
        sampling.of_policy(own_scores.utility, own_scores.residual, np.full(len(own), k)) for k in range(trial.n_arms)
    ]

    def estimate(entries: list[Influence], table: Floats) -> Estimate:
        if by_rule is None:
            return sampling.estimate(entries, "utility")
        centred = (table - [each.mean for each in entries]) / share
        widenings = [instability(by_rule * column[:, None], trial) for column in centred.T]
        return sampling.estimate(entries, "utility", np.array(widenings))

    value = estimate(arms, scores.utility)
    value = replace(value, mean=trial.goal.sign * value.mean, limits=trial.utility_limits)
    differences = [arm - arms[0] for arm in arms]
    gain = estimate(differences, scores.utility - scores.utility[:, :1])
    gain = replace(gain, limits=trial.gain_limits)
    values, gains = (each.bounds(alpha / 2, alpha / 2, own.n_clusters) for each in (value, gain))
    return Subgroup(
        own.counts,
        _events(own),
        [bounds if ok else _UNKNOWN for bounds, ok in zip(values, usable, strict=True)],
        [bounds if ok else _UNKNOWN for bounds, ok in zip(gains, usable & usable[0], strict=True)],
        np.where(usable, np.sqrt(value.variance), np.nan),
        np.where(usable & usable[0], np.sqrt(gain.variance), np.nan),
        cautions,
        gain,
        np.array([each.by_cluster for each in differences]),
        None if trial.design.groups is None else np.unique(trial.design.groups[rows]),
    )


def _events(trial: Trial) -> Ints | None:
    if trial.censored is None and not trial.goal.is_flag:
        return None
    return np.bincount(trial.arm[trial.events], minlength=trial.n_arms)
