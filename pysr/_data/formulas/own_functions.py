"""Does the user's own function fill a gap, or only let it through a comparison? Its values decide.

`z > 1` gives NaN the same value as a whole range of numbers. A gap that is filled gets a value that at most one has.
"""

import ast
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from pysr._data.columns.frames import Table
from pysr._data.columns.labels import Coded
from pysr._data.columns.numbers import as_sizes
from pysr._data.columns.values import Values, is_missing, read_covariate, with_gaps
from pysr._limits import PROBED_ROWS
from pysr._messages.errors import DataWarning, InputError, Note, listing
from pysr._numeric.random import subsample
from pysr._types import Mask
from .expressions import Context, column_name, columns_in, parse
from .gaps import FILLED, value_or_none
from .ordered_text import FIRST_UNSEEN, LAST_UNSEEN

_FAR = 1e12  # beyond any threshold


def find_own_filling(tree: ast.expr, label: str, table: Table, context: dict[str, Any]) -> list[Note]:
    """Record in the context which gaps each call of the user's code fills, and say what is made of them."""
    notes = []
    for call in filter(partial(_is_own_call, context), reversed(list(ast.walk(tree)))):
        code = ast.unparse(call)
        filled, doubtful = _try_on_gaps(parse(code), {name: table.column(name) for name in columns_in(code)}, context)
        context.setdefault(FILLED, {})[code] = filled
        if filled:
            text = (
                f"The term {label!r} gives a value where {listing(sorted(filled))} is missing, so those rows are used."
            )
            notes.append(Note(text))
        if doubtful:
            text = (
                f"The term {label!r} gives a missing {listing(doubtful)} the same result as some known values, as a "
                "comparison with NaN does. That may be unintended, so those rows count as missing. To use them, fill "
                "the gaps first, as in f(x.fillna(0))."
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
    known = {name: np.flatnonzero(~is_missing(each)) for name, each in columns.items()}
    n = min([PROBED_ROWS, *map(len, known.values())]) if known else 0
    # Only the second copy of the rows is changed, so that a function which borrows from other rows still can.
    twice = {name: columns[name][np.tile(rows[subsample(len(rows), n, seed=0)], 2)] for name, rows in known.items()}
    changed, arguments = np.arange(2 * n) >= n, list(map(column_name, ast.iter_child_nodes(call)))

    def result(name: str, values: Values) -> Any:
        found = value_or_none(call, twice | {name: values}, context)
        found = found.to_series().to_numpy() if isinstance(found, Coded) else found
        return found[changed].reshape(n, -1) if n and np.shape(found)[:1] == changed.shape else None

    filled, doubtful = set(), []
    for name, values in twice.items():
        of_gap = result(name, with_gaps(values, changed))
        if of_gap is None or pd.isna(of_gap).all():
            continue
        if not _is_one_of_a_range(of_gap, values, partial(result, name), name in arguments):
            filled.add(name)
        elif is_missing(columns[name]).any():
            doubtful.append(name)
    return filled, doubtful


def _is_one_of_a_range(of_gap: Any, values: Values, result: Callable[[Values], Any], is_argument: bool) -> bool:
    """Say whether a gap gets the value of a whole range of inputs, in some row where this input matters."""

    def matches(inputs: Values) -> Mask:
        found = result(inputs)
        return np.zeros(len(of_gap), dtype=bool) if found is None else (found == of_gap).all(axis=1)

    if isinstance(values, Coded):
        own, near, far = matches(values), np.any([matches(each) for each in _other_categories(values)], axis=0), []
        ends = [matches(replace(values, codes=np.full(len(values), code))) for code in np.unique(values.codes)]
    else:
        nudge = 1e-6 * (np.abs(values) + values.std() + 1e-6)
        own, near = matches(values), matches(values + nudge) | matches(values - nudge)
        ends = [matches(np.full(len(values), end)) for end in (values.min(), values.max())]
        # Far values show a threshold beyond the data. They would only upset a transform, or a table of codes.
        is_lookup = (near & ~own).mean() > 0.5
        far = [matches(np.full(len(values), end)) for end in (-_FAR, _FAR) if is_argument and not is_lookup]
    matters = ~np.all([own, near, *ends, *far], axis=0)
    return bool((matters & np.any([own & near, *far], axis=0)).any())


def _other_categories(values: Coded) -> Iterator[Coded]:
    """Code that compares categories as numbers would fail on a word, so it also gets its own, a step up or down."""
    for level in (FIRST_UNSEEN, LAST_UNSEEN):
        yield Coded(np.zeros_like(values.codes), (level,))
    if sizes := as_sizes(values.levels):
        kind = str if isinstance(values.levels[0], str) else float
        for step in (-1, 1):
            yield replace(values, levels=tuple(kind(size + step) for size in sizes))
