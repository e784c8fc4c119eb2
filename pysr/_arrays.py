"""Ways through the rows of a large matrix."""

from collections.abc import Iterator

import numpy as np

from ._limits import CHUNK_CELLS
from ._types import Floats, Ints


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
