"""The kinds of value that the schema is made of. Each turns an object into plain JSON values and back.

Reading raises KeyError, TypeError or ValueError on anything that is not of the kind.
"""

import math
import operator
import string
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
import pandas as pd

from pysr._compat.formulaic import STATEFUL
from pysr._messages.errors import InputError, show

_NOT_FINITE = ("nan", "inf", "-inf")  # JSON has no such numbers, so they are stored as text


class Kind(Protocol):
    def write(self, value: Any) -> Any: ...

    def read(self, stored: Any) -> Any: ...


def _expect(value: Any, expected: Any) -> Any:
    if not isinstance(value, expected):
        raise TypeError(f"{show(value)} is of the wrong type")
    return value


@dataclass(frozen=True)
class _Plain:
    stored_as: type
    convert: Callable[[Any], Any]

    def write(self, value: Any) -> Any:
        return _expect(self.convert(value), self.stored_as)

    def read(self, stored: Any) -> Any:
        return _expect(stored, self.stored_as)


class _Number:
    def write(self, value: Any) -> float | str:
        return float(value) if math.isfinite(value) else repr(float(value))

    def read(self, stored: Any) -> float:
        return float(stored if stored in _NOT_FINITE else _expect(stored, int | float))


class _Label:
    """An arm's name, which keeps its type. An object with one key marks a type that JSON lacks."""

    def write(self, value: Any) -> Any:
        if isinstance(value, np.generic):
            value = value.item()
        if isinstance(value, float) and not math.isfinite(value):
            return {"$float": repr(value)}
        if isinstance(value, str | int | float):
            return value
        if isinstance(value, pd.Interval):
            return {"$interval": [self.write(value.left), self.write(value.right), value.closed]}
        raise InputError(f"The label {show(value)} cannot be saved. Use numbers or text as labels, and refit.")

    def read(self, stored: Any) -> Any:
        if not isinstance(stored, dict):
            return _expect(stored, str | int | float)
        if "$float" in stored:
            return float(stored["$float"])
        left, right, closed = stored["$interval"]
        return pd.Interval(self.read(left), self.read(right), closed)


TEXT = _Plain(str, lambda text: text)
WHOLE = _Plain(int, operator.index)
FLAG = _Plain(bool, bool)
NUMBER = _Number()
LABEL = _Label()


@dataclass(frozen=True)
class _Array:
    """The shape is stored beside the values, because nested lists lose it when an axis is empty."""

    dtype: type

    def write(self, value: Any) -> dict[str, Any]:
        array: Any = np.asarray(value).astype(self.dtype, casting="same_kind")
        values = array.ravel().tolist()
        if not np.isfinite(array).all():
            values = [NUMBER.write(each) for each in values]
        return {"shape": list(array.shape), "values": values}

    def read(self, stored: Any) -> Any:
        return np.array(_expect(stored["values"], list), dtype=self.dtype).reshape(_expect(stored["shape"], list))


FLOATS = _Array(np.float64)
INTS = _Array(np.intp)


@dataclass(frozen=True)
class Maybe:
    """A value, or None."""

    kind: Kind

    def write(self, value: Any) -> Any:
        return None if value is None else self.kind.write(value)

    def read(self, stored: Any) -> Any:
        return None if stored is None else self.kind.read(stored)


@dataclass(frozen=True)
class Many:
    """A tuple of values of one kind."""

    kind: Kind

    def write(self, value: Any) -> list[Any]:
        return [self.kind.write(each) for each in value]

    def read(self, stored: Any) -> tuple[Any, ...]:
        return tuple(self.kind.read(each) for each in _expect(stored, list))


@dataclass(frozen=True)
class ByName:
    """A dict from text to values of one kind."""

    kind: Kind

    def write(self, value: Any) -> dict[str, Any]:
        return {name: self.kind.write(each) for name, each in value.items()}

    def read(self, stored: Any) -> dict[str, Any]:
        return {name: self.kind.read(each) for name, each in _expect(stored, dict).items()}


@dataclass(frozen=True)
class Attribute:
    """A field of a `Struct` that the class knows by another name than the file does."""

    name: str
    kind: Kind


class Struct:
    """An object, stored under the given keys and rebuilt by passing its attributes to `build` by name."""

    def __init__(self, build: type, /, **fields: Kind | Attribute) -> None:
        self.build = build
        self.fields = {
            key: each if isinstance(each, Attribute) else Attribute(key, each) for key, each in fields.items()
        }

    def write(self, value: Any) -> dict[str, Any]:
        return {key: field.kind.write(getattr(value, field.name)) for key, field in self.fields.items()}

    def read(self, stored: Any) -> Any:
        return self.build(**{field.name: field.kind.read(stored[key]) for key, field in self.fields.items()})


class OneOf:
    """An object of one of several classes, with the key `type` to say which."""

    def __init__(self, **options: Struct) -> None:
        self.options = options

    def write(self, value: Any) -> dict[str, Any]:
        for name, option in self.options.items():
            if type(value) is option.build:  # a subclass would come back as its parent
                return {"type": name, **option.write(value)}
        raise TypeError(f"The saved format has no place for a {type(value).__name__}.")

    def read(self, stored: Any) -> Any:
        return self.options[stored["type"]].read(stored)


def _kind_of(key: str) -> Kind:
    return NUMBER if key in ("lower", "upper") else Maybe(FLOATS)


class Transforms:
    """A factor's state, whose keys are a transform's name and its turn ("scale1", "bs2"), as a list in that order."""

    def write(self, value: Mapping[str, Any]) -> list[dict[str, Any]]:
        named = [(key.rstrip(string.digits), learnt) for key, learnt in value.items()]
        return [
            {"type": name} | {key: _kind_of(key).write(learnt.get(key)) for key in STATEFUL[name]}
            for name, learnt in named
        ]

    def read(self, stored: Any) -> dict[str, Any]:
        return {
            f"{each['type']}{turn}": {key: _kind_of(key).read(each[key]) for key in STATEFUL[each["type"]]}
            for turn, each in enumerate(stored, start=1)
        }
