"""Rewrite pieces of a formula, other than calls, into code that the evaluator can run."""

import ast
from typing import Any

import numpy as np

from pysr._data.columns.frames import Table
from pysr._data.columns.labels import distinct_values
from pysr._data.columns.numbers import as_sizes
from .expressions import column_name, function_name, parse
from .ordered_text import order_of

# Each has pandas' method for it, and then the method for it with the sides swapped.
INEQUALITIES: dict[type, tuple[str, str]] = {
    ast.Lt: ("lt", "gt"),
    ast.LtE: ("le", "ge"),
    ast.Gt: ("gt", "lt"),
    ast.GtE: ("ge", "le"),
}


def as_literal(value: Any) -> ast.expr:
    """Write a variable's value into the code, so that a saved rule carries it."""
    if np.ndim(value):
        return ast.List([as_literal(each) for each in value])
    if isinstance(value, np.generic | np.ndarray):
        value = value.item()
    return parse(ast.unparse(ast.Constant(value)))  # a negative constant would lose its brackets in a power


def by_order(node: ast.Compare, table: Table) -> ast.expr:
    """No known transform orders words, so leave stage >= "II" to pandas, as stage.ge("II")."""
    if (methods := INEQUALITIES.get(type(node.ops[0]))) is None:
        return node
    sides = [node.left, node.comparators[0]]
    for method, (column, other) in zip(methods, (sides, sides[::-1]), strict=True):
        if _is_ordered_words(column, table):
            return ast.Call(ast.Attribute(column, method), [other], [])
    return node


def _is_ordered_words(node: ast.expr, table: Table) -> bool:
    if isinstance(node, ast.Call) and function_name(node) == "fillna":
        return _is_ordered_words(node.args[0], table)
    if (name := column_name(node)) is None or order_of(column := table.column(name)) is None:
        return False
    return as_sizes(distinct_values(column)[1]) is None
