"""Blocks, distinct rows, constant columns and gaps of a matrix."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import fields, replace
from typing import Any

import numpy as np

from pysr._limits import CHUNK_CELLS
from pysr._types import Floats, Ints, Mask


def row_blocks(n_rows: int, width: int, cells: int = CHUNK_CELLS) -> Iterator[slice]:
    step = max(1, cells // max(width, 1))
    return (slice(start, start + step) for start in range(0, n_rows, step))


def distinct_rows(X: Floats) -> tuple[Ints, Ints]:
    """Return the first position of each distinct row, in order, and each row's place among those."""
    # Sorting one projection is many times faster than sorting rows, and the result is checked.
    direction = np.random.default_rng(0).uniform(1, 2, X.shape[1])
    _, first, place = np.unique((X * direction).sum(axis=1), return_index=True, return_inverse=True)
    if len(first) < len(X) and not np.array_equal(X[first[place]], X):
        _, first, place = np.unique(X, axis=0, return_index=True, return_inverse=True)
    order = np.argsort(first)
    return first[order], np.argsort(order)[place.ravel()]


def is_constant(values: Floats) -> Any:
    """Say, for a vector or each column, whether it varies by no more than rounding error."""
    low, high = values.min(axis=0), values.max(axis=0)
    return high - low <= 1e-14 * np.maximum(np.abs(low), np.abs(high))


def only_nonzero(values: Floats | Ints) -> int | None:
    """Return the position of the one value that is not 0, or None if there are more or none."""
    positions = np.flatnonzero(values)
    return int(positions[0]) if len(positions) == 1 else None


def medians(X: Floats) -> Floats:
    """Return for each column a median that occurs in it, so that a flag stays 0 or 1. An empty column gets 0."""
    known = (column[~np.isnan(column)] for column in X.T)
    return np.array([np.quantile(values, 0.5, method="lower") if len(values) else 0.0 for values in known])


def filled(X: Floats, fill: Floats | None) -> Floats:
    return X if fill is None else np.where(np.isnan(X), fill, X)


def take_rows(holder: Any, rows: Ints | Mask, **given: Any) -> Any:
    """Copy a dataclass with only these rows of each array in it, and with any `given` fields in place of its own."""
    held = {each.name: getattr(holder, each.name) for each in fields(holder) if each.name not in given}
    return replace(holder, **{name: each[rows] for name, each in held.items() if isinstance(each, np.ndarray)}, **given)


def joined_in_order(parts: Sequence[Any], names: Iterable[str], fold: Ints) -> dict[str, Any]:
    """Join these arrays of the parts, each of which holds one fold's subjects, back in the subjects' order."""
    order = np.argsort(np.argsort(fold, kind="stable"))
    return {name: np.concatenate([getattr(part, name) for part in parts])[order] for name in names}
