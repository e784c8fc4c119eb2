"""An evaluation as tables, and as one plain sentence."""

import numpy as np

from .._evaluation.estimate import Bounds
from .._evaluation.heterogeneity import EffectTest
from .._types import Floats
from . import differences
from .record import Judgement
from .summary import Block, digits_for, fixed, interval, percent

_DIFFERENT = 0.1  # the share of subjects who would have to move to make two rules' shares agree
_FEW_DEGREES = 20
_NO_EVIDENCE = "no evidence that personalising helps"


def decimals(judgement: Judgement, name: str = "value") -> int:
    """Show no more digits than the intervals' width can support."""
    bounds = judgement.bounds(name)
    width, size = float(np.median([each.upper - each.lower for each in bounds])), np.abs(bounds).max()
    if name == "harm" and width <= 1e-9 * size:  # the arms' costs are exact
        width = size / 100
    return digits_for(max(width, 1e-9 * size))


def level(judgement: Judgement) -> str:
    return f"{percent(1 - judgement.alpha)} CI"


def cells(bounds: Bounds, digits: int) -> list[str]:
    return [fixed(bounds.mean, digits), interval(bounds.lower, bounds.upper, digits)]


def in_words(judgement: Judgement, bounds: Bounds) -> str:
    mean, lower, upper = (fixed(value, decimals(judgement)) for value in bounds)
    return f"{mean} ({level(judgement)} {lower} to {upper})"


def sentence(judgement: Judgement) -> str:
    """Say that personalising helps; or that effects differ; or that there is no evidence of either."""
    test = judgement.effects
    if judgement.helps:
        return (
            f"Personalising helps: the rule beats every single arm, and gains {in_words(judgement, judgement.gain)} "
            f"per subject over the best of them, {judgement.arms[judgement.best_arm]}."
        )
    if judgement.only_arm is not None:
        return _on_one_arm(judgement, judgement.arms[judgement.only_arm])
    if test is None:
        return f"There is {_NO_EVIDENCE}: {_on_gain(judgement)}."
    if judgement.effects_differ:
        finding = differences.finding(test, judgement.alpha)
        return f"{finding}, but there is {_NO_EVIDENCE}: {_on_gain(judgement)}."
    return f"There is {_nothing_found(test)}: {_on_gain(judgement)}.{_on_room(judgement, judgement.gain.upper)}"


def _nothing_found(test: EffectTest) -> str:
    return f"{_NO_EVIDENCE}, or that effects differ (p = {differences.p_value(test.pvalue)})"


def _on_room(judgement: Judgement, room: float) -> str:
    if room <= 0:
        return ""
    judged, most = "rule" if judgement.folds is None else "method", fixed(room, decimals(judgement))
    return f" For this {judged}, the data leave room for a gain of at most {most} per subject."


def _on_one_arm(judgement: Judgement, arm: object) -> str:
    whom = "all these subjects" if judgement.folds is None else "everyone"
    only_folds_known = judgement.folds is not None and judgement.delivered is None
    rule, test = "In every fold the rule" if only_folds_known else "The rule", judgement.effects
    text = f"{rule} gives {whom} the same arm, {arm}."
    if judgement.gain.upper < 0:
        text += f" It {_loses(judgement)}."
    if test is None:
        return f"{text} There is {_NO_EVIDENCE}."
    if judgement.effects_differ:
        return f"{text} {differences.finding(test, judgement.alpha)}, but there is {_NO_EVIDENCE}."
    room = " A rule with one arm sets no limit on what another could gain."
    return f"{text} There is {_nothing_found(test)}.{_on_room(judgement, judgement.room or 0) or room}"


def _on_gain(judgement: Judgement) -> str:
    gain, best = judgement.gain, judgement.arms[judgement.best_arm]
    if gain.upper < 0:
        return f"the rule {_loses(judgement)}"
    rival = f"the best single arm, {best},"
    if gain.lower > 0:  # only in format 1, where the interval is for one arm
        gains = judgement.bounds("gain")
        nearest = int(np.argmin([each.lower for each in gains]))
        rival, gain = f"giving everyone {judgement.arms[nearest]}", gains[nearest]
    return f"the rule's gain over {rival} is {in_words(judgement, gain)}, which could be zero"


def _loses(judgement: Judgement) -> str:
    """The arm that looks best may be too uncertain to be the one that clearly beats the rule."""
    gains, figure = judgement.bounds("gain"), in_words(judgement, judgement.gain)
    if gains[judgement.best_arm].upper < 0:
        return f"does worse than giving everyone {judgement.arms[judgement.best_arm]}, with a gain of {figure}"
    rival = judgement.arms[int(np.argmin([each.upper for each in gains]))]
    return f"does worse than giving everyone {rival}, and its gain over the best single arm is {figure}"


def blocks(judgement: Judgement) -> list[Block]:
    found = [_shares(judgement), _against_arms(judgement)]
    if judgement.figures.harm is not None:
        found.append(_benefit_and_harm(judgement))
    if judgement.effects is not None:
        found.append(differences.block(judgement.effects, judgement.goal))
    return found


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
