"""Decide when two labels are the same: 16, 16.0 and "16", or "Low" and " low"."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from pysr._messages.errors import DataWarning, InputError, Note, listing
from pysr._messages.wording import either
from pysr._numeric.float32 import recorded
from pysr._types import Ints, Mask

NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
# Full-width forms become ASCII, and invisible characters go.
_TIDY = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)} | dict.fromkeys([0, 0x200B, 0xFEFF])
_COLOUR = re.compile(r"\x1b\[[\d;]*m")  # invisible too, in text copied from a terminal
_SAS_ZERO = 2.0**-260  # 5.4e-79, which pandas.read_sas gives for each 0 of a transport file


def is_sas_zero(numbers: Any) -> Any:
    """Allow for the digits that are lost on the way through a text file."""
    return abs(numbers - _SAS_ZERO) < 1e-6 * _SAS_ZERO


def sas_zero_note(name: object) -> Note:
    reader = either("pandas.read_sas", "some software")
    return Note(f"In {name!r}, 5.4e-79 was read as 0: {reader} gives it for each zero of a transport file.")


def plain(value: Any) -> Any:
    """Return a built-in Python value, with tidy spaces and whole numbers as int."""
    if isinstance(value, np.floating):
        value = float(str(value))  # keeps a float32 0.1 as 0.1
    elif isinstance(value, np.timedelta64):
        value = pd.Timedelta(value)
    elif isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, bytes):  # as pandas.read_sas gives text
        try:
            value = value.decode()
        except UnicodeDecodeError:
            encoding = either("encoding=", "fileEncoding")
            raise InputError(f"The value {value!r} is not UTF-8 text. Read the file with {encoding}.") from None
    if isinstance(value, str):
        return " ".join(unicodedata.normalize("NFC", _COLOUR.sub("", value)).translate(_TIDY).split())
    if isinstance(value, float) and is_sas_zero(value):
        return 0
    if isinstance(value, float) and value.is_integer() and abs(value) < 2**53:
        return int(value)
    return value


def label_key(value: Any) -> str:
    value = plain(value)
    if isinstance(value, str) and NUMBER.fullmatch(value):
        value = int(value) if value.lstrip("+-").isdigit() else float(value)
    if isinstance(value, Real) and not isinstance(value, bool | int):
        # 0.1 + 0.2 is the label 0.3, and so is 0.30000001192093, which was once a float32.
        value = plain(float(f"{recorded(float(value)):.14g}"))
    key = str(value).casefold()
    return {"false": "0", "true": "1"}.get(key, key)


def sort_key(value: Any) -> tuple[int, float, str]:
    """Numbers ascending, then text. It ignores locale, so that R and Python agree."""
    key = label_key(value)
    return (0, float(key), key) if NUMBER.fullmatch(key) else (1, 0.0, key)


@dataclass(frozen=True)
class Coded:
    """A categorical column: positions in `levels`, with −1 for missing."""

    codes: Ints
    levels: tuple[Any, ...]

    def __len__(self) -> int:
        return len(self.codes)

    def __getitem__(self, rows: Mask | Ints) -> "Coded":
        return Coded(self.codes[rows], self.levels)

    def without_unused(self) -> "Coded":
        used = np.flatnonzero(np.bincount(self.codes + 1, minlength=len(self.levels) + 1)[1:])
        return self.recoded([self.levels[i] for i in used])

    def recoded(self, levels: Sequence[Any]) -> "Coded":
        """Match to other levels by key. Values that are not among them become missing."""
        place = {label_key(level): i for i, level in enumerate(levels)}
        lookup = np.array([place.get(label_key(level), -1) for level in self.levels] + [-1])
        return Coded(lookup[self.codes], tuple(levels))

    def outside(self, levels: Sequence[Any]) -> list[Any]:
        """Return the values that occur here and are not among those levels."""
        known = {label_key(level) for level in levels}
        return [level for level in self.without_unused().levels if label_key(level) not in known]

    def to_series(self) -> pd.Series:
        return pd.Series(list(self.levels)).reindex(self.codes).reset_index(drop=True)


def distinct_values(series: pd.Series) -> tuple[Ints, list[Any]]:
    """Return codes, with −1 for missing or blank, and the values as written."""
    try:
        codes, uniques = pd.factorize(series)
    except TypeError:
        raise InputError(
            f"Column {series.name!r} holds lists or other containers. Give each cell a single value."
        ) from None
    values = list(uniques.to_numpy())
    present = np.array([not isinstance(value, str | bytes) or plain(value) != "" for value in values], dtype=bool)
    lookup = np.append(np.where(present, np.cumsum(present) - 1, -1), -1)
    return lookup[codes], [value for value, keep in zip(values, present, strict=True) if keep]


def merge_spellings(codes: Ints, values: Sequence[Any], name: str, notes: list[Note]) -> Coded:
    """Join values that differ only in case, spaces or number format, under the commonest spelling."""
    counts = np.bincount(codes + 1, minlength=len(values) + 1)[1:]
    spellings: dict[str, list[Any]] = {}
    for i in np.argsort(-counts, kind="stable"):
        spellings.setdefault(label_key(values[i]), []).append(values[i])
    merged = [
        " = ".join(listing([spelling]) for spelling in same)
        for key, same in spellings.items()
        if len(same) > 1 and not _one_number(key, same)
    ]
    if merged:
        text = f"In {name!r}, labels that differ only in case or spaces, or are equal as numbers, were read as one: "
        text += f"{'; '.join(merged[:5])}. If they are different, rename them."
        notes.append(Note(text, DataWarning))
    if any(isinstance(value, float) and is_sas_zero(value) for value in values):
        notes.append(sas_zero_note(name))
    levels = sorted((plain(same[0]) for same in spellings.values()), key=sort_key)
    return Coded(codes, tuple(values)).recoded(levels)


def _one_number(key: str, spellings: Sequence[Any]) -> bool:
    """16, 16.0 and "16" are plainly one label. The codes "250.1" and "250.10" may not be."""
    texts = {re.sub(r"\.0+$", "", plain(each)).casefold() for each in spellings if isinstance(each, str)}
    return bool(NUMBER.fullmatch(key)) and len(texts) <= 1


def read_labels(series: pd.Series, notes: list[Note]) -> Coded:
    return merge_spellings(*distinct_values(series), str(series.name), notes)
