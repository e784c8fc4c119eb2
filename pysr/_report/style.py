"""What all plots share: the arms' palette, ink that follows the user's style, and labels that stay text."""

import textwrap
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from pysr._data.grids import Axis
from pysr._types import Figure, Floats
from .summary import digits_for, with_limits

# In place of an Axes: a new figure that pyplot does not know of, so that no window opens and nothing is kept.
OFFSCREEN: Any = object()
_FEW_VALUES = 5
AS_TEXT: dict[str, Any] = {"parse_math": False, "usetex": False}  # a user's label may hold a dollar sign


def ink(strength: float = 1.0) -> tuple[float, ...]:
    """Return the style's colour of text, faded towards its background: a `strength` of 0 is the background."""
    from matplotlib import colors, rcParams

    text = np.array(colors.to_rgb(rcParams["text.color"]))
    *paper, opacity = colors.to_rgba(rcParams["axes.facecolor"])
    background = np.array(paper) if opacity else np.full(3, float(_is_dark(text)))
    return tuple((strength * text + (1 - strength) * background).clip(0, 1).tolist())


def muted() -> tuple[float, ...]:
    return ink(0.6)


def arm_colours(n_arms: int) -> list[Any]:
    """Viridis runs from dark to light, so the order survives colour blindness and grey print."""
    from matplotlib import colormaps

    return list(colormaps["viridis"](np.linspace(0.3 if _is_dark(ink(0)) else 0.05, 0.92, n_arms)))


def ink_on(colour: Any) -> str:
    return "white" if _is_dark(colour) else "black"


def _is_dark(colour: Any) -> bool:
    return bool(np.dot(colour[:3], [0.3, 0.59, 0.11]) < 0.55)


def wrapped(label: object, width: int = 28) -> str:
    return textwrap.fill(str(label), width, break_on_hyphens=False)


def canvas(ax: Any, width: float, height: float) -> tuple[Figure, Any]:
    if ax is None:
        from matplotlib import pyplot

        _, ax = pyplot.subplots(figsize=(width, height), layout="constrained")
    elif ax is OFFSCREEN:
        from matplotlib import figure as figures

        ax = figures.Figure(figsize=(width, height), layout="constrained").subplots()
    ax.spines[["top", "right"]].set_visible(False)
    figure: Any = ax.figure
    return getattr(figure, "figure", figure), ax


def caption(ax: Any, text: str, width: int = 70) -> None:
    ax.set_title(wrapped(text, width), loc="left", fontsize="small", color=muted(), **AS_TEXT)


def label_axis(axis: Any, text: str, width: int = 50) -> None:
    axis.set_label_text(wrapped(text, width), **AS_TEXT)


def label_ticks(axis: Any, places: Any, labels: Iterable[object], width: int = 28) -> None:
    texts = ["\n".join(wrapped(line, width) for line in str(label).splitlines()) for label in labels]
    axis.set_ticks(places, texts, **AS_TEXT)


def show_covariate(ax: Any, side: str, covariate: Axis) -> None:
    """Label the "x" or "y" axis, with a covariate's categories or on its scale."""
    from matplotlib import ticker

    axis = getattr(ax, f"{side}axis")
    label_axis(axis, covariate.name + (" (log scale)" if covariate.is_log else ""))
    if covariate.levels:
        label_ticks(axis, covariate.grid, covariate.levels, 14)
        if side == "x" and sum(min(len(str(level)), 14) + 2 for level in covariate.levels) > 60:
            ax.tick_params("x", labelrotation=90)
    elif len(covariate.grid) <= _FEW_VALUES and not covariate.is_log:
        axis.set_ticks(covariate.grid)
    elif covariate.is_log:
        positive = covariate.grid[covariate.grid > 0]
        if len(positive) < len(covariate.grid):  # as for log1p
            getattr(ax, f"set_{side}scale")("symlog", linthresh=10 ** np.floor(np.log10(positive[0])), linscale=0.3)
        else:
            getattr(ax, f"set_{side}scale")("log")
            decades = np.log10(positive[-1] / positive[0])
            axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5) if decades < 3 else (1,)))
        axis.set_major_formatter(ticker.StrMethodFormatter("{x:g}"))
        axis.set_minor_formatter(ticker.NullFormatter())


def rug(ax: Any, x: Axis) -> None:
    heights = np.full(len(x.subjects), 0.015)
    ax.plot(x.subjects, heights, "|", color=ink(), alpha=0.15, transform=ax.get_xaxis_transform())
    ax.margins(y=0.08)


def numbers_beside(ax: Any, places: Any, intervals: Floats, names: Sequence[str] | None = None) -> None:
    """Write each row's estimate and limits in the right margin."""
    widths = [upper - lower for _, lower, upper in intervals if upper > lower]
    digits = digits_for(float(np.median(widths))) if widths else 3
    texts = ["no estimate" if np.isnan(row[0]) else with_limits(row, digits) for row in intervals]
    margin = ax.secondary_yaxis("right")
    margin.set_yticks(places, texts if names is None else list(map("{}:  {}".format, names, texts)), **AS_TEXT)
    margin.tick_params(length=0, labelsize="small")
    margin.spines["right"].set_visible(False)


def legend_beside(ax: Any, handles: list[Any], labels: list[Any], title: str | None = None) -> None:
    legend = ax.legend(
        handles,
        ["."] * len(labels),
        title=title and wrapped(title, 22),
        frameon=False,
        loc="upper left",
        bbox_to_anchor=(1.01, 1),
    )
    legend.get_title().set(**AS_TEXT)
    # Set afterwards, because a legend hides labels that begin with an underscore.
    for entry, label in zip(legend.get_texts(), labels, strict=True):
        entry.set(text=wrapped(label, 22), **AS_TEXT)
