"""Put tables in order, as a Summary. statsmodels is slow to load, so it waits until one is asked for."""

from collections.abc import Sequence

from pysr._messages.wording import option
from pysr._types import Floats, Summary
from . import cohort, description, differences, evaluation_tables, opening
from .record import EvaluationRecord, Record
from .summary import Block


def as_summary(
    shown: Sequence[Block], notes: Sequence[str] = (), tables: Sequence[Block] = (), warnings: Sequence[str] = ()
) -> Summary:
    """`tables` come first in the summary's own `tables`, whether or not they are shown."""
    from .rendering import Report

    return Report(shown, notes, tables, warnings)


def of_rule(
    record: Record,
    importance: Floats,
    evaluation: EvaluationRecord | None,
    details: bool,
    stability: Sequence[Block] = (),
    more_notes: Sequence[str] = (),
) -> Summary:
    warned = opening.warnings(record, evaluation)
    shown = [opening.of_rule(record, importance, evaluation), *warning_blocks(warned)]
    shown += evaluation_tables.comparisons(evaluation) if evaluation else []
    shown += [*description.rule_blocks(record, importance, details), *stability, *_test(evaluation, details)]
    shown += [cohort.block(record.cohort, record.arms, "The subjects", record.assigned), *_new_subjects(evaluation)]
    tables, said = [*description.blocks(record, importance), *stability], [*notes(record, evaluation), *more_notes]
    if details:
        shown += description.machinery(record)
        said += description.machinery_notes(record)
    else:
        said.append(f"Method: {record.method}. Seed: {record.seed}. For more, pass {option('details', True)}.")
    if evaluation is not None:
        tables += evaluation_tables.blocks(evaluation)
        shown += [evaluation_tables.shares(evaluation)] if details else []
        said += evaluation_tables.machinery_notes(evaluation) if details else []
    return as_summary(shown, said, tables, warned)


def of_evaluation(evaluation: EvaluationRecord, details: bool) -> Summary:
    warned = opening.warnings(None, evaluation)
    shown = [opening.of_evaluation(evaluation), *warning_blocks(warned)]
    shown += [*evaluation_tables.comparisons(evaluation), evaluation_tables.shares(evaluation)]
    shown += [*_test(evaluation, details), *_new_subjects(evaluation)]
    said = notes(None, evaluation) + (evaluation_tables.machinery_notes(evaluation) if details else [])
    return as_summary(shown, said, evaluation_tables.blocks(evaluation), warned)


def notes(record: Record | None, evaluation: EvaluationRecord | None) -> list[str]:
    """Return what there is to say of the data that is no warning."""
    own = description.notes(record) if record else []
    found = [text for text in own if record and text not in record.warnings]
    if evaluation is None:
        return found
    texts = [text for text in evaluation_tables.notes(evaluation) if text not in evaluation.warnings]
    return found + opening.of_new_subjects(texts, own, record, evaluation)


def warning_blocks(texts: list[str]) -> list[Block]:
    return [Block("Warnings", None, [(str(i), text) for i, text in enumerate(texts, 1)])] if texts else []


def _test(evaluation: EvaluationRecord | None, details: bool) -> list[Block]:
    if evaluation is None or evaluation.effects is None:
        return []
    test = evaluation.effects
    return [differences.block(test, evaluation.goal) if details else differences.brief_block(test, evaluation.alpha)]


def _new_subjects(evaluation: EvaluationRecord | None) -> list[Block]:
    if evaluation is None or evaluation.cohort is None:
        return []
    return [cohort.block(evaluation.cohort, evaluation.arms, "The new subjects")]
