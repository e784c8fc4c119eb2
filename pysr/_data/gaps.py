"""Find the rows in which an expression has no value.

As in R, a missing input does no harm where the result cannot depend on it: in the branch that
`where` does not take, or beside a true `|` or a false `&`. Nor does it where a term tests for it or fills it.
"""

import ast
import dis
import inspect
from collections.abc import Iterable, Iterator, Mapping
from types import CodeType
from typing import Any

import numpy as np

from .._types import Mask
from .columns import Values, is_missing
from .expressions import (
    STATEFUL,
    Context,
    Evaluator,
    as_numbers,
    column_name,
    columns_in,
    function_name,
    is_gap,
    parse,
)

_NAMES_FOR_GAPS = {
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


def handles_gaps(function: Any) -> bool:
    """Say whether a function's code looks for gaps. Its results cannot tell: `z > 0` also gives a NaN a value."""
    names = {name for code in _code_of(function, set()) for name in code.co_names}
    names.add(getattr(function, "__name__", ""))
    return bool(names & _NAMES_FOR_GAPS) or {"replace", "nan"} <= names


def compares(function: Any) -> bool:
    return any(step.opname == "COMPARE_OP" for code in _code_of(function, set()) for step in dis.get_instructions(code))


def _code_of(function: Any, seen: set[CodeType]) -> Iterator[CodeType]:
    """Yield the code of a function, and of those in its own module that it calls."""
    function = getattr(function, "pyfunc", getattr(function, "func", function))  # np.vectorize, functools.partial
    if not inspect.isfunction(function) or function.__module__.split(".")[0] in ("numpy", "pandas", "scipy"):
        return
    enclosed = list(inspect.getclosurevars(function).nonlocals.values())
    pending = [function.__code__]
    while pending:
        if (code := pending.pop()) in seen:
            continue
        seen.add(code)
        yield code
        pending += [constant for constant in code.co_consts if isinstance(constant, CodeType)]
        for other in [*enclosed, *map(function.__globals__.get, code.co_names)]:
            if inspect.isfunction(other) and other.__module__ == function.__module__:
                yield from _code_of(other, seen)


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
        if self._calls_a_handler(node):
            inputs = [*args, *(word.value for word in node.keywords), getattr(node.func, "value", node.func)]
            result = self._value(node)
            if result is not None and np.shape(is_gap(result))[:1] == undefined.shape:
                return (undefined & _rows_with_gaps(result)) | _any(map(self._hidden, inputs))
        return undefined

    def _calls_a_handler(self, node: ast.Call) -> bool:
        """Also true of a method that is handed one, as in z.map(fill)."""
        if getattr(node.func, "attr", None) in _NAMES_FOR_GAPS:
            return True
        owner = getattr(node.func, "value", None)
        if isinstance(node.func, ast.Attribute) and isinstance(owner, ast.Name) and owner.id in (self.context or {}):
            return handles_gaps(getattr((self.context or {})[owner.id], node.func.attr, None))
        names = [each.id for each in (node.func, *node.args) if isinstance(each, ast.Name)]
        return any(handles_gaps((self.context or {}).get(name)) for name in names)

    def _hidden(self, node: ast.expr) -> Any:
        """Return the gaps that no longer show as NaN, as after a comparison, and so cannot be filled."""
        if isinstance(node, ast.List | ast.Tuple):
            return _any(map(self._hidden, node.elts))
        undefined = self.of(node)
        if not undefined.any() or (value := self._value(node)) is None:
            return undefined
        return undefined & ~_rows_with_gaps(value)

    def _value(self, node: ast.expr) -> Any:
        """Evaluate on every row, or return None if that needs complete rows."""
        try:
            with np.errstate(all="ignore"):
                return Evaluator(self.columns, {}, self.context)(node)
        except Exception:  # the user's own functions can raise anything; the term's own evaluation reports it
            return None

    def _truth(self, node: ast.expr) -> Mask | None:
        if any(function_name(part) in STATEFUL for part in ast.walk(node)) or (value := self._value(node)) is None:
            return None
        try:
            return np.asarray(as_numbers(value), dtype=bool)
        except ValueError:
            return None


def _any(gaps: Iterable[Any]) -> Any:
    return np.any(np.broadcast_arrays(False, *gaps), axis=0)


def _rows_with_gaps(value: Any) -> Any:
    gaps = np.asarray(is_gap(value))
    return gaps.any(axis=1) if gaps.ndim == 2 else gaps
