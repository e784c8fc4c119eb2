"""What became of each subject at each decision, and an account of those who dropped out."""

from dataclasses import dataclass

import numpy as np

from pysr._data.columns.frames import Table
from pysr._data.columns.labels import Coded, distinct_values
from pysr._data.guards.attrition import attrition, lost_arm_notes
from pysr._data.reading.rows import MANY_DROPPED
from pysr._messages.errors import DataWarning, InputError, Note, show
from pysr._messages.wording import option
from pysr._types import Floats, Ints, Mask
from .schedule import SKIPPED_LABEL, Schedule, arms_given

# A subject is UNTREATED where a decision arose and they have no arm, and UNPLACED where it may have arisen. Either way
# they have dropped out, and are GONE from then on. The codes are negative so that they can stand beside arms.
TREATED, SKIPPED, UNTREATED, UNPLACED, GONE = 0, -1, -2, -3, -4
_ASSUMPTION = (
    "The others were weighted to stand for them. That assumes that leaving depends only on the arms and covariates "
    "that had been recorded by then, which no data can check."
)


@dataclass(frozen=True)
class Course:
    """`status` is rows × (the decisions, then the outcome), which is TREATED if seen and UNTREATED if missing.

    `has_arm` is rows × decisions, whether or not the decision arose.
    """

    status: Ints
    has_arm: Mask

    @classmethod
    def of(cls, schedule: Schedule, table: Table, outcome: Floats, notes: list[Note]) -> "Course":
        columns = list(dict.fromkeys(schedule.treatments))
        arising = np.hstack([*(schedule.arising(name, table, notes) for name in columns), np.ones((len(outcome), 1))])
        has_arm = np.column_stack([distinct_values(table.column(name))[0] >= 0 for name in schedule.treatments])
        has_value = np.column_stack([has_arm, ~np.isnan(outcome)])
        status = np.select([np.isnan(arising), arising == 0, has_value], [UNPLACED, SKIPPED, TREATED], UNTREATED)
        return cls(gone_after_leaving(status), has_arm)

    @property
    def dropped_out(self) -> Mask:
        return self.status[:, -1] != TREATED

    def take(self, rows: Mask) -> "Course":
        return Course(self.status[rows], self.has_arm[rows])


def gone_after_leaving(status: Ints) -> Ints:
    """Mark every step after the one at which a subject dropped out."""
    has_left = np.logical_or.accumulate(status <= UNTREATED, axis=1)
    return np.hstack([status[:, :1], np.where(has_left[:, :-1], GONE, status[:, 1:])])


def course_notes(
    course: Course, schedule: Schedule, table: Table, outcome: Floats, label: str, missing: str
) -> list[Note]:
    """Say what was ignored, who dropped out, and what was done about it. `label` is the outcome's."""
    notes = _ignored_arm_notes(course, schedule)
    if not course.dropped_out.any():
        return notes
    lost, total = int(course.dropped_out.sum()), len(outcome)
    text = f"{lost:,} of {total:,} subjects ({lost / total:.0%}) dropped out: {_where(course, schedule, label)}."
    keep = option("missing", "keep")
    if missing == "raise":
        first = show(table.frame.index[course.dropped_out][0])
        raise InputError(
            f"{text} The first is in row {first}. Pass {option('missing', 'drop')} to leave them out, or {keep} to "
            "weight for them."
        )
    notes += _doubtful_dropout_notes(course, schedule, outcome)
    if missing == "keep":
        return [*notes, Note(f"{text} {_ASSUMPTION}")]
    text += " Their rows were dropped."
    if any(when and (course.status[:, t] == UNTREATED).any() for t, when in enumerate(schedule.whens)):
        text += (
            f" That leaves too few of the subjects for whom a decision arose, and biases every value. Fit with {keep}."
        )
        return [*notes, Note(text, DataWarning)]
    if lost > MANY_DROPPED * total:
        return [*notes, Note(f"{text} The regime may not suit such subjects; {keep} allows for dropout.", DataWarning)]
    return [*notes, Note(text)]


def _where(course: Course, schedule: Schedule, outcome: str) -> str:
    parts = []
    for t, (name, when) in enumerate(zip(schedule.names, schedule.whens, strict=True)):
        if when and (count := (course.status[:, t] == UNPLACED).sum()):
            parts.append(f"for {count:,} it is unknown whether {when.label}")
        if count := (course.status[:, t] == UNTREATED).sum():
            parts.append(f"{count:,} have no {name}")
    if count := (course.status[:, -1] == UNTREATED).sum():
        parts.append(f"{count:,} have no {outcome}")
    return "; ".join(parts)


def _ignored_arm_notes(course: Course, schedule: Schedule) -> list[Note]:
    notes = []
    for name in dict.fromkeys(schedule.treatments):
        decisions = schedule.sharing(name)
        ignored = (course.status[:, decisions] == SKIPPED).all(axis=1) & course.has_arm[:, decisions[0]]
        if ignored.any():
            notes.append(Note(f"{name!r} was ignored for the {ignored.sum():,} subject(s) who skipped that decision."))
    return notes


def _doubtful_dropout_notes(course: Course, schedule: Schedule, outcome: Floats) -> list[Note]:
    """Someone who has an outcome may not have dropped out at all: a responder, say, who needed no second arm."""
    notes = []
    for t in range(len(schedule)):
        if count := (np.isin(course.status[:, t], (UNTREATED, UNPLACED)) & ~np.isnan(outcome)).sum():
            text = (
                f"{count:,} subject(s) who count as dropouts here have an outcome, which was not used. If the decision "
                "did not arise for them, as for responders, give it a when that is false for them."
            )
            notes.append(Note(schedule.prefix(t) + text, DataWarning))
    return notes


def uneven_dropout_notes(
    course: Course, schedule: Schedule, t: int, table: Table, arms: tuple[object, ...], groups: Ints | None
) -> list[Note]:
    """For dropouts who are left out: did more of them have one arm here? To skip this decision counts as an arm."""
    status, name = course.status[:, t], schedule.treatments[t]
    given = arms_given(table, name, status == TREATED)
    notes, codes = lost_arm_notes(given, arms, name), given.recoded(arms).codes
    everyone = Coded(np.where(status == SKIPPED, len(arms), codes), (*arms, SKIPPED_LABEL)).without_unused()
    attrition(everyone, course.dropped_out, course.dropped_out, groups, False, notes)
    return notes
