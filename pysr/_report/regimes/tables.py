"""A regime's summary: the answer, the fixed sequences, each decision's rule, and who came to it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pysr._data.regimes.course import SKIPPED, TREATED, UNPLACED, UNTREATED
from pysr._data.regimes.flow import Flow
from pysr._evaluation.regimes.sequences import UNREACHED
from pysr._messages.errors import Note, texts_of
from pysr._messages.wording import option
from pysr._report import description, evaluation_tables, opening, output
from pysr._report.names import PLAIN, Names, in_prose
from pysr._report.record import Cohort
from pysr._report.summary import Block
from pysr._report.verdict import cells, decimals, how, level
from pysr._types import Floats, Ints, Summary
from . import verdict
from .record import RegimeEvaluationRecord, RegimeRecord

_MOST_SEQUENCES = 16  # of a summary without details


def summary(
    record: RegimeRecord, importance: Sequence[Floats], evaluation: RegimeEvaluationRecord | None, details: bool
) -> Summary:
    warned, said = remarks(record, evaluation)
    shown = [answer(record, importance, evaluation), *output.warning_blocks(warned)]
    shown += [against_sequences(record, evaluation, details)] if evaluation else []
    for t, rule in enumerate(record.rules):
        blocks = description.rule_blocks(rule, importance[t], details, f"{description.DESCRIBES_THE_RULE}.")
        blocks += description.machinery(rule) if details else []
        shown += [_of_decision(block, record.schedule.prefix(t)) for block in blocks]
        said += [record.schedule.prefix(t) + text for text in description.machinery_notes(rule) if details]
    shown += subjects(record, evaluation)
    if not details:
        models = in_prose(
            f"{rule.model} for {name}" for rule, name in zip(record.rules, record.schedule.names, strict=True)
        )
        said.append(f"Models: {models}. Seed: {record.seed}. For more, pass {option('details', True)}.")
    return output.as_summary(shown, said, warnings=warned)


def of_evaluation(record: RegimeRecord, evaluation: RegimeEvaluationRecord, details: bool) -> Summary:
    standing = evaluation.standing
    rows = [opening.goal_row(standing.goal, PLAIN), *_judgement(record, evaluation, PLAIN)]
    title = f"The regime, judged {'by' if standing.folds else 'on'} {how(standing)}"
    warned = list(standing.warnings)
    shown = [opening.with_caution(Block(title, None, rows), warned), *output.warning_blocks(warned)]
    shown += [against_sequences(record, evaluation, details), *subjects(record, evaluation)[-2:]]
    said = [text for text in evaluation_tables.notes(standing) if text not in warned]
    return output.as_summary(shown, said, warnings=warned)


def remarks(record: RegimeRecord, evaluation: RegimeEvaluationRecord | None) -> tuple[list[str], list[str]]:
    """Return the warnings, and the other notes."""
    texts, warned = list(record.notes), set(record.warnings)
    of_rules = [[Note(text) for text in description.notes(rule) if text not in rule.notes] for rule in record.rules]
    texts += texts_of(record.schedule.gathered(of_rules))
    if any(len(rule.rule.columns) and record.schedule.before(t) for t, rule in enumerate(record.rules)):
        texts.append(
            "A later decision's shares and counts are for the subjects who reached it in the trial. They may differ if "
            "the earlier decisions follow the regime."
        )
    if evaluation is not None:
        standing = evaluation.standing
        prefix = "New subjects: " if standing.folds is None else ""
        texts += [prefix + text for text in evaluation_tables.notes(standing)]
        warned |= {prefix + text for text in standing.warnings}
    texts = list(dict.fromkeys(texts))
    return [text for text in texts if text in warned], [text for text in texts if text not in warned]


def answer(record: RegimeRecord, importance: Sequence[Floats], evaluation: RegimeEvaluationRecord | None) -> Block:
    count = len(record.rules)
    title = f"Treatment regime of {count} decision{'s' * (count > 1)}: {record.flow.nobs:,} subjects"
    title += f", judged on {how(evaluation.standing)}" if evaluation and evaluation.flow else ""
    block = Block(title, None, answer_rows(record, importance, evaluation, PLAIN))
    return opening.with_caution(block, remarks(record, evaluation)[0])


def answer_rows(
    record: RegimeRecord, importance: Sequence[Floats], evaluation: RegimeEvaluationRecord | None, names: Names
) -> list[tuple[str, str]]:
    rows = [opening.goal_row(record.goal, names)]
    for t, rule in enumerate(record.rules):
        text = opening.what_it_does(rule.in_words(names), importance[t], names)
        rows.append((f"Decision {t + 1}", f"{occasion(record, t, names)}. {text}"))
    if evaluation is not None:
        return rows + _judgement(record, evaluation, names)
    finding = "The regime has not been evaluated here, so it may not beat a fixed sequence."
    return [*rows, ("Finding", finding), ("Advice", "Before you use it, judge it with cross_validate() or evaluate().")]


def occasion(record: RegimeRecord, t: int, names: Names) -> str:
    """Name a decision's treatment, and whom it is for."""
    when = record.schedule.whens[t]
    return names.words(record.schedule.treatments[t]) + (f", if {names.words(when.label)}" if when else "")


def _judgement(record: RegimeRecord, evaluation: RegimeEvaluationRecord, names: Names) -> list[tuple[str, str]]:
    return [
        ("Finding", verdict.finding(record, evaluation, names)),
        ("Advice", verdict.advice(record, evaluation, names)),
    ]


def _of_decision(block: Block, prefix: str) -> Block:
    return replace(block, title=prefix + block.title[0].lower() + block.title[1:])


def ranked(evaluation: RegimeEvaluationRecord, most: int | None) -> Ints:
    """Return the best sequences, best first."""
    return np.argsort(evaluation.standing.estimates.gain.mean, kind="stable")[:most]


def short_label(record: RegimeRecord, arms: Ints, names: Names = PLAIN) -> str:
    labels = zip(record.rules, arms.tolist(), strict=True)
    return ", ".join("-" if k == UNREACHED else f"{rule.arms[k]}{names.unit(rule.treatment)}" for rule, k in labels)


def key_to_labels(record: RegimeRecord, evaluation: RegimeEvaluationRecord, shown: int, names: Names = PLAIN) -> str:
    text = f"A sequence lists its arms for {in_prose(map(names.words, record.schedule.names))}"
    text += ", each given only where that decision arises." if any(record.schedule.whens) else "."
    text += (
        " A dash marks a decision that the sequence never reaches." if (evaluation.sequences == UNREACHED).any() else ""
    )
    total = len(evaluation.sequences)
    return text + (f" These are the best {shown} of {total:,}." if shown < total else "")


def against_sequences(record: RegimeRecord, evaluation: RegimeEvaluationRecord, details: bool) -> Block:
    standing, followed = evaluation.standing, evaluation.followers.throughout
    digits, ci, gains = decimals(standing), level(standing), evaluation_tables.gains(standing)
    own, *values = standing.policies("value")
    rows = [["The regime", f"{followed[0]:,}", *cells(own, digits), "", ""]]
    best = ranked(evaluation, None if details else _MOST_SEQUENCES)
    for j in best.tolist():
        gained = ["", evaluation_tables.no_gain(standing)] if (gain := gains[j]) is None else cells(gain, digits)
        rows.append(
            [short_label(record, evaluation.sequences[j]), f"{followed[j + 1]:,}", *cells(values[j], digits), *gained]
        )
    text = (
        f"{key_to_labels(record, evaluation, len(best))} nobs counts the subjects who followed it throughout, and gain "
        "is the regime's advantage over it."
    )
    text += evaluation_tables.on_repeated_row(standing, "regime", "sequence")
    text += evaluation_tables.on_intervals(standing, "sequence")
    return Block(
        f"The regime against fixed sequences: {how(standing)}", ["", "nobs", "value", ci, "gain", ci], rows, text
    )


def subjects(record: RegimeRecord, evaluation: RegimeEvaluationRecord | None, names: Names = PLAIN) -> list[Block]:
    found = _cohort(record, record.flow, [rule.cohort for rule in record.rules], "The subjects", names)
    if evaluation is not None and evaluation.flow is not None:
        found += _cohort(record, evaluation.flow, evaluation.cohorts, "The new subjects", names)
    return found


def _cohort(record: RegimeRecord, flow: Flow, cohorts: Sequence[Cohort], title: str, names: Names) -> list[Block]:
    def count(rows: np.ndarray) -> str:
        return f"{flow.counts[rows].sum():,}"

    rows, facts = [], []
    for name, codes in zip(map(names.words, [*record.schedule.names, record.goal.outcome]), flow.paths.T, strict=True):
        rows.append(
            [name, count(codes >= TREATED), count(codes == SKIPPED), count(np.isin(codes, (UNTREATED, UNPLACED)))]
        )
    fate = "are allowed for by weighting" if record.outline.missing == "keep" else "are counted here, but not analysed"
    text = f"{flow.nobs:,} subjects were analysed." + (f" Dropouts {fate}." if (flow.paths <= UNTREATED).any() else "")
    text += f" {flow.left_out:,} other row(s) were dropped." if flow.left_out else ""
    for t, (rule, cohort) in enumerate(zip(record.rules, cohorts, strict=True)):
        given = in_prose(
            f"{n:,} on {names.arm(arm, rule.treatment)}" for arm, n in zip(rule.arms, cohort.counts, strict=True)
        )
        design = " ".join(f"{heading}: {fact}." for heading, fact in cohort.design.items())
        facts.append((f"Decision {t + 1}", f"Analysed: {given}. {design}"))
    return [
        Block(title, ["", "recorded", "skipped", "dropped out"], rows, text),
        Block(f"{title}' design", None, facts),
    ]
