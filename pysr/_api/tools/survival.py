"""A censored time as an ordinary outcome."""

from typing import Any

import numpy as np
import pandas as pd

from pysr._data.columns.frames import as_series, check_lengths, shared_index
from pysr._data.columns.labels import read_labels
from pysr._data.columns.numbers import read_numbers
from pysr._data.guards.times import check_follow_up, check_times, flag_name_notes
from pysr._messages.checks import positive
from pysr._messages.errors import DataWarning, Note, announce, show
from pysr._messages.wording import na
from pysr._observation.pseudo_observations import pseudo_observations


def restricted_mean(time: Any, event: Any, horizon: float, strata: Any = None) -> Any:
    """Turn censored times into pseudo-observations of restricted mean survival, an outcome for any model.

    Their mean in any group estimates its mean survival up to `horizon`. One value can be negative or above
    the horizon. Censoring must be independent of survival and of the covariates, within each stratum.
    A model's own `event` and `horizon` options assume less: they let censoring depend on the covariates.

    Parameters
    ----------
    time : array_like
        The time of the event or of censoring.
    event : array_like
        1 or True if the event was seen, and 0 or False if the time is censored.
    horizon : float
        Survival counts up to this time, which must lie within every stratum's follow-up.
    strata : array_like, optional
        Groups whose censoring may differ, usually the arms. Each gets its own Kaplan-Meier curve.

    Returns
    -------
    pandas.Series or numpy.ndarray
        A Series if any input is one. It is NaN where an input is missing.

    Examples
    --------
    >>> colon = pysr.datasets.load_colon()
    >>> days = pysr.restricted_mean(colon.time, colon.status, horizon=1825, strata=colon.rx)
    >>> days.groupby(colon.rx, observed=True).mean().round().to_dict()
    {'Obs': 1339.0, 'Lev': 1322.0, 'Lev+5FU': 1450.0}
    """
    horizon = positive("horizon", horizon)
    given = {"time": time, "event": event} | ({} if strata is None else {"strata": strata})
    series = {name: as_series(value, name).rename(name) for name, value in given.items()}
    check_lengths(series)
    index = shared_index(given)
    notes = flag_name_notes(getattr(event, "name", None))
    times = read_numbers(series["time"], notes)
    events = read_numbers(series["event"], notes, " Code an event as 1, and censoring as 0.")
    groups = read_labels(series.get("strata", pd.Series(np.zeros(len(times)))), notes)
    check_times(times, events, "time", "event")
    known = ~np.isnan(times + events) & (groups.codes >= 0)
    if not known.all():
        notes.append(Note(f"{(~known).sum():,} row(s) lack a time, event or stratum, and are {na()}.", DataWarning))
    values = np.full(len(times), np.nan)
    positions = np.flatnonzero(known)
    for code, rows in pd.Series(positions).groupby(groups.codes[positions]):
        rows = rows.to_numpy()
        where = "" if strata is None else f" in stratum {show(groups.levels[code])}"
        check_follow_up(times[rows], events[rows], horizon, where)
        values[rows] = pseudo_observations(times[rows], events[rows], horizon)
    announce(notes)
    return values if index is None else pd.Series(values, index, name="restricted_mean")
