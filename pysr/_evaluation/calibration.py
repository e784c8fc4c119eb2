"""Do those who are predicted to gain more from an arm really gain more?"""

from dataclasses import dataclass, replace

import numpy as np

from pysr._data.trial import Trial
from pysr._numeric.variance import mean_of
from pysr._sample.scores import Scores
from pysr._types import Floats, Ints, Mask
from .policy import variance_between_rules
from .projection import Projected, project


@dataclass(frozen=True)
class Calibration:
    """One arm's `groups` that have any subjects, from 0 for those who are predicted to gain least.

    `in_every_fold` is false if ties left some fold without one of them.
    """

    groups: Ints
    nobs: Ints
    predicted: Floats
    gain: Projected
    in_every_fold: bool


def calibrate(trial: Trial, scores: Scores, effects: Floats, fold: Ints, arm: int, count: int) -> Calibration:
    """`effects` is subjects × folds × arms, and `fold` says which of those stacks did not see each subject."""
    predicted, own = gains_over_reference(trial, effects)[:, :, arm], (np.arange(len(trial)), fold)
    by_stack = groups_by_stack(predicted, fold, trial.case_weights, count)
    groups, nobs = np.unique(by_stack[own], return_counts=True)
    members = by_stack[own][:, None] == groups
    (gain,) = project(trial, scores, members.astype(float), np.eye(len(groups)), [arm])
    # Each fold's groups depend on the other folds' outcomes, which ties the folds' errors together. In an inner group
    # that largely cancels, since an outcome that moves subjects in at one boundary moves others out at the other. It
    # does not where whole kinds of subject change places.
    observed, shares = scores.utility[:, arm] - scores.utility[:, 0], mean_of(members, trial.design.weights)
    has_ties = any(_large_ties(predicted, trial.case_weights, count))
    widened = range(len(groups)) if has_ties else (0, len(groups) - 1)
    widening = np.zeros(len(groups))
    for g in widened:
        deviations = (observed - gain.estimate.mean[g]) / shares[g]
        widening[g] = variance_between_rules((by_stack == groups[g]) * deviations[:, None], trial)
    gain = replace(gain, estimate=replace(gain.estimate, variance=gain.estimate.variance + widening))
    means = mean_of(members * predicted[own][:, None], trial.design.weights) / shares
    in_every_fold = all(members[fold == k].any(axis=0).all() for k in np.unique(fold))
    return Calibration(groups, nobs, means, gain, in_every_fold)


def gains_over_reference(trial: Trial, effects: Floats) -> Floats:
    gains, limits = effects - effects[..., :1], trial.gain_limits
    return gains if limits is None else gains.clip(*limits)


def groups_by_stack(predicted: Floats, fold: Ints, weights: Floats, count: int) -> Ints:
    """Return subjects × folds: the group in which each fold's stack puts everyone, numbered from 0 without a gap.

    Ties can leave one stack with fewer groups than another. Its groups are then spread over the others' numbers.
    """
    tied, found = _large_ties(predicted, weights, count), []
    for k, values in enumerate(predicted.T):
        # Each fold is ranked by itself, because its stack's level is high just when its own outcomes are low. But a
        # large tie is ranked among everyone, or its place would move with the fold's mix of subjects.
        among = np.ones(len(fold), dtype=bool) if tied[k] else fold == k
        found.append(_quantile_groups(values, among, weights, count))
    most = max(each.max() + 1 for each in found)
    return np.column_stack([(2 * each + 1) * most // (2 * each.max() + 2) for each in found])


def _quantile_groups(values: Floats, among: Mask, weights: Floats, count: int) -> Ints:
    """Place everyone by the share of the subjects `among` who are below them. Those who tie stay together."""
    values = _rounded(values)
    order = np.argsort(values[among], kind="stable")
    ordered, totals = values[among][order], np.r_[0, np.cumsum(weights[among][order])]
    below, up_to = (totals[np.searchsorted(ordered, values, side)] for side in ("left", "right"))
    places = np.minimum(count * (below + up_to) / (2 * totals[-1]), count - 1).astype(np.intp)
    taken = np.unique(places[among])
    return np.minimum(np.searchsorted(taken, places), len(taken) - 1)


def _large_ties(predicted: Floats, weights: Floats, count: int) -> list[bool]:
    """Say for each fold's stack whether the subjects who share some prediction would fill over half of a group."""
    ties = (np.bincount(np.unique(_rounded(values), return_inverse=True)[1], weights) for values in predicted.T)
    return [bool(sizes.max() > weights.sum() / (2 * count)) for sizes in ties]


def _rounded(values: Floats) -> Floats:
    return (values / (np.abs(values).max() or 1.0)).round(9)
