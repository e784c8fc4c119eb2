"""Read a row for each subject into an ordinary dataset for each decision, all of the same subjects."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from pysr._data.columns.frames import Table
from pysr._data.guards.design import relative_weights
from pysr._data.guards.outliers import hidden_code_notes
from pysr._data.reading.dataset import Dataset
from pysr._data.trial import Design, Goal, Trial
from pysr._messages.errors import DataWarning, InputError, Note
from pysr._messages.wording import option
from pysr._types import Floats, Ints, Mask
from .course import TREATED, Course, course_notes, uneven_dropout_notes
from .entry import read_entry
from .flow import Flow, paths_of
from .history import History
from .quantity import Quantity
from .refusals import refuse_copies_of_later_arms, refuse_visits_as_decisions
from .schedule import Schedule, rows_of, with_column
from .stages import Stage, StagedTrial

# Reads decision t from these rows of the data, which the table holds.
DecisionReader = Callable[[int, Table, Ints], Dataset]


@dataclass(frozen=True)
class Outline:
    """What a regime asks of any data. `design` names the columns of any groups and weights, or "" if they had none."""

    outcome: Quantity
    schedule: Schedule
    maximize: bool
    missing: str
    design: dict[str, str]


@dataclass(frozen=True)
class RegimeData:
    """`course` and `history` are of the subjects who are analysed. `notes` concern no one decision."""

    trial: StagedTrial
    datasets: tuple[Dataset, ...]
    course: Course = field(repr=False)
    history: History = field(repr=False)
    flow: Flow
    notes: tuple[Note, ...]


def read_regime(
    table: Table, indexed: bool, outline: Outline, design: Mapping[str, Any], read: DecisionReader
) -> RegimeData:
    """`design` holds any groups and weights, as names or values."""
    schedule, label, notes = outline.schedule, outline.outcome.label, list[Note]()
    outcome = outline.outcome.values(table, notes)
    course = Course.of(schedule, table, outcome, notes)
    refuse_visits_as_decisions(table, course.status[:, :-1] == TREATED)
    groups, weights, entered = read_entry(table, indexed, schedule, outline.missing, design, course, notes)
    notes += _outcome_notes(outline.outcome, rows_of(table, entered))
    notes += course_notes(
        course.take(entered), schedule, rows_of(table, entered), outcome[entered], label, outline.missing
    )
    outcome = np.where(course.dropped_out, np.nan, outcome)
    offered = entered if outline.missing == "keep" else entered & ~course.dropped_out
    datasets, kept = _read_decisions(with_column(table, label, outcome), schedule, course, offered, read)
    if outline.missing != "keep" and (entered & ~offered).any():
        datasets = _with_dropout_notes(datasets, course, schedule, table, entered, groups)
    treated = course.status[kept, :-1] == TREATED
    history = History.of(schedule, rows_of(table, kept), datasets, treated)
    rows = [np.flatnonzero(each) for each in treated.T]
    datasets = [history.adjusting(data, t, rows[t]) for t, data in enumerate(datasets)]
    stages = [Stage(rows[t], data.trial, bool(treated[rows[t], :t].any())) for t, data in enumerate(datasets)]
    refuse_copies_of_later_arms(schedule, datasets, rows)
    in_flow = kept | (entered & ~offered)
    paths, path_of = np.unique(paths_of(course, schedule, table, datasets)[in_flow], axis=0, return_inverse=True)
    flow = Flow(paths, np.bincount(path_of.ravel()), int(kept.sum()), int((~in_flow).sum()))
    # Folds are balanced by the arms alone, as for one decision.
    by_arms = np.unique(paths[:, :-1], axis=0, return_inverse=True)[1].ravel()[path_of.ravel()[kept[in_flow]]]
    subjects = Trial(
        X=np.empty((flow.nobs, 0)),
        term_of=np.empty(0, dtype=np.intp),
        arm=by_arms,
        n_arms=int(by_arms.max()) + 1,
        outcome=outcome[kept],
        goal=_goal(outline, datasets, outcome[kept]),
        design=Design(
            groups=None if groups is None else pd.factorize(groups[kept])[0],
            weights=None if weights is None else relative_weights(weights[kept]),
        ),
    )
    trial = StagedTrial(subjects, tuple(stages), np.ones(flow.nobs))
    return RegimeData(trial, tuple(datasets), course.take(kept), history, flow, tuple(dict.fromkeys(notes)))


def _outcome_notes(outcome: Quantity, table: Table) -> list[Note]:
    """A code such as −999 in one of the outcome's columns may not show in the outcome itself."""
    parts = {name: values for name, values in outcome.encoding.read(table, [0], []).items() if name != outcome.label}
    return hidden_code_notes(parts, outcome.factor.code)


def _read_decisions(
    table: Table, schedule: Schedule, course: Course, offered: Mask, read: DecisionReader
) -> tuple[list[Dataset], Mask]:
    """Whoever one decision cannot use is left out of all, so the decisions that had them are read again."""

    def read_one(t: int, among: Mask) -> tuple[Dataset, Ints]:
        rows = np.flatnonzero(among & (course.status[:, t] == TREATED))
        with schedule.naming(t):
            if not len(rows):
                raise InputError("No usable subject was treated here. Check its when, and its column of arms.")
            data = read(t, schedule.with_skips(t, rows_of(table, rows), schedule.treatments, []), rows)
            return _with_known_costs(data), rows

    first, kept, datasets = [read_one(t, offered) for t in range(len(schedule))], offered.copy(), []
    for data, rows in first:
        kept[rows[~data.kept]] = False
    for t, (data, rows) in enumerate(first):
        notes = list(data.on_rows)
        if schedule.whens[t] and not data.kept.all():
            text = (
                "Rows were dropped only among the subjects for whom this decision arose. That leaves too few of them, "
                f"and biases every value. Fill the gaps or, for a covariate's, pass {option('missing', 'keep')}."
            )
            notes.append(Note(text, DataWarning))
        if not kept[rows[data.kept]].all():
            data = read_one(t, kept)[0]
        datasets.append(replace(data, notes=tuple(dict.fromkeys([*data.notes, *notes]))))
    return datasets, kept


def _with_known_costs(data: Dataset) -> Dataset:
    trial = data.trial
    if trial.risk is None:
        return data
    if trial.arm_costs is None:
        raise InputError(
            f"risk must be a cost that the arm fixes, but {data.names['risk']!r} is not. Give each arm's cost, or "
            f"price a harm into the regime's outcome, as in {trial.goal.utility}."
        )
    return replace(data, trial=replace(trial, risk=trial.arm_costs[trial.arm]))


def _with_dropout_notes(
    datasets: list[Dataset], course: Course, schedule: Schedule, table: Table, entered: Mask, groups: Ints | None
) -> list[Dataset]:
    course, table, groups = course.take(entered), rows_of(table, entered), None if groups is None else groups[entered]
    return [
        replace(data, notes=(*data.notes, *uneven_dropout_notes(course, schedule, t, table, data.arms, groups)))
        for t, data in enumerate(datasets)
    ]


def _goal(outline: Outline, datasets: list[Dataset], outcome: Floats) -> Goal:
    priced = {(data.trial.goal.risk, data.trial.goal.tradeoff) for data in datasets if data.trial.goal.tradeoff}
    risk, tradeoff = next(iter(priced)) if len(priced) == 1 else ("the priced costs", 1.0) if priced else (None, 0.0)
    is_flag = bool(np.isin(outcome[~np.isnan(outcome)], (0, 1)).all())
    return Goal(outline.outcome.label, outline.maximize, risk, tradeoff, is_flag=is_flag)
