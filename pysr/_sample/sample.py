"""A trial made ready for learning: scaled, with its propensities and folds."""

import copy
from collections.abc import Callable, Hashable
from dataclasses import replace
from functools import cached_property, wraps
from typing import Any, TypeVar

import numpy as np

from pysr._data.trial import Goal, Trial
from pysr._numeric.arrays import filled, is_constant
from pysr._numeric.random import derive
from pysr._numeric.variance import mean_of
from pysr._observation.observation import Observation
from pysr._observation.propensity import explained_by
from pysr._regression.lasso import lasso
from pysr._regression.outcome import standardise
from pysr._types import Floats, Ints, Mask
from .scaling import Scaling

T = TypeVar("T")


class Sample:
    """What a learner sees. Learners that share one share its nuisance fits.

    `trial` holds the subjects with outcomes, uncensored and weighted to stand for everyone. `Z` is the scaled
    covariates that a rule may read, and `context` is those followed by the ones to adjust for.
    """

    def __init__(self, trial: Trial, seed: int) -> None:
        adjust, fills_gaps = trial.design.adjust, trial.design.fills_gaps
        self.seed, self.scaling = seed, Scaling.fit(trial.X, fills_gaps)
        self._adjust_scaling = None if adjust is None else Scaling.fit(adjust, fills_gaps)
        context = self.context_of(trial)
        # Rounding removes the last trace of the covariates' units, which could tip a tie.
        np.round(context, 10, out=context)
        self.observation = Observation(trial, context, seed)
        self.trial, self.notes = self.observation.completed(), self.observation.notes
        self._rows: Mask | slice = slice(None) if len(self.trial) == len(trial) else trial.seen
        self.context, self.utility = context[self._rows], standardise(self.trial.utility)
        self.origin: Sample | None = None  # the sample that this one reprices
        self.computed: dict[Hashable, Any] = {}  # by `once_per_sample`

    def context_of(self, subjects: Trial) -> Floats:
        Z = self.scaling(subjects.X)
        if self._adjust_scaling is None or subjects.design.adjust is None:
            return Z
        return np.hstack([Z, self._adjust_scaling(subjects.design.adjust)])

    @property
    def Z(self) -> Floats:
        return self.context[:, : self.trial.X.shape[1]]

    @cached_property
    def X(self) -> Floats:
        """The covariates in their own units, with any gaps filled."""
        return filled(self.trial.X, self.scaling.fill)

    @cached_property
    def probabilities(self) -> Floats:
        return self.observation.floored(self.observation.probabilities, self.notes)[self._rows]

    @cached_property
    def probabilities_given_rule(self) -> Floats:
        """The propensities, as far as they depend on what a rule may read."""
        design, probabilities = self.trial.design, self.probabilities
        is_known = isinstance(design.propensity, np.ndarray)
        if (design.adjust is None and design.strata is None and not is_known) or is_constant(probabilities).all():
            return probabilities
        return explained_by(self.Z, probabilities, self.trial.case_weights, self.folds(), derive(self.seed, "shares"))

    @property
    def stabilised_weights(self) -> Floats:
        """Weights under which the arms depend only on what a rule may read, in a population that is otherwise the same.

        Without them an average over strata or confounders would favour those in which the arms are evenly shared.
        """
        return self.weights * self.probabilities_given_rule[np.arange(len(self.trial)), self.trial.arm]

    @property
    def weights(self) -> Floats:
        """The subject's own weight, over the probability of their arm."""
        return self.trial.case_weights / self.probabilities[np.arange(len(self.trial)), self.trial.arm]

    @property
    def balancing_weights(self) -> Floats:
        """Weights that make each arm resemble the whole population. They are all 1 in a plain randomised trial."""
        return self.weights * mean_of(self.probabilities, self.trial.design.weights)[self.trial.arm]

    def folds(self, n_folds: int = 5, rows: Ints | slice = slice(None)) -> Ints:
        return self.trial.folds(n_folds, derive(self.seed, "tuning folds"), rows)

    def at_tradeoff(self, tradeoff: float) -> "Sample":
        return self._view(self.trial.at_tradeoff(tradeoff), origin=self.origin or self)

    def of_risk(self) -> "Sample":
        """Return the same subjects, with the risk as their utility."""
        assert self.trial.risk is not None
        goal = Goal("risk", True, None, 0.0)
        return self._view(replace(self.trial, outcome=self.trial.risk, risk=None, arm_costs=None, goal=goal))

    def take(self, rows: Ints) -> "Sample":
        """Return some of the subjects, with the scaling and the propensities that they have here."""
        part = self._view(self.trial.take(rows))
        part.context, part.probabilities, part.X = self.context[rows], self.probabilities[rows], self.X[rows]
        part.probabilities_given_rule = self.probabilities_given_rule[rows]
        return part

    def _view(self, trial: Trial, origin: "Sample | None" = None) -> "Sample":
        view = copy.copy(self)
        view.trial, view.utility, view.origin, view.computed = trial, standardise(trial.utility), origin, {}
        view.probabilities = self.probabilities
        return view


def once_per_sample(compute: Callable[..., T]) -> Callable[..., T]:
    """Keep compute(sample, *arguments) on the sample, for other learners. Keywords must not change its result."""

    @wraps(compute)
    def kept(sample: Sample, *arguments: Hashable, **keywords: Any) -> T:
        if (key := (kept, *arguments)) not in sample.computed:
            sample.computed[key] = compute(sample, *arguments, **keywords)
        return sample.computed[key]

    return kept


@once_per_sample
def main_effects(sample: Sample) -> tuple[Floats, Floats]:
    """Return the coefficients and fitted utilities of a lasso on the context and the arms."""
    columns = np.hstack([sample.context, np.eye(sample.trial.n_arms)[sample.trial.arm]])
    fit = lasso(columns, sample.utility, sample.balancing_weights, sample.folds())
    return fit.coef, fit(columns)


def adjusted_utility(sample: Sample) -> Floats:
    """Return the utility less the linear part of the columns to adjust for, for learners that fit no baseline."""
    p, width = sample.trial.X.shape[1], sample.context.shape[1]
    if width == p:
        return sample.utility
    coef, _ = main_effects(sample)
    return sample.utility - sample.context[:, p:] @ coef[p:width]
