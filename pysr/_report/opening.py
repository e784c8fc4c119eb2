"""The answer: what is maximised, what the rule does, whether it helps, and what to do."""

from dataclasses import replace

import numpy as np

from pysr._data.trial import Goal
from pysr._learners.rules import GivenRule
from pysr._messages.wording import either
from pysr._types import Floats
from . import description, evaluation_tables
from .names import PLAIN, Names, capitalised, in_prose
from .record import EvaluationRecord, Record
from .summary import Block, beside_limit
from .verdict import Verdict, how

_MOST_ARMS = 5


def of_rule(record: Record, importance: Floats, evaluation: EvaluationRecord | None) -> Block:
    title = f"{record.model} treatment rule for {record.treatment}: {record.cohort.nobs:,} subjects"
    title += f", judged on {how(evaluation)}" if evaluation and evaluation.folds is None else ""
    return with_caution(Block(title, None, rows(record, importance, evaluation, PLAIN)), warnings(record, evaluation))


def rows(
    record: Record, importance: Floats, evaluation: EvaluationRecord | None, names: Names
) -> list[tuple[str, str]]:
    found = [_aim(record, names), ("Rule", what_it_does(record, importance, names))]
    if evaluation is not None:
        if others := names.in_place_of(evaluation.goal, record.goal):
            found.append(("Judged by", others))
        return found + _answer(evaluation, names)
    judge = either("the fit's summary() or with evaluate()", "cross_validate() or evaluate()")
    finding = "The rule has not been evaluated here, so it may not beat a single arm."
    return [*found, ("Finding", finding), ("Advice", f"Before you use it, judge it with {judge}.")]


def of_evaluation(evaluation: EvaluationRecord) -> Block:
    found = [_aim(evaluation, PLAIN), *_answer(evaluation, PLAIN)]
    return with_caution(
        Block(f"The rule, judged {'by' if evaluation.folds else 'on'} {how(evaluation)}", None, found),
        warnings(None, evaluation),
    )


def warnings(record: Record | None, evaluation: EvaluationRecord | None) -> list[str]:
    own = list(record.warnings) if record else []
    if evaluation is None:
        return own
    return own + of_new_subjects(evaluation_tables.warnings(evaluation), own, record, evaluation)


def of_new_subjects(
    texts: list[str], said: list[str], record: Record | None, evaluation: EvaluationRecord
) -> list[str]:
    """Return an evaluation's remarks that have not been `said`, marked if they could be taken for the fit's."""
    prefix = "New subjects: " if record is not None and evaluation.folds is None else ""
    return [prefix + text for text in dict.fromkeys(texts) if text not in said]


def what_it_does(record: Record, importance: Floats, names: Names) -> str:
    shares = record.assigned / record.assigned.sum()
    used = np.flatnonzero(shares)
    if not len(record.rule.columns):
        return f"Everyone gets {names.arm(record.arms[used[0]])}.{_spending(record, names)}"
    encoding, terms = record.encoding, description.terms_by_importance(record, importance)
    variables = dict.fromkeys(name for t in terms for name in encoding.terms[t].variables)
    by = (
        "It was supplied"
        if isinstance(record.rule, GivenRule)
        else f"It uses {in_prose(map(names.words, variables), most=3)}"
    )
    parts = [f"{_percent(shares[k])} get {names.arm(record.arms[k])}" for k in used]
    split = in_prose(parts) if len(used) <= _MOST_ARMS else f"subjects get one of {len(used)} arms"
    if len(used) == 1:
        split = f"all of its subjects get {names.arm(record.arms[used[0]])}"
    elif "Weights" in record.cohort.design:
        split = f"before weighting, {split}"
    return f"{by}: {split}.{_spending(record, names)}"


def _percent(share: float) -> str:
    return "under 1%" if share <= 0.005 else "over 99%" if 0.995 <= share < 1 else f"{share:.0%}"


def goal_row(goal: Goal, names: Names) -> tuple[str, str]:
    return "Maximises" if goal.maximize else "Minimises", capitalised(names.measure(goal))


def _aim(record: Record | EvaluationRecord, names: Names) -> tuple[str, str]:
    (heading, text), cap = goal_row(record.goal, names), record.cap
    if cap is None:
        return heading, text
    risk = names.words(str(record.goal.risk))
    limit = f"a budget of {cap.most:g} a subject" if cap.is_budget else f"a cap of {cap.most:g} on mean {risk}"
    return heading, f"{capitalised(names.benefit(record.goal))}, {'clearly ' if cap.is_cautious else ''}within {limit}"


def _spending(record: Record, names: Names) -> str:
    if (cap := record.cap) is None:
        return ""
    goal, risk = record.goal, names.words(str(record.goal.risk))
    amount = beside_limit(cap.risk, cap.most)
    text = f"it spends {amount} a subject" if cap.is_budget else f"its mean {risk} is about {amount}"
    text = f" In the training data {text}"
    is_priced = goal.tradeoff and len(record.rule.columns)  # a single arm is picked by its benefit and harm alone
    return text + (f", with each unit of {risk} priced at {goal.tradeoff:.3g}." if is_priced else ".")


def _answer(evaluation: EvaluationRecord, names: Names) -> list[tuple[str, str]]:
    verdict = Verdict(evaluation, names)
    return [("Finding", verdict.finding()), ("Advice", verdict.advice())]


def with_caution(block: Block, warned: list[str]) -> Block:
    """The opening is also shown alone, where nothing else would tell of the warnings."""
    if not warned:
        return block
    *above, (heading, advice) = block.rows
    caution = f"See the summary's {len(warned)} warnings." if len(warned) > 1 else "See the summary's warning."
    return replace(block, rows=[*above, (heading, f"{advice} {caution}")])
