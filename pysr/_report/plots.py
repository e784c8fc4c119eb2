"""Plots of a rule's importance, boundary and effects, of the overlap between arms, and of subgroups."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from pysr._data.grids import Axis
from pysr._data.trial import Goal
from pysr._types import Figure, Floats, Ints
from .description import NOT_EVIDENCE
from .differences import p_value
from .names import PLAIN, Names
from .record import EvaluationRecord, Record
from .style import (
    arm_colours,
    canvas,
    caption,
    ink,
    label_axis,
    label_ticks,
    legend_beside,
    muted,
    numbers_beside,
    show_covariate,
    wrapped,
)
from .summary import percent

_MOST_TERMS = 20
_MOST_TESTS = 6  # that a caption has room for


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
    _rug(ax, x)
    show_covariate(ax, "x", x._replace(name=names.with_unit(x.name)))
    better = "higher" if record.goal.maximize else "lower"
    label_axis(ax.yaxis, f"Effect on {names.measure(record.goal)}, against {record.arms[0]} ({better} is better)", 45)
    legend_beside(ax, lines, list(record.arms), names.with_unit(record.treatment))
    caption(ax, "Estimates without intervals, averaged over the other covariates. Ticks are subjects.", 80)
    return figure


def effect_curve(evaluation: EvaluationRecord, x: Axis, gains: Floats, ax: Any, names: Names = PLAIN) -> Figure:
    """`gains` is arms × points × (estimate, lower, upper), without the reference arm."""
    figure, ax = canvas(ax, 7.5, 4.6)
    (reference, *arms), lines = evaluation.arms, []
    for k, colour in enumerate(arm_colours(len(evaluation.arms))[1:]):
        mean, lower, upper = gains[k].T
        if x.levels:
            places = x.grid + 0.5 * ((k + 0.5) / len(arms) - 0.5)
            ax.vlines(places, lower, upper, color=ink(), linewidth=1)
            lines += ax.plot(places, mean, "o", color=colour, markeredgecolor=ink())
        else:
            ax.fill_between(x.grid, lower, upper, color=colour, alpha=0.2, linewidth=0)
            lines += ax.plot(x.grid, mean, color=colour)
    ax.axhline(0, color=muted(), linestyle="--", linewidth=1)
    _rug(ax, x)
    show_covariate(ax, "x", x._replace(name=names.with_unit(x.name)))
    label_axis(ax.yaxis, f"Gain over {reference} in {names.measure(evaluation.goal)} (positive is better)", 45)
    legend_beside(ax, lines, arms, "Arm")
    caption(ax, f"{percent(1 - evaluation.alpha)} CIs, each for one point.{'' if x.levels else ' Ticks are subjects.'}")
    return figure


def _rug(ax: Any, x: Axis) -> None:
    heights = np.full(len(x.subjects), 0.015)
    ax.plot(x.subjects, heights, "|", color=ink(), alpha=0.15, transform=ax.get_xaxis_transform())
    ax.margins(y=0.08)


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


class ForestRow(NamedTuple):
    nobs: int
    gains: Floats  # for each arm: the estimate, and its lower and upper limits


def forest(
    order: Sequence[Any],
    goal: Goal,
    alpha: float,
    groups: Mapping[Any, ForestRow],
    interaction: Floats,
    name: str,
    ax: Any,
    names: Names = PLAIN,
) -> Figure:
    reference, *arms = order
    labels = [f"{label}\n(n = {group.nobs:,})" for label, group in groups.items()]
    lines = max(wrapped(label).count("\n") + 2 for label in groups)
    figure, ax = canvas(ax, 8, 1.6 + len(groups) * (0.15 + 0.2 * max(len(arms), lines)))
    heights = np.arange(len(groups))[:, None] + 0.8 * ((np.arange(len(arms)) + 0.5) / len(arms) - 0.5)
    gains = np.array([group.gains[1:] for group in groups.values()])
    for k, colour in enumerate(arm_colours(len(arms) + 1)[1:]):
        ax.hlines(heights[:, k], gains[:, k, 1], gains[:, k, 2], color=ink(), linewidth=1)
        ax.plot(gains[:, k, 0], heights[:, k], "o", color=colour, markeredgecolor=ink())
    ax.axvline(0, color=muted(), linestyle="--", linewidth=1)
    label_ticks(ax.yaxis, range(len(groups)), labels)
    ax.set_ylim(len(groups) - 0.5, -0.5)
    versus = [str(arm) if len(str(arm)) <= 30 else f"{str(arm)[:13]}...{str(arm)[-14:]}" for arm in arms] * len(groups)
    numbers_beside(ax, heights.ravel(), gains.reshape(-1, 3), versus)
    label_axis(ax.yaxis, names.with_unit(name), 28)
    label_axis(ax.xaxis, f"Each arm's gain over {reference} in {names.measure(goal)} (positive is better)")
    tests = [f"{arm}, {_p(pvalue)}" for arm, pvalue in zip(order, interaction, strict=True) if not np.isnan(pvalue)]
    tested = f". Interaction: {'; '.join(tests)}" if 0 < len(tests) <= _MOST_TESTS else ""
    caption(ax, f"{percent(1 - alpha)} CIs, each for one comparison{tested}")
    return figure


def _p(pvalue: float) -> str:
    return "p < 0.001" if pvalue < 0.001 else f"p = {p_value(pvalue)}"
