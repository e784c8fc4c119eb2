"""Ordered categories such as 16 < 14 < 12 compare one way by their order, and the other way by their size."""

import ast
from typing import Any

import numpy as np
import pandas as pd

from pysr._data.columns.frames import Table
from pysr._data.columns.numbers import as_sizes
from pysr._messages.errors import DataWarning, Note, listing
from .expressions import columns_in, function_name, unknown_part
from .in_pandas import in_pandas
from .ordered_text import is_ordered, order_of
from .rewriting import INEQUALITIES

_BY_SIZE = ("maximum", "minimum", "fmax", "fmin", "clip")


def size_order_notes(tree: ast.expr, label: str, table: Table, context: dict[str, Any]) -> list[Note]:
    """Warn if the term could compare such categories, whether they are a column or what own code gives."""
    compared = []
    for node in ast.walk(tree):
        if isinstance(node, ast.Compare) and type(node.ops[0]) in INEQUALITIES:
            compared += _columns(node, table)
            compared += [in_pandas(side, table, context) for side in (node.left, *node.comparators)]
        elif isinstance(node, ast.Call) and function_name(node) in _BY_SIZE:
            compared += _columns(node, table)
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


def _is_out_of_size_order(values: Any) -> bool:
    sizes = as_sizes(list(values.dtype.categories)) if is_ordered(values) else None
    return sizes is not None and bool((np.diff(sizes) < 0).any())
