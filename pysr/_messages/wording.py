"""Phrases for messages, in the language that the caller writes: Python, or R through the R package.

A note keeps the wording of the call that made it, also in a saved rule.
"""

import json
import math
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Literal

Language = Literal["Python", "R"]

_language: ContextVar[Language] = ContextVar("language", default="Python")
_R_MODELS = {"Tree": "rule_tree", "Stack": "stacked", "OrdinalQ": "ordinal_q"}  # the others are in lower case


def language() -> Language:
    return _language.get()


@contextmanager
def speaking(caller: Language) -> Iterator[None]:
    """Word this thread's messages for the caller. A worker does not inherit it, and must be told."""
    token = _language.set(caller)
    try:
        yield
    finally:
        _language.reset(token)


def either(python: str, r: str) -> str:
    """Choose between two wordings of advice that only one message gives."""
    return r if language() == "R" else python


def literal(value: object) -> str:
    """Write a value as code: True or TRUE, None or NULL, [1, 2] or c(1, 2)."""
    return _in_r(value) if language() == "R" else repr(value)


def _in_r(value: object) -> str:
    if value is None:
        return "NULL"
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, str):
        return json.dumps(value, ensure_ascii=False)
    if isinstance(value, float) and not math.isfinite(value):
        return "NA" if math.isnan(value) else str(value).replace("inf", "Inf")
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:  # R writes 4 for the double 4.0
        return str(int(value))
    if isinstance(value, list | tuple):
        return f"c({', '.join(map(_in_r, value))})" if value else "character()"
    if isinstance(value, dict):
        return f"list({', '.join(f'{name} = {_in_r(each)}' for name, each in value.items())})"
    return repr(value)


def option(name: str, value: object) -> str:
    """Write an option with its value: guided=True, or guided = TRUE."""
    return name + either("=", " = ") + literal(value)


def by_decision(name: str, decision: str, code: str) -> str:
    """Write an option for one of a regime's decisions: adjust={'dose2': []}, or adjust = list(dose2 = character())."""
    in_r = decision if decision.isidentifier() else f"`{decision}`"
    return either(f"{name}={{{decision!r}: {code}}}", f"{name} = list({in_r} = {code})")


def na() -> str:
    """Name the missing value."""
    return either("NaN", "NA")


def model_name(name: str) -> str:
    """Name what builds a model, given its class's name."""
    return either(name, _R_MODELS.get(name, name.lower()) + "()")


def function_name(name: str) -> str:
    """Name one of the package's functions."""
    return either(f"pysr.{name}", f"{name}()")


def as_category(column: str) -> str:
    """Write the term that reads a column as categories."""
    return either(f"C({column})", f"factor({column})")


def declare_category(column: str) -> str:
    """Say how to have a column read as categories. In R a factor of measurements is still read as numbers."""
    return f"write {as_category(column)} in the formula" + either(" or use .astype('category')", "")


def to_numbers() -> str:
    """Name the function that turns text into numbers."""
    return either("pandas.to_numeric", "as.numeric(as.character(x))")
