"""Find the rows in which an expression has no value.

As in R, a missing input does no harm where the result cannot depend on it: in the branch that
`where` does not take, or beside a true `|` or a false `&`.
"""

import ast
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from .._types import Mask
from .columns import Values, is_missing
from .expressions import STATEFUL, Evaluator, as_numbers, columns_in, function_name, operands_of, parse, unknown_part


def undefined_rows(code: str, columns: Mapping[str, Values]) -> Mask:
    return np.asarray(_undefined(parse(code), columns))


def gaps_by_column(codes: Iterable[str], columns: Mapping[str, Values]) -> dict[str, Mask]:
    """Return, for each column, the rows in which its missing value leaves some expression undefined."""
    gaps: dict[str, Mask] = {}
    for code in codes:
        undefined = undefined_rows(code, columns)
        for name in columns_in(code):
            gaps[name] = (undefined & is_missing(columns[name])) | gaps.get(name, False)
    return gaps


def _undefined(node: ast.expr, columns: Mapping[str, Values]) -> Any:
    operands = operands_of(node)
    if not operands:
        return np.any([is_missing(columns[name]) for name in columns_in(ast.unparse(node))], axis=0)
    gaps = [_undefined(operand, columns) for operand in operands]
    if function_name(node) == "where" and len(operands) == 3 and (taken := _truth(operands[0], columns)) is not None:
        return gaps[0] | np.where(taken, gaps[1], gaps[2])
    undefined = np.any(np.broadcast_arrays(*gaps), axis=0)
    if isinstance(node, ast.BinOp) and isinstance(node.op, ast.BitOr | ast.BitAnd):
        for operand, gap in zip(operands, gaps, strict=True):
            if (truth := _truth(operand, columns)) is not None:
                undefined = undefined & (gap | (truth != isinstance(node.op, ast.BitOr)))
    return undefined


def _truth(node: ast.expr, columns: Mapping[str, Values]) -> Mask | None:
    """Evaluate a condition on every row, or return None if that needs complete rows."""
    if unknown_part(node) or any(function_name(part) in STATEFUL for part in ast.walk(node)):
        return None
    try:
        with np.errstate(all="ignore"):
            return np.asarray(as_numbers(Evaluator(columns, {}, None)(node)), dtype=bool)
    except (TypeError, ValueError, IndexError):  # the term's own evaluation reports it
        return None
