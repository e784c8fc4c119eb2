"""Does the user's own function fill a gap, or only let it through a comparison? Its values decide.

`z > 1` gives NaN the same value as a whole range of numbers. A gap that is filled gets a value that at most one has.
"""

import ast
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from pysr._data.columns.frames import Table
from pysr._data.columns.labels import Coded
from pysr._data.columns.values import Values, is_missing, read_covariate, with_gaps
from pysr._limits import PROBED_ROWS
from pysr._messages.errors import DataWarning, InputError, Note, listing
from pysr._numeric.random import subsample
from .expressions import Context, columns_in, parse
from .gaps import FILLED, value_or_none

_FAR = 1e12  # beyond any threshold


def find_own_filling(tree: ast.expr, label: str, table: Table, context: dict[str, Any]) -> list[Note]:
    """Record in the context which gaps each call of the user's code fills, and say what is made of them."""
    notes = []
    for call in filter(partial(_is_own_call, context), reversed(list(ast.walk(tree)))):
        code = ast.unparse(call)
        filled, doubtful = _try_on_gaps(parse(code), {name: table.column(name) for name in columns_in(code)}, context)
        context.setdefault(FILLED, {})[code] = filled
        if filled:
            text = f"The term {label!r} looks for missing values itself, so every row that it gives a value is used."
            notes.append(Note(text))
        if doubtful:
            text = (
                f"The term {label!r} treats a missing {listing(doubtful)} like some known values, as a comparison with "
                "NaN would, so those rows count as missing. To use them, fill the gaps first, as in f(x.fillna(0))."
            )
            notes.append(Note(text, DataWarning if filled else None))
    return notes


def _is_own_call(context: Mapping[str, Any], node: ast.AST) -> bool:
    """Also true of a method that is handed the user's function, as in z.map(fill)."""
    parts = (node.func, getattr(node.func, "value", None), *node.args) if isinstance(node, ast.Call) else ()
    return any(isinstance(part, ast.Name) and part.id in context for part in parts)


def _try_on_gaps(call: ast.expr, series: Mapping[str, pd.Series], context: Context) -> tuple[set[str], list[str]]:
    """Return the columns whose gaps the call fills, and those with gaps that it only seems to fill."""
    try:
        columns = {name: read_covariate(each, []) for name, each in series.items()}
    except InputError:  # reading the column for the model reports it
        return set(), []
    complete = np.flatnonzero(~np.any([is_missing(each) for each in columns.values()], axis=0))
    rows = complete[subsample(len(complete), PROBED_ROWS, seed=0)]
    # Only the second copy of the rows is changed, so that a function which borrows from other rows still can.
    twice = {name: each[np.tile(rows, 2)] for name, each in columns.items()}
    changed = np.arange(2 * len(rows)) >= len(rows)

    def result(name: str, values: Values) -> Any:
        found = value_or_none(call, twice | {name: values}, context)
        found = found.to_series().to_numpy() if isinstance(found, Coded) else found
        return found[changed].reshape(len(rows), -1) if len(rows) and np.shape(found)[:1] == changed.shape else None

    filled, doubtful = set(), []
    for name, values in twice.items():
        of_gap = result(name, with_gaps(values, changed))
        if of_gap is None or pd.isna(of_gap).all():
            continue
        if not any(_matches(of_gap, [result(name, each) for each in probes]) for probes in _probes(values)):
            filled.add(name)
        elif is_missing(columns[name]).any():
            doubtful.append(name)
    return filled, doubtful


def _probes(values: Values) -> list[list[Values]]:
    """Return sets of inputs. If all of a set give some row the gap's value, a range of inputs does."""
    if isinstance(values, Coded):
        return [[values]]
    nudge = 1e-6 * (np.abs(values) + values.std() + 1e-6)
    return [[values, values + nudge], [values, values - nudge], [values * 0 + _FAR], [values * 0 - _FAR]]


def _matches(of_gap: Any, results: list[Any]) -> bool:
    if any(each is None for each in results):
        return False
    return bool(np.all([(each == of_gap).all(axis=1) for each in results], axis=0).any())
