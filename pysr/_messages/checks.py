"""Checks on options and plain arrays. Each returns the value in the form that the code uses."""

import math
from collections.abc import Sequence
from numbers import Integral, Real
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from pysr._types import Floats
from .errors import InputError, listing, show, suggestion
from .wording import either, literal


def one_of(name: str, value: object, allowed: Sequence[str], otherwise: str = "") -> str:
    if isinstance(value, str) and value in allowed:
        return value
    raise InputError(
        f"{name}={show(value)} is not known. Use one of {listing(allowed, 12)}{otherwise}." + suggestion(value, allowed)
    )


def flag(name: str, value: object) -> bool:
    if isinstance(value, bool | np.bool_):
        return bool(value)
    raise InputError(f"{name} must be {literal(True)} or {literal(False)}, not {show(value)}.")


def whole_number(name: str, value: Any, least: int) -> int:
    if _is_number(value) and value == int(value) and value >= least:
        return int(value)
    raise InputError(f"{name} must be a whole number of at least {least}, not {show(value)}.")


def number(name: str, value: Any, least: float = -math.inf, most: float = math.inf) -> float:
    if _is_number(value) and least <= value <= most:
        return float(value)
    bounds = f" from {least:g} to {most:g}" if most < math.inf else f" of at least {least:g}"
    raise InputError(f"{name} must be a finite number{bounds if least > -math.inf else ''}, not {show(value)}.")


def positive(name: str, value: Any) -> float:
    if _is_number(value) and value > 0:
        return float(value)
    raise InputError(f"{name} must be a finite number above 0, not {show(value)}.")


def error_rate(alpha: Any) -> float:
    if _is_number(alpha) and 0 < alpha < 1:
        return float(alpha)
    raise InputError(f"alpha must lie between 0 and 1, not {show(alpha)}. Use 0.05 for 95% intervals.")


def grid(name: str, value: Any) -> tuple[float, ...] | None:
    """Read None, a number or a list of numbers. The largest, which gives the simplest rule, comes first."""
    if value is None:
        return None
    values = list(value) if np.iterable(value) and not isinstance(value, str) else [value]
    if not values:
        raise InputError(f"{name} is an empty list. Give at least one value, or {literal(None)} to tune it.")
    return tuple(sorted({positive(name, each) for each in values}, reverse=True))


def workers(n_jobs: Any) -> int | None:
    if n_jobs is None:
        return None
    if isinstance(n_jobs, Integral) and not isinstance(n_jobs, bool) and n_jobs != 0:
        return int(n_jobs)
    unset = either("None, ", "")
    raise InputError(f"n_jobs must be {unset}a number of workers or -1 for all cores, not {show(n_jobs)}.")


def finite_array(name: str, value: Any, ndim: int, length: int | None = None) -> Floats:
    try:
        array = np.array(value, dtype=float, order="C")
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must hold numbers only: {error}.") from None
    if array.ndim != ndim or not len(array):
        wanted = "a row for each subject" if ndim == 2 else "one value for each subject"
        raise InputError(f"{name} has shape {array.shape}. It needs {ndim} dimension(s), with {wanted}.")
    if length is not None and len(array) != length:
        raise InputError(f"{name} has {len(array):,} values but X has {length:,} rows. The lengths must match.")
    if not np.isfinite(array).all():
        where = np.argwhere(~np.isfinite(array))[0]
        raise InputError(
            f"{name} holds {array[tuple(where)]} at position {where.tolist()}. Remove or replace that value."
        )
    return array


def subject_weights(value: Any, length: int) -> Floats:
    weights = finite_array("weights", value, 1, length)
    if weights.min() < 0 or weights.max() == 0:
        raise InputError(f"weights holds {weights.min():g}. Weights must be 0 or more, and not all 0.")
    return weights


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)


def file_path(path: Any) -> Path:
    if not isinstance(path, str | PathLike):
        raise InputError(f"path must be a file's name, not {show(path)}.")
    return Path(path).expanduser()
