"""Plots of each arm's gain over the reference, with intervals: along a column, against its prediction, and by group."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from pysr._data.grids import Axis
from pysr._data.trial import Goal
from pysr._types import Figure, Floats
from .differences import p_is
from .names import PLAIN, Names
from .record import EvaluationRecord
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
    rug,
    show_covariate,
    wrapped,
)
from .summary import percent

_MOST_TESTS = 6  # that a caption has room for


def effect_curve(evaluation: EvaluationRecord, x: Axis, points: list[Floats], ax: Any, names: Names = PLAIN) -> Figure:
    """`points` has rows of x, the gain and its limits, for each arm but the reference."""
    figure, ax = canvas(ax, 7.5, 4.6)
    lines = []
    for k, colour in enumerate(arm_colours(len(evaluation.arms))[1:]):
        at, mean, lower, upper = points[k].T
        if x.levels:
            lines += _with_intervals(ax, at + 0.5 * ((k + 0.5) / len(points) - 0.5), points[k], colour)
        else:
            ax.fill_between(at, lower, upper, color=colour, alpha=0.2, linewidth=0)
            lines += ax.plot(at, mean, color=colour)
    rug(ax, x)
    show_covariate(ax, "x", x._replace(name=names.with_unit(x.name)))
    _label_gains(ax, evaluation, lines, names)
    ticks = " Ticks are subjects." if len(x.subjects) else ""
    caption(ax, f"Pointwise {percent(1 - evaluation.alpha)} CIs.{ticks}")
    return figure


def calibration(evaluation: EvaluationRecord, points: list[Floats], ax: Any, names: Names = PLAIN) -> Figure:
    """`points` has rows of the predicted gain, the gain and its limits, for each arm but the reference."""
    figure, ax = canvas(ax, 7.5, 4.6)
    lines = []
    for each, colour in zip(points, arm_colours(len(evaluation.arms))[1:], strict=True):
        lines += _with_intervals(ax, each[:, 0], each, colour, linestyle="-")
    middle = float(np.concatenate(points)[:, 0].mean())
    ax.axline((middle, middle), slope=1, color=muted(), linestyle=":", linewidth=1.2)
    label_axis(ax.xaxis, "Predicted gain, from a model that had not seen these subjects", 70)
    _label_gains(ax, evaluation, lines, names)
    caption(ax, f"{percent(1 - evaluation.alpha)} CIs, each for one group. Dotted line: perfect calibration.")
    return figure


def _with_intervals(ax: Any, at: Floats, points: Floats, colour: Any, linestyle: str = "") -> list[Any]:
    ax.vlines(at, points[:, 2], points[:, 3], color=ink(), linewidth=1)
    return list(ax.plot(at, points[:, 1], marker="o", linestyle=linestyle, color=colour, markeredgecolor=ink()))


def _label_gains(ax: Any, evaluation: EvaluationRecord, lines: list[Any], names: Names) -> None:
    reference, *arms = evaluation.arms
    ax.axhline(0, color=muted(), linestyle="--", linewidth=1)
    label_axis(ax.yaxis, f"Gain over {reference} in {names.measure(evaluation.goal)} (positive is better)", 45)
    legend_beside(ax, lines, arms, "Arm")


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
    tests = [f"{arm}, {p_is(pvalue)}" for arm, pvalue in zip(order, interaction, strict=True) if not np.isnan(pvalue)]
    tested = f". Interaction: {'; '.join(tests)}" if 0 < len(tests) <= _MOST_TESTS else ""
    caption(ax, f"{percent(1 - alpha)} CIs, each for one comparison{tested}")
    return figure
