"""The benefit and harm of a rule that is fitted to everyone, which may not be like the folds' rules."""

from dataclasses import replace

import numpy as np

from pysr._data.trial import Trial
from pysr._numeric.variance import mean_of
from pysr._sample.scores import Scores
from pysr._types import Floats, Ints
from .estimate import Estimate
from .influence import Sampling
from .policy import PolicyEstimates


def departure(trial: Trial, scores: Scores, chosen: Ints, of_folds: Ints) -> Floats:
    """Return how much more benefit and harm the delivered rule scores than the folds' rules, subjects × folds.

    Every rule is scored on all the subjects. That flatters both sides about equally, and so cancels.
    """
    assert scores.risk is not None

    def difference(table: Floats) -> float:
        own, others = table[np.arange(len(trial)), chosen], np.take_along_axis(table, of_folds, axis=1)
        return float(mean_of((own[:, None] - others).mean(axis=1), trial.design.weights))

    benefit = trial.goal.sign * (scores.utility + trial.goal.tradeoff * scores.risk)
    return np.array([difference(benefit), difference(scores.risk)])


def moved(estimates: PolicyEstimates, benefit: float, harm: float) -> PolicyEstimates:
    """Add these amounts to the rule's benefit and harm. The variances, which allow for a rule's instability, stay."""

    def plus(estimate: Estimate | None, amount: float) -> Estimate:
        assert estimate is not None
        return replace(estimate, mean=np.r_[estimate.mean[0] + amount, estimate.mean[1:]])

    return replace(estimates, benefit=plus(estimates.benefit, benefit), harm=plus(estimates.harm, harm))


def spend_of(trial: Trial, scores: Scores, chosen: Ints) -> Estimate:
    """Return a rule's mean cost, then each arm's. No outcome enters, so only the mix of subjects is uncertain."""
    costs, sampling = trial.arm_costs, Sampling(trial, scores)
    assert costs is not None
    rule = sampling.of_values(costs[chosen])
    arms = [replace(rule, mean=cost, by_cluster=np.zeros_like(rule.by_cluster)) for cost in costs]
    own = arms[chosen[0]] if np.ptp(costs[chosen]) == 0 else rule
    return replace(sampling.estimate([own, *arms]), limits=np.array([costs.min(), costs.max()]))
