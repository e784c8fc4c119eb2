"""A regime's decisions in time order: each one's column of arms, and for whom it arises."""

from collections import Counter
from collections.abc import Iterable, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pysr._data.columns.frames import Table
from pysr._data.columns.labels import Coded, read_labels
from pysr._data.formulas.expressions import columns_in, readable
from pysr._data.formulas.parsing import Terms
from pysr._messages.errors import InputError, Note, errors_reworded, show
from pysr._messages.wording import as_category
from pysr._types import Floats, Ints, Mask
from .quantity import Quantity

SKIPPED_LABEL = "(skipped)"


@dataclass(frozen=True)
class Schedule:
    """For each decision, its treatment's column and its condition. Decisions that share a column are neighbours."""

    treatments: tuple[str, ...]
    whens: tuple[Quantity | None, ...]

    @classmethod
    def fit(
        cls, treatments: Sequence[str], whens: Sequence[Terms | None], table: Table, notes: list[Note]
    ) -> "Schedule":
        found = cls(tuple(treatments), ())
        for t, when in enumerate(_told_apart(whens)):
            fitted = None
            if when is not None and when.outcome is not None:
                with found.naming(t):
                    known = found.with_skips(t, table, columns_in(when.outcome.code), notes)
                    fitted = Quantity.fit(when, known, notes, _AS_CONDITION, may_be_flag=True)
            found = cls(found.treatments, (*found.whens, fitted))
        return found

    def __len__(self) -> int:
        return len(self.treatments)

    @property
    def names(self) -> list[str]:
        """What to call each decision: its column and, if that is shared, its condition."""
        return [
            f"{name} if {when.label}" if when and self.treatments.count(name) > 1 else name
            for name, when in zip(self.treatments, self.whens, strict=True)
        ]

    def sharing(self, treatment: str) -> list[int]:
        return [t for t, name in enumerate(self.treatments) if name == treatment]

    def before(self, t: int) -> list[str]:
        """Return the columns of the treatments that precede this decision's."""
        return list(dict.fromkeys(self.treatments[: self.treatments.index(self.treatments[t])]))

    def skippable(self, t: int) -> list[str]:
        return [name for name in self.before(t) if self.whens[self.treatments.index(name)]]

    def arising(self, treatment: str, table: Table, notes: list[Note]) -> Floats:
        """Return rows × the decisions of this column: 1 where it arises, 0 where it does not, or NaN if unknown."""
        decisions = self.sharing(treatment)
        found = np.column_stack([self._condition(t, table, notes) for t in decisions])
        count = (found == 1).sum(axis=1)
        if (count > 1).any():
            row = int(np.argmax(count > 1))
            first, second = np.array(decisions)[found[row] == 1][:2] + 1
            raise InputError(
                f"Decisions {first} and {second} share the column {treatment!r}, but their conditions overlap: both "
                f"arise in {(count > 1).sum():,} row(s), the first being {show(table.frame.index[row])}. Make their "
                "whens exclusive, or give each decision a column of its own."
            )
        return np.where(count[:, None] == 1, np.nan_to_num(found), found)  # one that arises rules out the others

    def _condition(self, t: int, table: Table, notes: list[Note]) -> Floats:
        if (when := self.whens[t]) is None:
            return np.ones(len(table.frame))
        with self.naming(t):
            values = when.values(self.with_skips(t, table, when.names, notes), notes)
            if (odd := ~np.isin(values, (0, 1)) & ~np.isnan(values)).any():
                raise InputError(
                    f"when must be true or false, but {when.label!r} is {values[odd][0]:g} in row "
                    f"{show(table.frame.index[odd][0])}.{_AS_CONDITION}"
                )
        return values

    def with_skips(self, t: int, table: Table, names: Iterable[str], notes: list[Note]) -> Table:
        """Return the table as decision t reads these columns: a treatment that can be skipped becomes categories."""
        for name in set(names).intersection(self.skippable(t)):
            arising = self.arising(name, table, notes)
            given = arms_given(table, name, (arising == 1).any(axis=1))
            if SKIPPED_LABEL in given.levels:
                row = table.frame.index[given.codes == given.levels.index(SKIPPED_LABEL)][0]
                raise InputError(
                    f"{name!r} says that row {show(row)} skipped that decision, but its when says that it arose. Give "
                    "the arm, or correct the columns that the when reads."
                )
            codes = np.where((arising == 0).all(axis=1), len(given.levels), given.codes)
            arms = pd.Categorical.from_codes(codes, [*given.levels, SKIPPED_LABEL])
            table = with_column(table, name, arms)
        return table

    def naming(self, t: int) -> AbstractContextManager[None]:
        """Put the decision in front of any error."""

        def advice(message: str) -> str:
            if SKIPPED_LABEL not in message:
                return ""
            return (
                " A treatment that can be skipped is read as categories: compare it with == or !=, or use it whole, "
                f"as in {as_category(self.skippable(t)[-1])}."
            )

        return errors_reworded(self.prefix(t), advice)

    def prefix(self, t: int) -> str:
        return prefix_of(t, self.treatments[t])

    def gathered(self, notes: Sequence[Iterable[Note]]) -> list[Note]:
        """Name the decision in each one's notes. What is said of every decision is said once."""
        lists = [list(dict.fromkeys(each)) for each in notes]
        shared = [note for note in lists[0] if all(note in each for each in lists)]
        own = [(t, note) for t, each in enumerate(lists) for note in each if note not in shared]
        return [*shared, *(Note(self.prefix(t) + note.text, note.category) for t, note in own)]


_AS_CONDITION = " Give a flag of 1 and 0, or a comparison such as score < 50."


def _told_apart(whens: Sequence[Terms | None]) -> list[Terms | None]:
    """Conditions that were made in a loop, such as `site == k`, read alike. Label those with their values instead."""
    conditions = {(when.outcome.label, when.outcome.code) for when in whens if when and when.outcome}
    labels = Counter(label for label, _ in conditions)
    return [
        replace(when, outcome=replace(when.outcome, label=readable(when.outcome.code)))
        if when and when.outcome and labels[when.outcome.label] > 1
        else when
        for when in whens
    ]


def prefix_of(t: int, treatment: str) -> str:
    return f"Decision {t + 1} ({treatment}): "


def arms_given(table: Table, treatment: str, among: Mask) -> Coded:
    """Read the arms of these rows. The others have none, whatever their cells hold."""
    return read_labels(table.column(treatment).astype(object).where(among), [])


def with_column(table: Table, name: str, values: object) -> Table:
    frame = table.frame.set_axis(table.names, axis=1)
    return Table(frame.loc[:, frame.columns != name].assign(**{name: values}))


def rows_of(table: Table, rows: Ints | Mask) -> Table:
    return Table(table.frame.iloc[rows], table.names)
