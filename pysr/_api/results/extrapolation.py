"""Warn of new subjects who are unlike those that a rule was fitted on."""

from collections.abc import Mapping

import numpy as np

from ..._data.columns import Values
from ..._data.doubts import range_note
from ..._data.gaps import gaps_by_column
from ..._errors import DataWarning, Note
from ..._report.record import Record
from ..._types import Floats


def extrapolation_notes(record: Record, columns: Mapping[str, Values], Z: Floats) -> list[Note]:
    """Check the columns that the rule needs, then the terms made from those that passed."""
    design, scaling, found = record.design, record.scaling, {}
    for variable in design.variables_of(design.terms_using(record.rule.columns)):
        if variable.range:
            found[variable.name] = range_note(variable.name, np.asarray(columns[variable.name]), *variable.range)
    for j, name in zip(record.rule.columns, np.array(design.column_names)[record.rule.columns].tolist(), strict=True):
        if not any(map(found.get, design.terms[design.term_of[j]].variables)):
            centre, half_range = scaling.centre[j], 1 / scaling.gain[j]
            found[name] = range_note(name, centre + Z[:, j] * half_range, centre - half_range, centre + half_range)
    return [note for note in found.values() if note] + _new_gap_notes(record, columns)


def _new_gap_notes(record: Record, columns: Mapping[str, Values]) -> list[Note]:
    if record.scaling.fill is None:
        return []
    design = record.design
    known = {name for term in design.terms if term.marks_gaps for name in term.variables}
    codes = [factor.code for t in design.terms_using(record.rule.columns) for factor in design.terms[t].factors]
    return [
        Note(
            f"{name!r} is missing in {gap.sum():,} row(s), but never was in training. Those rows got its training "
            "median, and the rule has not learnt what such a gap means.",
            DataWarning,
        )
        for name, gap in gaps_by_column(codes, columns, design.context).items()
        if gap.any() and name not in known
    ]
