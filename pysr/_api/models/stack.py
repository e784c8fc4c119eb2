"""The stack of effect models, and the tree that is fitted to it."""

from typing import Any, Unpack

from ..._checks import whole_number
from ..._errors import InputError
from ..._learners.stack import StackLearner
from ..._learners.tree import TreeLearner
from .model import CommonOptions, Model


class Stack(Model):
    """The best arm under a stack of effect models. It is the most accurate rule in a noisy trial.

    Linear, sparse, threshold and smooth models of the arms' effects are weighed by their held-out error. The results
    have `effects`, `predict_outcomes` and `plot_effects`.

    Parameters
    ----------
    endog, exog, treatment : array_like
        The outcome, the covariates and the arm given. See also `from_formula`.
    **options
        See `Model`.
    """

    def __init__(self, endog: Any, exog: Any, treatment: Any, **options: Unpack[CommonOptions]) -> None:
        self._learner = StackLearner()
        super().__init__(endog, exog, treatment, **options)


class Tree(Model):
    """A shallow tree with rounded cuts, fitted to the effects of a `Stack`.

    The results have `leaves` and `plot_tree`.

    Parameters
    ----------
    endog, exog, treatment : array_like
        The outcome, the covariates and the arm given. See also `from_formula`.
    depth : {1, 2, 3}, default 2
        The most questions that are asked of a subject. A split that promises next to nothing is not made.
    **options
        See `Model`.
    """

    def __init__(
        self, endog: Any, exog: Any, treatment: Any, *, depth: int = 2, **options: Unpack[CommonOptions]
    ) -> None:
        if whole_number("depth", depth, 1) > 3:
            raise InputError(f"depth={depth} is too deep to read. Use 1, 2 or 3, or Stack for a flexible rule.")
        self._learner = TreeLearner(int(depth))
        super().__init__(endog, exog, treatment, **options)
