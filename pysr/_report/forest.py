"""The forest plot of subgroups."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .._types import Floats
from .record import Goal
from .style import INK, MUTED, arm_colours, canvas, legend_beside, literal
from .summary import percent

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Row(NamedTuple):
    nobs: int
    gains: Floats  # for each arm: the estimate, and its lower and upper limits


def draw(order: Sequence[Any], goal: Goal, alpha: float, groups: Mapping[Any, Row], name: str, ax: Any) -> "Figure":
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
