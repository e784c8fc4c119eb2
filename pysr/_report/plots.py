"""Plots of a rule's importance, boundary and effects, of the overlap between arms, and of subgroups."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from pysr._data.grids import Axis
from pysr._data.trial import Goal
from pysr._types import Figure, Floats, Ints
from .description import NOT_EVIDENCE
from .record import Record
from .style import INK, MUTED, arm_colours, canvas, legend_beside, literal
from .summary import percent

_MOST_TERMS = 20


def importance(terms: list[str], values: Floats, limits: Floats | None, caption: str, ax: Any) -> Figure:
    reach = values if limits is None else np.maximum(values, limits[:, 1])
    order = [t for t in np.lexsort((-reach, -values)) if reach[t] > 0]
    shown = order[:_MOST_TERMS]
    labels = [literal(terms[t]) for t in shown]
    lines = max((label.count("\n") + 1 for label in labels), default=1)
    figure, ax = canvas(ax, 6.5, 1.8 + (0.16 + 0.16 * lines) * len(shown))
    ax.barh(range(len(shown)), values[shown], color="#a9b4c0", height=0.7)
    if limits is not None:
        ax.hlines(range(len(shown)), *limits[shown].T, color=INK, linewidth=1.2)
    if not shown:
        ax.text(0.5, 0.5, "No covariate changes the choice.", ha="center", transform=ax.transAxes)
    ax.set_yticks(range(len(shown)), labels)
    ax.set(
        xlabel="Importance (share of the total)", xlim=(0, None if shown else 1), ylim=(max(len(shown), 1) - 0.4, -0.6)
    )
    if 0 < len(shown) < len(terms):
        caption += f"; the top {len(shown)} of {len(terms)} terms"
    ax.set_title(literal(f"{caption}. {NOT_EVIDENCE}", 60), loc="left", fontsize="small", color=MUTED)
    return figure


def boundary(record: Record, x: Axis, y: Axis, chosen: Ints, held: str, ax: Any) -> Figure:
    from matplotlib.colors import ListedColormap
    from matplotlib.patches import Patch

    figure, ax = canvas(ax, 7.5, 5)
    colours = arm_colours(len(record.arms))
    palette = {"cmap": ListedColormap(colours), "vmin": -0.5, "vmax": len(colours) - 0.5}
    ax.pcolormesh(x.grid, y.grid, chosen, shading="nearest", rasterized=True, **palette)
    ax.scatter(x.subjects, y.subjects, s=9, color="white", edgecolor=INK, linewidth=0.4, alpha=0.7)
    for axis, each in ((ax.xaxis, x), (ax.yaxis, y)):
        axis.set_label_text(literal(each.name, 50))
        if each.levels:
            axis.set_ticks(each.grid, [literal(level, 14) for level in each.levels])
    legend_beside(ax, [Patch(color=colour) for colour in colours], list(record.arms), f"Recommended {record.treatment}")
    ax.set_title(literal(f"{held} Dots are subjects.".strip(), 80), loc="left", fontsize="small")
    return figure


def effects(record: Record, x: Axis, curves: Floats, ax: Any) -> Figure:
    figure, ax = canvas(ax, 7.5, 4.6)
    style = {"marker": "o", "linestyle": ":" if x.levels else "-"} if len(x.grid) <= 20 else {}
    colours = arm_colours(len(record.arms))
    lines = [ax.plot(x.grid, curve, color=colour, **style)[0] for curve, colour in zip(curves.T, colours, strict=True)]
    ax.plot(x.subjects, np.full(len(x.subjects), 0.015), "|", color=INK, alpha=0.15, transform=ax.get_xaxis_transform())
    ax.margins(y=0.08)
    if x.levels:
        ax.set_xticks(x.grid, [literal(level, 14) for level in x.levels])
    ax.set(xlabel=literal(x.name, 50), ylabel=literal(f"Effect on {record.goal}, against {record.arms[0]}", 45))
    legend_beside(ax, lines, list(record.arms), record.treatment)
    caption = "Estimates without intervals, averaged over the other covariates. Ticks are subjects."
    ax.set_title(literal(caption, 80), loc="left", fontsize="small", color=MUTED)
    return figure


def overlap(record: Record, probabilities: Floats, arm: Ints, ax: Any) -> Figure:
    n_arms = len(record.arms)
    figure, ax = canvas(ax, 7, 1.5 + 0.9 * n_arms)
    edges = np.linspace(0, 1, 51)
    for k, colour in enumerate(arm_colours(n_arms)):
        given, others = (np.histogram(probabilities[rows, k], edges)[0] / rows.sum() for rows in (arm == k, arm != k))
        height = 0.45 / max(given.max(), others.max())
        ax.stairs(-k + height * given, edges, baseline=-k, fill=True, color=colour)
        ax.stairs(-k - height * others, edges, baseline=-k, fill=True, color="#c9c9c9")
        ax.axhline(-k, color=INK, linewidth=0.5)
    ax.set_yticks(-np.arange(n_arms), [literal(label) for label in record.arms])
    ax.set(xlim=(0, 1), xlabel="Probability of being given the arm", ylabel=literal(record.treatment, 40))
    caption = f"Above each line: subjects given the arm. Below: the others. Propensity: {record.propensity}."
    ax.set_title(literal(caption, 60), loc="left", fontsize="small")
    return figure


class ForestRow(NamedTuple):
    nobs: int
    gains: Floats  # for each arm: the estimate, and its lower and upper limits


def forest(
    order: Sequence[Any], goal: Goal, alpha: float, groups: Mapping[Any, ForestRow], name: str, ax: Any
) -> Figure:
    reference, *arms = order
    figure, ax = canvas(ax, 7.5, 1.6 + len(groups) * (0.3 + 0.16 * len(arms)))
    handles = []
    for k, colour in enumerate(arm_colours(len(arms) + 1)[1:]):
        height = np.arange(len(groups)) + 0.7 * ((k + 0.5) / len(arms) - 0.5)
        mean, lower, upper = np.transpose([group.gains[k + 1] for group in groups.values()])
        ax.hlines(height, lower, upper, color=INK, linewidth=1)
        handles += ax.plot(mean, height, "o", color=colour, markeredgecolor=INK)
    ax.axvline(0, color=MUTED, linestyle="--", linewidth=1)
    ax.set_yticks(range(len(groups)), [f"{literal(label)}\n(n = {group.nobs:,})" for label, group in groups.items()])
    ax.set(ylim=(len(groups) - 0.5, -0.5), ylabel=literal(name))
    ax.set_xlabel(literal(f"Gain over arm {reference} in {goal.utility} (positive is better)", 60))
    legend_beside(ax, handles, arms, "Arm")
    caption = f"{percent(1 - alpha)} CIs, each for one comparison"
    ax.set_title(caption, loc="left", fontsize="small", color=MUTED)
    return figure
