"""Known costs: the price at which a rule meets a budget, and the random allocation that it has to beat."""

from collections.abc import Callable, Iterable
from itertools import pairwise, permutations
from typing import Any

import numpy as np

from pysr._data.trial import Trial
from pysr._learners.base import Learner
from pysr._numeric.variance import mean_of
from pysr._runtime.parallel import Work, single_threaded
from pysr._sample.sample import Sample
from pysr._sample.scores import Scores
from pysr._types import Floats, Ints
from .estimate import Estimate
from .influence import Influence, Sampling
from .policy import instability

_DEFAULT_PRICES = 8
_DOUBLINGS = 12
_HALVINGS = 16
_CLOSE_ENOUGH = 0.995  # of what the budget allows above the cheapest arm


class PricedRules:
    """The rules that a fit with this seed gives at any trade-off. They share one sample, and so one stack."""

    def __init__(self, trial: Trial, learner_at: Callable[[float], Learner], seed: int) -> None:
        self.trial, self._learner_at = trial, learner_at
        with single_threaded():
            self._sample = Sample(trial, seed)
        self._choices: dict[float, Ints] = {}

    def choices(self, price: float, work: Work) -> Ints:
        if price not in self._choices:
            with single_threaded():
                fit = self._learner_at(price).learn(self._sample, work)
                self._choices[price] = fit.choose(self._sample, self.trial.X)
        return self._choices[price]

    @property
    def costs(self) -> Floats:
        assert self.trial.arm_costs is not None
        return self.trial.arm_costs

    def spend(self, price: float, work: Work) -> float:
        return float(mean_of(self.costs[self.choices(price, work)], self.trial.design.weights))

    def dearest_price(self, work: Work) -> float:
        """Return a price at which the rule spends the least, or a very high one if the rule ignores prices."""
        price = float(f"{np.nanstd(self.trial.outcome) / np.ptp(self.costs):.2g}")
        for _ in range(_DOUBLINGS):
            if affordable(self.spend(price, work), self.costs.min(), self.costs):
                break
            price *= 2
        return price

    def default_prices(self, work: Work) -> list[float]:
        """Run from no price to the dearest, adding prices where the spend changes most."""
        prices = sorted({0.0, self.trial.goal.tradeoff, self.dearest_price(work)})

        def room(pair: tuple[float, float]) -> float:
            low, high = pair
            # The width counts a little, so that a jump in the spend does not draw every price.
            return abs(self.spend(low, work) - self.spend(high, work)) * float(np.sqrt(high - low))

        for _ in range(_DEFAULT_PRICES - len(prices)):
            middle = sum(max(pairwise(prices), key=room)) / 2
            prices = sorted({*prices, float(f"{middle:.3g}")})
        return prices

    def price_for(
        self, budget: float, spend: Callable[[float], float], known: Iterable[float], work: Work
    ) -> float | None:
        """Return 0 if the budget does not bind. Otherwise the price whose rule spends the most within it, if any does.

        Spend can jump, and can rise with the price, so every price tried is a candidate.
        """

        def fits(price: float) -> bool:
            return affordable(spend(price), budget, self.costs)

        if fits(0.0):
            return 0.0
        tried = {0.0, *known}
        if not any(map(fits, tried)):
            tried.add(self.dearest_price(work))
        if not (within := sorted(filter(fits, tried))):
            return None
        high = within[0]
        low, least = max(price for price in tried if price < high), self.costs.min()
        for _ in range(_HALVINGS):
            if spend(high) - least >= _CLOSE_ENOUGH * (budget - least):
                break
            middle = (low + high) / 2
            if fits(middle):
                within.append(middle)
                high = middle
            else:
                low = middle
        return max(sorted(within), key=spend)


def affordable(spend: Any, budget: float, costs: Floats) -> Any:
    """Say whether a spend is within the budget, but for the rounding error of sums of these costs."""
    return spend <= budget + 1e-12 * np.abs(costs).max()


def best_mix(costs: Floats, benefits: Floats, spend: float) -> Floats:
    """Return the arms' shares with the most benefit for at most this spend. Two arms are always enough."""
    single, spend = np.eye(len(costs)), max(spend, costs.min())
    mixes = list(single[affordable(costs, spend, costs)])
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
    table = scores.utility + trial.goal.tradeoff * costs
    gain, spend = sampling.of_policy(table, scores.residual, chosen), sampling.of_values(costs[chosen])
    arms = [sampling.of_policy(table, scores.residual, np.full(len(trial), k)) for k in range(trial.n_arms)]
    benefits = np.array([arm.mean for arm in arms])
    mix = best_mix(costs, benefits, spend.mean)
    for share, arm in zip(mix, arms, strict=True):
        gain -= Influence(share * arm.mean, share * arm.by_cluster, share * arm.loadings)
    # The spend is estimated too, and the mix's benefit moves with it at this rate.
    first, last = np.flatnonzero(mix)[[0, -1]]
    slope = 0.0 if first == last else (benefits[last] - benefits[first]) / (costs[last] - costs[first])
    gain = Influence(gain.mean, gain.by_cluster - slope * spend.by_cluster, gain.loadings)
    widening = instability(np.take_along_axis(table - slope * costs, choices, axis=1), trial)
    return sampling.estimate([gain], "benefit", widening)
