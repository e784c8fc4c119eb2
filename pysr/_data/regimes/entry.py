"""Who is in a trial of several decisions, and the options that have a value for each of them."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from pysr._data.columns.frames import Table, as_frame, as_series, check_lengths, is_indexed, is_unnamed, shared_index
from pysr._data.columns.labels import distinct_values, read_labels
from pysr._data.columns.numbers import has_number_type, read_numbers
from pysr._data.guards.design import check_weights
from pysr._data.reading.rows import complete_rows
from pysr._messages.errors import Note
from pysr._types import Floats, Ints, Mask
from .course import UNTREATED, Course
from .schedule import Schedule


def read_entry(
    table: Table,
    indexed: bool,
    schedule: Schedule,
    missing: str,
    design: Mapping[str, Any],
    course: Course,
    notes: list[Note],
) -> tuple[Ints | None, Floats | None, Mask]:
    """Return any groups and weights, and who is in the trial. Someone who was never given its first arm is not."""
    groups, weights = None, None
    series = {
        role: table.column(each) if isinstance(each, str) else as_series(each, role) for role, each in design.items()
    }
    check_lengths({"the data": table.frame, **series})
    shared_index({"the data": table.frame if indexed else None, **design})
    names = {role: role if each.name is None else str(each.name) for role, each in series.items()}
    is_empty = table.frame.isna().all(axis=1).to_numpy()
    never_treated = (course.status[:, 0] == UNTREATED) & (schedule.whens[0] is None)
    gaps = {"": is_empty, schedule.treatments[0]: never_treated | is_empty}  # the first tells empty rows from others
    if "groups" in series:
        clusters = series["groups"]
        groups = distinct_values(clusters)[0] if has_number_type(clusters) else read_labels(clusters, []).codes
        gaps[names["groups"]] = groups < 0
    if "weights" in series:
        weights = read_numbers(series["weights"].rename(names["weights"]), notes)
        gaps[names["weights"]] = np.isnan(weights)
    entered = complete_rows(gaps, (), {}, table.frame.index, missing, notes)
    if weights is not None:
        check_weights(weights[entered], names["weights"])
        if count := int((weights[entered] == 0).sum()):
            notes.append(Note(f"{count:,} row(s) with a weight of 0 were dropped."))
        entered &= weights != 0
    return groups, weights, entered


def for_rows(value: Any, rows: Ints, count: int) -> Any:
    """Return an option for these of the data's `count` rows. One that is no value for each subject stays as it is."""
    if isinstance(value, Mapping):
        return {key: for_rows(each, rows, count) for key, each in value.items()}
    if isinstance(value, str) or not hasattr(value, "__len__") or hasattr(value, "fit") or len(value) != count:
        return value
    if is_indexed(value):
        return value.iloc[rows]
    frame = as_frame(value, "An option").iloc[rows]
    if frame.shape[1] == 1:
        return frame.iloc[:, 0].array
    return frame.to_numpy() if is_unnamed(frame) else frame
