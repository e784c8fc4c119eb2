"""One number for each subject, worked out from their columns: a regime's outcome, or whether a decision arises."""

from dataclasses import dataclass, replace

import numpy as np

from pysr._data.columns.flags import BLANK, read_flag
from pysr._data.columns.frames import Table
from pysr._data.columns.numbers import read_numbers
from pysr._data.columns.values import Values
from pysr._data.formulas.encoding import Encoding
from pysr._data.formulas.expressions import column_name, parse
from pysr._data.formulas.factors import Factor
from pysr._data.formulas.parsing import Terms
from pysr._data.reading.covariates import RawCovariates
from pysr._messages.errors import InputError, Note
from pysr._types import Floats


@dataclass(frozen=True)
class Quantity:
    """An encoding of one term, so that new rows are read as the first were, and so that it can be saved."""

    encoding: Encoding

    @classmethod
    def fit(cls, parsed: Terms, table: Table, notes: list[Note], advice: str, may_be_flag: bool = False) -> "Quantity":
        """`parsed` has the expression as its outcome. `advice` is for a column that holds no numbers."""
        assert parsed.outcome is not None
        terms, everyone = replace(parsed, covariates=((parsed.outcome,),)), np.ones(len(table.frame), dtype=bool)
        notes += parsed.notes
        columns: dict[str, Values]
        if (name := column_name(parse(parsed.outcome.code))) is None:
            columns = RawCovariates(table, terms, everyone, notes).columns
        else:
            flag = read_flag(table.column(name), everyone, notes) if may_be_flag else None
            columns = {name: flag or read_numbers(table.column(name), notes, advice)}
        found = cls(Encoding.fit(terms, columns, len(everyone)))
        if (found.factor.width != 1 or found.factor.levels) and BLANK not in (found.factor.levels or ()):
            raise InputError(f"{found.label!r} must be one number for each subject.{advice}")
        return found

    @property
    def factor(self) -> Factor:
        return self.encoding.terms[0].factors[0]

    @property
    def label(self) -> str:
        return self.factor.label

    @property
    def names(self) -> list[str]:
        return self.encoding.terms[0].variables

    def values(self, table: Table, notes: list[Note]) -> Floats:
        """Return NaN where a missing input leaves no value."""
        return self.encoding.encode(self.encoding.read(table, [0], notes), len(table.frame))[:, 0]
