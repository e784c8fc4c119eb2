"""What every learner and evaluation works on: the subjects, the goal and the design."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from pysr._data.formulas.own_units import Rescaling
from pysr._numeric.arrays import take_rows
from pysr._numeric.random import assign_folds
from pysr._types import Floats, Ints, Mask


@dataclass(frozen=True)
class Goal:
    """What is optimised, in the user's names. With a `horizon` the outcome is a time, cut there.

    It `is_flag` if it is 0 or 1.
    """

    outcome: str
    maximize: bool
    risk: str | None
    tradeoff: float
    horizon: float | None = None
    is_flag: bool = False

    @property
    def sign(self) -> int:
        return 1 if self.maximize else -1

    @property
    def utility(self) -> str:
        return self.utility_of(self.outcome, str(self.risk))

    def utility_of(self, outcome: str, risk: str) -> str:
        """Write the utility in these words. From R a risk may be an expression, such as rash + nausea."""
        if self.risk is None or self.tradeoff == 0:
            return outcome
        risk = f"({risk})" if re.search(r" [-+<>=!&|%]", risk) else risk
        return f"{outcome} {'-' if self.maximize else '+'} {self.tradeoff:g} x {risk}"

    def __str__(self) -> str:
        return f"{self.utility} ({'higher' if self.maximize else 'lower'} is better)"


@dataclass(frozen=True)
class Design:
    """How the subjects were sampled and assigned, and what the analysis may do about it."""

    propensity: Any = None  # None for the arms' shares, "logistic", a classifier, or a known n × K table
    strata: Ints | None = None
    groups: Ints | None = None
    weights: Floats | None = None
    adjust: Floats | None = None  # covariates that no rule may read
    fills_gaps: bool = False  # covariates and outcomes may then be NaN
    chance_seen: Floats | None = None  # of each outcome, where what happened after treatment was needed to estimate it


@dataclass(frozen=True)
class Trial:
    """The subjects. Arms are 0..K−1, reference first. `Sample` resolves the design and any censoring for learners."""

    X: Floats
    term_of: Ints
    arm: Ints
    n_arms: int
    outcome: Floats
    goal: Goal
    design: Design = Design()
    risk: Floats | None = None
    censored: Mask | None = None
    arm_costs: Floats | None = None  # each arm's risk, if the arm alone fixes it
    rescalings: Mapping[int, Rescaling] = field(default_factory=dict)  # by column of X

    def __post_init__(self) -> None:
        for value in (*vars(self).values(), *vars(self.design).values()):
            if isinstance(value, np.ndarray):
                value.setflags(write=False)

    def __len__(self) -> int:
        return len(self.arm)

    @cached_property
    def utility(self) -> Floats:
        """What every model maximises."""
        return self.goal.sign * self.outcome - (0.0 if self.risk is None else self.goal.tradeoff * self.risk)

    @cached_property
    def seen(self) -> Mask:
        """Who has an outcome, and a risk if there is one."""
        return ~np.isnan(self.utility)

    @cached_property
    def case_weights(self) -> Floats:
        return np.ones(len(self)) if self.design.weights is None else self.design.weights

    @property
    def gain_limits(self) -> Floats | None:
        """The range of a difference between two mean utilities, if theirs is known."""
        limits = self.utility_limits
        return None if limits is None else np.ptp(limits) * np.array([-1.0, 1.0])

    @property
    def events(self) -> Mask:
        """Who had the event: before the horizon for a censored time, and otherwise an outcome of 1."""
        if self.censored is None:
            return self.outcome == 1
        return ~self.censored & (self.outcome < (self.goal.horizon or np.inf))

    @property
    def counts(self) -> Ints:
        return np.bincount(self.arm, minlength=self.n_arms)

    @property
    def n_terms(self) -> int:
        return int(self.term_of.max(initial=-1)) + 1

    @property
    def n_clusters(self) -> int:
        return len(self) if self.design.groups is None else len(np.unique(self.design.groups))

    @property
    def outcome_limits(self) -> Floats | None:
        """The range of a 0/1 outcome, or of a time up to a horizon."""
        if self.goal.horizon is not None:
            return np.array([0, self.goal.horizon])
        return np.array([0.0, 1.0]) if np.isin(self.outcome[self.seen], (0, 1)).all() else None

    @property
    def utility_limits(self) -> Floats | None:
        """The same, in the outcome's own sign, unless a risk is priced in."""
        return None if self.risk is not None and self.goal.tradeoff else self.outcome_limits

    def folds(self, count: int, seed: int, rows: Ints | slice = slice(None)) -> Ints:
        """Give each of these subjects a fold, balancing the arms and keeping clusters whole."""
        groups = self.design.groups
        return assign_folds(self.arm[rows], None if groups is None else groups[rows], count, seed)

    def with_design(self, **changes: Any) -> "Trial":
        return replace(self, design=replace(self.design, **changes))

    def at_tradeoff(self, tradeoff: float) -> "Trial":
        return replace(self, goal=replace(self.goal, tradeoff=tradeoff))

    def without_risk(self) -> "Trial":
        """Return the trial with its utility as the only outcome."""
        return replace(self.at_tradeoff(0.0), outcome=self.goal.sign * self.utility, risk=None, arm_costs=None)

    def take(self, rows: Ints | Mask) -> "Trial":
        return take_rows(
            self, rows, term_of=self.term_of, arm_costs=self.arm_costs, design=take_rows(self.design, rows)
        )
