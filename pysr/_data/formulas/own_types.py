"""The user's own code gets numbers as floats, and categories as tidy values. Does that change its result?"""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from pysr._data.columns.frames import Table
from pysr._data.columns.labels import Coded, distinct_values, label_key
from pysr._data.columns.values import Values, is_missing
from pysr._messages.errors import DataWarning, Note, listing
from .expressions import Context, columns_in, parse, unknown_part
from .gaps import value_or_none
from .parsing import Expression

WHAT_IT_GETS = (
    "Your own code gets integers and booleans as floats, so it may need .astype(int) or .astype(bool). It gets digits "
    "in text as floats too, and a categorical as plain values, unless that is ordered text."
)
_FLOAT32_ROUNDING = 1e-5  # by which arithmetic in float32 may differ, with no difference of meaning


def own_type_notes(
    parts: Iterable[Expression], table: Table, columns: Mapping[str, Values], context: Context
) -> list[Note]:
    """`columns` are the table's, as they were read. Only Python's users can write code of their own."""
    notes = []
    for part in dict.fromkeys(parts):
        tree, names = parse(part.code), columns_in(part.code)
        if unknown_part(tree) is None:  # a known transform treats "1", 1 and 1.0 alike
            continue
        complete = ~np.any([is_missing(columns[name]) for name in names], axis=0)
        given = {name: columns[name][complete] for name in names}
        held = {name: table.column(name)[complete] for name in names}
        written = {name: _as_written(held[name]) for name in names if _was_converted(held[name], given[name])}
        if not written:
            continue
        of_given = value_or_none(tree, given, context)
        # Code may need only one column as it was written, and fail on another. Or it may need all of them.
        for restored in dict.fromkeys([*((name,) for name in written), tuple(written)]):
            of_written = value_or_none(tree, given | {name: written[name] for name in restored}, context)
            rounding = _FLOAT32_ROUNDING if any(_is_float32(held[name]) for name in restored) else 0
            if _differs(of_written, of_given, rounding):
                text = _warning(part.label, restored, written[restored[0]], given[restored[0]])
                notes.append(Note(text, DataWarning))
                break
    return notes


def _was_converted(column: pd.Series, values: Values) -> bool:
    if isinstance(values, Coded):
        return any(isinstance(each, str) and each not in values.levels for each in distinct_values(column)[1])
    return column.dtype.kind != "f" or _is_float32(column)


def _is_float32(column: pd.Series) -> bool:
    return bool(column.iloc[:0].to_numpy().dtype == np.float32)


def _as_written(column: pd.Series) -> Coded:
    """NumPy's narrow integers would round a result, which is no difference of meaning, so they become Python's."""
    codes, values = distinct_values(column)
    return Coded(codes, tuple(each.item() if isinstance(each, np.integer | np.bool_) else each for each in values))


def _warning(label: str, names: Sequence[str], written: Coded, read: Values) -> str:
    if isinstance(read, Coded):
        example = next(level for level in written.levels if level not in read.levels)
        return (
            f"The term {label!r} was given {listing(names)} with tidied labels, though the data hold text such as "
            f"{example!r}, which would give it other values. Tidy the labels in the data and in the code alike."
        )
    example = written.levels[0]
    if isinstance(example, np.float32):
        return (
            f"The term {label!r} was given {listing(names)} as float64, in which a float32 5.7 is 5.6999998, and that "
            "changes its values. Convert the data first, as with .astype(float).round(1)."
        )
    given, held, converter = "floats such as 1.0", f"values such as {example}", ".astype(float)"
    if isinstance(example, str):
        given, held, converter = "numbers", f"text such as {example!r}", "pandas.to_numeric"
    return (
        f"The term {label!r} was given {listing(names)} as {given}, though the data hold {held}, which would give it "
        f"other values. If you meant those, convert the data with .astype('category'). If not, with {converter}."
    )


def _differs(of_written: Any, of_given: Any, rounding: float) -> bool:
    """Code that fails on a column as it was written, or gives it one value throughout, was not meant for that."""
    if _agree(of_written, of_given, rounding):
        return False  # quick, and the usual case
    rows = _rows(of_written)
    return len(set(rows)) > 1 and rows != _rows(of_given)


def _agree(first: Any, second: Any, rounding: float) -> bool:
    if not (isinstance(first, np.ndarray) and isinstance(second, np.ndarray) and first.shape == second.shape):
        return False
    if first.dtype.kind != "f" or second.dtype.kind != "f":
        return np.array_equal(first, second)
    sizes = np.abs(first[np.isfinite(first)])
    slack = rounding * sizes.mean() if len(sizes) else 0
    return np.allclose(first, second, rtol=rounding, atol=slack, equal_nan=True)


def _rows(result: Any) -> list[tuple[str, ...]]:
    """Return a term's values in a form in which "1" and 1 are equal. A failure has none."""
    if isinstance(result, Coded):
        keys = [(label_key(level),) for level in (*result.levels, np.nan)]
        return [keys[code] for code in result.codes]
    return [tuple(map(label_key, np.atleast_1d(row))) for row in result] if np.ndim(result) else []
