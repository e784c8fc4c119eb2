"""Checks of censored times: their coding, their gaps and their follow-up."""

import re

import numpy as np
from scipy import stats

from pysr._data.columns.labels import Coded
from pysr._messages.errors import DataWarning, InputError, Note, listing, show
from pysr._messages.wording import option
from pysr._types import Floats, Mask

CENSORING_ASSUMPTION = Note(
    "Censoring is assumed to be independent of survival, given the arm and the covariates. The mean is valid if the "
    "Cox model of either one is correct."
)
_MEANS_CENSORED = re.compile(
    r"(?!.*(un|not?|non)[ _.]?cens)(\w*[ _.])?(is)?(cnsr|cens|censor(ed|ing)?)([ _.]\w*|.*== 1\)?)?", re.I
)
_FALSE_ALARM = 0.002


def check_times(time: Floats, event: Floats, time_name: str, event_name: str) -> None:
    if (time < 0).any():
        raise InputError(
            f"{time_name} holds {np.nanmin(time):g}. Times must be 0 or more: measure them from randomisation."
        )
    if others := np.setdiff1d(event[~np.isnan(event)], [0, 1]).tolist():
        raise InputError(f"{event_name} holds {listing(others)}. Code an event as 1, and censoring as 0.")


def reaches_horizon(time: Floats, event: Floats | Mask, horizon: float) -> bool:
    """Say whether the survival curve is known up to the horizon: someone got there, or the last to go had the event."""
    return bool(time.max() >= horizon or event[time == time.max()].all())


def check_follow_up(time: Floats, event: Floats, horizon: float, where: str) -> None:
    if not reaches_horizon(time, event, horizon):
        raise InputError(
            f"horizon={horizon:g} is beyond the follow-up{where}, which ends at {time.max():g} with subjects still at "
            f"risk. Use a horizon of at most {time.max():g}, in the same unit as time."
        )


def cut_at_horizon(time: Floats, event: Floats, horizon: float, arms: Coded) -> tuple[Floats, Mask]:
    """Return the times, cut at the horizon or NaN if unknown, and which were censored before it."""
    known = ~np.isnan(time + event)
    for k, label in enumerate(arms.levels):
        if (rows := known & (arms.codes == k)).any():
            check_follow_up(time[rows], event[rows], horizon, f" on arm {show(label)}")
    if not ((event == 1) & (time < horizon)).any():
        raise InputError(f"No event comes before horizon={horizon:g}. Use a later one, in the same unit as the time.")
    return np.where(known, np.minimum(time, horizon), np.nan), known & (event == 0) & (time < horizon)


def flag_name_notes(name: object) -> list[Note]:
    if not _MEANS_CENSORED.fullmatch(str(name)):
        return []
    text = (
        f"The event flag is called {name!r}, which suggests that 1 is censored, as in CDISC files. It was read "
        f"the other way: 1 is an event. If 1 means censored, use 1 - {name} as the event, under another name. If 1 is "
        "an event, rename the column to remove this warning."
    )
    return [Note(text, DataWarning)]


def check_missing_times(no_time: Mask, event: Floats, time_name: str, event_name: str) -> list[Note]:
    """A time that is missing because of how it ended is not missing at random, so no weighting mends it."""
    table = np.array([[(rows & no_time).sum(), (rows & ~no_time).sum()] for rows in (event == 0, event == 1)])
    if not table.sum(axis=1).all() or not table[:, 0].any():
        return []
    shares = table[:, 0] / table.sum(axis=1)
    counts = (
        f"{time_name!r} is missing for {table[0, 0]:,} of the {table[0].sum():,} subjects whom {event_name!r} marks as "
        f"censored, and for {table[1, 0]:,} of the {table[1].sum():,} with an event."
    )
    advice = " Censored subjects need their time too: fill in the last time at which each was known to be event-free."
    if shares[0] > 0.5 > shares[1]:
        raise InputError(counts + advice)
    if stats.fisher_exact(table).pvalue >= _FALSE_ALARM:
        return []
    bias = f" That biases the mean time, with {option('missing', 'keep')} too."
    return [Note(counts + bias + (advice if shares[0] > shares[1] else " Fill in the events' times."), DataWarning)]
