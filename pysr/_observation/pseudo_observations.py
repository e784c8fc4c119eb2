"""Jackknife pseudo-observations of restricted mean survival, from one sort."""

import numpy as np

from pysr._types import Floats


def pseudo_observations(time: Floats, event: Floats, horizon: float) -> Floats:
    """Return n·θ − (n − 1)·θ₋ᵢ, where θ is the area under the Kaplan-Meier curve up to the horizon.

    Leaving out a subject shrinks the risk sets up to their own time, and changes nothing later.
    """
    n, event = len(time), np.where(time < horizon, event, 0)
    times, place, counts = np.unique(np.minimum(time, horizon), return_inverse=True, return_counts=True)
    at_risk, deaths = np.cumsum(counts[::-1])[::-1], np.bincount(place, event)
    widths, others = np.diff(times, append=horizon), np.maximum(at_risk - 1, 1)
    curve = np.cumprod(1 - deaths / at_risk)
    # The area still to come, given survival past each time. Only the last value of the curve can be zero.
    remaining = np.cumsum((curve * widths)[::-1])[::-1]
    ahead = np.append(remaining[:-1] / curve[:-1], widths[-1])
    curve_without = np.append(1, np.cumprod(1 - deaths / others)[:-1])
    area_before = np.cumsum(curve_without * np.diff(times, prepend=0))
    own_step = 1 - (deaths[place] - event) / others[place]
    without = area_before[place] + curve_without[place] * own_step * ahead[place]
    return n * (times[0] + remaining[0]) - (n - 1) * without
