"""The benefit and harm of a rule that is fitted to everyone, which may not be like the folds' rules."""

from dataclasses import replace

import numpy as np

from pysr._data.trial import Trial
from pysr._sample.scores import Scores
from pysr._types import Floats, Ints
from .estimate import Estimate
from .influence import Measure, Sampling
from .policy import PolicyEstimates, estimate_policy, instability


def judge_fitted(trial: Trial, scores: Scores, chosen: Ints, of_folds: Ints, fold: Ints) -> PolicyEstimates:
    """Judge a rule on the subjects that it was fitted to, less the optimism that the folds' rules show for the method.

    `of_folds` is subjects × folds. Only `benefit` and `harm` are corrected.
    """
    assert scores.risk is not None
    assert scores.risk_residual is not None
    found, sampling = estimate_policy(trial, scores, chosen[:, None], np.zeros_like(fold)), Sampling(trial, scores)
    followed, n_folds = of_folds == trial.arm[:, None], of_folds.shape[1]
    held_out = followed[np.arange(len(trial)), fold]
    # A rule is flattered as far as it follows a subject's own arm more when it has seen their residual.
    lured = (followed.sum(axis=1) - held_out) / (n_folds - 1) - held_out
    # Optimism goes with the standard error, which is less for more subjects and for a rule that personalises fewer.
    scale = np.sqrt((n_folds - 1) / n_folds * _relative_reach(trial, chosen, of_folds))

    def corrected(estimate: Estimate | None, table: Floats, residual: Floats, measure: Measure) -> Estimate:
        assert estimate is not None
        rule = sampling.of_policy(table - (scale * lured * residual)[:, None], residual, chosen)
        own = sampling.estimate([rule], measure, instability(scale * followed * residual[:, None], trial))
        mean, variance = np.r_[own.mean, estimate.mean[1:]], np.r_[own.variance, estimate.variance[1:]]
        return replace(estimate, mean=mean, variance=variance, covariance=None)

    benefit = corrected(found.benefit, *scores.benefit(trial.goal), "benefit")
    if trial.arm_costs is not None:
        return replace(found, benefit=benefit, harm=spend_of(trial, scores, chosen))
    return replace(found, benefit=benefit, harm=corrected(found.harm, scores.risk, scores.risk_residual, "harm"))


def _relative_reach(trial: Trial, chosen: Ints, of_folds: Ints) -> float:
    """Return how many subjects the rule moves from its commonest arm, as a share of those that the folds' rules do."""
    usual = np.bincount(chosen, trial.case_weights).argmax()
    own, others = trial.case_weights @ (chosen != usual), np.mean(trial.case_weights @ (of_folds != usual))
    return float(own / others) if own < others else 1.0


def spend_of(trial: Trial, scores: Scores, chosen: Ints) -> Estimate:
    """Return a rule's mean cost, then each arm's. No outcome enters, so only the mix of subjects is uncertain."""
    costs, sampling = trial.arm_costs, Sampling(trial, scores)
    assert costs is not None
    rule = sampling.of_values(costs[chosen])
    arms = [replace(rule, mean=cost, by_cluster=np.zeros_like(rule.by_cluster)) for cost in costs]
    own = arms[chosen[0]] if np.ptp(costs[chosen]) == 0 else rule
    return replace(sampling.estimate([own, *arms], "known"), limits=np.array([costs.min(), costs.max()]))
