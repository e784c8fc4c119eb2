"""An evaluation as tables, and as one plain sentence."""

import numpy as np

from .._evaluation.estimate import Bounds
from .._types import Floats
from .record import Judgement
from .summary import Block, digits_for, fixed, interval, percent

_DIFFERENT = 0.1  # the share of subjects who would have to move to make two rules' shares agree
_FEW_DEGREES = 20


def decimals(judgement: Judgement, name: str = "value") -> int:
    """Show no more digits than the intervals' width can support."""
    bounds = judgement.bounds(name)
    width = float(np.median([each.upper - each.lower for each in bounds]))
    return digits_for(max(width, 1e-9 * np.abs(bounds).max()))


def level(judgement: Judgement) -> str:
    return f"{percent(1 - judgement.alpha)} CI"


def cells(bounds: Bounds, digits: int) -> list[str]:
    return [fixed(bounds.mean, digits), interval(bounds.lower, bounds.upper, digits)]


def in_words(judgement: Judgement, bounds: Bounds) -> str:
    mean, lower, upper = (fixed(value, decimals(judgement)) for value in bounds)
    return f"{mean} ({level(judgement)} {lower} to {upper})"


def sentence(judgement: Judgement) -> str:
    gain, best = judgement.gain, judgement.arms[judgement.best_arm]
    figure, no_evidence = in_words(judgement, gain), "no evidence that personalising helps"
    if judgement.only_arm is not None:
        whom = "all these subjects" if judgement.folds is None else "everyone"
        only_folds_known = judgement.folds is not None and judgement.delivered is None
        rule = "In every fold the rule" if only_folds_known else "The rule"
        text = f"{rule} gives {whom} the same arm, {judgement.arms[judgement.only_arm]}, so there is {no_evidence}."
        if gain.upper < 0:
            text += f" It {_loses(judgement)}."
        return text
    if judgement.helps:
        return (
            f"Personalising helps: the rule beats every single arm, and gains {figure} per subject over the best of "
            f"them, {best}."
        )
    if gain.upper < 0:
        return f"There is {no_evidence}: the rule {_loses(judgement)}."
    if gain.lower > 0:  # only in format 1, where the interval is for one arm
        gains = judgement.bounds("gain")
        rival = int(np.argmin([each.lower for each in gains]))
        figure = in_words(judgement, gains[rival])
        finding = f"the rule's gain over giving everyone {judgement.arms[rival]} is {figure}, which could be zero"
        return f"There is {no_evidence}: {finding}."
    return (
        f"There is {no_evidence}: the rule's gain over the best single arm, {best}, is {figure}, which could be zero."
    )


def _loses(judgement: Judgement) -> str:
    """The arm that looks best may be too uncertain to be the one that clearly beats the rule."""
    gains, figure = judgement.bounds("gain"), in_words(judgement, judgement.gain)
    if gains[judgement.best_arm].upper < 0:
        return f"does worse than giving everyone {judgement.arms[judgement.best_arm]}, with a gain of {figure}"
    rival = judgement.arms[int(np.argmin([each.upper for each in gains]))]
    return f"does worse than giving everyone {rival}, and its gain over the best single arm is {figure}"


def blocks(judgement: Judgement) -> list[Block]:
    found = [_shares(judgement), _against_arms(judgement)]
    return found if judgement.figures.harm is None else [*found, _benefit_and_harm(judgement)]


def _shares(judgement: Judgement) -> Block:
    judged, delivered = judgement.figures.share.mean, judgement.delivered
    columns = {"the rule" if judgement.folds is None else "the folds' rules": judged}
    text = ""
    if judgement.folds is not None:
        text = "Cross-validation judges the method, through rules that were refitted without each fold."
    if delivered is not None:
        columns = {"the delivered rule": delivered} | columns
        if judgement.only_arm is not None and np.count_nonzero(judged + delivered) > 1:
            text = (
                "The folds' rules differ from the delivered rule, which has one arm. The figures below are that arm's."
            )
        elif np.abs(delivered - judged).sum() / 2 > _DIFFERENT:
            text += " Their shares differ from the delivered rule's, so the figures below may not describe it well."
    rows = [[str(arm), *(f"{shares[k]:.1%}" for shares in columns.values())] for k, arm in enumerate(judgement.arms)]
    return Block("Share of subjects assigned to each arm", ["", *columns], rows, text)


def _against_arms(judgement: Judgement) -> Block:
    digits, ci = decimals(judgement), level(judgement)
    rule, *values = judgement.bounds("value")
    rows = [["The rule", *cells(rule, digits), "", ""]]
    for k, (arm, value, gain) in enumerate(zip(judgement.arms, values, judgement.bounds("gain"), strict=True)):
        marks = [mark for mark, which in (("(ref)", 0), ("(best)", judgement.best_arm)) if k == which]
        gained = ["", "the same"] if k == judgement.only_arm else cells(gain, digits)
        rows.append([" ".join([f"All {arm}", *marks]), *cells(value, digits), *gained])
    return Block(
        f"The rule against single arms: {how(judgement)}", ["", "value", ci, "gain", ci], rows, sentence(judgement)
    )


def _benefit_and_harm(judgement: Judgement) -> Block:
    names, ci = ["The rule", *(f"All {arm}" for arm in judgement.arms)], level(judgement)
    benefits, harms = (
        [cells(each, decimals(judgement, name)) for each in judgement.bounds(name)] for name in ("benefit", "harm")
    )
    utilities = [fixed(each.mean, decimals(judgement)) for each in judgement.bounds("value")]
    rows = [
        [name, *benefit, *harm, utility]
        for name, benefit, harm, utility in zip(names, benefits, harms, utilities, strict=True)
    ]
    title = f"Benefit ({judgement.goal.outcome}) and harm ({judgement.goal.risk})"
    return Block(title, ["", "benefit", ci, "harm", ci, "utility"], rows)


def how(judgement: Judgement) -> str:
    repeats = len(judgement.figures.by_split)
    if judgement.folds is None:
        return f"{judgement.figures.nobs:,} new subjects"
    text = f"{judgement.folds}-fold cross-validation"
    return f"{text}, {repeats} repeats" if repeats > 1 else text


def mean_and_spread(values: Floats, digits: int) -> str:
    spread = f" ({fixed(values.std(ddof=1), digits)})" if len(values) > 1 else ""
    return fixed(values.mean(), digits) + spread


def notes(judgement: Judgement) -> list[str]:
    by_split, digits = judgement.figures.by_split, decimals(judgement)
    value, ipw_value, effect = (mean_and_spread(column, digits) for column in by_split.T[:3])
    found = [
        f"value is the doubly robust mean of {judgement.goal.utility} on held-out subjects. gain is the rule's "
        "advantage over giving that arm to all.",
        f"By inverse weighting alone, the rule's ipw_value is {ipw_value} and its ITR effect is {effect}.",
    ]
    if len(by_split) > 1:
        found[-1] += f" Its value is {value}. Brackets hold the spread over splits, which is not a standard error."
    return [*found, *_on_intervals(judgement), *judgement.notes]


def _on_intervals(judgement: Judgement) -> list[str]:
    value, found = judgement.figures.value, []
    quotes_gain = judgement.only_arm is None or judgement.gain.upper < 0
    if quotes_gain and judgement.gain != judgement.bounds("gain")[judgement.best_arm]:
        found.append(
            "The verdict's interval differs from the table's, because the best arm was picked from these data."
        )
    if judgement.picked:
        found.append("These subjects picked the rule's arm, so its intervals are widened on the side that flatters it.")
    if value.freedom is not None and value.freedom.min() < _FEW_DEGREES:
        found.append(
            f"A few clusters, or heavy weights, carry much of the information: the values have "
            f"{value.freedom.min():.1f} to {value.freedom.max():.1f} effective degrees of freedom, and their intervals "
            "allow for that."
        )
    if value.limits is not None and (value.mean != value.mean.clip(*value.limits)).any():
        found.append(
            f"A value fell outside {value.limits[0]:g} to {value.limits[1]:g}, and is shown at that limit. "
            "Gains use the value as estimated."
        )
    return found
