"""Pictures of a regime: its value beside the fixed sequences', and how subjects flowed through its decisions."""

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from pysr._data.regimes.course import SKIPPED, TREATED
from pysr._data.regimes.flow import Flow
from pysr._report.names import PLAIN, Names, capitalised
from pysr._report.style import (
    AS_TEXT,
    arm_colours,
    canvas,
    caption,
    ink,
    label_axis,
    label_ticks,
    muted,
    numbers_beside,
)
from pysr._report.verdict import level
from pysr._types import Figure, Floats, Ints
from .record import RegimeEvaluationRecord, RegimeRecord
from .tables import key_to_labels, ranked, short_label

MOST_DRAWN = 30
_BAR, _GAP = 0.05, 0.05  # a bar's width in columns, and the room between bars as a share of all subjects


def sequences(record: RegimeRecord, evaluation: RegimeEvaluationRecord, ax: Any, names: Names = PLAIN) -> Figure:
    standing, best = evaluation.standing, ranked(evaluation, MOST_DRAWN)
    values = np.array(standing.policies("value"))[[0, *(best + 1)]]
    labels = ["The regime", *(short_label(record, evaluation.sequences[j], names) for j in best)]
    figure, ax = canvas(ax, 8, 1.8 + 0.3 * len(labels))
    places = np.arange(len(labels))
    ax.hlines(places, values[:, 1], values[:, 2], color=ink(), linewidth=1)
    ax.plot(values[1:, 0], places[1:], "o", color=ink(0.35), markeredgecolor=ink())
    ax.plot(values[:1, 0], places[:1], "D", color=arm_colours(3)[1], markeredgecolor=ink(), markersize=8)
    ax.axvline(values[0, 0], color=muted(), linestyle="--", linewidth=1)
    label_ticks(ax.yaxis, places, labels, 45)
    ax.set_ylim(len(labels) - 0.5, -0.5)
    numbers_beside(ax, places, values)
    better = "higher" if standing.goal.maximize else "lower"
    label_axis(ax.xaxis, f"{capitalised(names.measure(standing.goal))} ({better} is better)")
    caption(ax, f"{level(standing)}s. {key_to_labels(record, evaluation, len(best), names)}")
    return figure


class _Column(NamedTuple):
    """One point in time. `node_of` places each path among the nodes."""

    heading: str
    labels: list[str]
    colours: list[Any]
    node_of: Ints


def flow(record: RegimeRecord, found: Flow, ax: Any, names: Names = PLAIN) -> Figure:
    columns = [_treatment(record, found, name, names) for name in dict.fromkeys(record.schedule.treatments)]
    ends = (found.paths[:, -1] != TREATED).astype(np.intp)
    columns.append(_Column(names.words(record.goal.outcome), ["seen", "dropped out"], [ink(0.75), ink(0.2)], ends))
    sizes = [np.bincount(column.node_of, found.counts, len(column.labels)) for column in columns]
    most = max(map(np.count_nonzero, sizes))
    figure, ax = canvas(ax, 1.5 + 2.3 * len(columns), 3.5 + 0.3 * most)
    gap = _GAP * found.counts.sum()
    tops = [np.cumsum(each + gap * (each > 0)) - each - gap * np.count_nonzero(each) / 2 for each in sizes]
    for x, (left, right) in enumerate(pairwise(columns)):
        moves = np.zeros((len(left.labels), len(right.labels)))
        np.add.at(moves, (left.node_of, right.node_of), found.counts)
        _ribbons(ax, x, moves, tops[x], tops[x + 1], left.colours)
    paper = {"facecolor": ink(0), "alpha": 0.8, "linewidth": 0, "pad": 1.5}
    for x, column in enumerate(columns):
        for k in np.flatnonzero(sizes[x]):
            size, top = sizes[x][k], tops[x][k]
            ax.bar(x, size, 2 * _BAR, top, color=column.colours[k], edgecolor=ink(), linewidth=0.6)
            text = f"{column.labels[k]} (n = {size:,.0f})"
            ax.text(x + 1.6 * _BAR, top + size / 2, text, va="center", fontsize="small", bbox=paper, **AS_TEXT)
    label_ticks(ax.xaxis, range(len(columns)), [column.heading for column in columns], 22)
    ax.set(xlim=(-0.3, len(columns) - 0.35), yticks=[])
    ax.invert_yaxis()
    ax.tick_params(length=0)
    ax.spines[:].set_visible(False)
    caption(ax, "These are the arms given in the trial, not those that the regime recommends.", 100)
    return figure


def _treatment(record: RegimeRecord, found: Flow, name: str, names: Names) -> _Column:
    """Decisions that share a column stand one above the other."""
    decisions, labels, colours = record.schedule.sharing(name), list[str](), []
    has_skipped = (found.paths[:, decisions] == SKIPPED).all(axis=1)
    node_of = np.where(has_skipped, -2, -1)
    conditions = {t: f"if {names.words(when.label)}" for t in decisions if (when := record.schedule.whens[t])}
    for t in decisions:
        arms, codes = record.rules[t].arms, found.paths[:, t]
        node_of = np.where(codes >= TREATED, codes + len(labels), node_of)
        labels += [f"{arm}{names.unit(name)}" + (f" {conditions[t]}" if len(decisions) > 1 else "") for arm in arms]
        colours += arm_colours(len(arms))
    heading = "\n".join([names.words(name), *(conditions.values() if len(decisions) == 1 else ())])
    labels += ["skipped", "dropped out"]
    return _Column(heading, labels, [*colours, ink(0.5), ink(0.2)], node_of % len(labels))


def _ribbons(ax: Any, x: int, moves: Floats, left: Floats, right: Floats, colours: list[Any]) -> None:
    """`moves` counts those who go from each node to each of the next column's, whose tops are `left` and `right`."""
    starts, ends = left[:, None] + np.cumsum(moves, axis=1) - moves, right + np.cumsum(moves, axis=0) - moves
    along = np.linspace(0, 1, 40)
    for i, j in np.argwhere(moves):
        top = starts[i, j] + (ends[i, j] - starts[i, j]) * along**2 * (3 - 2 * along)
        ax.fill_between(
            x + _BAR + (1 - 2 * _BAR) * along, top, top + moves[i, j], color=colours[i], alpha=0.4, linewidth=0
        )
