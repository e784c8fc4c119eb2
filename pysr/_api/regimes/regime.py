"""A regime: decisions in time order, on a row for each subject."""

from collections.abc import Sequence
from typing import Any

from pysr._data.columns.frames import Table, as_frame, is_indexed
from pysr._data.formulas.parsing import callers_scope, parse_arithmetic
from pysr._data.regimes.refusals import refuse_repeated_subjects
from pysr._data.regimes.schedule import prefix_of
from pysr._messages.errors import InputError, announce, errors_reworded, show, suggestion
from pysr._numeric.random import resolve_seed
from pysr._runtime.parallel import Work
from pysr._types import Seed
from .decision import Decision, as_written, plan_of, refuse_censoring
from .problem import RegimeProblem
from .results import RegimeResults


class Regime:
    """Learn a rule for each of several decisions, such as a first dose and then a step up or down.

    The rules are learnt from the last decision to the first, so an earlier one allows for what the later ones will do.

    Parameters
    ----------
    outcome : str
        A column, or arithmetic such as ``"r1 + r2"``. It cannot be censored.
    decisions : list of Decision
        Up to six, in time order. Neighbours may share a column of arms if their ``when`` conditions exclude each other.
    data : DataFrame
        A pandas or polars frame, with one row for each subject.
    maximize : bool, default True
        False when a smaller outcome is better.
    groups, weights : str or array_like, optional
        Clusters and sampling weights, as for `Model`.
    missing : {"drop", "keep", "raise"}, default "drop"
        A subject has dropped out if a decision arose, or may have, and they have no arm there; or if they have no
        outcome. "drop" leaves such subjects out of every decision, with those who lack a covariate. "keep" allows for
        dropout by inverse probability weighting, and fills in a missing covariate. Prefer it when a decision arises for
        only some subjects.

    Attributes
    ----------
    nobs : int
        The number of subjects used.

    Examples
    --------
    >>> trial = pysr.datasets.load_titration()  # synthetic
    >>> first = pysr.Decision("dose1 ~ age + score0", model=pysr.Tree, depth=1)
    >>> second = pysr.Decision("dose2 ~ age + side_effects", when="score8 < 50", model=pysr.Tree, depth=1)
    >>> res = pysr.Regime("score16", [first, second], trial, missing="keep").fit(random_state=0)
    >>> res.predict({"age": 40, "score8": 35, "side_effects": 1}, "dose2").tolist()
    [20]
    """

    def __init__(
        self,
        outcome: str,
        decisions: Sequence[Decision],
        data: Any,
        *,
        maximize: bool = True,
        groups: Any = None,
        weights: Any = None,
        missing: str = "drop",
        **unknown: Any,
    ) -> None:
        options = {"maximize": maximize, "groups": groups, "weights": weights, "missing": missing}
        if not isinstance(outcome, str) or not outcome.strip():
            raise InputError(
                f"The outcome must be a column's name, or arithmetic such as 'r1 + r2', not {show(outcome)}."
            )
        refuse_censoring(unknown, outcome)
        for name in unknown:
            hint = suggestion(name, options) or " A decision's own options go in its Decision."
            raise TypeError(f"Regime has no option {name!r}.{hint}")
        is_list = isinstance(decisions, list | tuple) and all(isinstance(each, Decision) for each in decisions)
        if not is_list or not decisions:
            raise InputError(f"decisions must be a list of Decision objects, in time order, not {show(decisions)}.")
        table, written, plans = Table(as_frame(data, "data")), list(map(as_written, decisions)), []
        refuse_repeated_subjects(table, [each.treatment for each in written], groups is not None)
        for t, decision in enumerate(written):
            with errors_reworded(prefix_of(t, decision.treatment)):
                plan, table = plan_of(decision, table, is_indexed(data))
            plans.append(plan)
        parsed = parse_arithmetic(outcome, table, callers_scope())
        self._problem = RegimeProblem.of(table, is_indexed(data), parsed, plans, options)
        self.nobs = self._problem.data.flow.nobs
        announce(self._problem.notes)

    def fit(self, random_state: Seed = None, n_jobs: int | None = None, progress: bool | None = None) -> RegimeResults:
        """Learn the rules.

        Parameters
        ----------
        random_state, n_jobs, progress
            As for `Model.fit`.

        Returns
        -------
        RegimeResults
        """
        work, seed = Work(n_jobs, progress), resolve_seed(random_state)
        return RegimeResults(self._problem, *self._problem.fit(seed, work))

    def __repr__(self) -> str:
        outline = self._problem.outline
        return f"<pysr.Regime: {', '.join(outline.schedule.names)} for {outline.outcome.label}; {self.nobs:,} subjects>"
