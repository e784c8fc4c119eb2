"""Checks of the sampling weights and the strata."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pysr._data.columns.labels import Coded
from pysr._limits import STRATA_AS_COVARIATES
from pysr._messages.errors import DataWarning, InputError, Note, PropensityWarning, show
from pysr._messages.wording import either
from pysr._types import Floats, Ints, Mask

_FEWEST_EFFECTIVE = 20
_MEANS_COUNT = re.compile(r"n|n[ _.]\w+|(\w+[ _.])?(counts?|freq|frequency)|size", re.IGNORECASE)


def check_weights(weights: Floats, name: str) -> None:
    if (weights < 0).any():
        raise InputError(f"The weights {name!r} hold {np.nanmin(weights):g}. Sampling weights must be 0 or more.")
    if not (weights > 0).any():
        raise InputError(f"No weight in {name!r} is above 0. Check the column, or leave weights out.")


def relative_weights(weights: Floats) -> Floats:
    """Rounding removes the last trace of the weights' unit, which could tip a tie."""
    relative = weights / weights.mean()
    return relative.astype(np.float32).astype(float).clip(min=1e-12)


def effective_size(weights: Floats) -> float:
    """Kish's number of equally weighted subjects who would be as precise."""
    return float(weights.sum() ** 2 / (weights**2).sum())


def heavy_weight_notes(weights: Floats, arms: Coded, name: str) -> list[Note]:
    """A subject who dominates a mean lies close to it, and so adds almost nothing to its estimated variance."""
    for k, label in enumerate(arms.levels):
        own = weights[arms.codes == k]
        if len(own) and (effective := effective_size(own)) < min(_FEWEST_EFFECTIVE, len(own) / 2):
            text = (
                f"A few weights in {name!r} dominate: the {len(own):,} subjects on arm {show(label)} count as about "
                f"{effective:.0f}, and one holds {own.max() / own.sum():.0%} of their weight. The intervals can be far "
                "too narrow. Check the largest weights for errors. If they are right, do not cap them: that biases "
                "the results."
            )
            return [Note(text, DataWarning)]
    return []


def count_notes(weights: Floats, name: str, others: pd.DataFrame, outcome: Floats) -> list[Note]:
    """Warn of whole numbers that are named as counts, or that stand on a table with a row for each kind of subject."""
    if (weights % 1).any() or weights.max() < 2:
        return []
    if not _MEANS_COUNT.fullmatch(name):
        cells = others.assign(**{"the outcome": outcome}) if len(np.unique(outcome)) <= 10 else others
        try:
            # Sampled subjects with so few possible rows would often share one.
            counts = cells.nunique(dropna=False)
            is_full = counts.max() <= len(cells) / 2 and np.log(counts).sum() < np.log(len(cells) ** 2 / 20)
            is_table = is_full and not cells.duplicated().any()
        except TypeError:  # a column of lists
            is_table = False
        if not is_table:
            return []
    text = (
        f"The weights {name!r} look like counts of subjects, but weights are for sampling: the {len(weights):,} rows "
        f"were taken as {len(weights):,} subjects, not {weights.sum():,.0f}. If they are counts, leave weights out and "
        "give each subject a row, as with "
        + either(f"data.loc[data.index.repeat(data[{name!r}])].", f"data[rep(seq_len(nrow(data)), data${name}), ].")
    )
    return [Note(text, DataWarning)]


def refuse_unmodelled_strata(count: int, propensity: Any, name: str) -> None:
    """An estimated propensity knows the strata only as covariates, which too many of them cannot be."""
    if count > STRATA_AS_COVARIATES and propensity is not None and not isinstance(propensity, np.ndarray):
        raise InputError(
            f"{name!r} has {count:,} strata, and an estimated propensity can allow for at most {STRATA_AS_COVARIATES}. "
            "Leave propensity out to use the arms' shares within strata, pass the known probabilities, or merge strata."
        )


def arms_present(strata: Ints, arm: Ints, n_arms: int) -> Mask:
    present = np.zeros((strata.max() + 1, n_arms), dtype=bool)
    present[strata, arm] = True
    return present


def check_strata(strata: Ints, arm: Ints, n_arms: int, name: str, notes: list[Note]) -> None:
    lacking = arms_present(strata, arm, n_arms).sum(axis=1) < n_arms
    share = float(lacking[strata].mean())
    whom = f"{lacking[strata].sum():,} subject(s)" if share < 0.001 else f"{share:.1%} of subjects"
    text = f"{whom} are in strata of {name!r} that lack an arm ({lacking.sum():,} of the {len(lacking):,} strata)."
    predicted = "There, the outcome on the absent arm is predicted by the outcome model alone"
    if share > 0.5:
        raise InputError(
            f"{text} Merge small strata that had the same allocation; or, if whole clusters were randomised, "
            "pass them as groups= alone. If strata were offered different arms, analyse them apart: in a regime, give "
            "each its own decision, with when=."
        )
    if share > 0.02:
        advice = "Merge small strata that had the same allocation, and leave out those in which an arm was not offered."
        notes.append(Note(f"{text} {predicted}, so the results may be biased. {advice}", PropensityWarning))
    elif share:
        notes.append(Note(f"{text} {predicted}."))


@dataclass(frozen=True)
class Tally:
    """How many subjects on each arm something befell, and out of how many."""

    heading: str
    counts: Ints
    totals: Ints

    @classmethod
    def of(cls, heading: str, rows: Mask, arm: Ints, n_arms: int) -> "Tally":
        return cls(heading, np.bincount(arm[rows], minlength=n_arms), np.bincount(arm, minlength=n_arms))

    def text(self, arms: Sequence[Any]) -> str:
        by_arm = zip(arms, self.counts, self.totals, strict=True)
        return "; ".join(f"{arm}: {count:,} of {total:,}" for arm, count, total in by_arm)
