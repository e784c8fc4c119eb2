"""From each decision's held-out models to the values of a regime and of the fixed sequences.

A value is the first decision's expected utility, plus a residual for each decision: what was expected at the next one,
or the outcome, less what was expected here. A residual counts only for those who have followed the policy so far, and
is divided by their chance of having done so.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from pysr._data.regimes.stages import StagedTrial
from pysr._evaluation.estimate import Estimate
from pysr._evaluation.influence import Influence, Residuals, Sampling
from pysr._evaluation.policy import BySplit, PolicyEstimates, estimate_gains, instability
from pysr._types import Floats, Ints
from .held_out import StageScores
from .sequences import arm_shares, sequence_shares


@dataclass(frozen=True)
class Followers:
    """For the regime and then each sequence: how many followed it `throughout`, and the `fewest` at any decision."""

    throughout: Ints
    fewest: Ints


class RegimeEstimates(NamedTuple):
    """`shares` has, for each decision, the share that its held-out rules give to each arm."""

    estimates: PolicyEstimates
    followers: Followers
    shares: list[Floats]


@dataclass(frozen=True)
class _Policy:
    """`unseen` is the variance to add for decisions at which too few followed it to show any."""

    influence: Influence
    scores: Floats
    unseen: float
    fewest: int


def estimate_regime(
    staged: StagedTrial, scores: Sequence[StageScores], sequences: Ints, fold: Ints, only: int | None = None
) -> RegimeEstimates:
    """Judge one division into folds, with each sequence in the place of an arm.

    `fold` says which fold's rules did not see each subject. A regime that is `only` one sequence is judged as that.
    """
    subjects, judge = staged.subjects, _Judge(staged, scores, fold)
    chosen = _held_out_choices(staged, scores, fold)
    fixed = [judge.sequence(j, arms) for j, arms in enumerate(sequences)]
    regime, widening = judge.policy(chosen) if only is None else fixed[only], 0.0
    if only is None:
        by_fold = [
            judge.policy([each.choices[:, k] for each in scores]).scores for k in range(scores[0].choices.shape[1])
        ]
        widening = instability(np.column_stack(by_fold), subjects)
    policies, is_bounded = [regime, *fixed], not staged.is_priced
    added = np.array([each.unseen for each in policies]) + np.append(widening, np.zeros(len(fixed)))
    value = judge.sampling.estimate([each.influence for each in policies], "utility", added)
    value = replace(value, mean=subjects.goal.sign * value.mean, limits=subjects.outcome_limits if is_bounded else None)
    differences = [regime.influence - each.influence for each in fixed]
    gain = estimate_gains(judge.sampling, differences, widening, subjects.gain_limits if is_bounded else None)
    unseen = np.array(
        [
            (regime.unseen + each.unseen) * difference.by_cluster.any()
            for each, difference in zip(fixed, differences, strict=True)
        ]
    )
    assert gain.covariance is not None
    gain = replace(gain, variance=gain.variance + unseen, covariance=gain.covariance + np.diag(unseen))
    shares = arm_shares(staged, chosen)
    share = sequence_shares(sequences, shares)
    by_split = BySplit(value.mean[:1], np.full(1, np.nan), np.full(1, np.nan), share[None])
    found = PolicyEstimates(
        value, gain, Estimate(share, np.zeros(len(share))), None, None, by_split, len(subjects), subjects.n_clusters
    )
    counts = np.array([(np.count_nonzero(each.influence.loadings), each.fewest) for each in policies])
    return RegimeEstimates(found, Followers(*counts.T), shares)


def _held_out_choices(staged: StagedTrial, scores: Sequence[StageScores], fold: Ints) -> list[Ints]:
    stages = zip(staged.stages, scores, strict=True)
    return [each.choices[np.arange(len(stage.rows)), fold[stage.rows]] for stage, each in stages]


class _Judge:
    def __init__(self, staged: StagedTrial, scores: Sequence[StageScores], fold: Ints) -> None:
        subjects = staged.subjects
        self._staged, self._scores, self._fold = staged, scores, fold
        self._weights, self._outcome = subjects.case_weights, np.nan_to_num(subjects.utility)
        self._variance = float(self._outcome[subjects.seen].var())
        residual = self._outcome - self._outcome[subjects.seen].mean()
        for stage, each in zip(staged.stages, scores, strict=True):  # so each subject's last decision counts
            own = each.expected[np.arange(len(stage.rows)), stage.trial.arm]
            residual[stage.rows] = self._outcome[stage.rows] - stage.priced_cost - own
        self.sampling = Sampling(subjects, Residuals(residual * subjects.seen, subjects.seen.astype(float)))

    def sequence(self, j: int, arms: Ints) -> _Policy:
        chosen = [np.full(len(stage.rows), arm) for stage, arm in zip(self._staged.stages, arms, strict=True)]
        return self.policy(chosen, [each.shifts[:, j] for each in self._scores])

    def policy(self, chosen: Sequence[Ints], shifts: Sequence[Floats] | None = None) -> _Policy:
        """`chosen` has an arm for each decision's subjects."""
        staged, ahead = self._staged, self._outcome.copy()
        reached, unseen, fewest = self._follow(chosen)
        terms = []
        for t, (stage, each) in reversed(list(enumerate(zip(staged.stages, self._scores, strict=True)))):
            expected = each.expected[np.arange(len(stage.rows)), chosen[t]] + (0.0 if shifts is None else shifts[t])
            if stage.follows_another:
                expected = _at_one_level(expected, self._fold[stage.rows], (self._weights * reached[t])[stage.rows])
            inverse, residual = np.zeros((2, len(ahead)))
            inverse[stage.rows] = reached[t + 1][stage.rows]
            residual[stage.rows] = ahead[stage.rows] - stage.priced_cost - expected
            terms.append((residual * inverse, inverse))
            ahead[stage.rows] = expected
        level = float(np.average(ahead, weights=self._weights * staged.onward))
        terms.append(((ahead - level) * staged.onward, staged.onward))
        parts = [self.sampling.of_residuals(*term) for term in terms]
        mean, by_cluster = level + sum(each.mean for each in parts), np.sum([each.by_cluster for each in parts], axis=0)
        influence = Influence(mean, by_cluster, self._weights * reached[-1] / self._weights.sum())
        return _Policy(influence, level + np.sum([residual for residual, _ in terms], axis=0), unseen, fewest)

    def _follow(self, chosen: Sequence[Ints]) -> tuple[list[Floats], float, int]:
        """Return the inverse chances of having followed up to each decision and to the end; `unseen`; `fewest`."""
        reached, unseen, fewest = [self._staged.onward], 0.0, len(self._weights)
        for stage, each, arms in zip(self._staged.stages, self._scores, chosen, strict=True):
            before, weights = reached[-1][stage.rows], self._weights[stage.rows] / self._weights.sum()
            after, arriving = before * each.inverse * (arms == stage.trial.arm), weights @ before
            if arriving:
                fewest = min(fewest, int(np.count_nonzero(after)))
            if stage.follows_another:
                # Those who follow on stand for all who came this far. Few do, so chance would otherwise decide how much
                # of the model's error they correct.
                after *= arriving / (weights @ after or 1.0)
                groups = stage.trial.design.groups
                units = np.count_nonzero(after) if groups is None else len(np.unique(groups[after > 0]))
                unseen += arriving**2 * self._variance if units < 2 else 0.0
            reached.append(reached[-1].copy())
            reached[-1][stage.rows] = after
        return reached, unseen, fewest


def _at_one_level(expected: Floats, fold: Ints, weights: Floats) -> Floats:
    """Give every fold's predictions the same weighted mean.

    A residual corrects the level of its own fold's model. When few subjects follow a policy, some folds have none of
    them, and the differences between the models' levels would pass into the value as noise.
    """
    if not weights.any():
        return expected
    totals = np.bincount(fold, weights)
    levels = np.bincount(fold, weights * expected) / np.where(totals > 0, totals, 1)
    return expected - levels[fold] + np.average(expected, weights=weights)
