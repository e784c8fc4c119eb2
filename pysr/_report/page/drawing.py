"""The report's pictures: matplotlib's figures as text, and forest plots as places on a line."""

import base64
import io
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from pysr._evaluation.estimate import Interval
from pysr._report.summary import with_limits
from pysr._types import Figure


class ForestRow(NamedTuple):
    """`places` are those of the gain and its limits, in percent of the plot's width."""

    label: str
    gain: str
    places: list[float] | None = None


def forest(labels: Sequence[str], gains: Sequence[Interval | None], digits: int, no_gain: str = "") -> dict[str, Any]:
    """`no_gain` is shown in place of a gain that is None."""
    limits = np.array([0, *(limit for gain in gains if gain for limit in gain)])
    low, width = np.nanmin(limits), np.nanmax(limits) - np.nanmin(limits) or 1.0

    def place(value: float) -> float:
        return round(4 + 92 * float(value - low) / width, 2)

    rows = [
        ForestRow(label, with_limits(gain, digits), list(map(place, gain))) if gain else ForestRow(label, no_gain)
        for label, gain in zip(labels, gains, strict=True)
    ]
    return {"rows": rows, "zero": place(0)}


def picture(draw: Callable[[], Figure], shows: str, caption: str) -> dict[str, str]:
    """`shows` stands in for the picture where it cannot be seen."""
    from matplotlib import style

    file = io.BytesIO()
    with style.context(["default", {"font.size": 12}]):  # the page is white, whatever the user's own plots are
        draw().savefig(file, format="png", dpi=150)
    return {"png": base64.b64encode(file.getvalue()).decode(), "shows": shows, "caption": caption}
