"""The user's own code gets text such as "1" as a number. Would the text itself give another result?"""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from pysr._data.columns.frames import Table
from pysr._data.columns.labels import Coded, distinct_values, label_key
from pysr._data.columns.numbers import has_number_type
from pysr._data.columns.values import Values, is_missing
from pysr._messages.errors import DataWarning, Note
from pysr._types import Mask
from .expressions import Context, columns_in, parse, unknown_part
from .gaps import value_or_none
from .parsing import Expression


def own_text_notes(
    parts: Iterable[Expression], table: Table, columns: Mapping[str, Values], context: Context
) -> list[Note]:
    """`columns` are the table's, as they were read. Only Python's users can write code of their own."""
    notes = []
    for part in dict.fromkeys(parts):
        tree, names = parse(part.code), columns_in(part.code)
        if unknown_part(tree) is None:  # a known transform treats "1" and 1 alike
            continue
        complete = ~np.any([is_missing(columns[name]) for name in names], axis=0)
        for name in names:
            if has_number_type(table.column(name)) or isinstance(columns[name], Coded):
                continue
            codes, written = distinct_values(table.column(name))
            if (example := next((each for each in written if isinstance(each, str)), None)) is None:
                continue
            of_text = _rows(value_or_none(tree, {**columns, name: Coded(codes, tuple(written))}, context), complete)
            # Code that fails on the text, or gives it one value throughout, was not written for it.
            if len(set(of_text)) > 1 and of_text != _rows(value_or_none(tree, columns, context), complete):
                text = (
                    f"The term {part.label!r} was given {name!r} as numbers, though the data hold text such as "
                    f"{example!r}, which would give it other values. If you meant the text, convert the column with "
                    ".astype('category'). If not, convert it with pandas.to_numeric."
                )
                notes.append(Note(text, DataWarning))
    return notes


def _rows(result: Any, wanted: Mask) -> list[tuple[str, ...]]:
    """Return these rows of a term's values, in a form in which "1" and 1 are equal. A failure has none."""
    result = result.to_series().to_numpy() if isinstance(result, Coded) else result
    if np.shape(result)[:1] != wanted.shape:
        return []
    return [tuple(map(label_key, np.atleast_1d(row))) for row in result[wanted]]
