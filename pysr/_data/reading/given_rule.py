"""A rule that the user gives, carried as one more term: an indicator of each arm."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from pysr._data.columns.frames import Table, as_series, check_lengths, shared_index
from pysr._data.columns.labels import read_labels
from pysr._data.columns.values import is_missing
from pysr._data.formulas.encoding import Term, Variable
from pysr._data.formulas.expressions import column_code
from pysr._data.formulas.factors import Factor
from pysr._data.guards.fitted_values import mark_of, mark_on, marked, were_fitted
from pysr._data.guards.hindsight import refuse_flag_of_loss, refuse_recodings
from pysr._limits import MAX_ARMS
from pysr._messages.errors import DataWarning, InputError, Note, listing, show
from .dataset import Dataset

_UNNAMED = "the given rule"


def with_given_rule(data: Dataset, rule: Any) -> Dataset:
    """`rule` is a function of the data frame, a column's name, or an arm for each row."""
    derive = partial(_with_column, rule, data.arms) if callable(rule) else None
    if derive is not None:
        derived = derive(Table(data.table.frame[data.kept], data.table.names))
        series, mark = derived.column(_UNNAMED), mark_on(derived.frame)
        data.sources.probe_rule(partial(arms_after_shifting, derive, data))
    else:
        series = data.table.column(rule) if isinstance(rule, str) else as_series(rule, "rule")
        check_lengths({"the data": data.table.frame, "rule": series})
        shared_index({"the data": data.table.frame if data.indexed else None, "rule": rule})
        series, mark = series[data.kept], mark_on(rule)
    name = _UNNAMED if series.name is None else str(series.name)
    if isinstance(rule, str) and name == data.names["treatment"]:
        raise InputError(f"rule={name!r} is the treatment that was given. Name the column of recommendations.")
    if not isinstance(rule, str) and name in (*data.covariates, *data.names.values()):
        name = _UNNAMED  # a Series keeps the name of the column that it was computed from
    if name in data.covariates:
        raise InputError(f"rule={name!r} is also a covariate. Leave it out of the covariates.")
    notes: list[Note] = []
    arms = read_labels(series.rename(name), notes)
    _check_arms(arms.outside(data.arms), data.arms)
    if (gaps := is_missing(arms)).any():
        raise InputError(
            f"rule gives no arm for {gaps.sum():,} row(s), the first being {show(data.index[gaps][0])}. "
            "Give each an arm, or leave those rows out of the data."
        )
    arms, levels, trial = arms.recoded(data.arms), tuple(map(str, data.arms)), data.trial
    if np.array_equal(arms.codes, trial.arm):
        raise InputError("rule is the treatment that was given, in every row. Pass the recommendations instead.")
    data.sources.refuse_hindsight("rule", [name] if isinstance(rule, str) else [])
    refuse_recodings("rule", arms, data.later)
    refuse_flag_of_loss("rule", arms, trial, data.names["endog"])
    advice = "If it was fitted to these same outcomes, that flatters it: cross-validate its own model instead."
    if mark == mark_of(trial) or were_fitted(data.sketch, arms) != "no":
        notes.append(Note(f"rule gives the very arms of a rule that was learnt here. {advice}", DataWarning))
    term = Term((Factor(name, column_code(name), {}, levels, len(levels)),), tuple(range(len(levels))))
    variables = (*data.encoding.variables, Variable(name, levels, None))
    encoding = replace(data.encoding, variables=variables, terms=(*data.encoding.terms, term), derive=derive)
    X = np.hstack([trial.X, np.eye(trial.n_arms)[arms.codes]])
    trial = replace(trial, X=X, term_of=encoding.term_of)
    covariates = data.covariates | {name: arms}
    return replace(data, trial=trial, encoding=encoding, covariates=covariates, notes=(*data.notes, *notes))


def arms_after_shifting(derive: Callable[[Table], Table], data: Dataset, name: str) -> list[str]:
    frame = data.table.frame[data.kept].set_axis(data.table.names, axis=1)
    if name in frame:
        frame[name] = frame[name].array.take(np.roll(np.arange(len(frame)), 1))
    return list(map(str, derive(Table(frame)).column(_UNNAMED)))


def _with_column(rule: Callable[[pd.DataFrame], Any], arms: tuple[Any, ...], table: Table) -> Table:
    frame = table.frame.set_axis(table.names, axis=1)
    try:
        returned = rule(frame.copy())
    except Exception as error:  # the user's own function can raise anything
        raise InputError(f"rule failed on the data frame: {type(error).__name__}: {error}") from error
    series = pd.Series([returned] * len(frame)) if np.ndim(returned) == 0 else as_series(returned, "What rule returns")
    check_lengths({"the data": frame, "what rule returns": series})
    shared_index({"the data": frame, "what rule returns": returned})
    _check_arms(read_labels(series.rename(_UNNAMED), []).outside(arms), arms)
    return Table(marked(frame.assign(**{_UNNAMED: series.array}), mark_on(returned)))


def _check_arms(unknown: list[Any], arms: tuple[Any, ...]) -> None:
    if unknown:
        raise InputError(
            f"rule gives the arm {listing(unknown)}, but the trial's arms are {listing(arms, MAX_ARMS)}. A rule can be "
            "judged only on arms that were tried: map it to one of those."
        )
