"""The arrays that every learner and evaluation works on."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from .._types import Floats, Ints, Mask


@dataclass(frozen=True)
class Trial:
    """Complete rows only. Arms are 0..K−1, reference first.

    `propensity` is None for arm shares, "logistic", a classifier, or a known n × K table.
    `base_tradeoff` is set on a frontier, whose effects are modelled at that one trade-off and carried to the others.
    """

    X: Floats
    term_of: Ints
    arm: Ints
    n_arms: int
    outcome: Floats
    sign: int = 1
    risk: Floats | None = None
    tradeoff: float = 0.0
    groups: Ints | None = None
    propensity: Any = None
    base_tradeoff: float | None = None

    def __post_init__(self) -> None:
        for value in vars(self).values():
            if isinstance(value, np.ndarray):
                value.setflags(write=False)

    def __len__(self) -> int:
        return len(self.arm)

    @cached_property
    def utility(self) -> Floats:
        """What every model maximises."""
        return self.sign * self.outcome - (0.0 if self.risk is None else self.tradeoff * self.risk)

    @property
    def counts(self) -> Ints:
        return np.bincount(self.arm, minlength=self.n_arms)

    @property
    def n_clusters(self) -> int:
        return len(self) if self.groups is None else len(np.unique(self.groups))

    @cached_property
    def arm_costs(self) -> Floats | None:
        """Each arm's risk, if the arm alone fixes it."""
        if self.risk is None:
            return None
        costs = np.zeros(self.n_arms)
        costs[self.arm] = self.risk
        return costs if np.array_equal(costs[self.arm], self.risk) else None

    def at_tradeoff(self, tradeoff: float) -> "Trial":
        base = self.tradeoff if self.base_tradeoff is None else self.base_tradeoff
        return replace(self, tradeoff=tradeoff, base_tradeoff=base)

    def without_risk(self) -> "Trial":
        """Return the trial with its utility as the only outcome."""
        return replace(self, outcome=self.sign * self.utility, risk=None, tradeoff=0.0, base_tradeoff=None)

    def take(self, rows: Ints | Mask) -> "Trial":
        per_subject = ("X", "arm", "outcome", "risk", "groups", "propensity")
        values = {name: getattr(self, name) for name in per_subject}
        taken: dict[str, Any] = {name: each[rows] for name, each in values.items() if isinstance(each, np.ndarray)}
        return replace(self, **taken)
