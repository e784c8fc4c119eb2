"""Check the arguments of a formula's calls, and respell the common ways to handle a gap as known transforms."""

import ast
import inspect
from functools import reduce
from typing import Any

import numpy as np

from pysr._compat.formulaic import STATEFUL
from pysr._messages.errors import InputError
from .expressions import ELEMENTWISE, columns_in, function_name

_OF_MANY = ("maximum", "minimum", "fmax", "fmin")
_MOST_ARGUMENTS = {"I": 1, "isnan": 1, "fillna": 2, "round": 2, "clip": 3}
_SUMMARIES = {"mean", "median", "mode", "min", "max", "quantile", "nanmean", "nanmedian", "nanmin", "nanmax"}


def call(name: str, *args: ast.expr) -> ast.Call:
    return ast.Call(ast.Name(name), list(args), [])


def as_meant(node: ast.Call, function: Any, written: str) -> ast.expr:
    """Return a resolved call in its known form. `function` is what it calls, if that is no known transform."""
    name = function_name(node) or ""
    function = ELEMENTWISE.get(name, function)
    if name in _OF_MANY and len(node.args) > 2 and not node.keywords:
        return reduce(lambda left, right: call(name, left, right), node.args)
    settings = [*node.args[1:], *(word.value for word in node.keywords)]
    if (
        len(node.args) > _MOST_ARGUMENTS.get(name, len(node.args))
        or _has_spare_argument(node, function)
        or (name in STATEFUL and node.args and any(columns_in(ast.unparse(each)) for each in settings))
    ):
        advice = {"log": "For another base write log2(x), log10(x) or I(log(x) / log(3))."}.get(
            name, "Remove it, or nest one call in another. To choose a gap's value write x.fillna(0)."
        )
        raise InputError(f"{written} has a spare argument, which the function would ignore or misread. {advice}")
    known = _gap_transform(node, function) or node
    if function_name(known) == "fillna" and isinstance(known, ast.Call) and _summarises(known.args[-1]):
        raise InputError(
            f"{written} depends on the other rows, so it would change at prediction. Fill with a fixed number."
        )
    return known


def _has_spare_argument(node: ast.Call, function: Any) -> bool:
    """NumPy takes an argument after a function's inputs as the place to write its result."""
    keywords = {word.arg for word in node.keywords}
    if isinstance(function, np.ufunc):
        starred = any(isinstance(each, ast.Starred) for each in node.args)
        return starred or len(node.args) > function.nin or bool(keywords & {"out", "where"})
    if not str(getattr(function, "__module__", "")).startswith("numpy"):
        return False
    try:
        given = list(inspect.signature(function).parameters)[: len(node.args)]
    except (TypeError, ValueError):  # some compiled functions have no signature
        given = []
    return "out" in keywords or bool({"out", "copy"} & set(given))


def _gap_transform(node: ast.Call, function: Any) -> ast.expr | None:
    values = [*node.args, *(word.value for word in node.keywords)]
    keywords = {word.arg for word in node.keywords}
    if function is np.nan_to_num and len(node.args) == 1 and keywords <= {"nan"}:
        return call("fillna", values[0], values[1] if keywords else ast.Constant(0))
    if isinstance(node.func, ast.Attribute) and columns_in(ast.unparse(node.func.value)):
        name, values = node.func.attr, [node.func.value, *values]
    elif str(getattr(function, "__module__", "")).startswith("pandas"):
        name = getattr(function, "__name__", "")
    else:
        return None
    if name in ("isna", "isnull") and len(values) == 1:
        return call("isnan", *values)
    if name in ("notna", "notnull") and len(values) == 1:
        return ast.UnaryOp(ast.Invert(), call("isnan", *values))
    if name in ("fillna", "combine_first") and len(values) == 2 and keywords <= {"value", "other"}:
        return call("fillna", *values)
    if name == "replace" and len(values) == 3 and not keywords and ast.unparse(values[1]) == "np.nan":
        return call("fillna", values[0], values[2])
    return None


def _summarises(node: ast.expr) -> bool:
    return any(
        isinstance(part, ast.Call)
        and getattr(part.func, "attr", None) in _SUMMARIES
        and not any(word.arg == "axis" for word in part.keywords)
        and columns_in(ast.unparse(part))
        for part in ast.walk(node)
    )
