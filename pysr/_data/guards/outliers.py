"""Values that stand far from the others: codes for missing, slips, and changes of unit."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from pysr._data.columns.labels import Coded
from pysr._data.columns.values import Values
from pysr._messages.errors import DataWarning, Note
from pysr._messages.wording import na
from pysr._types import Floats

# What files write for a missing value: 9, 99, 999, ..., their neighbours such as 98 and 888, and their negatives.
_CODES = [9, *(code for n in range(2, 10) for code in (10**n - 1, 10**n - 2, 10**n - 3, int("8" * n), int("7" * n)))]
_MISSING_CODES = np.array([*_CODES, 99.9, 999.9, 9999.9, *(-code for code in _CODES), -8, -7, -99.9, -999.9, -9999.9])
_FAR_OUTSIDE = 0.5  # of the training range, beyond either end


def _mend() -> str:
    return f"Correct the value, set it to {na()} if it is a code for missing, or take a logarithm."


def covariate_notes(X: Floats, names: Sequence[str]) -> list[Note]:
    texts = []
    for column, name in zip(X.T, names, strict=True):
        ordered = np.sort(column)
        if stray := _missing_code(ordered, name) or _squashed(ordered, name) or _detached(ordered, name):
            effect = "Scaling then squeezes the other values together, so the rule may overlook this covariate."
            texts.append(f"{stray} {effect} {_mend()}")
        steps = np.diff(ordered)
        if len(X) >= 30 and (steps == 1).mean() > 0.7 and steps.min() >= 1 and not (ordered % 1).any():
            texts.append(f"{name!r} looks like an ID or row number. If so, leave it out.")
    return [Note(text, DataWarning) for text in texts]


def stray_outcomes(values: Floats, name: str) -> list[str]:
    ordered = np.sort(values)
    stray = _missing_code(ordered, name) or _detached(ordered, name)
    return [f"{stray} It can dominate the rule and its value. {_mend()}"] if stray else []


def hidden_code_notes(columns: Mapping[str, Values], formula: str) -> list[Note]:
    """Look for codes in columns that a transform hides. A code that the formula spells out is being dealt with."""
    mentioned = [float(number) for number in re.findall(r"(?<![\w.])\d+\.?\d*", formula)]
    codes = _MISSING_CODES[~np.isin(np.abs(_MISSING_CODES), mentioned)]
    strays = (
        _missing_code(np.sort(values[~np.isnan(values)]), name, codes)
        for name, values in columns.items()
        if not isinstance(values, Coded)
    )
    return [Note(f"{stray} Set it to {na()} if it is a code for missing.", DataWarning) for stray in strays if stray]


def _missing_code(ordered: Floats, name: str, codes: Floats = _MISSING_CODES) -> str | None:
    """Describe a customary code for missing that stands apart from the other values, however few those are."""
    if not len(ordered):
        return None
    for code in map(float, np.intersect1d(ordered[[0, -1]], codes)):
        # Codes come in families, such as 98 and 99, but a 9 beside 999 is a real value.
        alike = codes[(np.abs(codes) > abs(code) / 2) | (codes * code < 0) & (np.abs(codes) > 9)]
        others = ordered[~np.isin(ordered, alike)]
        if len(others) and _stands_apart(code, int((ordered == code).sum()), others[0], others[-1]):
            return f"{name!r} has the extreme value {code:.10g}, while most lie from {others[0]:g} to {others[-1]:g}."
    return None


def _stands_apart(code: float, count: int, low: float, high: float) -> bool:
    gap, spread = max(low - code, code - high), high - low
    if code < 0 <= low:
        return True
    if spread == 0:  # 0 or 99 may be a fixed price
        return abs(code) >= 999
    if abs(code) <= 9:
        return count > 1 and gap > 3 * spread
    return gap > (spread if count > 1 else 5 * spread)


def _squashed(ordered: Floats, name: str) -> str | None:
    """Describe a value that leaves the central 98% less than a tenth of the range."""
    low, high = _bulk(ordered, 100)
    return _extreme(ordered, name, low, high) if 0 < high - low < 0.1 * np.ptp(ordered) else None


def _detached(ordered: Floats, name: str) -> str | None:
    """Describe values far from all others, as a code like −999 is even when many rows have it."""
    low, high = _bulk(ordered, 5)
    return _extreme(ordered, name, low, high) if 0 < 20 * (high - low) < np.diff(ordered).max() else None


def _bulk(ordered: Floats, tail_of: int) -> tuple[float, float]:
    tail = max(1, len(ordered) // tail_of)
    return ordered[tail], ordered[-1 - tail]


def _extreme(ordered: Floats, name: str, low: float, high: float) -> str:
    extreme = ordered[-1] if ordered[-1] - high > low - ordered[0] else ordered[0]
    return f"{name!r} has the extreme value {extreme:g}, while most lie from {low:g} to {high:g}."


def range_note(name: str, values: Floats, low: float, high: float) -> Note | None:
    """Warn of new values far outside the training range, or mostly outside it, as after a change of unit."""
    values = values[~np.isnan(values)]
    beyond = np.maximum(low - values, values - high) / ((high - low) or np.inf)
    far, outside = beyond > _FAR_OUTSIDE, beyond > 1e-9
    outside &= ~np.isclose(values, values.clip(low, high), rtol=2e-7, atol=0)  # as float32 rounds an end of the range
    if (len(values) >= 10 and outside.mean() > 0.5) or (low > 0 and values.max(initial=0) < low / 50):
        far |= outside
    if not far.any():
        return None
    text = (
        f"{name!r} is far outside its training range, {low:.4g} to {high:.4g}, in {far.sum():,} row(s), such as "
        f"{values[beyond.argmax()]:.4g}. Those recommendations are extrapolated. Check the unit."
    )
    return Note(text, DataWarning)
