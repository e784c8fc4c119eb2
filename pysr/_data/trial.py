"""The arrays that every learner and evaluation works on."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from .._types import Floats, Ints, Mask


@dataclass(frozen=True)
class Trial:
    """Arms are 0..K−1, reference first.

    `propensity` is None for arm shares, "logistic", a classifier, or a known n × K table.
    `risk_apart` is set along a frontier, where one model of the outcome and one of the risk serve every trade-off.
    With `fills_gaps`, covariates and outcomes may be NaN. With `censored`, the outcome is a time cut at `horizon`.
    `adjust` holds covariates that no rule may read. `Sample` resolves all this for learners.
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
    risk_apart: bool = False
    weights: Floats | None = None
    strata: Ints | None = None
    adjust: Floats | None = None
    censored: Mask | None = None
    horizon: float | None = None
    fills_gaps: bool = False
    has_given_rule: bool = False  # the last K columns of X then indicate its arm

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

    @cached_property
    def seen(self) -> Mask:
        """Who has an outcome, and a risk if there is one."""
        return ~np.isnan(self.utility)

    @cached_property
    def case_weights(self) -> Floats:
        return np.ones(len(self)) if self.weights is None else self.weights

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
        costs, known = np.zeros(self.n_arms), ~np.isnan(self.risk)
        costs[self.arm[known]] = self.risk[known]
        return costs if np.array_equal(costs[self.arm[known]], self.risk[known]) else None

    @property
    def outcome_limits(self) -> Floats | None:
        """The range of a 0/1 outcome, or of a time up to a horizon."""
        if self.horizon is not None:
            return np.array([0, self.horizon])
        return np.array([0.0, 1.0]) if np.isin(self.outcome[self.seen], (0, 1)).all() else None

    @property
    def utility_limits(self) -> Floats | None:
        """The same, in the outcome's own sign, unless a risk is priced in."""
        return None if self.risk is not None and self.tradeoff else self.outcome_limits

    def at_tradeoff(self, tradeoff: float) -> "Trial":
        return self if tradeoff == self.tradeoff else replace(self, tradeoff=tradeoff, risk_apart=True)

    def without_risk(self) -> "Trial":
        """Return the trial with its utility as the only outcome."""
        return replace(self, outcome=self.sign * self.utility, risk=None, tradeoff=0.0, risk_apart=False)

    def take(self, rows: Ints | Mask) -> "Trial":
        per_subject = ("X", "arm", "outcome", "risk", "groups", "propensity", "weights", "strata", "adjust", "censored")
        values = {name: getattr(self, name) for name in per_subject}
        taken: dict[str, Any] = {name: each[rows] for name, each in values.items() if isinstance(each, np.ndarray)}
        return replace(self, **taken)
