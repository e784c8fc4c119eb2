"""Read a column along which effects are to be compared. It must have been known before treatment."""

from typing import Any

import numpy as np
import pandas as pd

from pysr._data.columns import text_codes
from pysr._data.columns.frames import as_series, clean_name
from pysr._data.columns.labels import Coded, plain, read_labels
from pysr._data.columns.values import Values, read_covariate
from pysr._data.guards.fitted_values import mark_of, mark_on, were_fitted
from pysr._data.guards.hindsight import refuse_flag_of_loss, refuse_recodings
from pysr._messages.errors import DataWarning, InputError, Note, listing
from pysr._messages.wording import either
from .dataset import Dataset
from .inputs import names_several


def read_pretreatment(option: str, given: Any, data: Dataset, notes: list[Note]) -> tuple[Values, str]:
    """Return the analysed subjects' values, and their name. `given` is a column's name, or values."""
    series = _kept_rows(option, given, data)
    name = option if series.name is None else str(series.name)
    values = _read(series.rename(name), data, notes)
    # A recoded outcome can resemble an earlier fit too, so the plainer fault is named first.
    refuse_recodings(option, values, data.later)
    is_marked = mark_on(given) == mark_of(data.trial)
    notes += _fitted_notes(option, "yes" if is_marked else were_fitted(data.sketch, values))
    if mark_on(given) is None:  # recommendations for new subjects have the treatment's name
        data.sources.refuse_hindsight(option, [clean_name(name)])
    refuse_flag_of_loss(option, values, data.trial, data.names["endog"])
    return values, name


def _fitted_notes(option: str, fitted: str) -> list[Note]:
    why = (
        "groups made from those can differ even in pure noise. Instead use calibration(), which groups the subjects by "
        "their held-out effects, or subgroups() without by=, which groups them by their held-out recommendations."
    )
    if fitted == "yes":
        raise InputError(
            f"{option} holds recommendations, effects or scores that were fitted to this trial's outcomes, and {why}"
        )
    text = (
        f"{option} matches the recommendations of a rule that was fitted to this trial's outcomes. That does no harm "
        f"if you chose these groups beforehand. Otherwise, {why}"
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


def _kept_rows(option: str, given: Any, data: Dataset) -> pd.Series:
    if isinstance(given, str):
        return data.table.column(given)[data.kept]
    if names_several(given) and all(name in data.table for name in given):
        raise InputError(
            f"{option} takes one column, not {listing(given)}. Ask for each in turn, or make a column of their "
            "combinations."
        )
    series, index = as_series(given, option), data.index
    if isinstance(given, pd.Series):
        if len(series) == len(data.kept) and series.index[data.kept].equals(index):
            return series[data.kept]
        if series.index.equals(index):
            return series
        if series.index.is_unique and index.isin(series.index).all():
            return series.loc[index]
        advice = either("Align it with .reindex, or pass .to_numpy().", "Give a value for each row.")
        raise InputError(f"The index of {option} does not match the data's. {advice}")
    if len(series) not in (len(data.kept), len(index)):
        raise InputError(
            f"{option} has {len(series):,} values, but the data have {len(data.kept):,} rows. Give one for each."
        )
    return series[data.kept] if len(series) == len(data.kept) else series
