"""Let the user's own code compare an ordered categorical's text by its order, as pandas does, and not by the alphabet.

A pandas categorical would do that too, but refuses much that plain text allows, such as filling a gap with a new value.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from pysr._data.columns.labels import Coded, label_key, plain
from pysr._messages.errors import listing, show

Order = tuple[str, ...]


def order_of(series: pd.Series) -> Order | None:
    """Return the levels of an ordered categorical of text."""
    if not (isinstance(series.dtype, pd.CategoricalDtype) and series.dtype.ordered):
        return None
    levels = tuple(map(plain, series.dtype.categories))
    return levels if all(isinstance(level, str) for level in levels) else None


def in_order(values: Coded, order: Order) -> pd.Series:
    ranks = {label_key(level): rank for rank, level in enumerate(order)}

    def by_rank(compare: Callable[[float, float], bool]) -> Callable[[str, Any], bool]:
        def method(own: str, other: Any) -> bool:
            if label_key(other) not in ranks:
                raise ValueError(f"{show(plain(other))} is not among the ordered categories {listing(order, 12)}")
            return compare(ranks.get(label_key(own), np.nan), ranks[label_key(other)])

        return method

    methods = {f"__{name}__": by_rank(getattr(operator, name)) for name in ("lt", "le", "gt", "ge")}
    levels = map(type("Ranked", (str,), methods), values.levels)
    return pd.Series(np.array([*levels, np.nan], dtype=object)[values.codes], dtype=object)
