"""What every model shares: reading the data, the common options, and `fit`."""

import inspect
from collections.abc import Mapping
from typing import Any, NamedTuple, Self, TypedDict

import pandas as pd

from pysr._api.problem import HoldsProblem, Problem
from pysr._api.results.results import Results
from pysr._data.columns.frames import Table, as_frame, clean_name, is_indexed
from pysr._data.formulas.idioms import OPTION_HINTS
from pysr._data.formulas.parsing import Terms, callers_scope, parse_formula
from pysr._data.reading.dataset import read_dataset
from pysr._data.reading.inputs import Inputs, names_several, read_adjustment
from pysr._data.reading.propensities import column_names
from pysr._diagnostics.design import with_design_notes
from pysr._learners.base import Learner
from pysr._learners.comparators.fixed import FixedLearner
from pysr._messages.checks import flag, number, one_of, positive
from pysr._messages.errors import InputError, announce, suggestion
from pysr._messages.wording import model_name
from pysr._numeric.random import resolve_seed
from pysr._runtime.parallel import Work
from pysr._types import Seed


class CommonOptions(TypedDict, total=False):
    order: Any
    propensity: Any
    maximize: bool
    risk: Any
    tradeoff: float | None
    groups: Any
    missing: str | None
    adjust: Any
    strata: Any
    weights: Any
    event: Any
    horizon: float | None


class Covariates(NamedTuple):
    """Stands in for `exog` when the terms come from a formula."""

    table: Table
    indexed: bool
    terms: Terms


class Model(HoldsProblem):
    """The options that every model takes. Build one of its subclasses, such as `SR`.

    Data or a value that cannot be used is an `InputError`, and a misspelt option name is a `TypeError`.

    Parameters
    ----------
    endog : array_like
        The outcome.
    exog : DataFrame or array_like
        The covariates, measured before treatment. Unnamed columns are called ``x1``, ``x2``, ...
    treatment : array_like
        The arm that each subject was given.
    order : list, optional
        The arms' labels, reference first. The default is an ordered categorical's order, or numbers
        ascending. Text labels need it.
    propensity : optional
        The default assumes a randomised trial and uses the arms' shares. Otherwise ``"logistic"``, a
        scikit-learn classifier, a dict of arm to probability, or a table with a row for each subject and a
        column for each arm (with a formula, also a list of column names). A table's named columns are matched to the
        arms by label; others are taken in `order`.
    maximize : bool, default True
        False when a smaller outcome is better. Reports keep the outcome's own sign and unit.
    risk : array_like or dict, optional
        A harm, of which less is better. ``{arm: amount}`` gives a known cost for each arm. Reports call it
        ``cost``, and `Results.evaluate` reuses it. A column that is constant within each arm is taken as known too.
    tradeoff : float, optional
        How much outcome one unit of `risk` costs. Each of the two needs the other.
    groups : array_like, optional
        Clusters. Folds keep them whole, and standard errors and the bootstrap respect them.
    missing : {"drop", "keep", "raise"}, optional
        What to do with incomplete rows. The default is "drop" for a formula and "raise" for arrays. "keep" fills a
        missing covariate with the training median and adds an indicator that it was missing. It handles missing
        outcomes by inverse probability weighting, assuming that they are missing at random given arm and covariates.
    adjust : list of str, str or DataFrame, optional
        Covariates for the baseline, outcome, propensity, dropout and censoring models only: column names, a formula's
        right side, or a table. The rule never uses them. A confounder also needs an estimated `propensity`.
    strata : array_like, optional
        Randomisation strata, within which the arms' shares are taken. Several columns are crossed.
    weights : array_like, optional
        Sampling weights. Rules and values are for the weighted population, and the weights' scale does not matter.
    event : array_like, optional
        Makes the outcome a censored time: 1 where it ends in the event, and 0 where it is censored.
    horizon : float, optional
        The goal is the restricted mean time up to this horizon. Each of `event` and `horizon` needs the other.

    Attributes
    ----------
    order : list
        The arms' labels, reference first.
    nobs : int
        The number of rows used.
    """

    _learner: Learner = FixedLearner()  # a subclass sets its own before it calls __init__

    def __init__(
        self,
        endog: Any,
        exog: Any,
        treatment: Any,
        *,
        order: Any = None,
        propensity: Any = None,
        maximize: bool = True,
        risk: Any = None,
        tradeoff: float | None = None,
        groups: Any = None,
        missing: str | None = None,
        adjust: Any = None,
        strata: Any = None,
        weights: Any = None,
        event: Any = None,
        horizon: float | None = None,
        **unknown: Any,
    ) -> None:
        self._refuse_unknown(unknown)
        if (risk is None) != (tradeoff is None):
            raise InputError("risk and tradeoff each need the other: the harm, and the outcome that one unit costs.")
        if missing is None:
            missing = "drop" if isinstance(exog, Covariates) else "raise"
        if (event is None) != (horizon is None):
            raise InputError("event and horizon each need the other: which times are events, and how far time counts.")
        table = exog.table if isinstance(exog, Covariates) else Table.of_covariates(exog)
        adjustment = read_adjustment(adjust, table, (), {})
        if not isinstance(exog, Covariates):
            names = [name for name in table.names if not adjustment or name not in adjustment.terms.names]
            exog = Covariates(table, is_indexed(exog), Terms.of_columns(names))
        inputs = Inputs(
            table=exog.table,
            indexed=exog.indexed,
            terms=exog.terms,
            adjust=adjustment,
            strata=strata,
            weights=weights,
            event=event,
            horizon=None if horizon is None else positive("horizon", horizon),
            endog=endog,
            treatment=treatment,
            risk=risk,
            groups=groups,
            propensity=propensity,
            order=order,
            maximize=flag("maximize", maximize),
            tradeoff=0.0 if tradeoff is None else number("tradeoff", tradeoff, 0),
            missing=one_of("missing", missing, ["drop", "keep", "raise"]),
        )
        self._adopt(Problem(with_design_notes(read_dataset(inputs)), self._learner))
        announce(self._problem.data.notes)

    def _adopt(self, problem: Problem) -> None:
        self._problem, self.order, self.nobs = problem, list(problem.data.arms), len(problem.trial)

    @classmethod
    def from_formula(cls, formula: str, data: Any, treatment: Any, **options: Any) -> Self:
        """Build the model from a formula and a data frame.

        Parameters
        ----------
        formula : str
            ``"outcome ~ covariates"``, with categoricals, transforms and interactions. A dot stands for
            every column that has no other role. The left side is arithmetic, as in ``after - before``.
        data : DataFrame
            A pandas or polars frame.
        treatment : str or array_like
            The column of arms.
        **options
            The model's options. A column name stands for any per-subject array.

        Returns
        -------
        Model

        Examples
        --------
        >>> donors = pysr.datasets.load_donors()
        >>> formula = "units ~ donor_status + np.log(ferritin)"
        >>> options = {"order": [16, 14, 12], "risk": "deferrals", "tradeoff": 2}
        >>> model = pysr.Auto.from_formula(formula, donors, "interval", **options)
        >>> model.nobs, model.order
        (884, [16, 14, 12])
        """
        table, scope = Table(as_frame(data, "data")), callers_scope()
        roles = [treatment, *(options.get(role) for role in ("risk", "groups", "weights", "strata", "event"))]
        roles += [options["rule"]] if isinstance(options.get("rule"), str) else []
        roles += options["strata"] if names_several(options.get("strata")) else []
        names = [role.name if isinstance(role, pd.Series) else role for role in roles]
        names += column_names(options.get("propensity"))
        reserved = {clean_name(name) for name in names if isinstance(name, str)}
        options["adjust"] = adjustment = read_adjustment(options.get("adjust"), table, reserved, scope)
        terms = parse_formula(formula, table, reserved.union(adjustment.terms.names if adjustment else ()), scope)
        return cls(None, Covariates(table, is_indexed(data), terms), treatment, **options)

    def fit(self, random_state: Seed = None, n_jobs: int | None = None, progress: bool | None = None) -> Results:
        """Learn the rule.

        Parameters
        ----------
        random_state : int or numpy.random.Generator, optional
            The same seed gives the same rule. Without one, a seed is drawn and kept on the results.
        n_jobs : int, optional
            The number of joblib workers, or -1 for all cores. It never changes the answer.
        progress : bool, optional
            Whether to show a progress bar. The default shows one for long work in a terminal or notebook.

        Returns
        -------
        Results
        """
        work, seed = Work(n_jobs, progress), resolve_seed(random_state)
        return Results(self, self._problem.fit(type(self).__name__, seed, work))

    def __repr__(self) -> str:
        method = self._problem.method.describe()
        return f"<pysr.{type(self).__name__}: {method}; {self.nobs:,} subjects, arms {self.order}>"

    def _refuse_unknown(self, unknown: Mapping[str, Any]) -> None:
        known = [*inspect.signature(type(self).__init__).parameters, *CommonOptions.__annotations__]
        for name in unknown:
            hint = f" {OPTION_HINTS[name]}" if name in OPTION_HINTS else suggestion(name, known)
            raise TypeError(f"{model_name(type(self).__name__)} has no option {name!r}.{hint}")


def model_for(kind: type[Model], problem: Problem) -> Model:
    """Return a model of a problem whose data have been read already."""
    model = kind.__new__(kind)
    model._adopt(problem)  # noqa: SLF001 - a second constructor, which must not be public
    return model
