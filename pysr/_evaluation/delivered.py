"""The benefit and harm of a rule that is fitted to everyone, which may not be like the folds' rules."""

from dataclasses import replace

import numpy as np

from .._data.trial import Trial
from .._sample.scores import Scores
from .._types import Floats, Ints
from .._variance import mean_of
from .estimate import Estimate
from .figures import Figures
from .influence import Sampling


def departure(trial: Trial, scores: Scores, delivered: Ints, of_folds: Ints) -> Floats:
    """Return how much more benefit and harm the delivered rule scores than the folds' rules, subjects × folds.

    Every rule is scored on all the subjects. That flatters both sides about equally, and so cancels.
    """
    assert scores.risk is not None

    def difference(table: Floats) -> float:
        own, others = table[np.arange(len(trial)), delivered], np.take_along_axis(table, of_folds, axis=1)
        return float(mean_of((own[:, None] - others).mean(axis=1), trial.weights))

    benefit = trial.sign * (scores.utility + trial.tradeoff * scores.risk)
    return np.array([difference(benefit), difference(scores.risk)])


def moved(figures: Figures, benefit: float, harm: float) -> Figures:
    """Add these amounts to the rule's benefit and harm. The variances, which allow for a rule's instability, stay."""

    def plus(estimate: Estimate | None, amount: float) -> Estimate:
        assert estimate is not None
        return replace(estimate, mean=np.r_[estimate.mean[0] + amount, estimate.mean[1:]])

    return replace(figures, benefit=plus(figures.benefit, benefit), harm=plus(figures.harm, harm))


def spend_of(trial: Trial, scores: Scores, delivered: Ints) -> Estimate:
    """Return a rule's mean cost, then each arm's. No outcome enters, so only the mix of subjects is uncertain."""
    costs, sampling = trial.arm_costs, Sampling(trial, scores)
    assert costs is not None
    rule = sampling.of_values(costs[delivered])
    arms = [replace(rule, mean=cost, pulls=np.zeros_like(rule.pulls)) for cost in costs]
    own = arms[delivered[0]] if np.ptp(costs[delivered]) == 0 else rule
    return replace(sampling.estimate([own, *arms]), limits=np.array([costs.min(), costs.max()]))
