"""Whole numbers written as text, which may be measurements or codes such as a site's."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from pysr._limits import MAX_TEXT_LEVELS
from pysr._messages.errors import DataWarning, Note, listing
from pysr._messages.wording import as_category, declare_category, to_numbers
from pysr._types import Floats
from .labels import distinct_values, plain
from .numbers import has_number_type

_PADDED_LEVELS = 20  # with more, zero-padded text may be a measurement from a fixed-width file
_FEW_LEVELS = 10
_CODE_DIGITS = 3


def digit_texts(series: pd.Series) -> list[str]:
    """Return the distinct values, if all are digits as text and they recur as categories do."""
    if has_number_type(series) or isinstance(series.dtype, pd.CategoricalDtype):
        return []
    codes, values = distinct_values(series)
    if len(values) > min(MAX_TEXT_LEVELS, max(_FEW_LEVELS, (codes >= 0).sum() / 3)):
        return []
    texts = [plain(value) for value in values]
    return sorted(set(texts)) if all(isinstance(text, str) and text.isdecimal() for text in texts) else []


def are_surely_codes(texts: Sequence[str]) -> bool:
    return _padded(texts) and len(texts) <= _PADDED_LEVELS


def may_be_codes(texts: Sequence[str]) -> bool:
    return len(texts) >= 2 and (_look_like_codes(texts) or 2 < len(texts) <= _FEW_LEVELS)


def _padded(texts: Sequence[str]) -> bool:
    return any(len(text) > 1 and text.startswith("0") for text in texts)


def _look_like_codes(texts: Sequence[str]) -> bool:
    return _padded(texts) or min(map(len, texts)) >= _CODE_DIGITS


def categories_note(name: str, texts: Sequence[str]) -> Note:
    return Note(
        f"{name!r} holds codes with leading zeros ({listing(texts, 3)}), so it was read as categories. "
        f"If they are measurements, convert them with {to_numbers()}."
    )


def numbers_note(name: str, texts: Sequence[str]) -> Note:
    text = (
        f"{name!r} holds text ({listing(texts, 3)}) that was read as numbers. If these are codes, such as sites, "
        f"{declare_category(name)}. If not, convert them with {to_numbers()}."
    )
    return Note(text, DataWarning if _look_like_codes(texts) else None)


def unseen_notes(name: str, values: Floats, seen: Sequence[float]) -> list[Note]:
    unseen = np.setdiff1d(values[~np.isnan(values)], seen)
    if not len(unseen):
        return []
    text = (
        f"{name!r} has {listing(map(plain, unseen))}, which the training data did not. Its text was read as numbers "
        f"then. If these are codes, such as sites, the rule does not apply to those rows: "
        f"refit with {as_category(name)}."
    )
    return [Note(text, DataWarning)]
