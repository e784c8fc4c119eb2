"""The chance of staying in a trial of several decisions from each treatment until the next, or until the outcome.

A subject can be lost before it is known whether a decision arises, after it has arisen, or before the outcome. Each of
those is a model of its own, on all that was known by then.
"""

from collections.abc import Iterator

import numpy as np
from scipy import stats

from pysr._data.regimes.course import GONE, TREATED, UNPLACED, UNTREATED
from pysr._data.regimes.history import usable
from pysr._data.regimes.reading import RegimeData
from pysr._data.regimes.stages import StagedTrial
from pysr._data.trial import Design, Trial
from pysr._messages.errors import Note
from pysr._types import Floats, Ints, Mask
from .dropout import Dropout, finished

_FALSE_ALARM = 0.01


def weighted_for_dropout(data: RegimeData, notes: list[Note]) -> StagedTrial:
    """No outcome enters these models, so they are fitted once, to everyone."""
    status, trial, history = data.course.status, data.trial, data.history
    stayed, chances = np.ones((2, *status.shape))
    latest = np.zeros(len(status), dtype=np.intp)  # 0 at the start, and t + 1 once treated at decision t
    for t, (here, width) in enumerate(zip(status.T, (*history.widths, None), strict=True)):
        has_arisen = np.isin(here, (TREATED, UNTREATED))
        for at_risk, lost in ((here != GONE, here == UNPLACED), (has_arisen, here == UNTREATED)):
            for since in np.unique(latest[lost]).tolist():
                if since == len(trial.stages) == 1:  # its own model is the only one that is needed
                    continue
                rows = np.flatnonzero(at_risk & (latest == since))
                known, settled = history.matrix[rows, :width], (0, *history.widths)[since]
                chances[rows, since] *= _chances(trial, since, rows, lost[rows], known, settled, notes)
            stayed[lost, latest[lost]] = 0
        latest[here == TREATED] = t + 1
    return trial.weighted_for_dropout(stayed, chances)


def _chances(
    trial: StagedTrial, since: int, rows: Ints, lost: Mask, known: Floats, settled: int, notes: list[Note]
) -> Floats:
    chances = np.ones(len(rows))
    for at_risk, leaves, columns in _steps(lost, np.isnan(known), settled):
        some = _as_trial(trial, since, rows[at_risk], leaves[at_risk])
        context, _ = usable(known[np.ix_(at_risk, columns)], [""] * int(columns.sum()))
        chances[at_risk] *= finished(Dropout(some, context).chances(some.arm, context), some, notes)
    return chances


def _steps(lost: Mask, gaps: Mask, settled: int) -> Iterator[tuple[Mask, Mask, Mask]]:
    """Yield who is at risk, who leaves, and which columns may predict it.

    A measurement that is missing because the subject had left would predict that perfectly, and weight nobody. So those
    who left before each such measurement are modelled without it, in turn. The one that the fewest lack came first.
    The first `settled` columns were known by the latest treatment, so leaving cannot have caused a gap in them.
    """
    usual, lacking = gaps[~lost].mean(axis=0) if not lost.all() else np.zeros(gaps.shape[1]), gaps[lost].sum(axis=0)
    is_late = stats.binom.sf(lacking - 1, lost.sum(), usual) < _FALSE_ALARM
    is_late[:settled] = False
    at_risk, measured = np.ones_like(lost), ~is_late
    for column in sorted(np.flatnonzero(is_late), key=lambda column: lacking[column]):
        if (leaves := at_risk & lost & gaps[:, column]).any():
            yield at_risk, leaves, measured.copy()
        at_risk, measured[column] = at_risk & ~leaves, True
    if (at_risk & lost).any():
        yield at_risk, lost, measured


def _as_trial(trial: StagedTrial, since: int, rows: Ints, lost: Mask) -> Trial:
    """Return these subjects with their latest arm and its strata, and with an outcome only if they stayed."""
    arm, n_arms, strata, subjects = np.zeros(len(rows), dtype=np.intp), 1, None, trial.subjects
    if since:
        stage = trial.stages[since - 1]
        places, own = np.searchsorted(stage.rows, rows), stage.trial
        arm, n_arms = own.arm[places], own.n_arms
        strata = None if own.design.strata is None else own.design.strata[places]
    design = Design(strata=strata, weights=subjects.case_weights[rows])
    return Trial(subjects.X[rows], subjects.term_of, arm, n_arms, np.where(lost, np.nan, 0.0), subjects.goal, design)
