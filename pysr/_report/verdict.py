"""An evaluation as tables, and as one plain sentence."""

import numpy as np

from .._types import Floats
from .record import Judgement
from .summary import Block, digits_for, fixed, interval, percent


def decimals(judgement: Judgement, name: str = "value") -> int:
    """Show no more digits than the intervals' width can support."""
    bounds = judgement.bounds(name)
    width = float(np.median(bounds[:, 2] - bounds[:, 1]))
    return digits_for(max(width, 1e-9 * np.abs(bounds).max()))


def level(judgement: Judgement) -> str:
    return f"{percent(1 - judgement.alpha)} CI"


def cells(bounds: Floats, digits: int) -> list[str]:
    return [fixed(bounds[0], digits), interval(bounds[1], bounds[2], digits)]


def sentence(judgement: Judgement) -> str:
    gains, best, digits = judgement.bounds("gain"), judgement.best_arm, decimals(judgement)
    arm, shares = judgement.arms[best], judgement.figures.share.mean

    def gain_over(k: int) -> str:
        mean, lower, upper = (fixed(value, digits) for value in gains[k])
        return f"{mean} ({level(judgement)} {lower} to {upper})"

    if judgement.helps:
        return (
            f"Personalising helps: the rule beats every single arm, and gains {gain_over(best)} per subject "
            f"over the best of them, {arm}."
        )
    no_evidence = "There is no evidence that personalising helps"
    if shares.max() == 1:
        return f"{no_evidence}: the rule gives everyone the same arm, {judgement.arms[int(shares.argmax())]}."
    if gains[best, 2] < 0:
        return f"{no_evidence}: the rule does worse than giving everyone {arm}, with a gain of {gain_over(best)}."
    if gains[best, 1] > 0:
        rival = int(gains[:, 1].argmin())
        return (
            f"{no_evidence}: the rule's gain over giving everyone {judgement.arms[rival]} is {gain_over(rival)}, "
            "which could be zero."
        )
    return f"{no_evidence}: the rule's gain over the best single arm, {arm}, is {gain_over(best)}, which could be zero."


def blocks(judgement: Judgement) -> list[Block]:
    figures, digits, ci = judgement.figures, decimals(judgement), level(judgement)
    values, gains = judgement.bounds("value"), judgement.bounds("gain")
    names = ["The rule", *(f"All {arm}" for arm in judgement.arms)]
    rows = [[names[0], "", *cells(values[0], digits), "", ""]]
    for k, share in enumerate(figures.share.mean):
        marks = " (ref)" * (k == 0) + " (best)" * (k == judgement.best_arm)
        rows.append([names[k + 1] + marks, f"{share:.1%}", *cells(values[k + 1], digits), *cells(gains[k], digits)])
    header = ["", "share", "value", ci, "gain", ci]
    found = [Block(f"The rule against single arms: {how(judgement)}", header, rows, sentence(judgement))]
    if figures.harm is not None:
        benefit, harm = judgement.bounds("benefit"), judgement.bounds("harm")
        digits_of = decimals(judgement, "benefit"), decimals(judgement, "harm")
        rows = [
            [
                name,
                *cells(benefit[i], digits_of[0]),
                *cells(harm[i], digits_of[1]),
                fixed(values[i, 0], digits),
            ]
            for i, name in enumerate(names)
        ]
        title = f"Benefit ({judgement.goal.outcome}) and harm ({judgement.goal.risk})"
        found.append(Block(title, ["", "benefit", ci, "harm", ci, "utility"], rows))
    return found


def how(judgement: Judgement) -> str:
    repeats = len(judgement.figures.by_split)
    if judgement.folds is None:
        return f"{judgement.figures.nobs:,} new subjects"
    return f"{judgement.folds}-fold cross-validation" + f", {repeats} repeats" * (repeats > 1)


def mean_and_spread(values: Floats, digits: int) -> str:
    spread = f" ({fixed(values.std(ddof=1), digits)})" if len(values) > 1 else ""
    return fixed(values.mean(), digits) + spread


def notes(judgement: Judgement) -> list[str]:
    by_split, digits = judgement.figures.by_split, decimals(judgement)
    value, ipw_value, effect = (mean_and_spread(column, digits) for column in by_split.T[:3])
    found = [
        f"value is the doubly robust mean of {judgement.goal.utility} on held-out subjects. share is how many of "
        "them the rule assigns to the arm. gain is the rule's advantage over giving that arm to all.",
        f"By inverse weighting alone, the rule's ipw_value is {ipw_value} and its ITR effect is {effect}.",
    ]
    if len(by_split) > 1:
        found[-1] += f" Its value is {value}. Brackets hold the spread over splits, which is not a standard error."
    return [*found, *judgement.notes]
