"""An evaluation as tables, with the notes that go with them."""

import numpy as np

from pysr._evaluation.estimate import Interval
from pysr._types import Floats
from . import differences
from .names import PLAIN, Names
from .record import EvaluationRecord
from .summary import Block, fixed
from .verdict import Verdict, cells, decimals, how, level, mean_and_spread

_DIFFERENT = 0.1  # the share of subjects who would have to move to make two rules' shares agree
_FEW_DEGREES = 20


def blocks(evaluation: EvaluationRecord) -> list[Block]:
    """Return every table, in the order that programs rely on."""
    test = [] if evaluation.effects is None else [differences.block(evaluation.effects, evaluation.goal)]
    return [shares(evaluation), *comparisons(evaluation), *test]


def comparisons(evaluation: EvaluationRecord) -> list[Block]:
    harms = [] if evaluation.estimates.harm is None else [benefit_and_harm(evaluation)]
    return [against_arms(evaluation), *harms]


def shares(evaluation: EvaluationRecord) -> Block:
    judged, fitted_shares = evaluation.estimates.share.mean, evaluation.fitted_shares
    columns = {"the rule" if evaluation.folds is None else "refitted rules": judged}
    text = ""
    if evaluation.folds is not None:
        text = "Cross-validation evaluates the method: the rule is refitted with each fold left out."
    if fitted_shares is not None:
        columns = {"the fitted rule": fitted_shares} | columns
        if evaluation.only_arm is not None and np.count_nonzero(judged + fitted_shares) > 1:
            text = (
                "The rule fitted to all subjects gives everyone one arm, so the value and gains reported are that "
                "arm's. The rules refitted in cross-validation did not always choose it."
            )
    rows = [[str(arm), *(f"{each[k]:.1%}" for each in columns.values())] for k, arm in enumerate(evaluation.arms)]
    return Block("Share of subjects assigned to each arm", ["", *columns], rows, text)


def gains(evaluation: EvaluationRecord) -> list[Interval | None]:
    """Return the rule's gain over each arm that is not the rule itself. Over the best, it is the verdict's."""
    found: list[Interval | None] = list(evaluation.bounds("gain"))
    found[evaluation.best_arm] = evaluation.gain
    return [None if k == evaluation.judged_arm else each for k, each in enumerate(found)]


def no_gain(evaluation: EvaluationRecord) -> str:
    """Return what to show where `gains` has None."""
    return "the same" if evaluation.unestimated_arm is None else "not estimated"


def on_repeated_row(evaluation: EvaluationRecord, rule: str = "rule", policy: str = "arm") -> str:
    """Explain why a rule that personalises has the figures of one `policy`, if it does."""
    if evaluation.unestimated_arm is None:
        return ""
    return f" Every refitted {rule} gave everyone one {policy}, so the {rule}'s row repeats that {policy}'s."


def on_intervals(evaluation: EvaluationRecord, policy: str = "arm") -> str:
    """Say which intervals of a table of gains allow for picking the best `policy`, and explain a missing limit."""
    text, is_in_format_1 = "", evaluation.estimates.gain.covariance is None
    differs_from_best = evaluation.judged_arm != evaluation.best_arm
    if evaluation.picked:
        text = f" The intervals allow for picking the best {policy}."
    elif differs_from_best and not is_in_format_1:
        text = f" The interval against the best {policy} allows for picking it."
    if differs_from_best and np.isnan(evaluation.gain.upper):
        text += f" One {policy} for all cannot bound the gain from personalising, so one upper limit is left out."
    return text


def against_arms(evaluation: EvaluationRecord) -> Block:
    digits, ci = decimals(evaluation), level(evaluation)
    rule, *values = evaluation.policies("value")
    rows = [["The rule", *cells(rule, digits), "", ""]]
    for k, (arm, value, gain) in enumerate(zip(evaluation.arms, values, gains(evaluation), strict=True)):
        marks = [mark for mark, which in (("(ref)", 0), ("(best)", evaluation.best_arm)) if k == which]
        gained = ["", no_gain(evaluation)] if gain is None else cells(gain, digits)
        rows.append([" ".join([f"All {arm}", *marks]), *cells(value, digits), *gained])
    text = "gain is the rule's advantage over giving everyone that arm."
    text += on_repeated_row(evaluation) + on_intervals(evaluation)
    if evaluation.over_random is not None:
        text += f" {Verdict(evaluation).at_its_price()}"
    return Block(f"The rule against single arms: {how(evaluation)}", ["", "value", ci, "gain", ci], rows, text)


def benefit_and_harm(evaluation: EvaluationRecord, names: Names = PLAIN) -> Block:
    goal, ci = evaluation.goal, level(evaluation)
    benefits, harms = (
        [cells(each, decimals(evaluation, name)) for each in evaluation.policies(name)] for name in ("benefit", "harm")
    )
    utilities = [fixed(each.mean, decimals(evaluation)) for each in evaluation.bounds("value")]
    labels = ["The rule", *(f"All {arm}" for arm in evaluation.arms)]
    rows = [
        [label, *benefit, *harm, utility]
        for label, benefit, harm, utility in zip(labels, benefits, harms, utilities, strict=True)
    ]
    title = f"Benefit ({names.words(goal.outcome)}) and harm ({names.words(str(goal.risk))})"
    return Block(title, ["", "benefit", ci, "harm", ci, "utility"], rows, on_repeated_row(evaluation).lstrip())


def warnings(evaluation: EvaluationRecord) -> list[str]:
    judged, fitted = evaluation.estimates.share.mean, evaluation.fitted_shares
    if fitted is None or evaluation.only_arm is not None:
        return list(evaluation.warnings)
    return [*evaluation.warnings, *unlike_folds(fitted, judged)]


def unlike_folds(fitted: Floats, of_folds: Floats) -> list[str]:
    """Compare a rule's shares of the arms with those of the folds' rules."""
    text = (
        "The rules refitted in cross-validation assign the arms in different proportions from this rule, so the "
        "cross-validated estimates may not describe it well."
    )
    return [text] if np.abs(fitted - of_folds).sum() / 2 > _DIFFERENT else []


def machinery_notes(evaluation: EvaluationRecord) -> list[str]:
    by_split, digits = evaluation.estimates.by_split, decimals(evaluation)
    value, ipw_value, effect = (mean_and_spread(column, digits) for column in by_split[:3])
    found = [
        f"value is the doubly robust mean of {evaluation.goal.utility} on held-out subjects.",
        f"By inverse weighting alone, the rule's ipw_value is {ipw_value} and its ITR effect is {effect}.",
    ]
    if len(by_split.value) > 1:
        found[-1] += f" Its value is {value}. Brackets give the sd over splits, which is not a standard error."
    return found


def notes(evaluation: EvaluationRecord) -> list[str]:
    value, found = evaluation.estimates.value, []
    if value.freedom is not None and value.freedom.min() < _FEW_DEGREES:
        found.append(
            f"A few subjects, clusters or weights carry much of the information: the values have "
            f"{value.freedom.min():.1f} to {value.freedom.max():.1f} effective degrees of freedom, and their intervals "
            "allow for that."
        )
    if value.limits is not None and (value.mean != value.mean.clip(*value.limits)).any():
        found.append(
            f"A value fell outside {value.limits[0]:g} to {value.limits[1]:g}, and is shown at that limit. "
            "Gains are computed from the untruncated value."
        )
    return [*found, *evaluation.notes]
