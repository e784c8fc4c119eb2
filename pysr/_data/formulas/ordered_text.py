"""Give the user's own code an ordered categorical of text, so that it never compares the text by the alphabet."""

import contextlib
from collections.abc import Callable
from typing import Any, NoReturn

import numpy as np
import pandas as pd

from pysr._data.columns.labels import Coded, plain

Order = tuple[str, ...]
# A function is tried on these. They come first and last, both in any order and in the alphabet.
FIRST_UNSEEN, LAST_UNSEEN = "a category that never occurs", "zero rows have this category"
_WRONG_KIND = (TypeError, ValueError, AttributeError)


def is_ordered(values: Any) -> bool:
    return bool(getattr(getattr(values, "dtype", None), "ordered", False))


def order_of(series: pd.Series) -> Order | None:
    """Return the levels of an ordered categorical of text."""
    if not is_ordered(series):
        return None
    levels = tuple(dict.fromkeys(map(plain, series.cat.categories)))
    return levels if all(isinstance(level, str) for level in levels) else None


def as_categorical(values: Coded, order: Order) -> pd.Series:
    levels = [level for level in (FIRST_UNSEEN, *order, LAST_UNSEEN) if level in order or level in values.levels]
    if unknown := values.outside(levels):
        raise ValueError(f"{unknown[0]!r} has no place in the order")
    return pd.Series(pd.Categorical.from_codes(values.recoded(levels).codes, levels, ordered=True))


def as_text(values: Coded) -> pd.Series:
    """For code that a categorical refuses, such as filling a gap with a new value."""
    return pd.Series(np.array([*map(_Unordered, values.levels), np.nan], dtype=object)[values.codes], dtype=object)


def in_order_or_as_text(run: Callable[[bool], Any]) -> Any:
    """Run own code on the categoricals, or else on plain text. `run` is told whether to keep the order."""
    try:
        result = run(True)
    except _WRONG_KIND:
        return run(False)
    # pandas makes g.map(scores) a categorical too. The scores are meant as numbers if they are numbers for plain text.
    with contextlib.suppress(*_WRONG_KIND):
        if is_ordered(result) and pd.api.types.is_numeric_dtype(run(False)):
            return pd.Series(result).astype(float)
    return result


class _Unordered(str):
    __slots__ = ()

    def __lt__(self, other: object) -> NoReturn:
        raise TypeError(
            "an ordered categorical can be compared only with its own categories, and only in code that works on a "
            "pandas categorical"
        )

    __le__ = __gt__ = __ge__ = __lt__
