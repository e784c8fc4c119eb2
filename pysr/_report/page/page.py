"""Gather what the report says, and fill in its template."""

from dataclasses import replace
from typing import Any

from pysr._report import cohort, description, differences, evaluation_tables, opening, output
from pysr._report.names import Names, capitalised, in_prose
from pysr._report.plots import Slice
from pysr._report.record import EvaluationRecord, Record
from pysr._report.summary import Block, with_limits
from pysr._report.verdict import Verdict, decimals, level
from pysr._types import Floats
from . import drawing, effects, methods, rule

_MOST_TERMS = 20
_LEFT_OUT = "were dropped"  # in every note that says who was left out, and why


def render(
    record: Record,
    importance: Floats,
    evaluation: EvaluationRecord | None,
    found: Slice | None,
    figures: effects.EffectFigures,
    title: str | None,
    names: Names,
) -> str:
    record = record.in_words(names)
    evaluation = evaluation and replace(evaluation, arms=record.arms)
    warnings, notes = opening.warnings(record, evaluation), output.notes(record, evaluation)
    paragraph = methods.paragraph(record, evaluation, figures, names)
    return filled_in(
        "report.html",
        title,
        warnings,
        notes,
        paragraph,
        answer=[
            ("Compared", _compared(record, evaluation, names)),
            *opening.rows(record, importance, evaluation, names),
        ],
        is_supported=evaluation is not None and Verdict(evaluation).supports_rule,
        personalises=len(record.rule.columns) > 0,
        parts=rule.parts(record, found, names),
        comparison=evaluation and _comparison(evaluation, names),
        importance=_importance(record, importance, names),
        test=evaluation and _test(evaluation, names),
        effects=evaluation and effects.section(evaluation, figures, names),
        cohorts=_cohorts(record, evaluation),
    )


def filled_in(
    template: str, title: str | None, warnings: list[str], notes: list[str], paragraph: str, **more: Any
) -> str:
    """`paragraph` gives the methods, and `more` is whatever else the template reads."""
    from jinja2 import Environment, PackageLoader, StrictUndefined

    templates = Environment(
        loader=PackageLoader(__package__, ""),
        autoescape=True,
        keep_trailing_newline=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return templates.get_template(template).render(
        title="Which treatment for whom?" if title is None else title,
        warnings=warnings,
        left_out=[text for text in [*warnings, *notes] if _LEFT_OUT in text],
        notes=[text for text in notes if _LEFT_OUT not in text],
        methods=paragraph,
        references=methods.references(paragraph),
        **more,
    )


def _compared(record: Record, evaluation: EvaluationRecord | None, names: Names) -> str:
    arms = f"{len(record.arms)} treatments ({names.words(record.treatment)})"
    text = f"{record.cohort.nobs:,} subjects were each given one of {arms}: {in_prose(record.arms, last='or')}."
    if evaluation is None:
        return text
    rival = (
        "giving everyone the same one" if evaluation.over_random is None else "sharing out the same budget at random"
    )
    text += f" The question is whether choosing the arm for each subject beats {rival}."
    return text + (
        f" The rule was judged on {evaluation.estimates.nobs:,} new subjects." if evaluation.folds is None else ""
    )


def _comparison(evaluation: EvaluationRecord, names: Names) -> dict[str, Any]:
    digits, gains = decimals(evaluation), evaluation_tables.gains(evaluation)
    labels = [f"The rule against all on {arm}" for arm in evaluation.arms]
    own, *values = (with_limits(each, digits) for each in evaluation.policies("value"))
    rows = [["Everyone follows the rule", own]]
    rows += [[f"Everyone gets {arm}", value] for arm, value in zip(evaluation.arms, values, strict=True)]
    better = f"{'Higher' if evaluation.goal.maximize else 'Lower'} is better."
    better += evaluation_tables.on_repeated_row(evaluation)
    return {
        "values": Block(
            capitalised(names.measure(evaluation.goal)), ["", f"estimate ({level(evaluation)})"], rows, better
        ),
        "measure": names.measure(evaluation.goal),
        "change": "gain" if evaluation.goal.maximize else "reduction",
        "forest": drawing.forest(labels, gains, digits, evaluation_tables.no_gain(evaluation)),
        "level": level(evaluation),
        "is_cross_validated": evaluation.folds is not None and evaluation.only_arm is None,
        "on_intervals": evaluation_tables.on_intervals(evaluation),
        "at_its_price": evaluation.over_random and Verdict(evaluation, names).at_its_price(),
        "harms": evaluation.estimates.harm and evaluation_tables.benefit_and_harm(evaluation, names),
    }


def _importance(record: Record, importance: Floats, names: Names) -> list[tuple[str, float]]:
    terms, labels = description.terms_by_importance(record, importance)[:_MOST_TERMS], record.encoding.term_labels
    return [(names.words(labels[t]), float(importance[t, -1])) for t in terms] if importance.any() else []


def _test(evaluation: EvaluationRecord, names: Names) -> dict[str, Any] | None:
    if (test := evaluation.effects) is None:
        return None
    finding = f"No evidence was found that they do (p = {differences.p_value(test.pvalue)})"
    if evaluation.effects_differ:
        finding = differences.finding(test, evaluation.alpha, names)
    return {
        "finding": f"{finding}. {Verdict(evaluation).on_best_arm()}".rstrip(),
        "table": replace(differences.block(test, evaluation.goal, names=names), title=""),
    }


def _cohorts(record: Record, evaluation: EvaluationRecord | None) -> list[Block]:
    if evaluation is None or evaluation.cohort is None:
        return [cohort.block(record.cohort, record.arms, "", record.assigned)]
    return [
        cohort.block(record.cohort, record.arms, "The subjects used to fit the rule", record.assigned),
        cohort.block(evaluation.cohort, record.arms, "The new subjects"),
    ]
