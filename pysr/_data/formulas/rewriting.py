"""Rewrite pieces of a formula, other than calls, into code that the evaluator can run."""

import ast
from typing import Any

import numpy as np

from pysr._data.columns.frames import Table
from pysr._data.columns.numbers import as_sizes
from .expressions import column_name, parse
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
        value = float(str(value)) if value.dtype.kind == "f" else value.item()  # keeps a float32 5.7 as 5.7
    return parse(ast.unparse(ast.Constant(value)))  # a negative constant would lose its brackets in a power


def by_order(node: ast.Compare, table: Table) -> ast.expr:
    """No known transform orders words, so leave stage >= "II" to pandas, as stage.ge("II")."""
    if (methods := INEQUALITIES.get(type(node.ops[0]))) is None:
        return node
    sides = [node.left, node.comparators[0]]
    for method, (column, other) in zip(methods, (sides, sides[::-1]), strict=True):
        name = column_name(column)
        order = None if name is None else order_of(table.column(name))
        if order and as_sizes(order) is None:
            return ast.Call(ast.Attribute(column, method), [other], [])
    return node


def without_braces(tree: ast.expr) -> ast.expr:
    """formulaic's {a - b} is (a - b), which Python would take for a set."""
    unbraced: ast.expr = _Unbraced().visit(tree)
    return unbraced


class _Unbraced(ast.NodeTransformer):
    def visit_Set(self, node: ast.Set) -> Any:
        is_bracket = len(node.elts) == 1 and not isinstance(node.elts[0], ast.Constant)
        return self.visit(node.elts[0]) if is_bracket else node
