"""Flags that hold one value or nothing, as clinical files write yes and no."""

import numpy as np
import pandas as pd

from pysr._messages.errors import DataWarning, Note, show
from pysr._messages.wording import either, na
from pysr._types import Floats, Mask
from .labels import Coded, distinct_values, label_key, read_labels
from .numbers import has_number_type

BLANK = ""


def read_flag(series: pd.Series, in_use: Mask, notes: list[Note]) -> Coded | None:
    """Read a training column as a flag, if its rows in use hold one value and blanks."""
    if has_number_type(series):
        return None
    codes, values = distinct_values(series)
    blank = (codes < 0) & series.notna().to_numpy() & in_use
    if not blank.any() or len(set(map(label_key, values))) != 1:
        return None
    return _with_blanks(read_labels(series, notes), blank, series.name, notes)


def read_fitted_flag(series: pd.Series, notes: list[Note]) -> Coded:
    """Read new rows of a column that was a flag in training."""
    coded, unknown = read_labels(series, notes), series.isna().to_numpy()
    if unknown.any():
        text = (
            f"{series.name!r} is a flag whose blank means no, but it is {na()} in {unknown.sum():,} row(s), which "
            "count as missing. If they were blanks, "
            + either("as after pandas.read_csv, restore them with .fillna('').", 'restore them with x[is.na(x)] <- "".')
        )
        notes.append(Note(text, DataWarning))
    return _with_blanks(coded, (coded.codes < 0) & ~unknown, series.name, notes)


def _with_blanks(coded: Coded, blank: Mask, name: object, notes: list[Note]) -> Coded:
    if blank.any():
        text = (
            f"{name!r} is a flag with one value and blanks, so its {blank.sum():,} blank(s) were read as the other "
            f"value, meaning no. If a blank means unknown, set it to {na()}."
        )
        notes.append(Note(text, DataWarning))
    codes = np.where(coded.codes < 0, -1, coded.codes + 1)
    return Coded(np.where(blank, 0, codes), (BLANK, *coded.levels))


def lost_flag_advice(name: str, values: Floats | Coded) -> str:
    """Name the cause when a column with missing values has only one other value."""
    known = values.codes[values.codes >= 0] if isinstance(values, Coded) else values[~np.isnan(values)]
    if len(known) < 2 or known.min() != known.max():
        return ""
    if isinstance(values, Coded) and BLANK in values.levels:
        return ""
    value, fill = (show(values.levels[known[0]]), "'N'") if isinstance(values, Coded) else (f"{known[0]:g}", "0")
    return (
        f" {name!r} has only one value, {value}, so it may be a flag whose blanks were read as {na()}. "
        "If a blank means no, fill them in first, as with "
        + either(f"data[{name!r}].fillna({fill}).", f"data[[{name!r}]][is.na(data[[{name!r}]])] <- {fill}.")
    )
