"""Read a column as numbers, also when it holds them as text."""

import datetime
import re
from collections.abc import Sequence
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from pysr._messages.errors import DataWarning, InputError, Note, listing, show
from pysr._messages.wording import either, na
from pysr._types import Floats, Ints
from .labels import NUMBER, distinct_values, is_sas_zero, plain, sas_zero_note

_WORDS = {"true": 1.0, "false": 0.0, "inf": np.inf, "-inf": -np.inf}
_ANSWERS = {"yes": 1.0, "y": 1.0, "true": 1.0, "no": 0.0, "n": 0.0, "false": 0.0}
_DECIMAL_COMMA = re.compile(r"[+-]?(\d+|[1-9]\d{0,2}([. ]\d{3})+)(,\d+([eE][+-]?\d+)?)?", re.ASCII)
_THOUSANDS_COMMA = re.compile(r"[+-]?(\d+|[1-9]\d{0,2}(,\d{3})+)(\.\d+)?", re.ASCII)
_MONTH = "(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_DATE = re.compile(
    rf"(\d{{4}}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.]\d{{2,4}}|\d\d?[- ]?{_MONTH}[- ]?\d{{2,4}}"
    rf"|{_MONTH} \d\d?,? \d{{4}})([ T]\d.*)?",
    re.IGNORECASE,
)


def has_number_type(series: pd.Series) -> bool:
    return not isinstance(series.dtype, pd.CategoricalDtype) and series.dtype.kind in "biuf"


def as_number(value: Any) -> float | None:
    if type(value) is float:
        return value
    value = plain(value)
    if isinstance(value, Real | Decimal):
        return float(value)
    if not isinstance(value, str):
        return None
    text = value.replace("−", "-")
    return float(text) if NUMBER.fullmatch(text) else _WORDS.get(text.casefold())


def as_answers(values: Sequence[Any]) -> list[float] | None:
    """Return 1 for each yes and 0 for each no, if they are all one or the other."""
    words = [str(plain(value)).casefold() for value in values]
    return [_ANSWERS[word] for word in words] if set(words) <= set(_ANSWERS) else None


def as_sizes(levels: Sequence[Any]) -> list[float] | None:
    """Return categories as numbers, if they all are numbers or all are answers."""
    numbers = [number for level in levels if (number := as_number(level)) is not None]
    return numbers if len(numbers) == len(levels) else as_answers(levels)


def looks_numeric(value: Any) -> bool:
    if as_number(value) is not None:
        return True
    return isinstance(value, str) and any(form.fullmatch(plain(value)) for form in (_DECIMAL_COMMA, _THOUSANDS_COMMA))


def refuse_dates(name: object, values: Sequence[Any]) -> None:
    kinds = (datetime.date, datetime.time, datetime.timedelta, np.datetime64, np.timedelta64, pd.Period)
    sample = values[:200]
    dates = [v for v in sample if isinstance(v, kinds) or (isinstance(v, str) and _DATE.fullmatch(v.strip()))]
    if 2 * len(dates) > len(sample):
        raise InputError(
            f"Column {name!r} holds dates or times, such as {str(dates[0])!r}. Leave it out, or turn it into a "
            "number first, such as days since the trial began."
        )


def read_numbers(series: pd.Series, notes: list[Note], advice: str = "") -> Floats:
    """Return floats, with NaN for missing values."""
    if has_number_type(series):
        numbers = series.to_numpy(dtype=float, na_value=np.nan, copy=True)
    else:
        numbers = parse_numbers(series, *distinct_values(series), notes, advice)
    if (zeros := is_sas_zero(numbers)).any():
        numbers[zeros] = 0.0
        notes.append(sas_zero_note(series.name))
    infinite = np.flatnonzero(np.isinf(numbers) | (np.abs(numbers) > 1e150))
    if len(infinite):
        raise InputError(
            f"Column {series.name!r} holds an infinite or absurdly large value, {numbers[infinite[0]]}, in row "
            f"{show(series.index[infinite[0]])} ({len(infinite):,} in all). Correct it, or set it to {na()}."
        )
    return numbers


def parse_numbers(series: pd.Series, codes: Ints, values: list[Any], notes: list[Note], advice: str) -> Floats:
    refuse_dates(series.name, values)
    numbers = [as_number(value) for value in values]
    if None in numbers and (answers := as_answers(values)):
        notes.append(Note(f"In {series.name!r}, yes was read as 1 and no as 0."))
        numbers = list(answers)
    elif None in numbers:
        stray = [i for i, value in enumerate(values) if numbers[i] is None and not looks_numeric(value)]
        if stray:
            row = series.index[np.argmax(codes == stray[0])]
            raise InputError(
                f"Column {series.name!r} should hold numbers, but has the text {listing(values[i] for i in stray)} "
                f"(first in row {show(row)}). Replace it with numbers, or with {na()} where the value is unknown."
                + advice
            )
        numbers = list(_read_commas(series.name, [str(plain(value)) for value in values], notes))
    return np.array([*numbers, np.nan], dtype=float)[codes]


def _read_commas(name: object, texts: list[str], notes: list[Note]) -> list[float]:
    """Read "1,5" or "1,234.5" when the whole column allows only one reading."""
    decimal = all(_DECIMAL_COMMA.fullmatch(text) for text in texts)
    thousands = all(_THOUSANDS_COMMA.fullmatch(text) for text in texts)
    example = next(text for text in texts if as_number(text) is None)
    if decimal == thousands:
        raise InputError(
            f"Column {name!r} holds {example!r}, and it is ambiguous whether its commas mark decimals or "
            "thousands. "
            + either("Read the file with decimal=',' or thousands=','", 'Read it with dec = ",", remove the commas')
            + ", or write every value the same way."
        )
    if decimal:
        numbers = [float(re.sub("[. ]", "", text).replace(",", ".")) for text in texts]
    else:
        numbers = [float(text.replace(",", "")) for text in texts]
    reading = "decimal commas" if decimal else "thousands separators"
    text = f"Column {name!r} was read with {reading}: {example!r} is {numbers[texts.index(example)]:.15g}."
    notes.append(Note(text, DataWarning))
    return numbers
