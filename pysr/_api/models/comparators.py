"""The models that SR is compared with."""

from typing import Any, Unpack

from pysr._api.problem import Problem
from pysr._data.reading.arms import find_arm
from pysr._data.reading.given_rule import with_given_rule
from pysr._diagnostics.design import checked_again
from pysr._learners.comparators.acwl import ACWLLearner
from pysr._learners.comparators.dlearn import DLearnLearner
from pysr._learners.comparators.fixed import GivenLearner
from pysr._learners.comparators.regressions import OrdinalQLearner, PLSLearner
from pysr._limits import MAX_SPLINE_COLUMNS
from pysr._messages.checks import flag, one_of
from pysr._messages.errors import InputError, announce
from pysr._messages.wording import option
from .model import CommonOptions, Model


class PLS(Model):
    """Penalised least squares (Qian and Murphy, 2011): the best arm under a lasso with arm interactions.

    Parameters
    ----------
    endog, exog, treatment : array_like
        The outcome, the covariates and the arm given. See also `from_formula`.
    nonlinear : bool, default False
        True adds the covariates' squares, and their products with the arms.
    **options
        See `Model`.

    Examples
    --------
    >>> donors = pysr.datasets.load_donors()
    >>> model = pysr.PLS.from_formula("units ~ ferritin + mcv", donors, "interval", order=[16, 14, 12])
    >>> model.fit(random_state=0).predict({"ferritin": 70, "mcv": 93}).tolist()
    [12]
    """

    def __init__(
        self, endog: Any, exog: Any, treatment: Any, *, nonlinear: bool = False, **options: Unpack[CommonOptions]
    ) -> None:
        self._learner = PLSLearner(flag("nonlinear", nonlinear))
        super().__init__(endog, exog, treatment, **options)


class DLearn(Model):
    """Direct learning (Qi and Liu, 2018): the arm with the largest sum of fitted pairwise contrasts.

    Parameters
    ----------
    endog, exog, treatment : array_like
        The outcome, the covariates and the arm given. See also `from_formula`.
    nonlinear : bool, default False
        True fits the contrasts by COSSO (additive smoothing splines) in place of the lasso. With up to
        eight columns, each pair's product is a component too.
    **options
        See `Model`.

    Examples
    --------
    >>> donors = pysr.datasets.load_donors()
    >>> model = pysr.DLearn.from_formula("units ~ ferritin + mcv", donors, "interval", order=[16, 14, 12])
    >>> model.fit(random_state=0).predict({"ferritin": 70, "mcv": 93}).tolist()
    [12]
    """

    def __init__(
        self, endog: Any, exog: Any, treatment: Any, *, nonlinear: bool = False, **options: Unpack[CommonOptions]
    ) -> None:
        self._learner = DLearnLearner(flag("nonlinear", nonlinear))
        super().__init__(endog, exog, treatment, **options)
        if nonlinear and (columns := self._problem.trial.X.shape[1]) > MAX_SPLINE_COLUMNS:
            raise InputError(
                f"COSSO takes up to {MAX_SPLINE_COLUMNS} columns, not {columns:,}. "
                f"Use fewer, or {option('nonlinear', False)}."
            )


class ACWL(Model):
    """Adaptive contrast weighted learning (Tao and Wang, 2017): a pruned tree for the best-scoring arm.

    Parameters
    ----------
    endog, exog, treatment : array_like
        The outcome, the covariates and the arm given. See also `from_formula`.
    contrast : {"min", "max"}, default "min"
        Weights each subject by the best arm's doubly robust score less the second best's (C1), or less the
        worst's (C2).
    **options
        See `Model`.

    Examples
    --------
    >>> donors = pysr.datasets.load_donors()
    >>> model = pysr.ACWL.from_formula("units ~ ferritin + mcv", donors, "interval", order=[16, 14, 12])
    >>> model.fit(random_state=0).predict({"ferritin": 70, "mcv": 93}).tolist()
    [12]
    """

    def __init__(
        self, endog: Any, exog: Any, treatment: Any, *, contrast: str = "min", **options: Unpack[CommonOptions]
    ) -> None:
        self._learner = ACWLLearner(one_of("contrast", contrast, ["min", "max"]))
        super().__init__(endog, exog, treatment, **options)


class OrdinalQ(Model):
    """The best arm under a lasso on the arm's position, its square and its products with the covariates.

    It suits a smooth dose response, and treats the arms as equally spaced.

    Parameters
    ----------
    endog, exog, treatment : array_like
        The outcome, the covariates and the arm given. See also `from_formula`.
    **options
        See `Model`.

    Examples
    --------
    >>> donors = pysr.datasets.load_donors()
    >>> model = pysr.OrdinalQ.from_formula("units ~ ferritin + mcv", donors, "interval", order=[16, 14, 12])
    >>> model.fit(random_state=0).predict({"ferritin": 70, "mcv": 93}).tolist()
    [12]
    """

    def __init__(self, endog: Any, exog: Any, treatment: Any, **options: Unpack[CommonOptions]) -> None:
        self._learner = OrdinalQLearner()
        super().__init__(endog, exog, treatment, **options)


class Fixed(Model):
    """One arm for everyone, or a rule that you already have, such as a guideline.

    Parameters
    ----------
    endog, exog, treatment : array_like
        The outcome, the covariates and the arm given. The covariates serve only to evaluate the rule.
    arm : label, optional
        The default is the arm with the best inverse-weighted mean in the training data.
    rule : callable, str or array_like, optional
        A function that takes the data frame and returns an arm for each row; or a column of arms, which new data must
        then have too. It must use only what is known before treatment, and must not have been fitted to these data.
    **options
        See `Model`.

    Examples
    --------
    >>> donors = pysr.datasets.load_donors()
    >>> donors["guideline"] = [12 if ferritin > 30 else 16 for ferritin in donors.ferritin]
    >>> model = pysr.Fixed.from_formula("units ~ mcv", donors, "interval", order=[16, 14, 12], rule="guideline")
    >>> round(model.fit(random_state=0).cross_validate().value, 1)
    5.9
    """

    def __init__(
        self,
        endog: Any,
        exog: Any,
        treatment: Any,
        *,
        arm: Any = None,
        rule: Any = None,
        **options: Unpack[CommonOptions],
    ) -> None:
        if arm is not None and rule is not None:
            raise InputError("arm and rule each fix the whole rule. Pass one of them.")
        super().__init__(endog, exog, treatment, **options)
        problem = self._problem
        if arm is not None:
            self._problem = problem.with_one_arm(find_arm(arm, self.order, "arm"))
        elif rule is not None:
            data = checked_again(with_given_rule(problem.data, rule))
            self._problem = Problem(data, GivenLearner(term=len(data.encoding.terms) - 1), without_rule=problem.data)
            announce(data.notes[len(problem.data.notes) :])
