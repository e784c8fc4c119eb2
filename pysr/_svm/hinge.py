"""The weighted hinge loss, and the dual constraints that go with it.

Solvers here minimise Σ cost·max(0, 1 − y·f) + penalty. Their dual variables are signed,
v = α·y, so that they sum to zero.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pysr._numeric.arrays import distinct_rows
from pysr._types import Floats, Ints


@dataclass(frozen=True)
class Hinge:
    y: Floats
    cost: Floats

    @cached_property
    def lower(self) -> Floats:
        return np.where(self.y < 0, -self.cost, 0.0)

    @cached_property
    def upper(self) -> Floats:
        return np.where(self.y > 0, self.cost, 0.0)

    def loss(self, f: Floats) -> float:
        return float(self.cost @ np.maximum(0, 1 - self.y * f))

    def best_intercept(self, h: Floats) -> float:
        """Minimise the loss of h + b over b. Where a whole interval does, take its middle."""
        kinks = self.y - h
        order = np.argsort(kinks)
        slope = np.cumsum(self.cost[order]) - self.upper.sum()
        flat = 1e-12 * self.cost.sum()
        ends = np.minimum(np.searchsorted(slope, [-flat, flat]), len(order) - 1)
        return float(kinks[order[ends]].mean())

    def best_stretch(self, f: Floats, penalty: Callable[[float], float]) -> tuple[float, float]:
        """Return the least objective of factor·f over factors barely above 1, and that factor.

        With separable data and a large cost, points a rounding error inside the margin would
        otherwise dominate the gap.
        """
        factors = (1.0, 1 + 1e-12, 1 + 1e-10, 1 + 1e-8, 1 + 2e-7)
        return min((self.loss(factor * f) + penalty(factor), factor) for factor in factors)

    def best_constant(self) -> float:
        """Return the heavier side's label. A tie goes to the lower side."""
        return 1.0 if self.cost @ self.y > 1e-12 * self.cost.sum() else -1.0

    def feasible(self, dual: Floats) -> Floats:
        """Return a nearby point that meets the constraints, whose dual value is a true bound."""
        dual = np.clip(dual, self.lower, self.upper)
        excess = dual.sum()
        # Moving the free variables, which sit on the margin, costs next to nothing.
        room = np.minimum(dual - self.lower, self.upper - dual)
        if room.sum() <= abs(excess):
            room = np.where(dual * excess > 0, np.abs(dual), 0.0)
        return dual - excess * room / room.sum() if excess else dual


def relative_gap(primal: float, dual: float) -> float:
    return max(0.0, (primal - dual) / primal) if primal > 0 else 0.0


def merge_rows(X: Floats, y: Floats, cost: Floats) -> tuple[Floats, Hinge, Ints]:
    """Drop weightless rows and add up identical ones. Also return how many subjects each row holds."""
    if cost.min() <= 0:
        X, y, cost = X[cost > 0], y[cost > 0], cost[cost > 0]
    first, place = distinct_rows(X)
    if len(first) == len(X):
        return X, Hinge(y, cost), np.ones(len(X), dtype=np.intp)
    _, first, place = np.unique(2 * place + (y > 0), return_index=True, return_inverse=True)
    return X[first], Hinge(y[first], np.bincount(place, cost).astype(float)), np.bincount(place)
