"""How many subjects took each path through the decisions."""

from dataclasses import dataclass

import numpy as np

from pysr._data.columns.frames import Table
from pysr._data.reading.dataset import Dataset
from pysr._types import Ints
from .course import TREATED, UNTREATED, Course, gone_after_leaving
from .schedule import Schedule, arms_given


@dataclass(frozen=True)
class Flow:
    """Each distinct path through the decisions and the outcome, in the codes of `Course` but with arms, and its count.

    Those who dropped out are here whether or not their rows were used. The rows that are `left_out` are not.
    """

    paths: Ints
    counts: Ints
    nobs: int
    left_out: int


def paths_of(course: Course, schedule: Schedule, table: Table, datasets: list[Dataset]) -> Ints:
    """Return each row's path."""
    paths = course.status.copy()
    for t, data in enumerate(datasets):
        treated = paths[:, t] == TREATED
        arms = arms_given(table, schedule.treatments[t], treated).recoded(data.arms).codes[treated]
        paths[treated, t] = np.where(arms < 0, UNTREATED, arms)  # an arm that only dropouts had is not in the analysis
    return gone_after_leaving(paths)
