"""Stata and others hold 5.7 as a float32, which is 5.6999998 once it is widened. Both are the same measurement."""

import math
from typing import Any

import numpy as np

from pysr._types import Mask

_ALL_WHOLE = 2**23  # from here up a float32 has no fraction, and close numbers may be distinct IDs


def recorded(value: float) -> float:
    """Return the decimal that this is the float32 of, in full or cut short by a text file. Other numbers stay."""
    if not abs(value) < _ALL_WHOLE:
        return value
    narrow = np.float32(value)
    widened, decimal, figures = float(narrow), float(str(narrow)), _figures(value)
    # With fewer figures it may be a decimal in its own right, as 234567.125 is beside 234567.12.
    is_long = figures >= max(8, _figures(decimal) + 2)
    is_widened = widened != decimal and math.isclose(value, float(f"{widened:.{figures}g}"), rel_tol=1e-11)
    return decimal if is_long and is_widened else value


def same_but_for_float32(first: Any, second: Any) -> Mask:
    """Say where two numbers differ, but stand for the same decimal."""
    first, second = np.broadcast_arrays(np.asarray(first, dtype=float), np.asarray(second, dtype=float))
    with np.errstate(over="ignore"):
        same = np.array((first != second) & (first.astype(np.float32) == second.astype(np.float32)))
    values, places = np.unique(np.append(first[same], second[same]), return_inverse=True)
    of_first, of_second = np.array([recorded(value) for value in values.tolist()])[places].reshape(2, -1)
    same[same] = of_first == of_second
    return same


def _figures(value: float) -> int:
    """Count significant figures, up to 12: arithmetic may have spoiled the rest."""
    return len(f"{abs(value):.11e}".partition("e")[0].replace(".", "").rstrip("0"))
