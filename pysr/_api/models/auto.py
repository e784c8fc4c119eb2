"""The model that chooses a model."""

from collections.abc import Mapping
from typing import Any, Unpack

import numpy as np
import pandas as pd

from pysr._api.problem import problem_of
from pysr._learners.auto.candidates import CandidatesLearner
from pysr._learners.auto.simplest import SimplestLearner
from pysr._learners.base import SINGLE_ARM, Learner
from pysr._learners.comparators.fixed import FixedLearner, GivenLearner
from pysr._learners.comparators.regressions import OrdinalQLearner
from pysr._learners.sr.guided import GuidedLearner
from pysr._learners.sr.learner import SRLearner
from pysr._learners.stack.learner import StackLearner
from pysr._learners.trees.search import TreeLearner
from pysr._messages.checks import one_of
from pysr._messages.errors import InputError, held_warnings, show
from pysr._messages.wording import either, function_name, model_name
from pysr._numeric.arrays import filled, medians
from pysr._screening.engines import Screen
from pysr._svm.tuning import MachineOptions
from .model import CommonOptions, Model

_NAMED: dict[str, Learner] = {
    "OrdinalQ": OrdinalQLearner(),
    "SR linear, pooled": SRLearner(screen=Screen("pooled")),
    "SR linear": SRLearner(),
    "SR Gaussian, pooled": SRLearner(MachineOptions("gaussian"), screen=Screen("pooled")),
    "SR Gaussian": SRLearner(MachineOptions("gaussian")),
    "SR linear, guided": GuidedLearner(),
    "tree": TreeLearner(),
    "stack": StackLearner(),
}


class Auto(Model):
    """The simplest good rule: one arm, a tree, a linear SR or, failing those, the stack itself.

    It fits `Stack` once, and takes the first of these that keeps nearly all of the gain that the stack predicts.
    A linear rule then drops the terms that add almost nothing. ``summary(details=True)`` says how much predicted gain
    was given up. Cross-validating the results repeats the whole choice in each fold.

    Parameters
    ----------
    endog, exog, treatment : array_like
        The outcome, the covariates and the arm given. See also `from_formula`.
    candidates : list or dict, optional
        Choose among these instead, by cross-validated doubly robust value. The best wins if it beats the best single
        arm by 0.75 standard errors. Each entry is a model class, a function ``f(endog, exog, treatment) -> model``, a
        model built on the same data, or one of the names "OrdinalQ", "SR linear", "SR linear, pooled", "SR Gaussian",
        "SR Gaussian, pooled", "SR linear, guided", "tree" and "stack". A dict names them. Only a candidate's method
        is taken: the common options are this model's.
    **options
        See `Model`.

    Examples
    --------
    >>> donors = pysr.datasets.load_donors()
    >>> model = pysr.Auto.from_formula("units ~ ferritin + mcv", donors, "interval", order=[16, 14, 12])
    >>> res = model.fit(random_state=0)
    >>> res.predict({"ferritin": 70, "mcv": 93}).tolist()
    [12]
    """

    def __init__(
        self, endog: Any, exog: Any, treatment: Any, *, candidates: Any = None, **options: Unpack[CommonOptions]
    ) -> None:
        self._learner = SimplestLearner()
        super().__init__(endog, exog, treatment, **options)
        if candidates is None:
            return
        if not isinstance(candidates, Mapping | list | tuple) or not candidates:
            wanted = either("a list or a dict", "a vector of names")
            raise InputError(f"candidates must be {wanted} with at least one entry, not {show(candidates)}.")
        named = candidates.items() if isinstance(candidates, Mapping) else [(None, each) for each in candidates]
        learners: dict[str, Learner] = {}
        for given, entry in named:
            name, learner = self._read_candidate(entry)
            name = name if given is None else str(given)
            learners[f"{name} ({len(learners) + 1})" if name in (*learners, SINGLE_ARM) else name] = learner
        self._problem = self._problem.with_method(CandidatesLearner(tuple(learners.items())))

    def _read_candidate(self, entry: Any) -> tuple[str, Learner]:
        if isinstance(entry, str):
            otherwise = either(", a model class or a function", "")
            return entry, _NAMED[one_of("candidates", entry, list(_NAMED), otherwise)]
        trial, model = self._problem.trial, entry
        if callable(entry):
            seen = trial.take(trial.seen)
            arms = pd.Categorical.from_codes(seen.arm, self.order, ordered=True)
            with held_warnings():  # this model has already checked these data
                model = entry(seen.outcome, filled(seen.X, medians(seen.X)), arms)
        if not isinstance(model, Model):
            raise InputError(f"A candidate must be, or return, a pysr model, not {show(model)}.")
        if model is entry and not np.array_equal(problem_of(model).trial.X, trial.X, equal_nan=True):
            raise InputError(
                f"The candidate {type(model).__name__} has other rows or covariates than Auto. Build it on the "
                f"same ones, or use {function_name('compare')} for models with different formulas."
            )
        learner = problem_of(model).method
        if isinstance(learner, GivenLearner):
            raise InputError(
                f"A rule that is given cannot be a candidate. Use {function_name('compare')} to judge it "
                f"beside {model_name('Auto')}."
            )
        if isinstance(learner, FixedLearner) and learner.arm is not None:
            learner = FixedLearner(self.order.index(model.order[learner.arm]))
        return type(model).__name__, learner
