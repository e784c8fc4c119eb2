"""The frontier's tables and plot, and what it says of the rule that it picks."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from .._types import Floats
from . import verdict
from .output import as_summary
from .record import Judgement
from .style import INK, MUTED, arm_colours, canvas, legend_beside, literal
from .summary import Block

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from statsmodels.iolib.summary import Summary


def report(judgements: Mapping[str, Judgement], fitted: Mapping[str, Judgement], seed: int) -> "Summary":
    first = next(iter(judgements.values()))
    digits = {name: verdict.decimals(first, name) for name in ("benefit", "harm")}

    def row(label: str, each: Judgement, shares: Floats | None) -> list[str]:
        assert shares is not None
        cells = (cell for name in digits for cell in verdict.cells(each.bounds(name)[0], digits[name]))
        return [label, *cells, *(f"{100 * share:.0f}" for share in shares)]

    header = ["", "benefit", verdict.level(first), "harm", verdict.level(first), *(f"% {arm}" for arm in first.arms)]
    rules = list(fitted)[: -len(first.arms)]
    blocks = [
        Block(
            f"Benefit ({first.goal.outcome}) and harm ({first.goal.risk}): {verdict.how(first)}",
            header,
            [row(label, each, each.figures.share.mean) for label, each in judgements.items()],
        ),
        Block(
            "The rules fitted to everyone",
            header,
            [row(label, fitted[label], fitted[label].delivered) for label in rules],
            "Each is the cross-validated figure, moved by how far the rule differs from the folds' rules. "
            "best() chooses among these and the single arms.",
        ),
    ]
    notes = [
        f"Doubly robust means per subject. All rows use the same folds of {first.figures.nobs:,} subjects, seed {seed}."
    ]
    if constant := [label for label in rules if fitted[label].only_arm is not None]:
        notes.append(
            f"At {', '.join(constant)}, the fitted rule gives everyone one arm, so both tables give that arm's "
            "benefit and harm. The first table's shares are still those of the folds' rules."
        )
    return as_summary(blocks, [*notes, *first.notes])


def choice_note(label: str, fitted: Judgement, limited: str, max_risk: float) -> str:
    harm, interval = verdict.cells(fitted.bounds("harm")[0], verdict.decimals(fitted, "harm"))
    note = (
        f"This rule ({label}) was picked from a frontier for the most benefit with an {limited} of at most "
        f"{max_risk:g}. Its own harm is estimated at {harm}, {verdict.level(fitted)} {interval}."
    )
    if fitted.only_arm is None:
        note += " Cross-validation gives the harm of the folds' rules, which may differ."
    return f"{note} The same data made the choice, so its figures are a little optimistic."


def plot(judgements: Sequence[Judgement], tradeoffs: Sequence[float], ax: Any) -> "Figure":
    figure, ax = canvas(ax, 7.5, 4.6)
    first, n = judgements[0], len(tradeoffs)
    harm, benefit = (np.array([each.bounds(name)[0] for each in judgements]) for name in ("harm", "benefit"))
    ax.hlines(benefit[:, 0], harm[:, 1], harm[:, 2], color=MUTED, linewidth=0.8, alpha=0.6)
    ax.vlines(harm[:, 0], benefit[:, 1], benefit[:, 2], color=MUTED, linewidth=0.8, alpha=0.6)
    handles = ax.plot(harm[:n, 0], benefit[:n, 0], "o-", color=INK, markersize=5, linewidth=1)
    for x, y, colour in zip(harm[n:, 0], benefit[n:, 0], arm_colours(len(first.arms)), strict=True):
        handles += ax.plot(x, y, "s", color=colour, markersize=9, markeredgecolor=INK)
    # Rules that nearly coincide share a label.
    points = np.column_stack([harm[:n, 0] / (np.ptp(harm) or 1), benefit[:n, 0] / (np.ptp(benefit) or 1)])
    near = np.linalg.norm(points[:, None] - points, axis=2) < 0.05
    unlabelled = np.ones(n, dtype=bool)
    for i in range(n):
        if unlabelled[i]:
            label = literal(", ".join(f"{tradeoffs[j]:g}" for j in np.flatnonzero(near[i] & unlabelled).tolist()), 16)
            place = {"xytext": (5, -5), "textcoords": "offset points", "va": "top", "fontsize": "small"}
            ax.annotate(label, (harm[i, 0], benefit[i, 0]), **place)
            unlabelled &= ~near[i]
    legend_beside(ax, handles, ["Rules, by trade-off", *(f"All {arm}" for arm in first.arms)])
    ax.set(
        xlabel=literal(f"Harm: mean {first.goal.risk}", 60), ylabel=literal(f"Benefit: mean {first.goal.outcome}", 45)
    )
    ax.set_title(f"{verdict.how(first)}; bars are {verdict.level(first)}s", loc="left", fontsize="small", color=MUTED)
    return figure
