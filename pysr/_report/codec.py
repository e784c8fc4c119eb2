"""Turn the dataclasses of a fitted rule into plain JSON values and back, guided by their annotations.

A field's name and type are therefore part of the saved format: docs/saved-format.md has the rules
for changing one.
"""

import dataclasses
import math
import types
import typing
from typing import Any

import numpy as np
import pandas as pd

from .._errors import InputError, show
from .._learners.base import Rule
from .._learners.rules import ConstantRule, ScoreRule, TreeRule
from .._learners.sequential import SequentialRule
from .._types import Floats, Ints

_RULES: dict[str, type] = {
    "sequential": SequentialRule,
    "scores": ScoreRule,
    "tree": TreeRule,
    "constant": ConstantRule,
}


def _saved_fields(kind: Any) -> dict[str, Any]:
    hints = typing.get_type_hints(kind)
    return {field.name: hints[field.name] for field in dataclasses.fields(kind) if field.metadata.get("saved", True)}


def _without_none(kind: Any) -> Any:
    if typing.get_origin(kind) in (typing.Union, types.UnionType):
        return next(option for option in typing.get_args(kind) if option is not type(None))
    return kind


def encode(value: Any, kind: Any) -> Any:
    if value is None:
        return None
    kind = _without_none(kind)
    if kind is Rule:
        name = next(name for name, rule in _RULES.items() if isinstance(value, rule))
        return {"type": name, **encode(value, type(value))}
    if dataclasses.is_dataclass(kind):
        return {name: encode(getattr(value, name), hint) for name, hint in _saved_fields(kind).items()}
    if kind in (Floats, Ints):
        return np.ma.masked_invalid(value).tolist()  # NaN becomes null
    if typing.get_origin(kind) is tuple:
        return [encode(each, typing.get_args(kind)[0]) for each in value]
    return _encode_free(value)


def decode(value: Any, kind: Any) -> Any:
    """Raise ValueError, KeyError or TypeError on anything that is not of this kind."""
    if value is None and (kind is Any or kind is not _without_none(kind)):
        return None
    kind = _without_none(kind)
    if kind is Rule:
        return decode(value, _RULES[value["type"]])
    if isinstance(kind, type) and dataclasses.is_dataclass(kind):
        return kind(**{name: decode(value[name], hint) for name, hint in _saved_fields(kind).items()})
    if kind in (Floats, Ints):
        return np.array(_expect(value, list), dtype=float if kind == Floats else np.intp)
    if typing.get_origin(kind) is tuple:
        return tuple(decode(each, typing.get_args(kind)[0]) for each in _expect(value, list))
    if kind is float:
        return float(_expect(value, int | float))
    return _expect(value, kind) if kind in (int, str, bool) else _decode_free(value)


def _expect(value: Any, kind: Any) -> Any:
    if not isinstance(value, kind):
        raise TypeError(f"{show(value)} is of the wrong type")
    return value


def _encode_free(value: Any) -> Any:
    """Encode a label or a transform's state, tagging what JSON has no type for."""
    if isinstance(value, np.generic) or (isinstance(value, np.ndarray) and value.ndim == 0):
        value = value.item()
    if isinstance(value, float) and not math.isfinite(value):
        return {"$float": repr(value)}
    if isinstance(value, str | int | float | None):
        return value
    if isinstance(value, np.ndarray):
        return {"$array": value.tolist()}
    if isinstance(value, pd.Interval):
        return {"$interval": _encode_free([value.left, value.right, value.closed])}
    if isinstance(value, list):
        return [_encode_free(each) for each in value]
    if isinstance(value, dict) and all(isinstance(key, str) for key in value):
        return {key: _encode_free(each) for key, each in value.items()}
    if isinstance(value, dict):
        return {"$items": [_encode_free(list(item)) for item in value.items()]}
    raise InputError(f"The label {show(value)} cannot be saved. Use numbers or text as labels, and refit.")


def _decode_free(value: Any) -> Any:
    if isinstance(value, list):
        return [_decode_free(each) for each in value]
    if not isinstance(value, dict):
        return value
    decoded = {key: _decode_free(each) for key, each in value.items()}
    tags: dict[str, Any] = {"$float": float, "$array": np.array, "$items": dict, "$interval": lambda v: pd.Interval(*v)}
    return next((build(decoded[tag]) for tag, build in tags.items() if tag in decoded), decoded)
