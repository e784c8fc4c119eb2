"""Read the `by` of a table of subgroups."""

from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from pysr._data.columns import text_codes
from pysr._data.columns.frames import as_series, clean_name
from pysr._data.columns.labels import Coded, plain, read_labels
from pysr._data.columns.values import Values, read_covariate
from pysr._data.guards.fitted_values import mark_of, mark_on, were_fitted
from pysr._data.guards.hindsight import refuse_flag_of_loss, refuse_recodings
from pysr._data.guards.recodings import follows
from pysr._limits import MAX_SUBGROUPS
from pysr._messages.errors import DataWarning, InputError, Note, listing
from pysr._messages.wording import either
from .dataset import Dataset
from .inputs import names_several

_MOST_VALUES = 5  # a number with more is cut at its quartiles


def read_groups(by: Any, data: Dataset, notes: list[Note]) -> tuple[Coded, str]:
    """Return each subject's group, with the missing as a group of their own, and the grouping's name."""
    series = _kept_rows(by, data)
    name = "by" if series.name is None else str(series.name)
    values = _read(series.rename(name), data, notes)
    is_marked = mark_on(by) == mark_of(data.trial)
    notes += _fitted_group_notes("yes" if is_marked else were_fitted(data.sketch, values))
    if mark_on(by) is None:  # recommendations for new subjects have the treatment's name
        data.sources.refuse_hindsight("by", [clean_name(name)])
    refuse_recodings("by", values, data.later)
    refuse_flag_of_loss("by", values, data.trial, data.names["endog"])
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
    if follows(data.trial.seen.astype(float), groups):
        text = (
            f"In each group of {name!r}, every outcome is missing or none is. If the groups came about after "
            "treatment, as reasons for leaving do, their figures are biased."
        )
        notes.append(Note(text, DataWarning))
    return groups, name


def _fitted_group_notes(fitted: str) -> list[Note]:
    why = (
        "groups made from those can differ even in pure noise. Call subgroups() with no by: it groups the subjects by "
        "their held-out recommendations, and allows for that. Or evaluate on new subjects."
    )
    if fitted == "yes":
        raise InputError(f"by holds recommendations or effects that were fitted to this trial's outcomes, and {why}")
    text = (
        "by matches the recommendations of a rule that was fitted to this trial's outcomes. That does no harm if you "
        f"chose these groups beforehand. Otherwise, {why}"
    )
    return [Note(text, DataWarning)] if fitted == "perhaps" else []


def _read(series: pd.Series, data: Dataset, notes: list[Note]) -> Values:
    """Read as categories what the model does, and text that may be codes."""
    if pd.api.types.is_bool_dtype(series.dtype):
        series = series.astype("category")
    if isinstance(series.dtype, pd.CategoricalDtype):
        return Coded(series.cat.codes.to_numpy(np.intp), tuple(map(plain, series.cat.categories))).without_unused()
    name = clean_name(series.name)
    is_declared = name in data.categorical and name in data.table
    if is_declared and np.array_equal(data.table.column(name)[data.kept].astype(str), series.astype(str)):
        return read_labels(series, notes)
    return read_covariate(series, notes, declared=text_codes.may_be_codes(text_codes.digit_texts(series)))


def _kept_rows(by: Any, data: Dataset) -> pd.Series:
    if isinstance(by, str):
        return data.table.column(by)[data.kept]
    if names_several(by) and all(name in data.table for name in by):
        raise InputError(
            f"by takes one column, not {listing(by)}. Ask for each in turn, or make a column of their combinations."
        )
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
