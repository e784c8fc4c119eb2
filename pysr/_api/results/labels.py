"""Read the words and units that a report is to use for the columns, and its title."""

from collections.abc import Mapping
from typing import Any

from pysr._data.columns.frames import clean_name
from pysr._messages.errors import DataWarning, InputError, Note, announce, show, suggestion
from pysr._messages.wording import either
from pysr._report.names import Label, Names, outcome_column
from pysr._report.record import Record


def read_labels(labels: Any, *records: Record) -> Names:
    """Labels of other columns are passed over, so that one dictionary can serve a whole trial."""
    if not isinstance(labels, Mapping | None):
        wanted = either(
            "a dict, such as {'age': ('Age', 'years')}", 'a named list, such as list(age = c("Age", "years"))'
        )
        raise InputError(f"labels must be {wanted}, not {show(labels)}.")
    found = {clean_name(column): _label(column, value) for column, value in (labels or {}).items()}
    used = [name for each in records for name in (each.treatment, outcome_column(each.goal))]
    used += [variable.name for each in records for variable in each.encoding.variables]
    unlabelled = {name.casefold(): name for name in used if name not in found}
    for column in (column for column in found if column not in used and column.casefold() in unlabelled):
        text = f"labels names {column!r}, which the rule does not have.{suggestion(column, unlabelled.values())}"
        announce([Note(text, DataWarning)])
    return Names(found, hides_code=True)


def check_title(title: Any) -> None:
    if not isinstance(title, str | None):
        raise InputError(f"title must be text, not {show(title)}.")


def _label(column: object, value: Any) -> Label:
    parts = list(value) if isinstance(value, list | tuple) else [value]
    if len(parts) not in (1, 2) or not all(isinstance(part, str) for part in parts):
        raise InputError(
            f"The label of {show(column)} must be its words, or its words and its unit, not {show(value)}."
        )
    return Label(*parts)
