"""Random allocation: the best mix of single arms for a spend, which is what targeting has to beat."""

from itertools import permutations

import numpy as np

from .._data.trial import Trial
from .._sample.scores import Scores
from .._types import Floats, Ints
from .estimate import Estimate
from .figures import instability
from .influence import Influence, Sampling


def best_mix(costs: Floats, benefits: Floats, spend: float) -> Floats:
    """Return the arms' shares with the most benefit for at most this spend. Two arms are always enough."""
    single, spend = np.eye(len(costs)), max(spend, costs.min())
    mixes = list(single[costs <= spend + 1e-12 * np.abs(costs).max()])
    for cheap, dear in permutations(range(len(costs)), 2):
        if costs[cheap] < spend < costs[dear]:
            share = (spend - costs[cheap]) / (costs[dear] - costs[cheap])
            mixes.append((1 - share) * single[cheap] + share * single[dear])
    return max(mixes, key=lambda mix: float(mix @ benefits))


def gain_over_random(trial: Trial, scores: Scores, choices: Ints, fold: Ints) -> Estimate:
    """Return the held-out benefit of the folds' rules less that of the best mix at their spend, paired by subject."""
    costs = trial.arm_costs
    assert costs is not None
    sampling, chosen = Sampling(trial, scores), choices[np.arange(len(trial)), fold]
    table = scores.utility + trial.tradeoff * costs
    gain, spend = sampling.of_policy(table, scores.surprise, chosen), sampling.of_values(costs[chosen])
    arms = [sampling.of_policy(table, scores.surprise, np.full(len(trial), k)) for k in range(trial.n_arms)]
    benefits = np.array([arm.mean for arm in arms])
    mix = best_mix(costs, benefits, spend.mean)
    for share, arm in zip(mix, arms, strict=True):
        gain -= Influence(share * arm.mean, share * arm.pulls, share * arm.loadings)
    # The spend is estimated too, and the mix's benefit moves with it at this rate.
    first, last = np.flatnonzero(mix)[[0, -1]]
    slope = 0.0 if first == last else (benefits[last] - benefits[first]) / (costs[last] - costs[first])
    gain = Influence(gain.mean, gain.pulls - slope * spend.pulls, gain.loadings)
    return sampling.estimate([gain], instability(np.take_along_axis(table - slope * costs, choices, axis=1), trial))
