"""The rule of one decision."""

from os import PathLike
from typing import Any, NoReturn

import pandas as pd

from pysr._api.problem import Problem
from pysr._api.results.evaluation import Evaluation
from pysr._api.results.rule import FittedRule
from pysr._data.columns.frames import Table
from pysr._data.columns.labels import distinct_values
from pysr._data.reading.dataset import Dataset
from pysr._data.regimes.schedule import Schedule
from pysr._messages.errors import DataWarning, InputError, Note, announce
from pysr._report.record import Record
from pysr._types import Floats, Ints


class DecisionRule(FittedRule):
    """An ordinary rule that knows who skipped the earlier decisions. It is judged only as a part of its regime."""

    def __init__(self, record: Record, schedule: Schedule, t: int, source: Floats | Problem) -> None:
        """`source` is the rule's importance or, for a rule that has its data, what it was learnt from."""
        self._schedule, self._position = schedule, t
        self._source = source if isinstance(source, Problem) else None
        super().__init__(record, None if isinstance(source, Problem) else source)

    def evaluate(self, data: Any, **options: Any) -> NoReturn:
        """Refuse: a decision's value depends on the others, so evaluate the regime."""
        raise InputError("A decision's value depends on the other decisions. Call evaluate on the regime.")

    def save(self, path: str | PathLike[str], evaluation: Evaluation | None = None) -> None:
        """Write the rule alone, without its ``when``, unless it needs to know who skipped an earlier decision."""
        if skippable := reads_skips(self._record, self._schedule, self._position):
            raise InputError(f"Alone, this rule could not tell who skipped {skippable[0]!r}. Save the whole regime.")
        super().save(path, evaluation)

    def _effect_test(self) -> NoReturn:
        raise InputError("Whether effects differ is not tested for a regime's decisions. See the regime's verdict.")

    def _plot_steps(self, ax: Any) -> NoReturn:
        raise AttributeError("For a regime's decision, only a tree can be drawn. See its steps and params.")

    def _training(self) -> Dataset | None:
        return None if self._source is None else self._source.data

    def _importance(self) -> Floats:
        if self._known_importance is None and self._source is not None:
            self._known_importance = self._source.importance(self._record)
        return super()._importance()

    def _scaled(self, exog: Any, needed: Ints | None = None) -> tuple[Floats, pd.Index]:
        if exog is None:
            return super()._scaled(exog, needed)
        record, notes = self._record, list[Note]()
        table = Table.of_new_rows(exog, [each.name for each in record.encoding.variables], positional=False)
        names = table.names if record.encoding.derive else reads_skips(record, self._schedule, self._position, needed)
        given, table = table, self._schedule.with_skips(self._position, table, names, notes)
        for name in (name for name in self._schedule.skippable(self._position) if name in names):
            if count := ((distinct_values(given.column(name))[0] >= 0) & table.column(name).isna()).sum():
                text = f"{name!r} was read as missing in {count:,} row(s), where it is unknown if its decision arose."
                notes.append(Note(text, DataWarning))
        announce(notes)
        return super()._scaled(table.frame, needed)


def reads_skips(record: Record, schedule: Schedule, t: int, columns: Ints | None = None) -> list[str]:
    """Return the treatments that can be skipped among these columns, or among those that the rule uses."""
    encoding = record.encoding
    variables = encoding.variables_of(encoding.terms_using(record.rule.columns if columns is None else columns))
    return [each.name for each in variables if each.name in schedule.skippable(t)]
