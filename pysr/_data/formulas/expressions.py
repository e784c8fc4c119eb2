"""Evaluate a formula's transforms by walking their syntax tree.

Known transforms are interpreted, never executed, so a saved rule can carry them safely. Any
other code runs only with the context captured from the user's own session.
"""

import ast
import operator
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from pysr._compat.formulaic import STATEFUL, transform
from pysr._data.columns.labels import Coded, label_key, read_labels
from pysr._data.columns.numbers import as_number, as_sizes
from pysr._data.columns.values import Values, is_missing
from pysr._messages.errors import InputError, listing, show
from pysr._numeric.float32 import same_but_for_float32
from .ordered_text import as_categorical, as_text, in_order_or_as_text, is_ordered

Context = Mapping[str, Any] | None  # the user's own functions
ORDERS = "orders of"  # a key of the context: the levels of each ordered column that those functions read


def is_gap(value: Any) -> Any:
    return is_missing(value) if isinstance(value, Coded) else pd.isna(value)


def _fill_gaps(value: Any, filler: Any) -> Any:
    series, filler = (each.to_series() if isinstance(each, Coded) else each for each in (value, filler))
    series = pd.Series(series)
    if series.dtype.kind not in "biuf" and not is_ordered(series):
        series = series.astype(object)
    return series.where(series.notna(), filler)


_ELEMENTWISE_NAMES = (
    "abs absolute arctan cbrt ceil clip column_stack cos exp exp2 expm1 floor fmax fmin isfinite "
    "log log10 log1p log2 maximum minimum power round sign sin sqrt square tan tanh where"
)
ELEMENTWISE: dict[str, Callable[..., Any]] = {name: getattr(np, name) for name in _ELEMENTWISE_NAMES.split()}
# These take categories as well as numbers.
_FOR_GAPS: dict[str, Callable[..., Any]] = {"isnan": is_gap, "fillna": _fill_gaps}
_KEYWORDS = {
    *("a_max", "a_min", "center", "constraints", "ddof", "decimals", "degree", "df", "extrapolation"),
    *("include_intercept", "knots", "lower_bound", "raw", "rescale", "scale", "upper_bound"),
}
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.FloorDiv: np.floor_divide,
    ast.Mod: np.mod,
    ast.Pow: np.float_power,
    ast.BitAnd: np.logical_and,
    ast.BitOr: np.logical_or,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
    ast.Invert: np.logical_not,
    ast.Eq: np.equal,
    ast.NotEq: np.not_equal,
    ast.Lt: np.less,
    ast.LtE: np.less_equal,
    ast.Gt: np.greater,
    ast.GtE: np.greater_equal,
}
KNOWN_NAMES = frozenset({*ELEMENTWISE, *_FOR_GAPS, *STATEFUL, "C", "I", "Q"})


def column_code(name: str) -> str:
    return f"Q({name!r})"


def parse(code: str) -> ast.expr:
    return ast.parse(code, mode="eval").body


def function_name(node: ast.AST) -> str | None:
    return node.func.id if isinstance(node, ast.Call) and isinstance(node.func, ast.Name) else None


def column_name(node: ast.AST) -> str | None:
    """Return the name in Q("name"), the one way that an expression refers to a column."""
    if isinstance(node, ast.Call) and function_name(node) == "Q" and len(node.args) == 1 and not node.keywords:
        name = node.args[0]
        if isinstance(name, ast.Constant) and isinstance(name.value, str):
            return name.value
    return None


def columns_in(code: str) -> list[str]:
    return list(dict.fromkeys(name for node in ast.walk(parse(code)) if (name := column_name(node)) is not None))


def readable(code: str) -> str:
    """Write code with its columns by their bare names."""
    text = ast.unparse(parse(code))
    for name in columns_in(code):
        text = text.replace(column_code(name), name)
    return text


def substituted(code: str, origins: Mapping[str, str]) -> str:
    """Put each of these columns' own code in its place."""
    code = ast.unparse(parse(code))
    for name in set(columns_in(code)) & set(origins):
        code = code.replace(column_code(name), origins[name])
    return code


def operands_of(node: ast.expr) -> list[ast.expr] | None:
    """Return a known node's operands, or None for a node that is not on the list."""
    if isinstance(node, ast.Constant):
        return [] if isinstance(node.value, int | float | str | None) else None
    if isinstance(node, ast.List | ast.Tuple):
        return node.elts
    if isinstance(node, ast.UnaryOp) and type(node.op) in _OPERATORS:
        return [node.operand]
    if isinstance(node, ast.BinOp) and type(node.op) in _OPERATORS:
        return [node.left, node.right]
    if isinstance(node, ast.Compare) and len(node.ops) == 1 and type(node.ops[0]) in _OPERATORS:
        return [node.left, *node.comparators]
    if isinstance(node, ast.Call) and function_name(node) in KNOWN_NAMES:
        if function_name(node) == "Q":
            return None if column_name(node) is None else []
        if all(keyword.arg in _KEYWORDS for keyword in node.keywords):
            return [*node.args, *(keyword.value for keyword in node.keywords)]
    return None


def unknown_part(node: ast.expr) -> ast.expr | None:
    """Return the first piece of an expression that is not a known transform."""
    operands = operands_of(node)
    return node if operands is None else next(filter(None, map(unknown_part, operands)), None)


def as_numbers(value: Any) -> Any:
    if isinstance(value, Coded):
        if (numbers := as_sizes(value.levels)) is None:
            raise ValueError(f"the categories {listing(value.levels)} are not numbers; compare them with == or != only")
        return np.array([*numbers, np.nan])[value.codes]
    if isinstance(value, str) and as_number(value) is not None:
        return as_number(value)
    return value.astype(float) if isinstance(value, np.ndarray | np.bool_) else value


class Evaluator:
    """Evaluates one expression on the rows given, filling `state` the first time."""

    def __init__(self, columns: Mapping[str, Values], state: dict[str, Any], context: Context) -> None:
        self.columns, self.state, self.context = columns, state, context
        self.stateful_calls = 0

    def __call__(self, node: ast.expr) -> Any:
        operands = operands_of(node)
        if operands is None:
            return self._run_user_code(node)
        if isinstance(node, ast.Constant):
            return node.value
        if (name := column_name(node)) is not None:
            return self.columns[name]
        values = [self(operand) for operand in operands]
        if isinstance(node, ast.Call):
            return self._call(node, values)
        if isinstance(node, ast.Compare):
            return _compare(type(node.ops[0]), *map(self._with_learnt_levels, operands, values))
        if isinstance(node, ast.BinOp | ast.UnaryOp):
            return _OPERATORS[type(node.op)](*map(as_numbers, values))
        return values

    def _with_learnt_levels(self, node: ast.expr, value: Any) -> Any:
        """Categories that own code gave in training stay known, so that a single new row can be compared with them."""
        if not isinstance(value, Coded) or unknown_part(node) is None:
            return value
        learnt = self.state.setdefault(ast.unparse(node), value.levels)
        return value.recoded([*learnt, *value.outside(learnt)])

    def _call(self, node: ast.Call, values: list[Any]) -> Any:
        name = str(function_name(node))
        if name == "I" or (name == "C" and isinstance(values[0], Coded)):
            return values[0]
        if name == "C":
            return read_labels(pd.Series(values[0]), [])
        if name == "isnan":
            return is_gap(*values)
        if name == "fillna":
            return _filled(*values)
        # as_numbers makes copies: a rule in format 1 may have a spare argument, which NumPy would overwrite.
        values = [as_numbers(value) for value in values]
        args = values[: len(node.args)]
        keywords = {str(word.arg): value for word, value in zip(node.keywords, values[len(args) :], strict=True)}
        return ELEMENTWISE[name](*args, **keywords) if name in ELEMENTWISE else self._stateful(name, *args, **keywords)

    def _stateful(self, name: str, /, values: Any, *args: Any, **options: Any) -> Any:
        if any(isinstance(value, int) and value > 100 for key, value in options.items() if key in ("df", "degree")):
            raise ValueError("a degree or df above 100 is not supported")
        if name == "bs":
            options.setdefault("extrapolation", "extend")  # as in R; prediction warns when it goes far
        self.stateful_calls += 1
        learnt, values = self.state.setdefault(f"{name}{self.stateful_calls}", {}), np.asarray(values, dtype=float)
        # A gap that the term goes on to fill must not spoil what is learnt from the other rows.
        gaps = np.isnan(values) if values.ndim == 1 else np.zeros(len(values), dtype=bool)
        if gaps.all():
            return values
        result = transform(name, learnt, values[~gaps], *args, **options)
        whole = np.full((len(gaps), *result.shape[1:]), np.nan)
        whole[~gaps] = result
        return whole

    def own_code_names(self) -> dict[str, Any]:
        """Return all that the user's own code may call, apart from Q."""
        stateful = {name: partial(self._stateful, name) for name in STATEFUL}
        return {**ELEMENTWISE, **_FOR_GAPS, **stateful, "I": lambda x: x, "np": np, "pd": pd, **(self.context or {})}

    def _run_user_code(self, node: ast.expr) -> Any:
        if self.context is None:
            raise InputError(f"{ast.unparse(node)} is not a known transform")

        orders, calls = self.context.get(ORDERS, {}), self.stateful_calls

        def column(name: str, keeps_order: bool) -> pd.Series:
            if not isinstance(values := self.columns[name], Coded):
                return pd.Series(values, copy=True)
            if name not in orders:
                return values.to_series()
            return as_categorical(values, orders[name]) if keeps_order else as_text(values)

        tree = _with_counting_sums(node)
        _match_isin_to_numbers(tree, self.columns)
        code, names = compile(tree, "<formula>", "eval"), self.own_code_names() | {"_counted": _counted}

        def run(keeps_order: bool) -> Any:
            self.stateful_calls = calls
            return eval(code, names | {"Q": partial(column, keeps_order=keeps_order)})

        has_order = any(column_name(part) in orders for part in ast.walk(node))
        return _as_values(in_order_or_as_text(run) if has_order else run(False))


def _with_counting_sums(node: ast.expr) -> ast.Expression:
    """Make (a > 0) + (b > 0) a count, as in a known transform. NumPy and pandas would take the + for "or"."""
    tree = ast.parse(ast.unparse(node), mode="eval")
    for part in list(ast.walk(tree)):
        if isinstance(part, ast.BinOp) and isinstance(part.op, ast.Add):
            part.left = ast.Call(ast.Name("_counted", ast.Load()), [part.left], [])
    return ast.fix_missing_locations(tree)


def _match_isin_to_numbers(tree: ast.Expression, columns: Mapping[str, Values]) -> None:
    """Text such as "1" may have been read as a number. Make x.isin(["1"]) find it, as x == "1" does."""
    for part in ast.walk(tree):
        if isinstance(part, ast.Call) and isinstance(part.func, ast.Attribute) and part.func.attr == "isin":
            name = column_name(part.func.value)
            if name is None or isinstance(columns[name], Coded) or not part.args:
                continue
            for item in getattr(part.args[0], "elts", []):
                if isinstance(item, ast.Constant) and isinstance(item.value, str):
                    item.value = as_numbers(item.value)


def _counted(value: Any) -> Any:
    return value.astype(int) if pd.api.types.is_bool_dtype(getattr(value, "dtype", None)) else value


def _filled(value: Any, filler: Any) -> Values:
    filled = _fill_gaps(value, filler)
    if not isinstance(value, Coded):
        return _as_values(filled)
    # Categories that these rows lack stay known, so that a single new row can be compared with them.
    coded = read_labels(filled, [])
    added = filler.levels if isinstance(filler, Coded) else [filler] if np.isscalar(filler) else coded.levels
    return coded.recoded(list({label_key(level): level for level in [*value.levels, *added]}.values()))


def _as_values(result: Any) -> Values:
    if np.ndim(result) == 1 and pd.Series(result).dtype.kind not in "biuf":
        return read_labels(pd.Series(result), [])
    return np.asarray(result, dtype=float)


def _compare(kind: type, left: Any, right: Any) -> Any:
    if isinstance(right, Coded) and not isinstance(left, Coded) and kind in (ast.Eq, ast.NotEq):
        left, right = right, left
    if isinstance(left, Coded) and kind in (ast.Eq, ast.NotEq) and np.isscalar(right):
        equal = np.array([label_key(level) == label_key(right) for level in left.levels], dtype=bool)
        if not equal.any():
            raise ValueError(f"{show(right)} is not among the categories {listing(left.levels, 12)}")
        return np.append(equal, False)[left.codes] == (kind is ast.Eq)  # a gap's code is -1
    if isinstance(left, Coded) and isinstance(right, Coded) and kind in (ast.Eq, ast.NotEq):
        positions = {label_key(level): code for code, level in enumerate(left.levels)}
        as_left = np.array([*(positions.get(label_key(level), -1) for level in right.levels), -1])
        return ((left.codes == as_left[right.codes]) & (left.codes >= 0)) == (kind is ast.Eq)
    left, right = as_numbers(left), as_numbers(right)
    if not isinstance(left, str):
        left = np.where(same_but_for_float32(left, right), right, left)
    return _OPERATORS[kind](left, right)
