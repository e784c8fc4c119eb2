"""Find the rows in which an expression has no value.

As in R, a missing input does no harm where the result cannot depend on it: in the branch that
`where` does not take, or beside a true `|` or a false `&`. Nor does it where a term tests for it or fills it.
"""

import ast
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from pysr._compat.formulaic import STATEFUL
from pysr._data.columns.values import Values, is_missing
from pysr._types import Mask
from .expressions import Context, Evaluator, as_numbers, column_name, columns_in, function_name, is_gap, parse

# A key of the context: for each call of the user's own code, the columns whose gaps it fills.
FILLED = "filled by"
_LIBRARY_FILLERS = {
    *("isnan", "isna", "isnull", "notna", "notnull", "isfinite", "fillna", "nan_to_num", "combine_first", "fmax"),
    *("fmin", "nanmax", "nanmin", "nansum", "nanmean", "nanmedian", "nanprod"),
}


def undefined_rows(code: str, columns: Mapping[str, Values], context: Context) -> Mask:
    return np.asarray(_Gaps(columns, context).of(parse(code)))


def gaps_by_column(codes: Iterable[str], columns: Mapping[str, Values], context: Context) -> dict[str, Mask]:
    """Return, for each column, the rows in which its missing value leaves some expression undefined."""
    gaps: dict[str, Mask] = {}
    for code in codes:
        undefined = undefined_rows(code, columns, context)
        for name in columns_in(code):
            gaps[name] = (undefined & is_missing(columns[name])) | gaps.get(name, False)
    return gaps


class _Gaps:
    def __init__(self, columns: Mapping[str, Values], context: Context) -> None:
        self.columns, self.context = columns, context

    def of(self, node: ast.AST) -> Any:
        if (column := column_name(node)) is not None:
            return is_missing(self.columns[column])
        undefined = _any(self.of(child) for child in ast.iter_child_nodes(node))
        if not undefined.any():
            return undefined
        if isinstance(node, ast.Call):
            return self._of_call(node, undefined)
        if isinstance(node, ast.BinOp) and isinstance(node.op, ast.BitOr | ast.BitAnd):
            for operand in (node.left, node.right):
                if (truth := self._truth(operand)) is not None:
                    undefined = undefined & (self.of(operand) | (truth != isinstance(node.op, ast.BitOr)))
        return undefined

    def _of_call(self, node: ast.Call, undefined: Mask) -> Any:
        name, args = function_name(node), node.args
        if isinstance(node.func, ast.Attribute) and node.func.attr in ("where", "mask") and len(args) == 2:
            branches = [node.func.value, args[1]]
            name, args = "where", [args[0], *(branches if node.func.attr == "where" else reversed(branches))]
        if name == "where" and len(args) == 3 and (taken := self._truth(args[0])) is not None:
            return self.of(args[0]) | np.where(taken, self.of(args[1]), self.of(args[2]))
        if name in ("isnan", "isfinite"):
            return _any(map(self._hidden, args))
        if name in ("fillna", "fmax", "fmin"):
            every = np.all(np.broadcast_arrays(*map(self.of, args)), axis=0)
            return every | _any(map(self._hidden, args[:1] if name == "fillna" else args))
        filled = (self.context or {}).get(FILLED, {}).get(ast.unparse(node))
        if filled or getattr(node.func, "attr", None) in _LIBRARY_FILLERS:
            result = value_or_none(node, self.columns, self.context)
            if result is not None and np.shape(is_gap(result))[:1] == undefined.shape:
                inputs = [*args, *(word.value for word in node.keywords), getattr(node.func, "value", node.func)]
                if not filled:
                    return (undefined & rows_with_gaps(result)) | _any(map(self._hidden, inputs))
                others = (
                    is_missing(self.columns[name]) for name in columns_in(ast.unparse(node)) if name not in filled
                )
                return undefined & (rows_with_gaps(result) | _any(others))
        return undefined

    def _hidden(self, node: ast.expr) -> Any:
        """Return the gaps that no longer show as NaN, as after a comparison, and so cannot be filled."""
        if isinstance(node, ast.List | ast.Tuple):
            return _any(map(self._hidden, node.elts))
        undefined = self.of(node)
        if not undefined.any() or (value := value_or_none(node, self.columns, self.context)) is None:
            return undefined
        return undefined & ~rows_with_gaps(value)

    def _truth(self, node: ast.expr) -> Mask | None:
        is_stateful = any(function_name(part) in STATEFUL for part in ast.walk(node))
        value = None if is_stateful else value_or_none(node, self.columns, self.context)
        try:
            return None if value is None else np.asarray(as_numbers(value), dtype=bool)
        except ValueError:
            return None


def _any(gaps: Iterable[Any]) -> Any:
    return np.any(np.broadcast_arrays(False, *gaps), axis=0)


def rows_with_gaps(value: Any) -> Any:
    gaps = np.asarray(is_gap(value))
    return gaps.any(axis=1) if gaps.ndim == 2 else gaps


def value_or_none(node: ast.expr, columns: Mapping[str, Values], context: Context) -> Any:
    """Evaluate on every row, or return None if that needs complete rows."""
    try:
        with np.errstate(all="ignore"):
            return Evaluator(columns, {}, context)(node)
    except Exception:  # the user's own functions can raise anything; the term's own evaluation reports it
        return None
