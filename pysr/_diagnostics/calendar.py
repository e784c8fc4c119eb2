"""Does the allocation change over time, as in a stepped wedge or a trial that adds an arm?"""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy import stats

from pysr._data.reading.dataset import Dataset
from pysr._data.trial import Trial
from pysr._messages.errors import Note, PropensityWarning
from pysr._numeric.variance import cluster_sums
from pysr._types import Floats, Ints
from .balance import crossed, have_one_arm, imbalance, standardised, stands_out

_CALENDAR = r"period|wave|step|phase|epoch|quarter|cohort|year|month|date"
_JOINING = r"rand|enrol|entry|recruit|admi|accru|inclu|calendar|trts|consent|start"
# A plain "time", "week" or "days" is more often the follow-up, which the arm may change.
PERIOD = re.compile(
    rf"((study|trial|time)[ _.]?)?({_CALENDAR})([ _.]?(id|no|num))?"
    rf"|({_JOINING})\w*?[ _.]?({_CALENDAR}|week|dt|day|time|order|[ _.](at|on))|enrol+ed"
    rf"|({_CALENDAR}|week|day)[ _.](of[ _.])?({_JOINING})\w*",
    re.IGNORECASE,
)
_BANDS = 8
_MOST_PERIODS = 60


def periods_of(data: Dataset, rows: Ints) -> Iterator[tuple[str, Ints]]:
    """Yield the ranks of each column that is named as calendar time, or at whose values whole clusters change arm."""
    trial, table = data.trial.take(rows), data.table
    taken, groups = {*data.sources.columns, data.names.get("groups"), data.names.get("weights")}, trial.design.groups
    clusters_change = groups is not None and not have_one_arm(groups, trial.arm)
    for j in np.argsort([not PERIOD.fullmatch(name) for name in table.names], kind="stable"):
        name = table.names[j]
        if name in taken or not (PERIOD.fullmatch(name) or clusters_change):
            continue
        try:
            ranks = pd.factorize(table.frame.iloc[np.flatnonzero(data.kept)[rows], j], sort=True)[0] + 1
        except TypeError:  # lists, or values that cannot be put in order
            continue
        if PERIOD.fullmatch(name) or (ranks.max() <= _MOST_PERIODS and _is_wedge(trial, ranks)):
            yield name, ranks


def _is_wedge(trial: Trial, period: Ints) -> bool:
    """A column that fixes the arm by itself is rather a copy of the treatment."""
    assert trial.design.groups is not None
    cells = crossed(trial.design.groups, period)
    are_shared = 2 * len(np.unique(cells)) <= len(cells)
    return are_shared and have_one_arm(cells, trial.arm) and not have_one_arm(period, trial.arm)


def changes_over(period: Ints, trial: Trial, probabilities: Floats) -> bool:
    order = stats.rankdata(period) / (len(period) + 1)
    columns = standardised(np.column_stack([order, np.eye(_BANDS)[(order * _BANDS).astype(int)]]))
    z = imbalance(trial, columns, probabilities)
    if (groups := trial.design.groups) is not None:
        # A few clusters can hide any trend from a clustered test. One that holds within them needs none.
        alone, place = trial.with_design(groups=None), np.unique(groups, return_inverse=True)[1]
        means = cluster_sums(columns, groups) / np.bincount(place)[:, None]
        within = imbalance(alone, columns - means[place], probabilities)
        z = np.maximum(z, np.minimum(within, imbalance(alone, columns, probabilities)))
    return stands_out(z)


def period_note(name: str) -> Note:
    text = (
        f"The arms' shares change with {name!r}, which looks like calendar time, so a trend in the outcome can pass "
        "for an effect. Keep the periods in which every arm was on offer, and pass the period as strata=, cut into a "
        "few bands if it is a date. Stratifying by cluster or site alone does not mend this."
    )
    return Note(text, PropensityWarning)


def row_order_notes(trial: Trial, probabilities: Floats) -> list[Note]:
    """Files are often in order of enrolment. One that was sorted by arm or outcome says nothing of time."""
    by_chance = 1 - ((trial.counts / len(trial)) ** 2).sum()
    steps = np.diff(trial.outcome[trial.seen])
    is_sorted = np.mean(np.diff(trial.arm) != 0) < 0.7 * by_chance or (steps >= 0).all() or (steps <= 0).all()
    if is_sorted or not changes_over(np.arange(len(trial)), trial, probabilities):
        return []
    text = (
        "The arms' shares change along the rows. If the rows are in order of enrolment or of site, a trend in the "
        "outcome can pass for an effect: pass the period or the site as strata=. If they were sorted by something that "
        "came after treatment, ignore this warning, and do not stratify by it."
    )
    return [Note(text, PropensityWarning)]
