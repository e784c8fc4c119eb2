"""From scores and recommendations to estimates with variances."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import stats

from .._data.trial import Trial
from .._sample.scores import Scores
from .._types import Floats, Ints
from .._variance import cluster_sums, mean_of, variance_of_mean


@dataclass(frozen=True)
class Estimate:
    mean: Floats
    variance: Floats

    @classmethod
    def average(cls, splits: Sequence["Estimate"]) -> "Estimate":
        return cls(
            np.mean([each.mean for each in splits], axis=0),
            np.mean([each.variance for each in splits], axis=0),
        )

    def interval(self, alpha: float, n_clusters: int) -> tuple[Floats, Floats]:
        half_width = stats.t.isf(alpha / 2, n_clusters - 1) * np.sqrt(self.variance)
        return self.mean - half_width, self.mean + half_width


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


def _instability(by_rule: Floats, trial: Trial) -> float:
    """Return the variance that the rule's dependence on the sample adds. `by_rule` is subjects × folds' rules."""
    if by_rule.shape[1] == 1:
        return 0.0
    by_rule = by_rule - by_rule[:, :1]  # so that rules that agree add exactly nothing
    within_subject = cluster_sums(by_rule, trial.groups, trial.weights).var(axis=1, ddof=1).sum() / len(by_rule) ** 2
    return float(2 * within_subject + mean_of(by_rule, trial.weights).var(ddof=1))


def measure(trial: Trial, scores: Scores, choices: Ints, fold: Ints) -> Figures:
    """Judge one split. `choices` is subjects × rules, and `fold` says which rule did not see each subject."""
    subjects = np.arange(len(trial))
    chosen = choices[subjects, fold]

    def widening(table: Floats) -> float:
        return _instability(np.take_along_axis(table, choices, axis=1), trial)

    def estimate(columns: Floats, extra: Floats | float) -> Estimate:
        return Estimate(mean_of(columns, trial.weights), variance_of_mean(columns, trial.groups, trial.weights) + extra)

    def rule_and_arms(table: Floats) -> Estimate:
        extra = np.append(widening(table), np.zeros(trial.n_arms))
        return estimate(np.column_stack([table[subjects, chosen], table]), extra)

    value = rule_and_arms(trial.sign * scores.utility)
    gain = estimate(scores.utility[subjects, chosen][:, None] - scores.utility, widening(scores.utility))
    moves = [_instability((choices == k).astype(float), trial) for k in range(trial.n_arms)]
    share = estimate(np.eye(trial.n_arms)[chosen], np.array(moves))
    benefit = harm = None
    if scores.risk is not None:
        benefit = rule_and_arms(trial.sign * (scores.utility + trial.tradeoff * scores.risk))
        harm = rule_and_arms(scores.risk)
    row = np.r_[value.mean[0], _weighted_figures(trial, scores, chosen), share.mean]
    return Figures(value, gain, share, benefit, harm, row[None], len(trial), trial.n_clusters)


def _weighted_figures(trial: Trial, scores: Scores, chosen: Ints) -> tuple[float, float]:
    """Return the paper's value and ITR effect. Each is NaN if one of its groups is empty."""
    weights = trial.case_weights * scores.inverse
    followed, others = (
        float(np.average(scores.observed[rows], weights=weights[rows])) if weights[rows].any() else np.nan
        for rows in (chosen == trial.arm, chosen != trial.arm)
    )
    return trial.sign * followed, followed - others


def paired_differences(trial: Trial, scores: Scores, choices: Sequence[Ints], fold: Ints) -> Estimate:
    """Return learners × learners: how much better the row's rules did than the column's."""
    by_rule = [np.take_along_axis(scores.utility, each, axis=1) for each in choices]
    own = np.column_stack([each[np.arange(len(trial)), fold] for each in by_rule])
    variance = [
        variance_of_mean(own[:, [i]] - own, trial.groups, trial.weights)
        + [_instability(row - other, trial) for other in by_rule]
        for i, row in enumerate(by_rule)
    ]
    means = mean_of(own, trial.weights)
    return Estimate(np.subtract.outer(means, means), np.array(variance))
