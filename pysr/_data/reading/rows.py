"""Choose the rows to keep, and account for the others."""

from collections.abc import Collection, Mapping

import numpy as np
import pandas as pd

from pysr._data.columns.flags import lost_flag_advice
from pysr._data.columns.values import Values
from pysr._messages.errors import DataWarning, InputError, Note, show
from pysr._messages.wording import na, option
from pysr._types import Mask

MANY_DROPPED = 0.1  # the share of the rows above which dropping them is a warning


def complete_rows(
    gaps: Mapping[str, Mask],
    bearable: Collection[str],
    columns: Mapping[str, Values],
    index: pd.Index,
    missing: str,
    notes: list[Note],
) -> Mask:
    """Return which rows have every value, or all but the `bearable` ones. Wholly empty rows are always dropped."""
    empty = np.all(list(gaps.values()), axis=0)
    if bearable:
        advice = (lost_flag_advice(name, columns[name]) for name in bearable if name in columns and gaps[name].any())
        notes += [Note(text.strip(), DataWarning) for text in advice if text]
    gaps = {name: gap for name, gap in gaps.items() if name not in bearable}
    incomplete = np.any([empty, *gaps.values()], axis=0)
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
        keep = option("missing", "keep")
        if missing == "raise":
            first = index[np.argmax(gaps[worst[0]] & ~empty)]
            raise InputError(
                f"Values are missing ({na()}) in {culprits}, first in row {show(first)}. "
                f"Pass {option('missing', 'drop')} to leave those rows out, or {keep} to use them." + flags
            )
        if dropped == total:
            remedy = "" if missing == "keep" else f", or pass {keep}"
            raise InputError(
                f"Every row has a missing value, in {culprits}. Fill in or leave out those columns{remedy}.{flags}"
            )
        text = f"{dropped:,} of {total:,} rows ({dropped / total:.0%}) were dropped for missing values in {culprits}."
        if flags:
            notes.append(Note(text + flags, DataWarning))
        elif dropped > MANY_DROPPED * total:
            remedy = "." if missing == "keep" else f"; {keep} allows for missing covariates and outcomes."
            notes.append(Note(text + " The rule may not suit such subjects" + remedy, DataWarning))
        else:
            notes.append(Note(text))
    return ~incomplete
