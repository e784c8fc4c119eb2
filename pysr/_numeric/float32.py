"""Stata and others hold 5.7 as a float32, which is 5.6999998 once it is widened. Both are the same measurement."""

import math
from typing import Any

import numpy as np

from pysr._types import Mask


def same_but_for_float32(first: Any, second: Any) -> Mask:
    """Say where one number is a short decimal, and the other is what a float32 makes of it."""
    first, second = np.broadcast_arrays(np.asarray(first, dtype=float), np.asarray(second, dtype=float))
    with np.errstate(all="ignore"):
        narrow = first.astype(np.float32)
        same = np.array((first != second) & (narrow == second.astype(np.float32)) & (narrow % 1 > 0))
    widened, decimal = narrow[same], narrow[same].astype(str).astype(float)
    same[same] = np.all([(each[same] == widened) | (each[same] == decimal) for each in (first, second)], axis=0)
    return same


def is_float32_of(value: float, decimal: float) -> bool:
    """The same for a value that may have come back through a transform, and so lost its last digits."""
    with np.errstate(all="ignore"):
        widened = float(np.float32(decimal))
    return math.isclose(value, widened, rel_tol=1e-12) and bool(same_but_for_float32(widened, decimal))
