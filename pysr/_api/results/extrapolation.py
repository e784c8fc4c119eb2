"""Warn of new subjects who are unlike those that a rule was fitted on."""

from collections.abc import Mapping

import numpy as np

from pysr._data.columns.values import Values
from pysr._data.formulas.gaps import gaps_by_column
from pysr._data.guards.outliers import range_note
from pysr._learners.rules import TreeRule
from pysr._messages.errors import DataWarning, Note
from pysr._numeric.float32 import same_but_for_float32
from pysr._report.branches import cuts_at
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
    notes = [note for note in found.values() if note]
    return notes + _new_gap_notes(record, columns) + _crossed_cut_notes(record, columns, Z)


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


def _crossed_cut_notes(record: Record, columns: Mapping[str, Values], Z: Floats) -> list[Note]:
    """A float32 5.9 is 5.9000001, which a tree that was fitted to decimals sends past its cut at 5.9."""
    tree, encoding, scaling, notes = record.rule, record.encoding, record.scaling, []
    if not isinstance(tree, TreeRule):
        return []
    for node in np.flatnonzero(tree.feature >= 0).tolist():
        j, (cut, own_cut) = tree.feature[node], cuts_at(record, tree, node)
        name, values = encoding.column_names[j], scaling.centre[j] + Z[:, j] / scaling.gain[j]
        if not np.isnan(own_cut):
            name = encoding.terms[encoding.term_of[j]].variables[0]
            values, cut = np.asarray(columns[name]), own_cut
        rows = np.flatnonzero(same_but_for_float32(values, cut))
        on_the_cut = Z[rows]
        on_the_cut[:, j] = tree.threshold[node]
        if len(crossed := rows[tree(on_the_cut) != tree(Z[rows])]):
            text = (
                f"In {len(crossed):,} row(s) {name!r} is {values[crossed[0]]:.9g}, which differs from the tree's cut "
                f"at {cut:.9g} only by float32 rounding, and yet gets another arm. Round the data to the digits that "
                "were recorded."
            )
            notes.append(Note(text, DataWarning))
    return notes
