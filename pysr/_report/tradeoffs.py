"""The frontier's tables and plot, and what it says of the rule that it picks."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from pysr._evaluation.costs import best_mix
from pysr._evaluation.estimate import Estimate, Interval
from pysr._types import Figure, Floats, Summary
from . import verdict
from .names import PLAIN
from .output import as_summary
from .record import EvaluationRecord
from .style import arm_colours, canvas, caption, ink, label_axis, legend_beside, muted
from .summary import Block, beside_limit

_ON_HARMS = (
    "Benefit and harm are estimated on the subjects used to fit each rule, and corrected for overfitting by "
    "cross-validation. best() chooses among these rules and the single arms."
)
_ON_COSTS = (
    "Benefit is estimated on the subjects used to fit each rule, and corrected for overfitting by cross-validation. "
    "Harm is the rule's mean cost for them. best() also searches between these trade-offs."
)


@dataclass(frozen=True)
class FrontierRecord:
    """Each trade-off and then each arm, by name. `over_random` is empty unless the risk is a known cost."""

    tradeoffs: list[float]
    validated: dict[str, EvaluationRecord]
    fitted: dict[str, EvaluationRecord]
    over_random: dict[str, Estimate]
    costs: Floats | None
    seed: int


def report(record: FrontierRecord) -> Summary:
    evaluations, fitted, over_random = record.validated, record.fitted, record.over_random
    first = next(iter(evaluations.values()))
    digits = {name: verdict.decimals(first, name) for name in ("benefit", "harm")}

    def row(label: str, each: EvaluationRecord, shares: Floats | None) -> list[str]:
        assert shares is not None
        cells = (cell for name in digits for cell in verdict.cells(each.bounds(name)[0], digits[name]))
        return [label, *cells, *(f"{100 * share:.0f}" for share in shares)]

    header = ["", "benefit", verdict.level(first), "harm", verdict.level(first), *(f"% {arm}" for arm in first.arms)]
    rules = list(fitted)[: -len(first.arms)]
    blocks = [
        Block(
            f"Benefit ({first.goal.outcome}) and harm ({first.goal.risk}): {verdict.how(first)}",
            header,
            [row(label, each, each.estimates.share.mean) for label, each in evaluations.items()],
        ),
        Block(
            "The rules fitted to everyone",
            header,
            [row(label, fitted[label], fitted[label].fitted_shares) for label in rules],
            _ON_COSTS if over_random else _ON_HARMS,
        ),
    ]
    if over_random:
        blocks.append(_against_random({label: over_random[label] for label in rules}, fitted))
    notes = [
        f"Doubly robust means per subject. All rows use the same folds of {first.estimates.nobs:,} subjects, "
        f"seed {record.seed}."
    ]
    if constant := [label for label in rules if fitted[label].only_arm is not None]:
        notes.append(
            f"At {', '.join(constant)}, the fitted rule gives everyone one arm, so both tables give that arm's "
            "benefit and harm. The first table's shares are still those of the rules refitted in cross-validation."
        )
    if unlike := [label for label in rules if evaluations[label].unestimated_arm is not None]:
        notes.append(
            f"At {', '.join(unlike)}, the fitted rule personalises, but every refitted rule gave everyone one arm. "
            "The cross-validated figures there are that arm's, and say nothing of what the rule gains."
        )
    return as_summary(blocks, [*notes, *first.notes])


def gain_bounds(gain: Estimate, evaluation: EvaluationRecord, looks: int = 1) -> Interval:
    """With several `looks`, the interval is Bonferroni's."""
    tail = evaluation.alpha / 2 / looks
    return gain.bounds(tail, tail, evaluation.estimates.n_clusters)[0]


def _against_random(gains: Mapping[str, Estimate], fitted: Mapping[str, EvaluationRecord]) -> Block:
    first = next(iter(fitted.values()))
    digits = verdict.decimals(first, "benefit")
    targeted = [label for label in gains if fitted[label].only_arm is None]
    better = [label for label in targeted if gain_bounds(gains[label], first, len(targeted)).lower > 0]
    allowance = f", allowing for the {len(targeted)} rules tried" if len(targeted) > 1 else ""
    if better:
        finding = f"Targeting beats random allocation at {', '.join(better)}{allowance}."
    elif targeted:
        finding = f"There is no evidence that targeting beats random allocation{allowance}."
    else:
        finding = "At each of these trade-offs the rule gives everyone one arm, so it cannot beat random allocation."
    return Block(
        "Gain over random allocation at the same spend",
        ["", "gain", verdict.level(first)],
        [[label, *verdict.cells(gain_bounds(gain, first), digits)] for label, gain in gains.items()],
        f"{finding} Random allocation is the best mix of single arms that spends no more than the rule.",
    )


def budget_note(
    evaluation: EvaluationRecord, budget: float, price: float | None, spend: Interval, cautious: bool
) -> str:
    """`price` is None for a single arm that was taken in place of the model's rules."""
    amount, interval = verdict.cells(spend, verdict.decimals(evaluation, "harm"))
    limit = f"a budget of {budget:g} a subject" + (
        ", applied to the upper confidence limit of its cost" if cautious else ""
    )
    if price is None:
        return f"This arm was picked from a frontier as the best within {limit}. It costs {amount}."
    spends = f"It spends {amount} on the subjects that it was fitted to"
    if spend.lower < spend.upper:
        spends += f" ({verdict.level(evaluation)} for others like them {interval})"
    if price == 0:
        return f"This rule was picked from a frontier for {limit}. That does not bind, so cost is ignored. {spends}."
    return (
        f"This rule was picked from a frontier for {limit}, by a search that set the price at {price:g}. {spends}. "
        "Cross-validation refits the rule at that price, so the refitted rules may spend more or less. Its values are "
        "net of cost at that price."
    )


def unspent_warning(budget: float, spend: float) -> str:
    return (
        f"The rule spends only {beside_limit(spend, budget)} of the budget of {budget:g}: no price gave a better "
        "rule within it. Spending changes in large steps when a rule has few groups, or the effects hardly differ. A "
        "Stack rule usually has finer steps. Or give a more costly arm to a random share of subjects, as the "
        "frontier's plot shows."
    )


def choice_note(label: str, fitted: EvaluationRecord, limited: str, max_risk: float) -> str:
    harm, interval = verdict.cells(fitted.bounds("harm")[0], verdict.decimals(fitted, "harm"))
    note = (
        f"This rule ({label}) was picked from a frontier for the most benefit with an {limited} of at most "
        f"{max_risk:g}. Its own harm is estimated at {harm}, {verdict.level(fitted)} {interval}."
    )
    if fitted.only_arm is None:
        note += " The cross-validated harm is that of the refitted rules, and may differ."
    return f"{note} It was selected on these same data, so its estimates are a little optimistic."


def random_allocation(record: FrontierRecord, costs: Floats) -> tuple[Floats, Floats]:
    """Return the spend and the benefit at each corner of the line of best random mixes."""
    single_arms = list(record.validated.values())[len(record.tradeoffs) :]
    benefit, spends = np.array([each.bounds("benefit")[0].mean for each in single_arms]), np.unique(costs)
    worth = benefit if single_arms[0].goal.maximize else -benefit
    return spends, np.array([best_mix(costs, worth, each) for each in spends]) @ benefit


def plot(record: FrontierRecord, ax: Any) -> Figure:
    evaluations, tradeoffs, costs = list(record.validated.values()), record.tradeoffs, record.costs
    figure, ax = canvas(ax, 7.5, 4.6)
    first, n = evaluations[0], len(tradeoffs)
    harm, benefit = (np.array([each.bounds(name)[0] for each in evaluations]) for name in ("harm", "benefit"))
    ax.hlines(benefit[:, 0], harm[:, 1], harm[:, 2], color=muted(), linewidth=0.8, alpha=0.6)
    ax.vlines(harm[:, 0], benefit[:, 1], benefit[:, 2], color=muted(), linewidth=0.8, alpha=0.6)
    handles = ax.plot(harm[:n, 0], benefit[:n, 0], "o-", color=ink(), markersize=5, linewidth=1)
    for x, y, colour in zip(harm[n:, 0], benefit[n:, 0], arm_colours(len(first.arms)), strict=True):
        handles += ax.plot(x, y, "s", color=colour, markersize=9, markeredgecolor=ink())
    _label_rules(ax, harm[:n, 0], benefit[:n, 0], tradeoffs, (np.ptp(harm) or 1, np.ptp(benefit) or 1))
    labels = ["Rules, by trade-off", *(f"All {arm}" for arm in first.arms)]
    if costs is not None:
        handles += ax.plot(*random_allocation(record, costs), "--", color=muted(), linewidth=1.5, zorder=1)
        labels.append("Random allocation")
    legend_beside(ax, handles, labels)
    label_axis(ax.xaxis, f"Harm: mean {first.goal.risk}", 60)
    label_axis(ax.yaxis, f"Benefit: {PLAIN.benefit(first.goal)}", 45)
    caption(ax, f"{verdict.how(first)}; bars are {verdict.level(first)}s")
    return figure


def _label_rules(ax: Any, harm: Floats, benefit: Floats, tradeoffs: list[float], spans: tuple[float, float]) -> None:
    """Rules whose labels would touch share one, such as "2 to 8"."""
    points, unlabelled = np.column_stack([harm, benefit]) / spans, np.ones(len(harm), dtype=bool)
    for i in range(len(harm)):
        if not unlabelled[i]:
            continue
        near = np.flatnonzero(unlabelled & (np.abs(points - points[i]) < (0.2, 0.07)).all(axis=1))
        prices = [f"{tradeoffs[j]:g}" for j in near.tolist()]
        label = f"{prices[0]} to {prices[-1]}" if len(near) > 2 else ", ".join(prices)
        place = {"xytext": (5, -5), "textcoords": "offset points", "va": "top", "fontsize": "small"}
        ax.annotate(label, (harm[i], benefit[i]), **place)
        unlabelled[near] = False
