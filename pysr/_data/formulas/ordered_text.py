"""Give the user's own code an ordered categorical of text, so that it never compares the text by the alphabet."""

from typing import Any, NoReturn

import numpy as np
import pandas as pd

from pysr._data.columns.labels import Coded, plain

Order = tuple[str, ...]


def is_ordered(values: Any) -> bool:
    return bool(getattr(getattr(values, "dtype", None), "ordered", False))


def order_of(series: pd.Series) -> Order | None:
    """Return the levels of an ordered categorical of text."""
    if not is_ordered(series):
        return None
    levels = tuple(dict.fromkeys(map(plain, series.cat.categories)))
    return levels if all(isinstance(level, str) for level in levels) else None


def as_categorical(values: Coded, order: Order) -> pd.Series:
    levels = [*values.outside(order), *order]  # only the trial of a function on gaps brings a new level
    return pd.Series(pd.Categorical.from_codes(values.recoded(levels).codes, levels, ordered=True))


def as_text(values: Coded) -> pd.Series:
    """For code that a categorical refuses, such as filling a gap with a new value."""
    return pd.Series(np.array([*map(_Unordered, values.levels), np.nan], dtype=object)[values.codes], dtype=object)


def without_order(result: Any) -> Any:
    """pandas makes g.map(scores) an ordered categorical too, where the scores are meant as numbers."""
    return pd.Series(result).astype(object).infer_objects() if is_ordered(result) else result


class _Unordered(str):
    __slots__ = ()

    def __lt__(self, other: object) -> NoReturn:
        raise TypeError(
            "an ordered categorical can be compared only with its own categories, and only in code that works on a "
            "pandas categorical"
        )

    __le__ = __gt__ = __ge__ = __lt__
