"""Choose the rows to keep, and account for the others."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from .._errors import DataWarning, InputError, Note, show
from .._types import Mask
from .columns import Values
from .flags import lost_flag_advice

_MANY = 0.1


def complete_rows(
    gaps: Mapping[str, Mask], columns: Mapping[str, Values], index: pd.Index, missing: str, notes: list[Note]
) -> Mask:
    """Return which rows have every value. Wholly empty rows are always dropped."""
    empty, incomplete = np.all(list(gaps.values()), axis=0), np.any(list(gaps.values()), axis=0)
    if empty.all():
        raise InputError("The data have no rows with any values. Check how they were read or filtered.")
    if empty.any():
        notes.append(Note(f"{empty.sum():,} empty row(s) were dropped."))
    counts = {name: count for name, gap in gaps.items() if (count := int((gap & ~empty).sum()))}
    if counts:
        worst = sorted(counts, key=lambda name: -counts[name])
        culprits = ", ".join(f"{name!r} ({counts[name]:,})" for name in worst[:8])
        dropped, total = int((incomplete & ~empty).sum()), int((~empty).sum())
        flags = "".join(lost_flag_advice(name, columns[name]) for name in worst[:8] if name in columns)
        if missing == "raise":
            first = index[np.argmax(gaps[worst[0]] & ~empty)]
            raise InputError(
                f"Values are missing (NaN) in {culprits}, first in row {show(first)}. "
                "Pass missing='drop' to leave those rows out, or fill them in." + flags
            )
        if dropped == total:
            raise InputError(
                f"Every row has a missing value, in {culprits}. Leave out or fill in those columns." + flags
            )
        text = f"{dropped:,} of {total:,} rows ({dropped / total:.0%}) were dropped for missing values in {culprits}."
        if flags:
            notes.append(Note(text + flags, DataWarning))
        elif dropped > _MANY * total:
            notes.append(Note(text + " The rule may not suit such subjects; consider imputing them.", DataWarning))
        else:
            notes.append(Note(text))
    return ~incomplete
