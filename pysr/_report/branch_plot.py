"""Draw a tree from left to right: a box for each condition, and a row for each leaf with its arm."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from .branches import Branch
from .style import INK, MUTED, arm_colours, canvas, ink_on, literal

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LABEL_WIDTH = 22
_PLAIN = (0.96, 0.96, 0.96)


def draw(root: Branch, arms: Sequence[Any], ax: Any) -> "Figure":
    leaves, colours = root.leaves, arm_colours(len(arms))
    arms_at = 1 + max(depth for depth, _ in root.walk())
    labels = [_condition_label(branch) for _, branch in root.walk()] + [_arm_label(leaf, arms) for leaf in leaves]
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
            _line(ax, [depth, fork], [row, row])
            _line(ax, [depth + 1, fork, fork, depth + 1], [upper, upper, lower, lower])
        else:
            row = next(free_rows)
            _line(ax, [depth, arms_at], [row, row])
            _box(ax, arms_at, row, _arm_label(branch, arms), colours[branch.arm])
        _box(ax, depth, row, _condition_label(branch), _PLAIN)
        return row

    place(root, 0)
    return figure


def _condition_label(branch: Branch) -> str:
    return literal(branch.last_condition, _LABEL_WIDTH)


def _arm_label(leaf: Branch, arms: Sequence[Any]) -> str:
    assert leaf.arm is not None
    label = literal(f"give {arms[leaf.arm]}", _LABEL_WIDTH)
    return label if leaf.nobs is None else f"{label}\nn = {leaf.nobs:,}"


def _line(ax: Any, x: list[float], y: list[float]) -> None:
    ax.plot(x, y, color=MUTED, linewidth=1)


def _box(ax: Any, x: float, y: float, text: str, colour: Any) -> None:
    frame = {"boxstyle": "round,pad=0.4", "facecolor": colour, "edgecolor": INK, "linewidth": 0.8}
    ax.text(x, y, text, ha="center", va="center", fontsize=9, color=ink_on(colour), bbox=frame, zorder=3)
