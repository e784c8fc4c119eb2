"""Draw SR's steps: S steps down the left, R steps in the middle, and the arms on the right."""

from typing import TYPE_CHECKING, Any

import numpy as np

from .._learners.sequential import SequentialRule, Step, goes_higher
from .._types import Floats
from .record import Record
from .style import INK, MUTED, arm_colours, canvas, ink_on, literal

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_ARMS_AT = 2.0


def draw(record: Record, rule: SequentialRule, Z: Floats, ax: Any) -> "Figure":
    labels = {step.name: _label(record, step) for step in rule.steps}
    lines = max(label.count("\n") + 1 for label in labels.values())
    n_arms, stop = rule.n_arms, rule.stops(Z)
    figure, ax = canvas(ax, 9, 0.4 + (0.65 + 0.17 * lines) * n_arms)
    ax.set(xlim=(-0.4, _ARMS_AT + 0.35), ylim=(n_arms - 0.6, -0.4))
    ax.axis("off")
    boxes = {}
    for k, (arm, colour) in enumerate(zip(record.arms, arm_colours(n_arms), strict=True)):
        boxes[f"arm{k}"] = _box(ax, _ARMS_AT, k, f"{literal(arm, 22)}\nn = {record.assigned[k]:,}", colour)
    for step in rule.steps:
        boxes[step.name] = _box(ax, float(step.kind == "R"), step.arm + 0.5, labels[step.name], (0.96, 0.96, 0.96))
    for step in rule.steps:
        k, arriving = step.arm, step.reached(stop)
        higher = int(goes_higher(step, Z, arriving).sum())
        onward = (f"R{k + 1}", f"S{k + 2}") if step.kind == "S" else ("", "")
        for name, arm, count in zip(onward, (k, k + 1), (int(arriving.sum()) - higher, higher), strict=True):
            _arrow(ax, boxes[step.name], boxes.get(name, boxes[f"arm{arm}"]), count)
    ax.set_title("Arrows count the training subjects who take each path", loc="left", fontsize="small", color=MUTED)
    return figure


def _label(record: Record, step: Step) -> str:
    lower, higher = record.sides(step)
    if len(higher) > 40 and step.kind == "S" and step.arm < len(record.arms) - 2:
        higher = "any later arm"
    label = literal(f"{step.name}: {lower} vs {higher}", 26)
    return f"{label}\n(constant)" if step.constant else label


def _box(ax: Any, x: float, y: float, text: str, colour: Any) -> Any:
    frame = {"boxstyle": "round,pad=0.45", "facecolor": colour, "edgecolor": INK, "linewidth": 0.8}
    return ax.text(x, y, text, ha="center", va="center", fontsize=9, color=ink_on(colour), bbox=frame, zorder=3)


def _arrow(ax: Any, start: Any, end: Any, count: int) -> None:
    colour = INK if count else "#c4c4c4"
    style = {"arrowstyle": "-|>", "color": colour, "patchA": start.get_bbox_patch(), "patchB": end.get_bbox_patch()}
    ax.annotate("", end.get_position(), start.get_position(), arrowprops=style, zorder=4)
    x, y = np.mean([start.get_position(), end.get_position()], axis=0)
    backing = {"facecolor": "white", "edgecolor": "none", "pad": 1.5}
    ax.text(
        x, y, f"{count:,}", ha="center", va="center", fontsize=8, color=INK if count else MUTED, bbox=backing, zorder=5
    )
