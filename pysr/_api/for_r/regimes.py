"""What R can ask of a regime of several decisions."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import pandas as pd

from pysr._api.regimes.decision import Plan, check_options
from pysr._api.regimes.evaluation import RegimeEvaluation
from pysr._api.regimes.fitted import FittedRegime, regime_as_json, regime_from_saved
from pysr._api.regimes.problem import RegimeProblem
from pysr._api.regimes.results import RegimeResults, default_folds
from pysr._api.regimes.rule import reads_skips
from pysr._api.results.base import limits, record_of
from pysr._api.results.labels import read_labels
from pysr._api.results.r_tables import Columns, as_ordered, columns_of
from pysr._data.columns.frames import Table, clean_name
from pysr._data.formulas.parsing import Expression, Terms
from pysr._data.regimes.refusals import refuse_repeated_subjects
from pysr._messages.errors import announce, held_warnings
from pysr._numeric.random import resolve_seed
from pysr._report import output
from pysr._report.regimes import plots, tables
from pysr._report.style import OFFSCREEN
from pysr._runtime.parallel import Work
from pysr._storage.document import loads
from pysr._storage.regimes import SavedRegime
from . import estimates
from .describing import columns_read, describe
from .pictures import as_picture
from .requests import Plain, read_choices, read_frame, read_options, read_origins, returning_errors


def _plan(spec: Plain, origins: dict[str, str]) -> Plan:
    kind, terms, options = read_choices(spec)
    check_options(options)
    when = Terms(Expression(**spec["when"]), ()) if spec.get("when") else None
    shifted = returning_errors(spec["shifted_rule"]) if spec.get("shifted_rule") else None
    return Plan(clean_name(spec["treatment"]), replace(terms, origins=origins), when, kind, options, shifted)


def _problem(spec: Plain) -> RegimeProblem:
    table, origins = Table(read_frame(spec["columns"])), read_origins(spec["origins"])
    plans = [_plan(each, origins) for each in spec["decisions"]]
    outcome = Terms(plans[0].terms.outcome, (), origins=origins)
    return RegimeProblem.of(table, True, outcome, plans, {"groups": None, "weights": None, **spec["options"]})


def _check_rows(columns: list[Plain], treatments: list[str], has_groups: bool) -> None:
    """R asks before it reads the formulas, whose columns a row for each visit would lack."""
    refuse_repeated_subjects(Table(read_frame(columns)), treatments, has_groups)


def _saved(rule: str) -> SavedRegime:
    saved = loads(rule, "The regime in this fit")
    assert isinstance(saved, SavedRegime)
    return saved


def _restored(spec: Plain | None, rule: str) -> FittedRegime:
    """A regime that R read from a file has no data, and so no results."""
    saved = _saved(rule)
    return regime_from_saved(saved) if spec is None else RegimeResults(_problem(spec), saved.fit, saved.importance)


def _figures(regime: FittedRegime, found: RegimeEvaluation) -> dict[str, Any]:
    record, judged = record_of(regime), record_of(found)
    standing, sequences = judged.standing, found.sequences
    overall = limits("value", standing.bounds("value")[0])
    overall["best_sequence"] = tables.short_label(record, judged.sequences[standing.best_arm])
    overall |= limits("gain", standing.gain)
    overall |= {name: getattr(found, name) for name in ("personalising_helps", "verdict", "value_se", "gain_se")}
    for t, arms in enumerate(record.arms):
        sequences.isetitem(t, as_ordered(sequences.iloc[:, t], list(arms)).array)
    both = {"evaluation": columns_of(pd.DataFrame([overall])), "sequences": columns_of(sequences)}
    return {"tables": both, "estimates": estimates.of_regime(record, judged), "alpha": found.alpha}


def described(regime: FittedRegime, evaluation: RegimeEvaluation | None = None) -> dict[str, Any]:
    record, evaluation = record_of(regime), evaluation or regime.evaluation
    judged, schedule = None if evaluation is None else record_of(evaluation), record.schedule
    answer = tables.answer(record, [rule.importance.to_numpy() for rule in regime.rules], judged)
    quantities = [each for each in (record.outline.outcome, *schedule.whens) if each]
    read = [*(name for each in quantities for name in each.names), *record.outline.design.values()]
    return {
        "tables": {} if evaluation is None else _figures(regime, evaluation)["tables"],
        "rule": regime_as_json(regime, judged),
        "text": regime.summary(False, evaluation).as_text(),
        "opening": output.as_summary([answer]).as_text(),
        "rules": [
            describe(rule, None) | {"reads_skips": bool(reads_skips(record_of(rule), schedule, t))}
            for t, rule in enumerate(regime.rules)
        ],
        "decisions": schedule.names,
        "columns": [*read, *(name for rule in record.rules for name in columns_read(rule))],
        "nobs": regime.nobs,
        "seed": regime.random_state,
    }


def _fit(spec: Plain, seed: int, validate: bool, work: Plain) -> dict[str, Any]:
    problem = _problem(spec)
    announce(problem.notes)
    res = RegimeResults(problem, *problem.fit(resolve_seed(seed), Work(**work)))
    return described(res, res.cross_validate(default_folds(problem), **work) if validate else None)


def _predict(rule: str, columns: list[Plain], treatment: str) -> Columns:
    regime = regime_from_saved(_saved(rule))
    found, record = regime.predict(read_frame(columns), treatment), record_of(regime)
    arms = dict.fromkeys(arm for t in record.schedule.sharing(clean_name(treatment)) for arm in record.arms[t])
    return columns_of(as_ordered(found, list(arms)).to_frame("arm"))


def _evaluate(spec: Plain | None, rule: str, columns: list[Plain] | None, options: Plain) -> dict[str, Any]:
    regime, options = _restored(spec, rule), dict(options)
    if columns is not None:
        adjust = {
            name: read_options({"adjust": each})["adjust"] for name, each in dict(options.pop("adjust") or {}).items()
        }
        found = regime.evaluate(read_frame(columns), adjust=adjust, **options)
    else:
        assert isinstance(regime, RegimeResults)
        found = regime.cross_validate(**options)
    summary, kept = found.summary(), regime_as_json(regime, record_of(found))
    return _figures(regime, found) | {
        "text": summary.as_text(),
        "latex": summary.as_latex(),
        "rule": kept,
        "nobs": found.nobs,
    }


def _evaluation_at(rule: str, alpha: float | None) -> dict[str, Any]:
    saved = _saved(rule)
    assert saved.evaluation is not None
    standing = saved.evaluation.standing
    judged = replace(saved.evaluation, standing=replace(standing, alpha=alpha or standing.alpha))
    return _figures(regime_from_saved(saved), RegimeEvaluation(saved.fit, judged))


def _summary(rule: str, details: bool) -> dict[str, Any]:
    """The rows are those of the table that stands for the summary where only one can."""
    saved = _saved(rule)
    summary, block = regime_from_saved(saved).summary(details=details), tables.subjects(saved.fit, None)[0]
    if saved.evaluation is not None:
        block = tables.against_sequences(saved.fit, saved.evaluation, details)
    return {"text": summary.as_text(), "latex": summary.as_latex(), "header": block.header, "rows": block.rows}


def _report(spec: Plain | None, rule: str, path: str, title: str | None, labels: Plain | None) -> None:
    """`rule` holds the evaluation to show. Without one, results cross-validate."""
    with held_warnings():  # which R has shown
        regime = _restored(spec, rule)
    regime.report(path, regime_from_saved(_saved(rule)).evaluation, title, labels or None)


def _plot(rule: str, kind: str, labels: Plain | None, page: Plain) -> str:
    saved = _saved(rule)
    record, names = saved.fit, read_labels(labels or None, *saved.fit.rules)
    if kind == "flow":
        return as_picture(plots.flow(record, record.flow, OFFSCREEN, names), **page)
    assert saved.evaluation is not None
    return as_picture(plots.sequences(record, saved.evaluation, OFFSCREEN, names), **page)


ACTIONS: dict[str, Callable[..., Any]] = {
    "regime_rows": _check_rows,
    "regime_fit": _fit,
    "regime_predict": _predict,
    "regime_evaluate": _evaluate,
    "regime_evaluation_at": _evaluation_at,
    "regime_summary": _summary,
    "regime_report": _report,
    "regime_plot": _plot,
}
