"""The stack of effect models, and the tree that is fitted to it."""

from typing import Any, Unpack

from pysr._learners.stack.learner import StackLearner
from pysr._learners.trees.search import TreeLearner
from pysr._messages.checks import whole_number
from pysr._messages.errors import InputError
from pysr._messages.wording import model_name, option
from .model import CommonOptions, Model


class Stack(Model):
    """The best arm under a stack of effect models. It is the most accurate rule in a noisy trial.

    Linear, sparse, threshold and smooth models of the arms' effects are weighted by their held-out error. The results
    have `effects`, `predict_outcomes` and `plot_effects`.

    Parameters
    ----------
    endog, exog, treatment : array_like
        The outcome, the covariates and the arm given. See also `from_formula`.
    **options
        See `Model`.

    Examples
    --------
    >>> donors = pysr.datasets.load_donors()
    >>> model = pysr.Stack.from_formula("units ~ ferritin + mcv", donors, "interval", order=[16, 14, 12])
    >>> res = model.fit(random_state=0)
    >>> res.effects({"ferritin": 70, "mcv": 93}).round(1)
    interval   16   14   12
    0         0.0  0.7  1.8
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
        The most questions that are asked of a subject. A split with almost no predicted gain is not made.
    **options
        See `Model`.

    Examples
    --------
    >>> donors = pysr.datasets.load_donors()
    >>> model = pysr.Tree.from_formula("units ~ ferritin + mcv", donors, "interval", order=[16, 14, 12], depth=1)
    >>> model.fit(random_state=0).leaves
              condition  arm  nobs
    0  ferritin <= 23.8   16   425
    1   ferritin > 23.8   12   459
    """

    def __init__(
        self, endog: Any, exog: Any, treatment: Any, *, depth: int = 2, **options: Unpack[CommonOptions]
    ) -> None:
        if whole_number("depth", depth, 1) > 3:
            raise InputError(
                f"{option('depth', int(depth))} is too deep to read. Use 1, 2 or 3, or {model_name('Stack')} for a "
                "flexible rule."
            )
        self._learner = TreeLearner(int(depth))
        super().__init__(endog, exog, treatment, **options)
