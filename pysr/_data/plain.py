"""Frames as plain lists, which is all that crosses to R."""

from typing import Any

import numpy as np
import pandas as pd

from .._types import Mask
from .labels import plain

Columns = dict[str, dict[str, Any]]


def columns_of(frame: pd.DataFrame, index: str | None = None) -> Columns:
    """Return each column's R `type` and `values`, with None for missing. An ordered one has `levels` too."""
    columns = {} if index is None else {index: _column(pd.Series(frame.index.map(_text), dtype=object))}
    for name, series in frame.items():
        columns[f"{name}_" if str(name) == index else _text(name)] = _column(series)
    return columns


def columns_by_row(frame: pd.DataFrame, kept: Mask) -> Columns:
    """Lead with each `row`'s label. The default index becomes R's row numbers, which count from 1."""
    positions = np.flatnonzero(kept)
    if frame.index.dtype.kind in "iu" and np.array_equal(frame.index, positions):
        return {"row": _column(pd.Series(positions + 1))} | columns_of(frame)
    return columns_of(frame, "row")


def _text(label: Any) -> str:
    """pandas turns the arms 0, 2.5 and 5 into floats, which R users know as "0" and "5"."""
    return str(plain(label) if isinstance(label, float) else label)


def _column(series: pd.Series) -> dict[str, Any]:
    kind = {"b": "logical", "i": "integer", "f": "double"}.get(series.dtype.kind, "character")
    values = [None if pd.isna(each) else _text(each) if kind == "character" else each for each in series.tolist()]
    if isinstance(series.dtype, pd.CategoricalDtype):
        return {"type": kind, "values": values, "levels": list(map(_text, series.cat.categories))}
    return {"type": kind, "values": values}


def as_ordered(arms: pd.Series, order: list[Any]) -> pd.Series:
    return arms.astype(pd.CategoricalDtype(order, ordered=True))
