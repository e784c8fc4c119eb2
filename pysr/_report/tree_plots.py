"""Draw a tree's conditions, or SR's steps, as boxes from left to right, with the arms last."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from pysr._learners.sr.rule import SequentialRule, Step, goes_higher
from pysr._types import Figure, Floats
from .branches import Branch
from .record import Record
from .style import AS_TEXT, arm_colours, canvas, caption, ink, ink_on, muted, wrapped

_LABEL_WIDTH = 22
_FAINT = 0.06
_ARMS_AT = 2.0


def branches(root: Branch, arms: Sequence[Any], ax: Any) -> Figure:
    leaves, colours = root.leaves, arm_colours(len(arms))
    arms_at = 1 + max(depth for depth, _ in root.walk())
    labels = [wrapped(branch.last_condition, _LABEL_WIDTH) for _, branch in root.walk()]
    labels += [_arm_label(leaf, arms) for leaf in leaves]
    lines = max(label.count("\n") + 1 for label in labels)
    letters = max(len(line) for label in labels for line in label.splitlines())
    column_inches, row_inches = 0.5 + 0.08 * letters, 0.25 + 0.15 * lines
    figure, ax = canvas(ax, column_inches * (arms_at + 1), 0.3 + row_inches * len(leaves))
    ax.set(xlim=(-0.5, arms_at + 0.5), ylim=(len(leaves) - 0.5, -0.5))
    ax.axis("off")
    free_rows = iter(range(len(leaves)))

    def place(branch: Branch, depth: int) -> float:
        """Draw a branch and all below it, and return its row."""
        if branch.arm is None:
            upper, lower = (place(child, depth + 1) for child in branch.children)
            row, fork = (upper + lower) / 2, depth + 0.5
            ax.plot([depth, fork], [row, row], color=muted(), linewidth=1)
            ax.plot([depth + 1, fork, fork, depth + 1], [upper, upper, lower, lower], color=muted(), linewidth=1)
        else:
            row = next(free_rows)
            ax.plot([depth, arms_at], [row, row], color=muted(), linewidth=1)
            _box(ax, arms_at, row, _arm_label(branch, arms), colours[branch.arm])
        _box(ax, depth, row, wrapped(branch.last_condition, _LABEL_WIDTH), ink(_FAINT))
        return row

    place(root, 0)
    return figure


def _arm_label(leaf: Branch, arms: Sequence[Any]) -> str:
    assert leaf.arm is not None
    label = wrapped(f"give {arms[leaf.arm]}", _LABEL_WIDTH)
    return label if leaf.nobs is None else f"{label}\nn = {leaf.nobs:,}"


def paths(rule: SequentialRule, Z: Floats) -> Iterator[tuple[str, str | int, int]]:
    """Yield each step, a step or an arm that it leads to, and how many of these subjects go that way."""
    stop, names = rule.stops(Z), {step.name for step in rule.steps}
    for step in rule.steps:
        k, arriving = step.arm, step.reached(stop)
        higher = int(goes_higher(step, Z, arriving).sum())
        onward = (f"R{k + 1}", f"S{k + 2}") if step.kind == "S" else ("", "")
        for name, arm, count in zip(onward, (k, k + 1), (int(arriving.sum()) - higher, higher), strict=True):
            yield step.name, name if name in names else arm, count


def steps(record: Record, rule: SequentialRule, Z: Floats, ax: Any) -> Figure:
    labels = {step.name: _label(record, step) for step in rule.steps}
    lines, n_arms = max(label.count("\n") + 1 for label in labels.values()), rule.n_arms
    figure, ax = canvas(ax, 9, 0.4 + (0.65 + 0.17 * lines) * n_arms)
    ax.set(xlim=(-0.4, _ARMS_AT + 0.35), ylim=(n_arms - 0.6, -0.4))
    ax.axis("off")
    boxes: dict[str | int, Any] = {}
    for k, (arm, colour) in enumerate(zip(record.arms, arm_colours(n_arms), strict=True)):
        boxes[k] = _box(ax, _ARMS_AT, k, f"{wrapped(arm, 22)}\nn = {record.assigned[k]:,}", colour)
    for step in rule.steps:
        boxes[step.name] = _box(ax, float(step.kind == "R"), step.arm + 0.5, labels[step.name], ink(_FAINT))
    for start, end, count in paths(rule, Z):
        _arrow(ax, boxes[start], boxes[end], count)
    caption(ax, "Arrows count the training subjects who take each path")
    return figure


def _label(record: Record, step: Step) -> str:
    lower, higher = record.sides(step)
    if len(higher) > 40 and step.kind == "S" and step.arm < len(record.arms) - 2:
        higher = "any later arm"
    label = wrapped(f"{step.name}: {lower} vs {higher}", 26)
    return f"{label}\n(constant)" if step.constant else label


def _box(ax: Any, x: float, y: float, text: str, colour: Any) -> Any:
    frame = {"boxstyle": "round,pad=0.4", "facecolor": colour, "edgecolor": ink(), "linewidth": 0.8}
    return ax.text(
        x, y, text, ha="center", va="center", fontsize=9, color=ink_on(colour), bbox=frame, zorder=3, **AS_TEXT
    )


def _arrow(ax: Any, start: Any, end: Any, count: int) -> None:
    colour = ink() if count else ink(0.25)
    style = {"arrowstyle": "-|>", "color": colour, "patchA": start.get_bbox_patch(), "patchB": end.get_bbox_patch()}
    ax.annotate("", end.get_position(), start.get_position(), arrowprops=style, zorder=4)
    x, y = np.mean([start.get_position(), end.get_position()], axis=0)
    backing = {"facecolor": ink(0), "edgecolor": "none", "pad": 1.5}
    ax.text(
        x,
        y,
        f"{count:,}",
        ha="center",
        va="center",
        fontsize=8,
        color=ink() if count else muted(),
        bbox=backing,
        zorder=5,
    )
