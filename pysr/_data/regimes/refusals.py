"""Refuse what would give a regime hindsight, and data that have a row for each visit."""

from collections.abc import Collection, Mapping, Sequence

import numpy as np

from pysr._data.columns.frames import Table
from pysr._data.columns.labels import Coded
from pysr._data.formulas.expressions import columns_in, substituted
from pysr._data.guards.baselines import named_last, timing_of
from pysr._data.guards.hindsight import traced
from pysr._data.guards.identities import FEWEST_IDS, repeated_id
from pysr._data.guards.recodings import is_recoding
from pysr._data.reading.dataset import Dataset
from pysr._messages.errors import DataWarning, InputError, Note, listing
from pysr._messages.wording import either, option
from pysr._types import Ints, Mask
from .schedule import Schedule, prefix_of

_KNOWN_BY_THEN = "A decision may use only what is known before it."


def check_order(treatments: Sequence[str], has_when: Sequence[bool]) -> None:
    for t, name in enumerate(treatments):
        if treatments.count(name) > 1 and not has_when[t]:
            raise InputError(
                f"Several decisions share the column {name!r}, but decision {t + 1} has no when, so they overlap. Give "
                f"each a when that excludes the others. {_reshaping('id')}"
            )
        if name in treatments[:t] and treatments[t - 1] != name:
            raise InputError(f"The decisions that share the column {name!r} are made at one time. List them together.")


def refuse_skippable_outcome(schedule: Schedule, parts: Collection[str]) -> None:
    """`parts` are the columns that the outcome reads."""
    for t, name in enumerate(schedule.treatments):
        if schedule.whens[t] and name in parts:
            raise InputError(
                f"The outcome reads {name!r}, which has no value for those who skip that decision. To charge for its "
                "arms, give the decision a cost, as risk with tradeoff."
            )


def check_hindsight(
    treatments: Sequence[str], reads: Sequence[Collection[str]], outcome: str, origins: Mapping[str, str]
) -> list[Note]:
    """`reads` has the columns that each decision uses, and `outcome` is code. A part of it may precede a decision."""
    code, notes, so_far = substituted(outcome, origins), [], set[str]()
    parts = set(columns_in(code))
    timing = timing_of(code, traced((name for each in reads for name in each), origins))
    late = parts - timing.baselines
    for t, names in enumerate(reads):
        own, start = set(traced(names, origins)), treatments.index(treatments[t])
        so_far |= own
        for name in (name for name in treatments[start:] if name in own):
            whose = "its own treatment" if name == treatments[t] else "a later treatment"
            raise InputError(f"{prefix_of(t, treatments[t])}It reads {name!r}, which is {whose}. {_KNOWN_BY_THEN}")
        if too_late := own & (late if start == 0 or late <= so_far else late & named_last(parts)):
            remedy = " If it does precede this decision, compute the outcome as a column." if len(parts) > 1 else ""
            raise InputError(
                f"{prefix_of(t, treatments[t])}It reads {listing(sorted(too_late))}, which gives the outcome away. "
                f"{_KNOWN_BY_THEN}{remedy}"
            )
        if shared := sorted(own & (late | timing.assumed)):
            text = f"{listing(shared)} is part of the outcome. Keep it only if it precedes this decision."
            is_doubtful = start == 0 and timing.assumed
            notes.append(Note(prefix_of(t, treatments[t]) + text, DataWarning if is_doubtful else None))
    return notes


def refuse_copies_of_later_arms(schedule: Schedule, datasets: Sequence[Dataset], rows: Sequence[Ints]) -> None:
    """`rows` are each dataset's subjects."""
    for later, data in enumerate(datasets):
        for t in range(later):
            _, here, there = np.intersect1d(rows[t], rows[later], assume_unique=True, return_indices=True)
            arms = Coded(data.trial.arm[there], data.arms)
            for name in (name for name, values in datasets[t].covariates.items() if is_recoding(values[here], arms)):
                raise InputError(
                    f"{schedule.prefix(t)}The values of {name!r} follow {schedule.treatments[later]!r}, which is a "
                    f"later treatment. {_KNOWN_BY_THEN}"
                )


def refuse_repeated_subjects(table: Table, treatments: Sequence[str], has_groups: bool) -> None:
    """Rows that share an ID may be a cluster, but then the user has said so, and every decision has its column."""
    if len(treatments) < 2 or (has_groups and all(name in table for name in treatments)):
        return
    if repeated := repeated_id(table):
        name, finding = repeated
        raise InputError(
            f"{finding} {_reshaping(name)} If the rows are different subjects, make their IDs unique; if they form "
            f"clusters, pass {option('groups', name)}."
        )


def refuse_visits_as_decisions(table: Table, treated: Mask) -> None:
    """If no row has two decisions, look for a column that names the same subjects at each of the first two."""
    if treated.shape[1] < 2 or (treated.sum(axis=1) > 1).any():
        return
    for name, (_, column) in zip(table.names, table.frame.items(), strict=True):
        first, second = (column[rows].dropna().astype(str) for rows in treated.T[:2])
        if len(second) >= FEWEST_IDS and first.is_unique and second.is_unique and second.isin(first).mean() > 0.9:
            raise InputError(f"The same values of {name!r} come to each decision in different rows. {_reshaping(name)}")


def _reshaping(subject: str) -> str:
    code = either(
        f"wide = data.pivot(index={subject!r}, columns='visit'); "
        "wide.columns = [f'{name}{visit}' for name, visit in wide.columns]",
        f'reshape(data, direction = "wide", idvar = "{subject}", timevar = "visit", sep = "")',
    )
    return (
        "A regime needs one row for each subject, with a column for each decision. If the data have a row for each "
        f"visit, reshape them, as in: {code}."
    )
