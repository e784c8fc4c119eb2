"""From scores and recommendations to estimates with variances."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from .._data.trial import Trial
from .._sample.scores import Scores
from .._types import Floats, Ints
from .._variance import cluster_sums, mean_of
from .estimate import Estimate
from .influence import Influence, Sampling


@dataclass(frozen=True)
class Figures:
    """A rule's record. Values are in the outcome's own sign; gains are positive when the rule is better.

    `value`, `benefit` and `harm` hold the rule, then each arm. `gain` and `share` hold each arm.
    `by_split` has a row for each split: value, ipw_value, itr_effect, then the shares.
    """

    value: Estimate
    gain: Estimate
    share: Estimate
    benefit: Estimate | None
    harm: Estimate | None
    by_split: Floats
    nobs: int
    n_clusters: int

    @classmethod
    def average(cls, splits: Sequence["Figures"]) -> "Figures":
        def pooled(name: str) -> Estimate:
            return Estimate.average([getattr(split, name) for split in splits])

        first = splits[0]
        benefit, harm = (pooled("benefit"), pooled("harm")) if first.harm else (None, None)
        by_split = np.vstack([split.by_split for split in splits])
        return cls(
            pooled("value"),
            pooled("gain"),
            pooled("share"),
            benefit,
            harm,
            by_split,
            first.nobs,
            first.n_clusters,
        )


def instability(by_rule: Floats, trial: Trial) -> float:
    """Return the variance that the rule's dependence on the sample adds. `by_rule` is subjects × folds' rules."""
    if by_rule.shape[1] == 1:
        return 0.0
    by_rule = by_rule - by_rule[:, :1]  # so that rules that agree add exactly nothing
    within_subject = cluster_sums(by_rule, trial.groups, trial.weights).var(axis=1, ddof=1).sum() / len(by_rule) ** 2
    return float(2 * within_subject + mean_of(by_rule, trial.weights).var(ddof=1))


def measure(trial: Trial, scores: Scores, choices: Ints, fold: Ints) -> Figures:
    """Judge one split. `choices` is subjects × rules, and `fold` says which rule did not see each subject."""
    sampling, chosen = Sampling(trial, scores), choices[np.arange(len(trial)), fold]
    policies = [chosen, *(np.full(len(trial), k) for k in range(trial.n_arms))]

    def widening(table: Floats) -> float:
        return instability(np.take_along_axis(table, choices, axis=1), trial)

    def rule_and_arms(table: Floats, surprise: Floats, limits: Floats | None) -> Estimate:
        entries = [sampling.of_policy(table, surprise, policy) for policy in policies]
        return replace(sampling.estimate(entries, np.append(widening(table), np.zeros(trial.n_arms))), limits=limits)

    limits, unpriced = trial.outcome_limits, trial.utility_limits
    value = rule_and_arms(trial.sign * scores.utility, trial.sign * scores.surprise, unpriced)
    rule, *arms = (sampling.of_policy(scores.utility, scores.surprise, policy) for policy in policies)
    gain = _gains(sampling, [rule - arm for arm in arms], widening(scores.utility), unpriced)
    moves = np.array([instability((choices == k).astype(float), trial) for k in range(trial.n_arms)])
    shares = [sampling.of_values((chosen == k).astype(float)) for k in range(trial.n_arms)]
    share = replace(sampling.estimate(shares, moves), limits=np.array([0.0, 1.0]))
    benefit = harm = None
    if scores.risk is not None and scores.risk_surprise is not None:
        table = scores.utility + trial.tradeoff * scores.risk
        surprise = scores.surprise + trial.tradeoff * scores.risk_surprise
        benefit = rule_and_arms(trial.sign * table, trial.sign * surprise, limits)
        harm = rule_and_arms(scores.risk, scores.risk_surprise, _possible_risks(trial))
        if trial.arm_costs is not None:
            harm = _with_known_costs(harm, trial.arm_costs)
    mean = value.mean[0] if unpriced is None else np.clip(value.mean[0], *unpriced)
    row = np.r_[mean, _weighted_figures(trial, scores, chosen), share.mean]
    return Figures(value, gain, share, benefit, harm, row[None], len(trial), trial.n_clusters)


def _gains(sampling: Sampling, gains: list[Influence], widening: float, limits: Floats | None) -> Estimate:
    # The rule's own instability is common to its gains over every arm.
    pulls = np.array([each.pulls for each in gains])
    reach = None if limits is None else np.ptp(limits) * np.array([-1.0, 1.0])
    return replace(sampling.estimate(gains, widening), covariance=pulls @ pulls.T + widening, limits=reach)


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
    return np.array([0, 1 if risk.max() == 1 else np.inf])


def _weighted_figures(trial: Trial, scores: Scores, chosen: Ints) -> tuple[float, float]:
    """Return the paper's value and ITR effect. Each is NaN if one of its groups is empty."""
    weights = trial.case_weights * scores.inverse
    followed, others = (
        float(np.average(scores.observed[rows], weights=weights[rows])) if weights[rows].any() else np.nan
        for rows in (chosen == trial.arm, chosen != trial.arm)
    )
    return trial.sign * followed, followed - others


def paired_differences(trial: Trial, scores: Scores, choices: Sequence[Ints], fold: Ints) -> list[Estimate]:
    """Return, for each learner, how much better every learner's rules did than its own."""
    sampling, subjects = Sampling(trial, scores), np.arange(len(trial))
    values = [sampling.of_policy(scores.utility, scores.surprise, each[subjects, fold]) for each in choices]
    by_rule = [np.take_along_axis(scores.utility, each, axis=1) for each in choices]
    return [
        sampling.estimate(
            [value - base for value in values], np.array([instability(row - rows, trial) for row in by_rule])
        )
        for base, rows in zip(values, by_rule, strict=True)
    ]
