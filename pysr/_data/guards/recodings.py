"""Recognise by its values a column that is another in a new form: rescaled, cut into bands, or relabelled."""

import hashlib

import numpy as np
from scipy.special import gammaln

from pysr._data.columns.labels import Coded
from pysr._data.columns.values import Values, is_missing
from pysr._types import Floats, Ints

_LOG_CHANCE = np.log(1e-9)  # of unrelated columns' agreeing so well, above which the agreement proves nothing
_FIRST_LOOK = 200  # rows, which rule out nearly every column


def fingerprint(column: Floats) -> bytes:
    """Equal for columns that differ only in unit, offset or sign."""
    shifted = (column - column[0]) / np.ptp(column)
    shifted *= np.sign(shifted[np.argmax(np.abs(shifted) > 1e-6)])
    return hashlib.sha1(np.round(shifted, 9) + 0.0, usedforsecurity=False).digest()


def is_recoding(values: Values, other: Values) -> bool:
    return follows(values, other) or follows(other, values)


def follows(values: Values, source: Values) -> bool:
    """Say whether these values only rise, or only fall, with the source. Categories may be in any order."""
    known = np.flatnonzero(~is_missing(values) & ~is_missing(source))
    if len(known) > _FIRST_LOOK and not isinstance(values, Coded) and not isinstance(source, Coded):
        first = known[:: len(known) // _FIRST_LOOK]
        if not _is_monotone(values[first], source[first]):
            return False
    if len(known) < 2:
        return False
    values, source = values[known], source[known]
    keys = _in_order_of(source, values.codes if isinstance(values, Coded) else values)
    numbers = _in_order_of(values, keys)
    if not _is_monotone(numbers, keys):
        return False
    # One of all the ways to deal these values out is in order, and categories could have been in any.
    counts = np.unique(numbers, return_counts=True)[1]
    orders = gammaln(len(counts) + 1) if isinstance(values, Coded) else 0.0
    if isinstance(source, Coded):
        orders += len(np.unique(keys)) * np.log(len(counts))
    return bool(orders + gammaln(counts + 1).sum() - gammaln(len(known) + 1) < _LOG_CHANCE)


def _in_order_of(values: Values, guide: Floats | Ints) -> Floats:
    """Number categories by their mean of the guide."""
    if not isinstance(values, Coded):
        return values
    means = np.bincount(values.codes, guide) / np.maximum(np.bincount(values.codes), 1)
    return np.argsort(np.argsort(means))[values.codes].astype(float)


def _is_monotone(values: Floats, source: Floats) -> bool:
    order = np.argsort(source)
    steps = np.diff(values[order])
    return not steps[np.diff(source[order]) == 0].any() and bool((steps >= 0).all() or (steps <= 0).all())
