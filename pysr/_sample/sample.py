"""A trial made ready for learning: scaled, with its propensities and folds."""

import copy
from collections.abc import Callable, Hashable
from dataclasses import replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from .._data.trial import Trial
from .._observation.observation import Observation
from .._random import assign_folds, derive
from .._regression.lasso import lasso
from .._regression.outcome import standardise
from .._types import Floats, Ints, Mask
from .._variance import mean_of
from .scaling import Scaling

T = TypeVar("T")


class Sample:
    """What a learner sees. Learners that share one share its nuisance fits.

    `trial` holds the subjects with outcomes, uncensored and weighted to stand for everyone. `Z` is the scaled
    covariates that a rule may read, and `context` is those followed by the ones to adjust for.
    """

    def __init__(self, trial: Trial, seed: int) -> None:
        self.seed, self.scaling = seed, Scaling.fit(trial.X, trial.fills_gaps)
        if trial.has_given_rule:
            self.scaling = self.scaling.ending_in_indicators(trial.n_arms)
        self._adjust_scaling = None if trial.adjust is None else Scaling.fit(trial.adjust, trial.fills_gaps)
        context = self.context_of(trial)
        # Rounding removes the last trace of the covariates' units, which could tip a tie.
        np.round(context, 10, out=context)
        self.observation = Observation(trial, context, seed)
        self.trial, self.notes = self.observation.completed(), self.observation.notes
        self._rows: Mask | slice = slice(None) if len(self.trial) == len(trial) else trial.seen
        self.context, self.utility = context[self._rows], standardise(self.trial.utility)
        self._shared: dict[Hashable, Any] = {}
        self._across_tradeoffs: dict[Hashable, Any] = {}

    def context_of(self, subjects: Trial) -> Floats:
        Z = self.scaling(subjects.X)
        if self._adjust_scaling is None or subjects.adjust is None:
            return Z
        return np.hstack([Z, self._adjust_scaling(subjects.adjust)])

    @property
    def Z(self) -> Floats:
        return self.context[:, : self.trial.X.shape[1]]

    @cached_property
    def X(self) -> Floats:
        """The covariates in their own units, with any gaps filled."""
        return self.scaling.filled(self.trial.X)

    @cached_property
    def probabilities(self) -> Floats:
        return self.observation.floored(self.observation.probabilities, self.notes)[self._rows]

    @property
    def weights(self) -> Floats:
        """The subject's own weight, over the probability of their arm."""
        return self.trial.case_weights / self.probabilities[np.arange(len(self.trial)), self.trial.arm]

    @property
    def balancing_weights(self) -> Floats:
        """Weights that make each arm resemble the whole population. They are all 1 in a plain randomised trial."""
        return self.weights * mean_of(self.probabilities, self.trial.weights)[self.trial.arm]

    @property
    def adjusted_utility(self) -> Floats:
        """The utility less the linear part of the columns to adjust for, for learners that fit no baseline."""
        p = self.trial.X.shape[1]

        def compute() -> Floats:
            columns = np.hstack([self.context, np.eye(self.trial.n_arms)[self.trial.arm]])
            coef = lasso(columns, self.utility, self.balancing_weights, self.folds()).coef
            return self.utility - self.context[:, p:] @ coef[p : self.context.shape[1]]

        return self.utility if self.context.shape[1] == p else self.shared("adjusted", compute)

    def folds(self, n_folds: int = 5, rows: Ints | slice = slice(None)) -> Ints:
        groups = None if self.trial.groups is None else self.trial.groups[rows]
        return assign_folds(self.trial.arm[rows], groups, n_folds, derive(self.seed, "tuning folds"))

    def shared(self, key: Hashable, compute: Callable[[], T]) -> T:
        if key not in self._shared:
            self._shared[key] = compute()
        return self._shared[key]

    def across_tradeoffs(self, key: Hashable, compute: Callable[[], T]) -> T:
        """Like `shared`, but the samples from `at_tradeoff` see it too."""
        if key not in self._across_tradeoffs:
            self._across_tradeoffs[key] = compute()
        return self._across_tradeoffs[key]

    def at_tradeoff(self, tradeoff: float) -> "Sample":
        return self if tradeoff == self.trial.tradeoff else self._of(self.trial.at_tradeoff(tradeoff))

    def of_risk(self) -> "Sample":
        """Return the same subjects, with the risk as their utility."""
        assert self.trial.risk is not None
        return self._of(replace(self.trial.without_risk(), outcome=self.trial.risk, sign=1))

    def take(self, rows: Ints) -> "Sample":
        """Return some of the subjects, with the scaling and the propensities that they have here."""
        part = self._of(self.trial.take(rows))
        part.context, part.probabilities, part._across_tradeoffs = self.context[rows], self.probabilities[rows], {}
        part.X = self.X[rows]
        return part

    def _of(self, trial: Trial) -> "Sample":
        other = copy.copy(self)
        other.trial, other.utility, other._shared = trial, standardise(trial.utility), {}
        other.probabilities = self.probabilities
        return other
