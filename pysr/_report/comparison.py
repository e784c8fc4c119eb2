"""Several rules side by side: the table and the plot."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from pysr._evaluation.estimate import Estimate, Interval
from pysr._types import Figure, Summary
from . import verdict
from .names import PLAIN, capitalised
from .output import as_summary
from .record import EvaluationRecord
from .style import arm_colours, canvas, ink, label_axis, label_ticks, muted, numbers_beside
from .summary import Block

FIGURES = ["value", "ipw_value", "itr_effect"]


@dataclass(frozen=True)
class ComparisonRecord:
    """`rows` holds each model and then each arm, and `differences` are theirs from the `leader`."""

    rows: dict[str, EvaluationRecord]
    n_models: int
    leader: str
    differences: Estimate
    seed: int

    @property
    def behind(self) -> list[Interval]:
        leader = self.rows[self.leader]
        return self.differences.bounds(leader.alpha / 2, leader.alpha / 2, leader.estimates.n_clusters)


def report(record: ComparisonRecord) -> Summary:
    evaluations, leader = record.rows, record.leader
    first = next(iter(evaluations.values()))
    digits, ci, best = verdict.decimals(first), verdict.level(first), first.best_arm
    spread = " (sd over splits)" if len(first.estimates.by_split.value) > 1 else ""
    paper, robust = [], []
    paired: list[list[str]] = []
    for (name, each), difference in zip(evaluations.items(), record.behind, strict=True):
        splits = each.estimates.by_split
        shares = [verdict.mean_and_spread(100 * share, 1) for share in splits.share.T]
        weighted = [verdict.mean_and_spread(column, digits) for column in (splits.ipw_value, splits.itr_effect)]
        paper.append([name, *shares, *weighted])
        value, gain = each.bounds("value")[0], each.gain
        robust.append([name, *verdict.cells(value, digits), *verdict.cells(gain, digits)])
        if len(paired) < record.n_models - 1 and name != leader:
            paired.append([name, *verdict.cells(difference, digits)])
    blocks = [
        Block(
            f"{verdict.how(first)}: mean{spread}",
            ["", *(f"% {arm}" for arm in first.arms), "ipw_value", "ITR effect"],
            paper,
        ),
        Block(
            f"Doubly robust value, and gain over the best single arm ({first.arms[best]})",
            ["", "value", ci, "gain", ci],
            robust,
            f"{leader} has the best value of the models. {verdict.sentence(evaluations[leader])}",
        ),
    ]
    if paired:
        blocks.append(Block(f"Paired difference from {leader} (negative is worse)", ["", "difference", ci], paired))
    notes = [
        f"A value is the {PLAIN.measure(first.goal)}, and {'higher' if first.goal.maximize else 'lower'} is better. "
        f"All rows use the same folds of {first.estimates.nobs:,} subjects, seed {record.seed}.",
        f"A gain's interval allows for the truly best arm being other than {first.arms[best]}.",
        "A row whose refitted rules all give everyone one arm has that arm's figures, even if the rule fitted to all "
        "subjects personalises. It cannot show what personalising would gain or lose, and its gain has no upper "
        "limit unless it is clearly worse than another arm.",
    ]
    if spread:
        notes.append("The sd over splits shows how much a result depends on the folds. It is not a standard error.")
    if paired:
        notes.append(
            "The best model's value is optimistic, because it was selected on these results, and the intervals do not "
            "allow for that. Auto's cross-validation does allow for its own selection."
        )
    return as_summary(blocks, [*notes, *first.notes])


def plot(record: ComparisonRecord, which: list[str], ax: Any) -> Figure:
    evaluations, n_models = record.rows, record.n_models
    rows, height = list(evaluations.values()), 1.4 + 0.42 * len(evaluations)
    first = rows[0]
    if ax is None:
        from matplotlib import pyplot

        size = (3 + 3 * len(which), height)
        axes = pyplot.subplots(1, len(which), figsize=size, sharey=True, squeeze=False, layout="constrained")[1][0]
    else:
        axes = np.ravel(ax)
    measure = PLAIN.measure(first.goal)
    labels = {"value": capitalised(measure), "ipw_value": f"Inverse-weighted {measure}"}
    labels |= {"itr_effect": f"ITR effect on {measure}", "share": f"Share given {first.arms[0]}"}
    colours = [ink(0)] * n_models + list(map(tuple, arm_colours(len(first.arms))))
    for name, panel in zip(which, axes, strict=False):
        figure, panel = canvas(panel, 0, 0)
        if name == "value":
            centres, title = _draw_intervals(panel, rows, colours), f"Bars: {verdict.level(first)}s"
        else:
            centres, title = _draw_boxes(panel, rows, colours, name), "Boxes: spread over splits, not CIs"
        if name != "share":
            panel.axvline(centres[n_models], color=muted(), linestyle="--", linewidth=1, zorder=0)
            title += "\nDashed: the reference arm"
        panel.set_title(title, loc="left", fontsize="small", color=muted())
        label_axis(panel.xaxis, labels[name], 32)
    for panel in axes[: len(which)]:
        label_ticks(panel.yaxis, range(1, len(evaluations) + 1), evaluations)
        panel.set_ylim(len(evaluations) + 0.6, 0.4)
    return figure


def _draw_intervals(panel: Any, rows: list[EvaluationRecord], colours: list[Any]) -> list[float]:
    """Draw each row's value with its interval, and return the values."""
    intervals, places = np.array([each.bounds("value")[0] for each in rows]), np.arange(1, len(rows) + 1)
    value, lower, upper = intervals.T
    numbers_beside(panel, places, intervals)
    panel.hlines(places, lower, upper, color=ink(), linewidth=1.2)
    panel.scatter(value, places, s=55, facecolors=colours, edgecolors=ink(), zorder=3)
    return value.tolist()


def _draw_boxes(panel: Any, rows: list[EvaluationRecord], colours: list[Any], name: str) -> list[float]:
    """Draw each row's figure over the splits, and return their means."""
    splits = [each.estimates.by_split for each in rows]
    values = [each.share[:, 0] if name == "share" else getattr(each, name) for each in splits]
    boxes = panel.boxplot(
        [each[np.isfinite(each)] for each in values],
        orientation="horizontal",
        patch_artist=True,
        widths=0.6,
        medianprops={"color": ink()},
        flierprops={"markersize": 3},
    )
    for box, line, colour in zip(boxes["boxes"], boxes["medians"], colours, strict=True):
        box.set_facecolor(colour)
        if colour != ink(0):
            line.set(color=colour, linewidth=3)
    return [each.mean() for each in values]
