"""Ordered categories such as 16 < 14 < 12 compare one way by their order, and the other way by their size."""

import ast
from typing import Any

import numpy as np
import pandas as pd

from pysr._data.columns.frames import Table
from pysr._data.columns.numbers import as_number
from pysr._limits import PROBED_ROWS
from pysr._messages.errors import DataWarning, Note, listing
from .expressions import Evaluator, columns_in, unknown_part
from .ordered_text import is_ordered, order_of

_INEQUALITIES = (ast.Lt, ast.LtE, ast.Gt, ast.GtE)


def size_order_notes(tree: ast.expr, label: str, table: Table, context: dict[str, Any]) -> list[Note]:
    """Warn if the term could compare such categories, whether they are a column or what own code gives."""
    compared = []
    for node in ast.walk(tree):
        if isinstance(node, ast.Compare) and isinstance(node.ops[0], _INEQUALITIES):
            compared += _columns(node, table)
            compared += [_in_pandas(side, table, context) for side in (node.left, *node.comparators)]
    if unknown_part(tree) is not None:  # it may compare them out of sight, and keeps only the order of text
        compared += [column for column in _columns(tree, table) if order_of(column) is None]
    if (values := next(filter(_is_out_of_size_order, compared), None)) is None:
        return []
    text = (
        f"The term {label!r} uses ordered categories ({listing(list(values.dtype.categories))}) that are not in "
        "order of size, so comparing them has two meanings. To choose, compute the term beforehand as a column."
    )
    return [Note(text, DataWarning)]


def _columns(node: ast.expr, table: Table) -> list[pd.Series]:
    return [table.column(name) for name in columns_in(ast.unparse(node))]


def _in_pandas(node: ast.expr, table: Table, context: dict[str, Any]) -> Any:
    """Run own code on some rows as the data hold them, to see the type of what it gives."""
    if unknown_part(node) is None:
        return None
    names = Evaluator({}, {}, context).own_code_names()
    names["Q"] = lambda name: table.column(name).head(PROBED_ROWS).copy()
    try:
        with np.errstate(all="ignore"):
            return eval(ast.unparse(node), names)
    except Exception:  # the user's own functions can raise anything; the term's own evaluation reports it
        return None


def _is_out_of_size_order(values: Any) -> bool:
    sizes = [as_number(level) for level in values.dtype.categories] if is_ordered(values) else [None]
    return None not in sizes and bool((np.diff(np.array(sizes, dtype=float)) < 0).any())
