"""The report on a regime of several decisions, with its methods."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from pysr._data.regimes.course import UNTREATED
from pysr._data.regimes.flow import Flow
from pysr._report import evaluation_tables
from pysr._report.names import Names, capitalised, in_prose
from pysr._report.plots import Slice
from pysr._report.record import Cohort
from pysr._report.regimes import plots, tables
from pysr._report.regimes.record import RegimeEvaluationRecord, RegimeRecord
from pysr._report.style import OFFSCREEN
from pysr._report.summary import Block, percent, with_limits
from pysr._report.verdict import decimals, how, level
from pysr._types import Floats
from . import drawing, methods, rule
from .page import filled_in


def render(
    record: RegimeRecord,
    importance: Sequence[Floats],
    evaluation: RegimeEvaluationRecord | None,
    slices: Sequence[Slice | None],
    title: str | None,
    names: Names,
) -> str:
    answer = tables.answer_rows(record, importance, evaluation, names)
    draw = partial(plots.flow, record, record.flow, OFFSCREEN, names)
    return filled_in(
        "regime.html",
        title,
        *tables.remarks(record, evaluation),
        _methods(record, evaluation, names),
        answer=[("Compared", _compared(record, evaluation, names)), *answer],
        is_supported=evaluation is not None and evaluation.standing.helps,
        personalises=any(len(each.rule.columns) for each in record.rules),
        decisions=[
            (
                f"Decision {t + 1}: {tables.occasion(record, t, names)}",
                rule.parts(each.in_words(names), slices[t], names),
            )
            for t, each in enumerate(record.rules)
        ],
        comparison=evaluation and _comparison(record, evaluation, names),
        flow=drawing.picture(
            draw,
            "The subjects' flow through the decisions",
            "A band's width shows the number of subjects on that path.",
        ),
        cohorts=tables.subjects(record, evaluation, names),
    )


def _compared(record: RegimeRecord, evaluation: RegimeEvaluationRecord | None, names: Names) -> str:
    treatments = in_prose(map(names.words, dict.fromkeys(record.schedule.treatments)), last="and then")
    text = f"{record.flow.nobs:,} subjects were treated in stages: {treatments}."
    if evaluation is None:
        return text
    text += (
        " The question is whether choosing each arm for the subject beats giving everyone the same sequence of arms."
    )
    return text + (f" The regime was judged on {how(evaluation.standing)}." if evaluation.flow else "")


def _comparison(record: RegimeRecord, evaluation: RegimeEvaluationRecord, names: Names) -> dict[str, Any]:
    standing, best = evaluation.standing, tables.ranked(evaluation, plots.MOST_DRAWN).tolist()
    digits, gains, followed = decimals(standing), evaluation_tables.gains(standing), evaluation.followers.throughout
    labels = [tables.short_label(record, evaluation.sequences[j], names) for j in best]
    values = standing.policies("value")
    places = zip(["The regime", *labels], [0, *(j + 1 for j in best)], strict=True)
    rows = [[label, f"{followed[j]:,}", with_limits(values[j], digits)] for label, j in places]
    better = "Higher" if standing.goal.maximize else "Lower"
    text = f"{better} is better. {tables.key_to_labels(record, evaluation, len(best), names)}"
    text += evaluation_tables.on_repeated_row(standing, "regime", "sequence")
    measure, against = names.measure(standing.goal), [f"Against {label}" for label in labels]
    return {
        "values": Block(capitalised(measure), ["", "followed by", f"estimate ({level(standing)})"], rows, text),
        "measure": measure,
        "change": "gain" if standing.goal.maximize else "reduction",
        "forest": drawing.forest(against, [gains[j] for j in best], digits, evaluation_tables.no_gain(standing)),
        "level": level(standing),
        "on_intervals": evaluation_tables.on_intervals(standing, "sequence"),
        "is_cross_validated": standing.folds is not None and standing.only_arm is None,
    }


def _methods(record: RegimeRecord, evaluation: RegimeEvaluationRecord | None, names: Names) -> str:
    goal = record.goal
    found = [
        f"We analysed {record.flow.nobs:,} subjects.",
        *_losses(record, record.flow),
        f"The aim was to {'maximise' if goal.maximize else 'minimise'} the {names.measure(goal)}.",
    ]
    if len(record.rules) > 1:
        found.append(
            "The rules were fitted by backward induction, from the last decision to the first. At each, a stack of "
            "regression models estimated each subject's outcome under its rule, for use at the previous decision."
        )
    for t, each in enumerate(record.rules):
        arms = in_prose(each.arms, last="or")
        found.append(
            f"Decision {t + 1} ({tables.occasion(record, t, names)}) gave {arms} to {each.cohort.nobs:,} subjects."
        )
        found += [*methods.learning(each, names), *_design(each.cohort, names)]
    if evaluation is None:
        return " ".join([*found, "The regime was not evaluated.", methods.software(record.rules[0], None)])
    return " ".join(
        [*found, *_judging(record, evaluation, names), methods.software(record.rules[0], evaluation.standing)]
    )


def _design(cohort: Cohort, names: Names) -> list[str]:
    return methods.design_of(replace(cohort, tallies=()), names)  # dropout is described once, for the whole regime


def _losses(record: RegimeRecord, flow: Flow) -> list[str]:
    found = [f"Another {flow.left_out:,} were left out for missing values or no weight."] if flow.left_out else []
    if not (lost := flow.counts[(flow.paths <= UNTREATED).any(axis=1)].sum()):
        return found
    if record.outline.missing != "keep":
        return [f"That leaves out {lost:,} who dropped out.", *found]
    weighted = (
        f"Of those, {lost:,} dropped out. The others were weighted by the inverse of their estimated chance of staying "
        "at each step, which assumes that dropout depended only on what had been recorded by then."
    )
    return [weighted, *found]


def _judging(record: RegimeRecord, evaluation: RegimeEvaluationRecord, names: Names) -> list[str]:
    standing = evaluation.standing
    if evaluation.flow is not None:
        found = [f"The regime was then evaluated, unchanged, on {how(standing)}.", *_losses(record, evaluation.flow)]
        for t, (cohort, each) in enumerate(zip(evaluation.cohorts, record.rules, strict=True)):
            if (design := _design(cohort, names)) != _design(each.cohort, names):
                found += [f"For them, decision {t + 1} was handled as follows.", *design]
    elif standing.only_arm is not None:
        widened = ", and with intervals widened for the choice of that sequence" if standing.picked else ""
        found = [f"As the regime was one fixed sequence, it was evaluated as that, by {how(standing)}{widened}."]
    else:
        found = [
            f"The method was evaluated by {how(standing)}, in which the rules were refitted with each fold left out."
        ]
    return [
        *found,
        f"Mean outcomes under the regime and under each of the {len(evaluation.sequences):,} fixed sequences "
        "of arms were doubly robust estimates (Murphy et al., 2001), with weights normalised at each later decision.",
        f"Personalising was taken to help if the {percent(1 - standing.alpha)} confidence interval for the regime's "
        "gain was above zero against every fixed sequence.",
    ]
