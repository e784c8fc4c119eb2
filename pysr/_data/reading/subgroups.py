"""Read the `by` of a table of subgroups."""

from itertools import pairwise
from typing import Any

import numpy as np

from pysr._data.columns.labels import Coded, plain
from pysr._data.columns.values import Values
from pysr._data.guards.recodings import follows
from pysr._limits import MAX_SUBGROUPS
from pysr._messages.errors import DataWarning, InputError, Note, listing
from .dataset import Dataset
from .pretreatment import read_pretreatment

_MOST_VALUES = 5  # a number with more is cut at its quartiles


def read_groups(by: Any, data: Dataset, notes: list[Note]) -> tuple[Coded, str]:
    """Return each subject's group, with the missing as a group of their own, and the grouping's name."""
    values, name = read_pretreatment("by", by, data, notes)
    values = as_categories_if_few(values)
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


def as_categories_if_few(values: Values) -> Values:
    """A number with only a few values has a group for each."""
    if isinstance(values, Coded):
        return values
    known = ~np.isnan(values)
    if len(distinct := np.unique(values[known])) > _MOST_VALUES:
        return values
    return Coded(np.where(known, np.searchsorted(distinct, values), -1), tuple(map(plain, distinct)))


def _cut(values: np.ndarray) -> Coded:
    known = ~np.isnan(values)
    distinct = np.unique(values[known])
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
