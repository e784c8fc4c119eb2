"""What a fitted rule spends at each price of a known cost, and the price that meets a budget."""

from collections.abc import Callable, Iterable
from itertools import pairwise

import numpy as np

from .._data.trial import Trial
from .._learners.base import Learner
from .._parallel import Work, single_threaded
from .._sample.sample import Sample
from .._types import Floats, Ints
from .._variance import mean_of

_DEFAULT_PRICES = 8
_DOUBLINGS = 12
_HALVINGS = 16
_CLOSE_ENOUGH = 0.995  # of what the budget allows above the cheapest arm


class PricedRules:
    """The rules that a fit with this seed gives at any trade-off. They share one sample, and so one stack."""

    def __init__(self, trial: Trial, learner: Learner, seed: int) -> None:
        self.trial, self._learner = trial, learner
        with single_threaded():
            self._sample = Sample(trial, seed)
        self._choices: dict[float, Ints] = {}

    def choices(self, price: float, work: Work) -> Ints:
        if price not in self._choices:
            with single_threaded():
                rule = self._learner.learn(self._sample.at_tradeoff(price), work).rule
                self._choices[price] = rule(self._sample.scaling(self.trial.X))
        return self._choices[price]

    @property
    def costs(self) -> Floats:
        assert self.trial.arm_costs is not None
        return self.trial.arm_costs

    @property
    def rounding(self) -> float:
        """A difference in spend that is only rounding error."""
        return 1e-12 * float(np.abs(self.costs).max())

    def spend(self, price: float, work: Work) -> float:
        return float(mean_of(self.costs[self.choices(price, work)], self.trial.weights))

    def dearest_price(self, work: Work) -> float:
        """Return a price at which the rule spends the least, or a very high one if the rule ignores prices."""
        price = float(f"{np.nanstd(self.trial.outcome) / np.ptp(self.costs):.2g}")
        for _ in range(_DOUBLINGS):
            if self.spend(price, work) <= self.costs.min() + self.rounding:
                break
            price *= 2
        return price

    def default_prices(self, work: Work) -> list[float]:
        """Run from no price to the dearest, adding prices where the spend changes most."""
        prices = sorted({0.0, self.trial.tradeoff, self.dearest_price(work)})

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
            return spend(price) <= budget + self.rounding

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
            if fits(middle := (low + high) / 2):
                within.append(high := middle)
            else:
                low = middle
        return max(sorted(within), key=spend)
