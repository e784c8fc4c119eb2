"""Warn of new subjects who are unlike those that a rule was fitted on."""

from collections.abc import Mapping

import numpy as np

from pysr._data.columns.values import Values
from pysr._data.formulas.gaps import gaps_by_column
from pysr._data.guards.outliers import range_note
from pysr._messages.errors import DataWarning, Note
from pysr._report.record import Record
from pysr._types import Floats


def extrapolation_notes(record: Record, columns: Mapping[str, Values], Z: Floats) -> list[Note]:
    """Check the columns that the rule needs, then the terms made from those that passed."""
    encoding, scaling, found = record.encoding, record.scaling, {}
    for variable in encoding.variables_of(encoding.terms_using(record.rule.columns)):
        if variable.range:
            found[variable.name] = range_note(variable.name, np.asarray(columns[variable.name]), *variable.range)
    for j, name in zip(record.rule.columns, np.array(encoding.column_names)[record.rule.columns].tolist(), strict=True):
        if not any(map(found.get, encoding.terms[encoding.term_of[j]].variables)):
            centre, half_range = scaling.centre[j], 1 / scaling.gain[j]
            found[name] = range_note(name, centre + Z[:, j] * half_range, centre - half_range, centre + half_range)
    return [note for note in found.values() if note] + _new_gap_notes(record, columns)


def _new_gap_notes(record: Record, columns: Mapping[str, Values]) -> list[Note]:
    if record.scaling.fill is None:
        return []
    encoding = record.encoding
    known = encoding.with_gaps
    codes = [factor.code for t in encoding.terms_using(record.rule.columns) for factor in encoding.terms[t].factors]
    return [
        Note(
            f"{name!r} is missing in {gap.sum():,} row(s), but never was in training. Those rows were filled "
            "in with training medians, so their recommendations may be unreliable.",
            DataWarning,
        )
        for name, gap in gaps_by_column(codes, columns, encoding.context).items()
        if gap.any() and name not in known
    ]
