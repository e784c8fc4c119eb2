"""The SR model."""

from collections.abc import Callable, Sequence
from typing import Any, Unpack

from pysr._api.tools.svm import read_machine_options
from pysr._evaluation.crossval import check_folds
from pysr._learners.sr.guided import GuidedLearner
from pysr._learners.sr.learner import SRLearner
from pysr._messages.checks import flag, one_of, whole_number
from pysr._messages.errors import Note, PysrWarning, announce
from pysr._messages.wording import either, literal, option
from pysr._screening.engines import NAMES, Screen, require_sodavis
from .model import CommonOptions, Model


class SR(Model):
    """Sequential re-estimation learning: a chain of weighted SVMs over ordered arms.

    Parameters
    ----------
    endog, exog, treatment : array_like
        The outcome, the covariates and the arm given. See also `from_formula`.
    kernel : {"linear", "gaussian"}, default "linear"
        The shape of each step's boundary.
    penalty : {"l2", "l1", "elasticnet"}, default "l2"
        "l1" sets coefficients to exactly zero: those of covariates with the linear kernel, and those of
        support vectors with the Gaussian. "elasticnet" is for the linear kernel only.
    L1_wt : float, default 0.5
        The elastic net's share of L1, as in statsmodels.
    screen : {"pooled", "soda", "soda-r"} or callable, optional
        Selects covariates before the machines are fitted. "pooled" screens once, with all subjects and their
        weights, and is the one to prefer. "soda" is the paper's unweighted screen within each step, and
        "soda-r" runs that in the R package sodavis. A callable ``f(X, labels, weights)`` gets a step's scaled
        columns and -1/1 labels, and returns the positions of the columns to keep.
    lam, bandwidth : float or list of float, optional
        The penalty λ and the Gaussian σ, on covariates scaled to [-1, 1]. None tunes over the default grid,
        a number fixes the value, and a list is the grid.
    cv : int, default 5
        The number of tuning folds.
    baseline : {"auto", "lasso", "ols"} or scikit-learn regressor, default "auto"
        The model of the outcome that each step subtracts. "auto" adds boosting to the lasso when that
        clearly lowers held-out error. A regressor is cross-fitted.
    reestimate : bool, default True
        False leaves out the R steps.
    guided : bool, default False
        True trains the machines on the effects of a `Stack`, not on single outcomes. It is far better in noisy trials,
        and needs no baseline and no R steps. False is the paper's method.
    **options
        See `Model`.

    References
    ----------
    Xu, Wood, Roberts and Tom (2023), arXiv:2302.11638.

    Examples
    --------
    >>> donors = pysr.datasets.load_donors()
    >>> model = pysr.SR.from_formula("units ~ np.log(ferritin) + mcv", donors, "interval", order=[16, 14, 12])
    >>> list(model.fit(random_state=0).steps["comparison"])
    ['16 vs 14, 12', '16 vs 14', '14 vs 12']
    """

    def __init__(
        self,
        endog: Any,
        exog: Any,
        treatment: Any,
        *,
        kernel: str = "linear",
        penalty: str = "l2",
        L1_wt: float = 0.5,
        screen: str | Callable[..., Any] | None = None,
        lam: float | Sequence[float] | None = None,
        bandwidth: float | Sequence[float] | None = None,
        cv: int = 5,
        baseline: Any = "auto",
        reestimate: bool = True,
        guided: bool = False,
        **options: Unpack[CommonOptions],
    ) -> None:
        if isinstance(baseline, type) or not (hasattr(baseline, "fit") and hasattr(baseline, "predict")):
            otherwise = either(", or an instance of a scikit-learn regressor", "")
            one_of("baseline", baseline, ["auto", "lasso", "ols"], otherwise)
        machine, cv = read_machine_options(kernel, penalty, L1_wt, lam, bandwidth), whole_number("cv", cv, 2)
        reestimate, engine = flag("reestimate", reestimate), _read_screen(screen)
        if flag("guided", guided):
            if baseline != "auto":
                text = f"baseline has no effect with {option('guided', True)}: the stack fits its own."
                announce([Note(text, PysrWarning)])
            self._learner = GuidedLearner(machine, cv, engine)
        else:
            self._learner = SRLearner(machine, cv, baseline, reestimate, engine)
        super().__init__(endog, exog, treatment, **options)
        check_folds(self._problem.trial, cv)


def _read_screen(screen: Any) -> Screen | None:
    if screen is None or isinstance(screen, Screen):
        return screen
    if not callable(screen) and one_of("screen", screen, NAMES, f", a function or {literal(None)}") == "soda-r":
        require_sodavis()
    return Screen(screen)
