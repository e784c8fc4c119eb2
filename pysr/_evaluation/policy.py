"""From scores and recommendations to estimates with variances."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from pysr._data.trial import Trial
from pysr._numeric.variance import cluster_sums, mean_of
from pysr._sample.scores import Scores
from pysr._types import Floats, Ints
from .estimate import Estimate
from .influence import Influence, Measure, Sampling


class BySplit(NamedTuple):
    """Each figure in each split. `share` is splits × arms."""

    value: Floats
    ipw_value: Floats
    itr_effect: Floats
    share: Floats


@dataclass(frozen=True)
class PolicyEstimates:
    """A rule beside the single arms. Values are in the outcome's own sign; gains are positive when the rule is better.

    `value`, `benefit` and `harm` hold the rule, then each arm. `gain` and `share` hold each arm.
    """

    value: Estimate
    gain: Estimate
    share: Estimate
    benefit: Estimate | None
    harm: Estimate | None
    by_split: BySplit
    nobs: int
    n_clusters: int

    @classmethod
    def average(cls, splits: Sequence["PolicyEstimates"]) -> "PolicyEstimates":
        names = [name for name, each in vars(splits[0]).items() if isinstance(each, Estimate)]
        pooled: dict[str, Any] = {name: Estimate.average([getattr(split, name) for split in splits]) for name in names}
        by_split = BySplit(*map(np.concatenate, zip(*(split.by_split for split in splits), strict=True)))
        return replace(splits[0], **pooled, by_split=by_split)


def instability(by_rule: Floats, trial: Trial) -> float:
    """Return the variance that the rule's dependence on the sample adds. `by_rule` is subjects × folds' rules."""
    if by_rule.shape[1] == 1:
        return 0.0
    means = mean_of(by_rule - by_rule[:, :1], trial.design.weights)
    return 2 * variance_between_rules(by_rule, trial) + float(means.var(ddof=1))


def variance_between_rules(by_rule: Floats, trial: Trial) -> float:
    """Return the part of a mean's variance that comes of which fold's rule each subject happens to have."""
    if by_rule.shape[1] == 1:
        return 0.0
    by_rule = by_rule - by_rule[:, :1]  # so that rules that agree add exactly nothing
    shares = trial.case_weights / trial.case_weights.sum()
    return float(cluster_sums(by_rule * shares[:, None], trial.design.groups).var(axis=1, ddof=1).sum())


def estimate_policy(trial: Trial, scores: Scores, choices: Ints, fold: Ints) -> PolicyEstimates:
    """Judge one split. `choices` is subjects × rules, and `fold` says which rule did not see each subject."""
    sampling, chosen = Sampling(trial, scores), choices[np.arange(len(trial)), fold]
    policies = [chosen, *(np.full(len(trial), k) for k in range(trial.n_arms))]

    def widening(table: Floats) -> float:
        return instability(np.take_along_axis(table, choices, axis=1), trial)

    def rule_and_arms(table: Floats, residual: Floats, measure: Measure, limits: Floats | None) -> Estimate:
        entries = [sampling.of_policy(table, residual, policy) for policy in policies]
        widenings = np.append(widening(table), np.zeros(trial.n_arms))
        estimate = replace(sampling.estimate(entries, measure, widenings), limits=limits)
        # Under a limit on harm, the rule's benefit is compared with the arms'.
        return _with_covariance(estimate, entries) if measure == "benefit" else estimate

    sign, value_limits = trial.goal.sign, trial.utility_limits
    value = rule_and_arms(sign * scores.utility, sign * scores.residual, "utility", value_limits)
    rule, *arms = (sampling.of_policy(scores.utility, scores.residual, policy) for policy in policies)
    gain = estimate_gains(sampling, [rule - arm for arm in arms], widening(scores.utility), trial.gain_limits)
    moves = np.array([instability((choices == k).astype(float), trial) for k in range(trial.n_arms)])
    shares = [sampling.of_values((chosen == k).astype(float)) for k in range(trial.n_arms)]
    share = replace(sampling.estimate(shares, "known", moves), limits=np.array([0.0, 1.0]))
    benefit = harm = None
    if scores.risk is not None and scores.risk_residual is not None:
        benefit = rule_and_arms(*scores.benefit(trial.goal), "benefit", trial.outcome_limits)
        harm = rule_and_arms(scores.risk, scores.risk_residual, "harm", _possible_risks(trial))
        if trial.arm_costs is not None:
            harm = _with_known_costs(harm, trial.arm_costs)
    mean = value.mean[0] if value_limits is None else np.clip(value.mean[0], *value_limits)
    split = BySplit(*(np.array([each]) for each in (mean, *_weighted_figures(trial, scores, chosen), share.mean)))
    return PolicyEstimates(value, gain, share, benefit, harm, split, len(trial), trial.n_clusters)


def estimate_gains(sampling: Sampling, gains: list[Influence], widening: float, limits: Floats | None) -> Estimate:
    # The rule's own instability is common to its gains over every arm.
    return replace(_with_covariance(sampling.estimate(gains, "utility", widening), gains, widening), limits=limits)


def _with_covariance(estimate: Estimate, entries: list[Influence], common: float = 0.0) -> Estimate:
    by_cluster = np.array([each.by_cluster for each in entries])
    covariance = by_cluster @ by_cluster.T + common
    np.fill_diagonal(covariance, estimate.variance)
    return replace(estimate, covariance=covariance)


def _with_known_costs(harm: Estimate, costs: Floats) -> Estimate:
    """An arm's cost is exact. A rule's is uncertain only in how many it gives each arm."""
    return replace(
        harm,
        mean=np.r_[harm.mean[0], costs],
        variance=np.r_[harm.variance[0], np.zeros(len(costs))],
        limits=np.array([costs.min(), costs.max()]),
    )


def _possible_risks(trial: Trial) -> Floats | None:
    """A flag lies within 0 to 1, and a count is not negative."""
    assert trial.risk is not None
    risk = trial.risk[trial.seen]
    if risk.min() < 0 or (risk % 1).any():
        return None
    return np.array([0, 1 if risk.max() <= 1 else np.inf])


def _weighted_figures(trial: Trial, scores: Scores, chosen: Ints) -> tuple[float, float]:
    """Return the paper's value and ITR effect. Each is NaN if one of its groups is empty."""
    weights = trial.case_weights * scores.inverse
    followed, others = (
        float(np.average(scores.observed[rows], weights=weights[rows])) if weights[rows].any() else np.nan
        for rows in (chosen == trial.arm, chosen != trial.arm)
    )
    return trial.goal.sign * followed, followed - others


def paired_differences(trial: Trial, scores: Scores, choices: Sequence[Ints], fold: Ints) -> list[Estimate]:
    """Return, for each learner, how much better every learner's rules did than its own."""
    sampling, subjects = Sampling(trial, scores), np.arange(len(trial))
    values = [sampling.of_policy(scores.utility, scores.residual, each[subjects, fold]) for each in choices]
    by_rule = [np.take_along_axis(scores.utility, each, axis=1) for each in choices]
    return [
        sampling.estimate(
            [value - base for value in values], "utility", np.array([instability(row - rows, trial) for row in by_rule])
        )
        for base, rows in zip(values, by_rule, strict=True)
    ]
