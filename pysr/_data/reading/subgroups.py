"""Read the `by` of a table of subgroups."""

from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from pysr._data.columns.frames import as_series, clean_name
from pysr._data.columns.labels import Coded, plain
from pysr._data.columns.values import read_covariate
from pysr._limits import MAX_SUBGROUPS
from pysr._messages.errors import InputError, Note, listing
from pysr._messages.wording import either
from .dataset import Dataset

_MOST_VALUES = 5  # a number with more is cut at its quartiles


def read_groups(by: Any, data: Dataset, notes: list[Note]) -> tuple[Coded, str]:
    """Return each subject's group, with the missing as a group of their own, and the grouping's name."""
    series = _kept_rows(by, data)
    name = "by" if series.name is None else str(series.name)
    data.sources.refuse_hindsight("by", [clean_name(name)])
    if pd.api.types.is_bool_dtype(series.dtype):
        series = series.astype("category")
    if isinstance(series.dtype, pd.CategoricalDtype):
        groups = Coded(series.cat.codes.to_numpy(np.intp), tuple(map(plain, series.cat.categories))).without_unused()
    else:
        values = read_covariate(series.rename(name), notes)
        groups = values if isinstance(values, Coded) else _cut(values)
    if len(groups.levels) > MAX_SUBGROUPS:
        raise InputError(
            f"{name!r} has {len(groups.levels):,} groups, such as {listing(groups.levels[:3])}. "
            f"Merge them into {MAX_SUBGROUPS} or fewer."
        )
    if (groups.codes < 0).any():
        label = "missing"
        while label in groups.levels:
            label = f"({label})"
        groups = Coded(np.where(groups.codes < 0, len(groups.levels), groups.codes), (*groups.levels, label))
    return groups, name


def _kept_rows(by: Any, data: Dataset) -> pd.Series:
    if isinstance(by, str):
        return data.table.column(by)[data.kept]
    series, index = as_series(by, "by"), data.index
    if isinstance(by, pd.Series):
        if len(series) == len(data.kept) and series.index[data.kept].equals(index):
            return series[data.kept]
        if series.index.equals(index):
            return series
        if series.index.is_unique and index.isin(series.index).all():
            return series.loc[index]
        advice = either("Align it with .reindex, or pass .to_numpy().", "Give a value for each row.")
        raise InputError(f"The index of by does not match the data's. {advice}")
    if len(series) not in (len(data.kept), len(index)):
        raise InputError(
            f"by has {len(series):,} values, but the data have {len(data.kept):,} rows. Give one for each."
        )
    return series[data.kept] if len(series) == len(data.kept) else series


def _cut(values: np.ndarray) -> Coded:
    known = ~np.isnan(values)
    distinct = np.unique(values[known])
    if len(distinct) <= _MOST_VALUES:
        return Coded(np.where(known, np.searchsorted(distinct, values), -1), tuple(map(plain, distinct)))
    # The cuts are rounded before they are used, so that the labels are exact.
    digits = 2 - int(np.floor(np.log10(np.ptp(np.quantile(distinct, [0.25, 0.75])))))
    cuts = np.unique(np.round(np.quantile(values[known], [0.25, 0.5, 0.75], method="lower"), digits))
    texts = [str(plain(cut)) for cut in cuts]
    labels = [
        f"<= {texts[0]}",
        *(f"({low}, {high}]" for low, high in pairwise(texts)),
        f"> {texts[-1]}",
    ]
    return Coded(np.where(known, np.searchsorted(cuts, values), -1), tuple(labels)).without_unused()
