"""Decide whether a covariate holds numbers or categories, and refuse what is neither."""

import difflib
import re
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from pysr._limits import MAX_LEVELS, MAX_TEXT_LEVELS
from pysr._messages.errors import DataWarning, InputError, Note, listing
from pysr._messages.wording import as_category, declare_category, na, to_numbers
from pysr._types import Floats, Mask
from .flags import BLANK, read_fitted_flag
from .labels import Coded, distinct_values, label_key, merge_spellings, read_labels
from .numbers import has_number_type, looks_numeric, read_numbers, refuse_dates

Values: TypeAlias = Floats | Coded

_FEW_LEVELS = 10
_MEASUREMENT = re.compile(r"\s*[<>≤≥=~$£€(+-]*\s*\d[\d.,' ]*[^\d]*")  # "12 kg", "<0.1", "45%"
_MISSING_MARKS = {".", "-", "?", "na", "n/a", "#n/a", "nan", "null", "<na>"}


def is_missing(values: Values) -> Mask:
    return values.codes < 0 if isinstance(values, Coded) else np.isnan(values)


def with_gaps(values: Values, rows: Mask) -> Values:
    if isinstance(values, Coded):
        return Coded(np.where(rows, -1, values.codes), values.levels)
    return np.where(rows, np.nan, values)


def read_covariate(series: pd.Series, notes: list[Note], declared: bool = False) -> Values:
    """Read a training column. `declared` means that the formula wraps it in C()."""
    if has_number_type(series):
        return read_numbers(series, notes)
    name = str(series.name)
    codes, values = distinct_values(series)
    if not declared:
        refuse_dates(name, values)
        declared = isinstance(series.dtype, pd.CategoricalDtype)
        if _holds_measurements(values, declared):
            advice = f" If these are categories, {declare_category(name)}."
            if declared and values:
                notes.append(Note(f"{name!r} is categorical, but holds measurements, so it was read as numbers."))
            return read_numbers(series, notes, advice if len(values) <= MAX_LEVELS and not declared else "")
    coded = merge_spellings(codes, values, name, notes)
    check_level_count(coded, name, declared)
    notes += _doubtful_levels(coded, name)
    return coded


def _doubtful_levels(coded: Coded, name: str) -> list[Note]:
    """Point out categories that may be missing-value marks or slips of the keyboard."""
    texts = []
    keys, counts = list(map(label_key, coded.levels)), np.bincount(coded.codes[coded.codes >= 0])
    if marks := [level for level, key in zip(coded.levels, keys, strict=True) if key in _MISSING_MARKS]:
        texts.append(
            f"In {name!r}, {listing(marks)} was read as a category. If it marks a missing value, set it to {na()}."
        )
    for rare, common in np.argwhere(10 * counts[:, None] <= counts):
        slip, word = keys[rare], keys[common]
        alike = word in slip or difflib.SequenceMatcher(None, slip, word).ratio() >= 0.8
        same_digits = re.findall(r"\d", slip) == re.findall(r"\d", word)
        if slip.strip(".,;*'\"") == word or (counts[rare] <= 2 and len(word) > 2 and alike and same_digits):
            texts.append(
                f"In {name!r}, {coded.levels[rare]!r} ({counts[rare]} row(s)) was read as a category of its own. "
                f"If it means {coded.levels[common]!r}, correct it."
            )
    return [Note(text, DataWarning) for text in texts[:5]]


def _holds_measurements(values: Sequence[Any], declared: bool) -> bool:
    sample = values[:1000]
    numeric = sum(map(looks_numeric, sample))
    if declared and (len(values) <= _FEW_LEVELS or (numeric == len(sample) and _are_codes(values))):
        return False
    with_units = sum(isinstance(value, str) and bool(_MEASUREMENT.fullmatch(value)) for value in sample)
    return 2 * numeric >= len(sample) or (len(values) > _FEW_LEVELS and 2 * with_units > len(sample))


def _are_codes(values: Sequence[Any]) -> bool:
    """Whole numbers in a categorical column may be site codes, so they stay categories."""
    return all(label_key(value).lstrip("-").isdigit() for value in values)


def check_level_count(coded: Coded, name: str, declared: bool) -> None:
    count, rows = len(coded.levels), int((coded.codes >= 0).sum())
    limit = MAX_LEVELS if declared else MAX_TEXT_LEVELS
    if count > limit or (count > _FEW_LEVELS and 3 * count > rows):
        declare = (
            f" If they are true categories, write {as_category(name)}." if count <= min(MAX_LEVELS, rows / 3) else ""
        )
        raise InputError(
            f"Column {name!r} has {count:,} distinct values in {rows:,} rows, such as {listing(coded.levels[:3])}: "
            "too many to be categories. Leave it out if it is an ID or free text, pass it as groups= if it names "
            f"clusters, or convert it with {to_numbers()} if it is a measurement." + declare
        )


def read_as_fitted(series: pd.Series, levels: Sequence[Any] | None, notes: list[Note]) -> Values:
    """Read a new column as the same kind that it was in training."""
    if levels is None:
        return read_numbers(series, notes)
    coded = read_fitted_flag(series, notes) if BLANK in levels else read_labels(series, notes)
    return match_levels(coded, levels, str(series.name))


def match_levels(coded: Coded, levels: Sequence[Any], name: str) -> Coded:
    if unseen := coded.outside(levels):
        raise InputError(
            f"Column {name!r} has the category {listing(unseen)}, which the training data did not. Recode it as one "
            f"of {listing(levels, 12)}, or set it to {na()} to have it read as missing."
        )
    return coded.recoded(levels)
