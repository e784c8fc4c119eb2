"""An evaluation as tables, and as one plain sentence."""

import numpy as np

from pysr._evaluation.estimate import Interval
from pysr._evaluation.heterogeneity import EffectTest
from pysr._types import Floats
from . import differences
from .record import EvaluationRecord
from .summary import Block, digits_for, fixed, interval, percent

_DIFFERENT = 0.1  # the share of subjects who would have to move to make two rules' shares agree
_FEW_DEGREES = 20
_NO_EVIDENCE = "no evidence that personalising helps"


def decimals(evaluation: EvaluationRecord, name: str = "value") -> int:
    """Show no more digits than the intervals' width can support."""
    bounds = evaluation.bounds(name)
    width, size = float(np.median([each.upper - each.lower for each in bounds])), np.abs(bounds).max()
    if name == "harm" and width <= 1e-9 * size:  # the arms' costs are exact
        width = size / 100
    return digits_for(max(width, 1e-9 * size))


def level(evaluation: EvaluationRecord) -> str:
    return f"{percent(1 - evaluation.alpha)} CI"


def cells(bounds: Interval, digits: int) -> list[str]:
    return [fixed(bounds.mean, digits), interval(bounds.lower, bounds.upper, digits)]


def in_words(evaluation: EvaluationRecord, bounds: Interval) -> str:
    mean, lower, upper = (fixed(value, decimals(evaluation)) for value in bounds)
    return f"{mean} ({level(evaluation)} {lower} to {upper})"


def sentence(evaluation: EvaluationRecord) -> str:
    """Say that personalising helps; or that effects differ; or that there is no evidence of either."""
    test = evaluation.effects
    if evaluation.helps:
        return (
            f"Personalising helps: the rule beats every single arm, and gains {in_words(evaluation, evaluation.gain)} "
            f"per subject over the best of them, {evaluation.arms[evaluation.best_arm]}."
        )
    if evaluation.only_arm is not None:
        return _on_one_arm(evaluation, evaluation.arms[evaluation.only_arm])
    if test is None:
        return f"There is {_NO_EVIDENCE}: {_on_gain(evaluation)}."
    if evaluation.effects_differ:
        finding = differences.finding(test, evaluation.alpha)
        return f"{finding}, but there is {_NO_EVIDENCE}: {_on_gain(evaluation)}."
    return f"There is {_nothing_found(test)}: {_on_gain(evaluation)}.{_on_room(evaluation, evaluation.gain.upper)}"


def _nothing_found(test: EffectTest) -> str:
    return f"{_NO_EVIDENCE}, or that effects differ (p = {differences.p_value(test.pvalue)})"


def _on_room(evaluation: EvaluationRecord, room: float) -> str:
    if room <= 0:
        return ""
    judged, most = "rule" if evaluation.folds is None else "method", fixed(room, decimals(evaluation))
    return f" For this {judged}, the data leave room for a gain of at most {most} per subject."


def _on_one_arm(evaluation: EvaluationRecord, arm: object) -> str:
    whom = "all these subjects" if evaluation.folds is None else "everyone"
    only_folds_known = evaluation.folds is not None and evaluation.fitted_shares is None
    rule, test = "In every fold the rule" if only_folds_known else "The rule", evaluation.effects
    text = f"{rule} gives {whom} the same arm, {arm}."
    if evaluation.gain.upper < 0:
        text += f" It {_loses(evaluation)}."
    if test is None:
        return f"{text} There is {_NO_EVIDENCE}."
    if evaluation.effects_differ:
        return f"{text} {differences.finding(test, evaluation.alpha)}, but there is {_NO_EVIDENCE}."
    room = " A rule with one arm sets no limit on what another could gain."
    return f"{text} There is {_nothing_found(test)}.{_on_room(evaluation, evaluation.room or 0) or room}"


def _on_gain(evaluation: EvaluationRecord) -> str:
    gain, best = evaluation.gain, evaluation.arms[evaluation.best_arm]
    if gain.upper < 0:
        return f"the rule {_loses(evaluation)}"
    rival = f"the best single arm, {best},"
    if gain.lower > 0:  # only in format 1, where the interval is for one arm
        gains = evaluation.bounds("gain")
        nearest = int(np.argmin([each.lower for each in gains]))
        rival, gain = f"giving everyone {evaluation.arms[nearest]}", gains[nearest]
    return f"the rule's gain over {rival} is {in_words(evaluation, gain)}, which could be zero"


def _loses(evaluation: EvaluationRecord) -> str:
    """The arm that looks best may be too uncertain to be the one that clearly beats the rule."""
    gains, figure = evaluation.bounds("gain"), in_words(evaluation, evaluation.gain)
    if gains[evaluation.best_arm].upper < 0:
        return f"does worse than giving everyone {evaluation.arms[evaluation.best_arm]}, with a gain of {figure}"
    rival = evaluation.arms[int(np.argmin([each.upper for each in gains]))]
    return f"does worse than giving everyone {rival}, and its gain over the best single arm is {figure}"


def blocks(evaluation: EvaluationRecord) -> list[Block]:
    found = [_shares(evaluation), _against_arms(evaluation)]
    if evaluation.estimates.harm is not None:
        found.append(_benefit_and_harm(evaluation))
    if evaluation.effects is not None:
        found.append(differences.block(evaluation.effects, evaluation.goal))
    return found


def _shares(evaluation: EvaluationRecord) -> Block:
    judged, fitted_shares = evaluation.estimates.share.mean, evaluation.fitted_shares
    columns = {"the rule" if evaluation.folds is None else "the folds' rules": judged}
    text = ""
    if evaluation.folds is not None:
        text = "Cross-validation judges the method, through rules that were refitted without each fold."
    if fitted_shares is not None:
        columns = {"the delivered rule": fitted_shares} | columns
        if evaluation.only_arm is not None and np.count_nonzero(judged + fitted_shares) > 1:
            text = (
                "The folds' rules differ from the delivered rule, which has one arm. The figures below are that arm's."
            )
        elif np.abs(fitted_shares - judged).sum() / 2 > _DIFFERENT:
            text += " Their shares differ from the delivered rule's, so the figures below may not describe it well."
    rows = [[str(arm), *(f"{shares[k]:.1%}" for shares in columns.values())] for k, arm in enumerate(evaluation.arms)]
    return Block("Share of subjects assigned to each arm", ["", *columns], rows, text)


def _against_arms(evaluation: EvaluationRecord) -> Block:
    digits, ci = decimals(evaluation), level(evaluation)
    rule, *values = evaluation.bounds("value")
    rows = [["The rule", *cells(rule, digits), "", ""]]
    for k, (arm, value, gain) in enumerate(zip(evaluation.arms, values, evaluation.bounds("gain"), strict=True)):
        marks = [mark for mark, which in (("(ref)", 0), ("(best)", evaluation.best_arm)) if k == which]
        gained = ["", "the same"] if k == evaluation.only_arm else cells(gain, digits)
        rows.append([" ".join([f"All {arm}", *marks]), *cells(value, digits), *gained])
    return Block(
        f"The rule against single arms: {how(evaluation)}", ["", "value", ci, "gain", ci], rows, sentence(evaluation)
    )


def _benefit_and_harm(evaluation: EvaluationRecord) -> Block:
    names, ci = ["The rule", *(f"All {arm}" for arm in evaluation.arms)], level(evaluation)
    benefits, harms = (
        [cells(each, decimals(evaluation, name)) for each in evaluation.bounds(name)] for name in ("benefit", "harm")
    )
    utilities = [fixed(each.mean, decimals(evaluation)) for each in evaluation.bounds("value")]
    rows = [
        [name, *benefit, *harm, utility]
        for name, benefit, harm, utility in zip(names, benefits, harms, utilities, strict=True)
    ]
    title = f"Benefit ({evaluation.goal.outcome}) and harm ({evaluation.goal.risk})"
    return Block(title, ["", "benefit", ci, "harm", ci, "utility"], rows)


def how(evaluation: EvaluationRecord) -> str:
    repeats = len(evaluation.estimates.by_split.value)
    if evaluation.folds is None:
        return f"{evaluation.estimates.nobs:,} new subjects"
    text = f"{evaluation.folds}-fold cross-validation"
    return f"{text}, {repeats} repeats" if repeats > 1 else text


def mean_and_spread(values: Floats, digits: int) -> str:
    spread = f" ({fixed(values.std(ddof=1), digits)})" if len(values) > 1 else ""
    return fixed(values.mean(), digits) + spread


def notes(evaluation: EvaluationRecord) -> list[str]:
    by_split, digits = evaluation.estimates.by_split, decimals(evaluation)
    value, ipw_value, effect = (mean_and_spread(column, digits) for column in by_split[:3])
    found = [
        f"value is the doubly robust mean of {evaluation.goal.utility} on held-out subjects. gain is the rule's "
        "advantage over giving that arm to all.",
        f"By inverse weighting alone, the rule's ipw_value is {ipw_value} and its ITR effect is {effect}.",
    ]
    if len(by_split.value) > 1:
        found[-1] += f" Its value is {value}. Brackets hold the spread over splits, which is not a standard error."
    return [*found, *_on_intervals(evaluation), *evaluation.notes]


def _on_intervals(evaluation: EvaluationRecord) -> list[str]:
    value, found = evaluation.estimates.value, []
    quotes_gain = evaluation.only_arm is None or evaluation.gain.upper < 0
    if quotes_gain and evaluation.gain != evaluation.bounds("gain")[evaluation.best_arm]:
        found.append(
            "The verdict's interval differs from the table's, because the best arm was picked from these data."
        )
    if evaluation.picked:
        found.append("These subjects picked the rule's arm, so its intervals are widened on the side that flatters it.")
    if value.freedom is not None and value.freedom.min() < _FEW_DEGREES:
        found.append(
            f"A few subjects, clusters or weights carry much of the information: the values have "
            f"{value.freedom.min():.1f} to {value.freedom.max():.1f} effective degrees of freedom, and their intervals "
            "allow for that."
        )
    if value.limits is not None and (value.mean != value.mean.clip(*value.limits)).any():
        found.append(
            f"A value fell outside {value.limits[0]:g} to {value.limits[1]:g}, and is shown at that limit. "
            "Gains use the value as estimated."
        )
    return found
