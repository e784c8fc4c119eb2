"""What a formula's transforms learnt, under our own names. Only this file knows how formulaic keeps it."""

import string
from collections.abc import Mapping
from typing import Any

from .._errors import InputError, listing
from .kinds import FLOATS, NUMBER, Attribute, Kind, Maybe


class _ByDegree:
    """An array, which formulaic keeps as a dict from degree to number."""

    def write(self, value: Mapping[int, float]) -> Any:
        return FLOATS.write([value[degree] for degree in range(len(value))])

    def read(self, stored: Any) -> dict[int, float]:
        return dict(enumerate(FLOATS.read(stored)))


_SCALE = {"centre": Attribute("center", Maybe(FLOATS)), "divisor": Attribute("scale", Maybe(FLOATS))}
# A raw polynomial learns nothing.
_POLYNOMIAL = {
    "shifts": Attribute("alpha", Maybe(_ByDegree())),
    "squared_norms": Attribute("norms2", Maybe(_ByDegree())),
}
_SPLINE = {
    "lower": Attribute("lower_bound", NUMBER),
    "upper": Attribute("upper_bound", NUMBER),
    "knots": Attribute("knots", FLOATS),
}
_CUBIC_SPLINE = _SPLINE | {"constraints": Attribute("constraints", Maybe(FLOATS))}
FIELDS = {
    "center": _SCALE,
    "scale": _SCALE,
    "standardize": _SCALE,
    "poly": _POLYNOMIAL,
    "bs": _SPLINE,
    "cr": _CUBIC_SPLINE,
    "cc": _CUBIC_SPLINE,
}
_OPTIONS = {"ddof", "cyclic"}  # formulaic keeps these too, but reads them again from the term's code


class _Transforms:
    """A factor's state, whose keys are a transform's name and its turn ("scale1", "bs2"), as a list in that order."""

    def write(self, value: Mapping[str, Any]) -> list[dict[str, Any]]:
        return [_write(key.rstrip(string.digits), state) for key, state in value.items()]

    def read(self, stored: Any) -> dict[str, Any]:
        return {f"{each['type']}{turn}": _read(each) for turn, each in enumerate(stored, start=1)}


TRANSFORMS: Kind = _Transforms()


def _write(name: str, state: Mapping[str, Any]) -> dict[str, Any]:
    fields = FIELDS[name]
    if unknown := set(state) - _OPTIONS - {field.name for field in fields.values()}:
        raise InputError(
            f"The rule cannot be saved: this release of formulaic keeps {listing(sorted(unknown))} for {name}(), "
            "which pysr does not know. Upgrade pysr, or compute the term as a column and refit."
        )
    return {"type": name} | {key: field.kind.write(state.get(field.name)) for key, field in fields.items()}


def _read(stored: Mapping[str, Any]) -> dict[str, Any]:
    return {field.name: field.kind.read(stored[key]) for key, field in FIELDS[stored["type"]].items()}
