"""A trial made ready for learning: scaled, with its propensities and folds."""

import copy
from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from .._data.audit import is_constant
from .._data.trial import Trial
from .._errors import Note
from .._observation import propensity
from .._random import assign_folds, derive
from .._regression.outcome import standardise
from .._types import Floats, Ints

T = TypeVar("T")


@dataclass(frozen=True)
class Scaling:
    """Maps each column's training range to [−1, 1], and a constant column to 0."""

    centre: Floats
    gain: Floats

    @classmethod
    def fit(cls, X: Floats) -> "Scaling":
        low, high = X.min(axis=0), X.max(axis=0)
        return cls((low + high) / 2, 2 / np.where(is_constant(np.array([low, high])), np.inf, high - low))

    def __call__(self, X: Floats) -> Floats:
        Z = X - self.centre
        Z *= self.gain
        return Z


class Sample:
    """Learners that share one share its nuisance fits."""

    def __init__(self, trial: Trial, seed: int) -> None:
        self.trial, self.seed = trial, seed
        self.scaling = Scaling.fit(trial.X)
        self.Z = self.scaling(trial.X)
        # Rounding removes the last trace of the covariates' units, which could tip a tie.
        np.round(self.Z, 10, out=self.Z)
        self.utility = standardise(trial.utility)
        self.notes: list[Note] = []
        self._shared: dict[Hashable, Any] = {}
        self._across_tradeoffs: dict[Hashable, Any] = {}

    @cached_property
    def probabilities(self) -> Floats:
        trial = self.trial
        if trial.propensity is None:
            return propensity.arm_shares(trial, len(trial))
        if isinstance(trial.propensity, np.ndarray):
            return trial.propensity
        if isinstance(trial.propensity, str) or trial.n_clusters < 2:
            return propensity.estimate(trial, self.Z, self.Z, self.seed, self.notes)
        # A flexible classifier would give each of its training subjects their own arm.
        fold, fitted = self.folds(), np.empty((len(trial), trial.n_arms))
        for k in np.unique(fold):
            train = fold != k
            fitted[~train] = propensity.estimate(
                trial.take(train), self.Z[train], self.Z[~train], self.seed, self.notes
            )
        return fitted

    @property
    def weights(self) -> Floats:
        """One over the probability of each subject's own arm."""
        return 1 / self.probabilities[np.arange(len(self.trial)), self.trial.arm]

    @property
    def balancing_weights(self) -> Floats:
        """Weights that make each arm resemble the whole trial. They are all 1 when it was randomised."""
        return self.weights * self.probabilities.mean(axis=0)[self.trial.arm]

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
        part.Z, part.probabilities, part._across_tradeoffs = self.Z[rows], self.probabilities[rows], {}
        return part

    def _of(self, trial: Trial) -> "Sample":
        other = copy.copy(self)
        other.trial, other.utility, other._shared = trial, standardise(trial.utility), {}
        other.probabilities = self.probabilities
        return other
