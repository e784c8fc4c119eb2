"""Plots of a rule's importance, boundary and effects, and of the overlap between arms."""

from typing import Any, NamedTuple

import numpy as np

from pysr._data.grids import Axis
from pysr._types import Figure, Floats, Ints
from .description import NOT_EVIDENCE
from .names import PLAIN, Names
from .record import Record
from .style import (
    arm_colours,
    canvas,
    caption,
    ink,
    label_axis,
    label_ticks,
    legend_beside,
    rug,
    show_covariate,
    wrapped,
)

_MOST_TERMS = 20


def importance(terms: list[str], values: Floats, limits: Floats | None, title: str, ax: Any) -> Figure:
    reach = values if limits is None else np.maximum(values, limits[:, 1])
    order = [t for t in np.lexsort((-reach, -values)) if reach[t] > 0]
    shown = order[:_MOST_TERMS]
    lines = max((wrapped(terms[t]).count("\n") + 1 for t in shown), default=1)
    figure, ax = canvas(ax, 6.5, 1.8 + (0.16 + 0.16 * lines) * len(shown))
    ax.barh(range(len(shown)), values[shown], color=ink(0.35), height=0.7)
    if limits is not None:
        ax.hlines(range(len(shown)), *limits[shown].T, color=ink(), linewidth=1.2)
    if not shown:
        ax.text(0.5, 0.5, "No covariate changes the choice.", ha="center", transform=ax.transAxes)
    label_ticks(ax.yaxis, range(len(shown)), [terms[t] for t in shown])
    ax.set(
        xlabel="Importance (share of the total)", xlim=(0, None if shown else 1), ylim=(max(len(shown), 1) - 0.4, -0.6)
    )
    if 0 < len(shown) < len(terms):
        title += f"; the top {len(shown)} of {len(terms)} terms"
    caption(ax, f"{title}. {NOT_EVIDENCE}", 60)
    return figure


class Slice(NamedTuple):
    """The arms that are `chosen` on a grid, y × x, and where the other covariates are `held`. It may have no y."""

    x: Axis
    y: Axis | None
    chosen: Ints
    held: dict[str, str]


def boundary(record: Record, found: Slice, ax: Any, dots: bool = True, names: Names = PLAIN) -> Figure:
    from matplotlib.colors import ListedColormap
    from matplotlib.patches import Patch

    x, y = found.x, found.y
    figure, ax = canvas(ax, 7.5, 5 if y else 2.2)
    colours = arm_colours(len(record.arms))
    palette = {"cmap": ListedColormap(colours), "vmin": -0.5, "vmax": len(colours) - 0.5}
    for side, each in (("x", x), ("y", y)):
        if each is not None:
            show_covariate(ax, side, each._replace(name=names.with_unit(each.name)))
    ax.pcolormesh(_edges(x), _edges(y) if y else [0, 1], found.chosen, rasterized=True, **palette)
    if y is None:
        ax.set_yticks([])
    elif dots:
        ax.scatter(x.subjects, y.subjects, s=9, color="white", edgecolor="black", linewidth=0.4, alpha=0.7)
    title = f"Recommended {names.with_unit(record.treatment)}"
    legend_beside(ax, [Patch(color=colour) for colour in colours], list(record.arms), title)
    if dots:
        caption(ax, f"{where_held(found.held, names)} Dots are subjects.".strip(), 80)
    return figure


def where_held(held: dict[str, str], names: Names, most: int = 15) -> str:
    values = [f"{names.words(name)} = {value}{names.unit(name)}" for name, value in held.items()]
    more = f", and {len(values) - most} more at typical values" if len(values) > most else ""
    return f"Held at {', '.join(values[:most])}{more}." if values else ""


def _edges(axis: Axis) -> Floats:
    """Return the limits of the cells round a grid's points. On a log scale none may reach zero."""
    grid = axis.grid
    if len(grid) == 1:
        return grid + np.array([-0.5, 0.5])
    below, above = grid[:-1], grid[1:]
    inner = (below + above) / 2
    if axis.is_log:
        inner = np.where(below > 0, below * above / inner, inner)
    first = 2 * grid[0] - inner[0]
    return np.r_[max(first, grid[0] / 2) if axis.is_log else first, inner, 2 * grid[-1] - inner[-1]]


def effects(record: Record, x: Axis, curves: Floats, ax: Any, names: Names = PLAIN) -> Figure:
    figure, ax = canvas(ax, 7.5, 4.6)
    style = {"marker": "o", "linestyle": ":" if x.levels else "-"} if len(x.grid) <= 20 else {}
    colours = arm_colours(len(record.arms))
    lines = [ax.plot(x.grid, curve, color=colour, **style)[0] for curve, colour in zip(curves.T, colours, strict=True)]
    rug(ax, x)
    show_covariate(ax, "x", x._replace(name=names.with_unit(x.name)))
    better = "higher" if record.goal.maximize else "lower"
    label_axis(ax.yaxis, f"Effect on {names.measure(record.goal)}, against {record.arms[0]} ({better} is better)", 45)
    legend_beside(ax, lines, list(record.arms), names.with_unit(record.treatment))
    caption(ax, "Estimates without intervals, averaged over the other covariates. Ticks are subjects.", 80)
    return figure


def overlap(record: Record, probabilities: Floats, arm: Ints, ax: Any) -> Figure:
    n_arms = len(record.arms)
    figure, ax = canvas(ax, 7, 1.5 + 0.9 * n_arms)
    edges = np.linspace(0, 1, 51)
    for k, colour in enumerate(arm_colours(n_arms)):
        given, others = (np.histogram(probabilities[rows, k], edges)[0] / rows.sum() for rows in (arm == k, arm != k))
        height = 0.45 / max(given.max(), others.max())
        ax.stairs(-k + height * given, edges, baseline=-k, fill=True, color=colour)
        ax.stairs(-k - height * others, edges, baseline=-k, fill=True, color=ink(0.25))
        ax.axhline(-k, color=ink(), linewidth=0.5)
    label_ticks(ax.yaxis, -np.arange(n_arms), record.arms)
    ax.set(xlim=(0, 1), xlabel="Probability of being given the arm")
    label_axis(ax.yaxis, record.treatment, 40)
    caption(
        ax, f"Above each line: subjects given the arm. Below: the others. Propensity: {record.cohort.propensity}.", 60
    )
    return figure
