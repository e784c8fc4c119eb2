"""What R can ask for. Each action takes plain lists and returns plain values."""

from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import replace
from typing import Any

import pandas as pd

from pysr import datasets
from pysr._api.analyses.compare import compare
from pysr._api.analyses.frontier import frontier
from pysr._api.models.comparators import Fixed
from pysr._api.problem import problem_of
from pysr._api.results import modifiers
from pysr._api.results.base import View, record_of
from pysr._api.results.evaluation import Evaluation, held_out_subjects
from pysr._api.results.labels import read_labels
from pysr._api.results.r_tables import Columns, as_ordered, columns_of, evaluation_tables, rule_tables
from pysr._api.results.results import Results, default_evaluation
from pysr._api.results.rule import FittedRule, as_json, from_saved, load
from pysr._api.results.subjects import Subjects
from pysr._api.tools.survival import restricted_mean
from pysr._data.columns.frames import Table, clean_name
from pysr._data.formulas.expressions import columns_in
from pysr._data.formulas.parsing import Terms
from pysr._data.guards.identities import SUBJECT_ID
from pysr._diagnostics.calendar import PERIOD
from pysr._messages.errors import held_warnings
from pysr._report import cohort, opening, output
from pysr._report.evaluation_tables import against_arms
from pysr._report.names import PLAIN, Names
from pysr._report.tradeoffs import random_allocation
from pysr._storage.document import loads
from pysr._version import __version__
from . import estimates, pictures, plot_tables
from .requests import Plain, pack, read_frame, read_model, read_options, read_origins, read_terms, unpack


def _describe(rule: FittedRule, evaluation: Evaluation | None, names: Names = PLAIN) -> dict[str, Any]:
    record, judged = record_of(rule), None if evaluation is None else record_of(evaluation)
    return {
        "tables": rule_tables(rule) | evaluation_tables(evaluation, with_errors=True),
        "rule": as_json(rule, evaluation),
        "text": rule.summary(False, evaluation).as_text(),
        "opening": output.as_summary([opening.of_rule(record, rule.importance.to_numpy(), judged)]).as_text(),
        "model": record.model,
        "goal": str(record.goal),
        "measure": names.measure(record.goal),
        "benefit": names.benefit(record.goal),
        "method": record.method,
        "treatment": record.treatment,
        "order": list(map(str, rule.order)),
        "arms": [arm if isinstance(arm, int | float) else str(arm) for arm in rule.order],
        "assigned": record.assigned.tolist(),
        "covariates": rule.covariates,
        "variables": [each.name for each in record.encoding.variables_of(range(len(record.encoding.terms)))],
        "nobs": rule.nobs,
        "seed": rule.random_state,
    }


def _describe_results(res: Results, evaluation: Evaluation | None, spec: Plain) -> dict[str, Any]:
    fitted = as_ordered(res.predict(), res.order).to_frame("arm")
    held_out = pack(held_out_subjects(evaluation)) if evaluation else None
    names = read_labels(spec["labels"] or None, record_of(res))
    return _describe(res, evaluation, names) | {"fitted": columns_of(fitted, "row"), "held_out": held_out}


def _report(found: View[Any], tables: dict[str, Columns], **more: Any) -> dict[str, Any]:
    summary = found.summary()
    return {"tables": tables, "text": summary.as_text(), "latex": summary.as_latex(), **more}


def _fit(spec: Plain, seed: int, validate: bool, work: Plain) -> dict[str, Any]:
    res = read_model(spec).fit(seed, **work)
    return _describe_results(res, default_evaluation(res, **work) if validate else None, spec)


def _load(rule: str) -> FittedRule:
    return from_saved(loads(rule, "The rule in this fit"))


def _read(path: str) -> dict[str, Any]:
    loaded = load(path)
    return _describe(loaded, loaded.evaluation)


def _predict(rule: str, columns: list[Plain], kind: str, spec: Plain | None) -> dict[str, Any]:
    data = read_frame(columns)
    if spec is not None:
        return columns_of(_results(spec, rule).predict_outcomes(data))
    loaded = _load(rule)
    if kind == "arm":
        return columns_of(as_ordered(loaded.predict(data), loaded.order).to_frame("arm"))
    return columns_of(loaded.decision_function(data) if kind == "decision" else loaded.effects(data))


def _results(spec: Plain, rule: str) -> Results:
    return Results(read_model(spec), record_of(_load(rule)))


def _rule(spec: Plain | None, rule: str) -> FittedRule:
    """Return results or, for a rule that R read from a file, the rule. R has shown the fit's warnings already."""
    with held_warnings():
        return _load(rule) if spec is None else _results(spec, rule)


def _judge(res: FittedRule, columns: list[Plain] | None, options: Plain) -> Evaluation:
    options = read_options(options)
    if columns is not None:
        return res.evaluate(read_frame(columns), **options)
    assert isinstance(res, Results)
    return res.cross_validate(**options) if "cv" in options else default_evaluation(res, **options)


def _columns_read(rule: str) -> list[str]:
    """Name every column that a saved rule's evaluation may read."""
    record = record_of(_load(rule))
    recipe, names = record.recipe, [each.name for each in record.encoding.variables]
    names += [*recipe.names.values(), *recipe.strata, *recipe.probability_columns]
    return (
        names
        + (recipe.adjust.names if recipe.adjust else [])
        + columns_in(recipe.outcome.code if recipe.outcome else "0")
    )


def _summary(rule: str, details: bool) -> dict[str, Any]:
    """`table` is the one that stands for the summary where only one can: the rule against each arm, or its subjects."""
    loaded = _load(rule)
    summary, record = loaded.summary(details=details), record_of(loaded)
    block = cohort.block(record.cohort, record.arms, "", record.assigned)
    if loaded.evaluation is not None:
        block = against_arms(record_of(loaded.evaluation))
    return {"text": summary.as_text(), "latex": summary.as_latex(), "header": block.header, "rows": block.rows}


def _write_report(judging: Plain, judged_rule: str, path: str, title: str | None, labels: Plain | None) -> None:
    """Subjects that an earlier release cross-validated are not judged again, which would mix two sets of figures."""
    res, evaluation = _rule(judging["spec"], judging["rule"]), _load(judged_rule).evaluation
    if evaluation is not None:
        subjects = _held_out(**judging) if judging["columns"] is not None else unpack(judging["held_out"], res)
        evaluation = Evaluation(record_of(evaluation), subjects)
    res.report(path, evaluation, title, labels or None)


def _evaluate(spec: Plain | None, rule: str, columns: list[Plain] | None, options: Plain) -> dict[str, Any]:
    res = _load(rule) if spec is None else _results(spec, rule)
    found = _judge(res, columns, options)
    subjects = held_out_subjects(found)
    tables = evaluation_tables(found, with_errors=True) | {"scores": columns_of(subjects.score_table(), "row")}
    if found.effects is not None:
        tables["effects"] = columns_of(found.effects, "row")
    kept = {"rule": as_json(res, found), "held_out": pack(subjects) if columns is None else None}
    return _report(found, tables, estimates=estimates.of_evaluation(record_of(found)), **kept)


def _held_out(
    spec: Plain | None, rule: str, columns: list[Plain] | None, options: Plain, held_out: str | None
) -> Subjects:
    res = _rule(spec, rule)
    with held_warnings() if "cv" in options or columns is not None else nullcontext():  # as R has shown them
        return unpack(held_out, res) or held_out_subjects(_judge(res, columns, options))


def _read_column(option: str, sent: Plain, subjects: Subjects) -> pd.Series:
    subjects.data.sources.refuse_hindsight(option, columns_in(sent["origin"] or "0"))
    return read_frame(sent["columns"]).iloc[:, 0]


def _effects(kind: str, arguments: Plain | None, **judging: Any) -> dict[str, Any]:
    subjects, alpha, given = _held_out(**judging), judging["options"]["alpha"], arguments or {}
    axis = None
    if kind == "calibration":
        table = modifiers.calibration(subjects, given["groups"], alpha)
    elif kind == "effect_curve":
        table, axis = modifiers.effect_curve(subjects, _read_column("along", given["x"], subjects), alpha, "along")
        table["at"] = table["at"] if axis.levels is None else pd.Categorical(table["at"], axis.levels)
    else:
        table = modifiers.projection(*_with_terms(subjects, given.get("terms")), alpha, {})
    table["arm"] = as_ordered(table["arm"], list(subjects.data.arms))
    return {"table": columns_of(table), "is_log": axis is not None and axis.is_log}


def _with_terms(subjects: Subjects, sent: Plain | None) -> tuple[Subjects, Terms | None]:
    """R sends the terms' own columns, some of which it may have computed."""
    if sent is None:
        return subjects, None
    data = replace(subjects.data, table=Table(read_frame(sent["columns"]))) if sent["columns"] else subjects.data
    return replace(subjects, data=data), Terms(None, read_terms(sent["terms"]), origins=read_origins(sent["origins"]))


def _subgroups(by: Plain | None, **judging: Any) -> Columns:
    subjects = _held_out(**judging)
    groups, _ = subjects.subgroups(by and _read_column("by", by, subjects), judging["options"]["alpha"])
    table = subjects.subgroup_table(groups, with_errors=True)
    table["group"] = pd.Categorical(table["group"], list(groups))
    table["arm"] = as_ordered(table["arm"], list(subjects.data.arms))
    return columns_of(table)


def _heterogeneity(spec: Plain | None, rule: str) -> dict[str, Any]:
    found = (_load(rule) if spec is None else _results(spec, rule)).heterogeneity()
    return _report(found, {"table": columns_of(found.table, "term")}, pvalue=found.pvalue)


def _evaluation_at(rule: str, alpha: float | None) -> dict[str, Any]:
    stored = _load(rule).evaluation
    assert stored is not None
    record = replace(record_of(stored), alpha=alpha or stored.alpha)
    tables = evaluation_tables(Evaluation(record), with_errors=True)
    return tables | {"estimates": estimates.of_evaluation(record), "alpha": record.alpha}


def _splits(name: str, found: Evaluation) -> pd.DataFrame:
    shares = record_of(found).estimates.by_split.share
    return found.splits.assign(share=shares[:, 0]).set_axis([name] * len(shares))


def _compare(specs: Plain, options: Plain) -> dict[str, Any]:
    found = compare({name: read_model(spec) for name, spec in specs.items()}, **options)
    splits = pd.concat([_splits(name, each) for name, each in found.evaluations.items()])
    tables = {"table": columns_of(found.table, "model"), "splits": columns_of(splits, "model")}
    return _report(found, tables, estimates=estimates.of_comparison(record_of(found)))


def _frontier(spec: Plain, options: Plain, best: Plain | None) -> dict[str, Any]:
    found = frontier(read_model(spec), **options)
    if best is None:
        tables = {"table": columns_of(found.table, "policy")}
        if (record := record_of(found)).costs is not None:
            harm, benefit = random_allocation(record, record.costs)
            tables["random_allocation"] = columns_of(pd.DataFrame({"harm": harm, "benefit": benefit}))
        return _report(found, tables, estimates=estimates.of_frontier(record))
    res = found.best(**best)
    refit = {
        "tradeoff": record_of(res).goal.tradeoff,
        "repriced": problem_of(res).repriced,
        "arm": res.predict().tolist()[0] if isinstance(res.model, Fixed) else None,
    }
    return _describe_results(res, default_evaluation(res), spec) | {"refit": refit}


def _bootstrap(spec: Plain, rule: str, options: Plain) -> dict[str, Any]:
    found = _results(spec, rule).bootstrap(**options)
    tables = {name: columns_of(getattr(found, name), "term") for name in ("importance", "selected")}
    tables["agreement"] = columns_of(found.agreement.to_frame(), "row")
    resamples: dict[str, Any] = {
        "terms": found.importance.index.tolist(),
        "overall": found.importance["importance"].tolist(),
        "draws": record_of(found).draws.tolist(),
    }
    return _report(found, tables, estimates=estimates.of_resamples(**resamples, alpha=found.alpha), resamples=resamples)


def _plot(spec: Plain | None, rule: str, kind: str, arguments: Plain | None, labels: Plain | None, page: Plain) -> str:
    res = _rule(spec, rule)
    return pictures.of_rule(res, kind, arguments or {}, read_labels(labels or None, record_of(res)), page)


def _plot_data(spec: Plain, rule: str, kind: str, arguments: Plain | None) -> Columns:
    res = _rule(spec, rule)
    assert isinstance(res, Results)
    return columns_of(getattr(plot_tables, f"of_{kind}")(res, **(arguments or {})))


def _plot_subgroups(rule: str, columns: list[Plain], name: str, alpha: float, labels: Plain | None, page: Plain) -> str:
    loaded = _load(rule)
    names = read_labels(labels or None, record_of(loaded))
    return pictures.of_subgroups(loaded, read_frame(columns), name, alpha, names, page)


def _restricted_mean(columns: list[Plain], horizon: float, event_name: str) -> dict[str, Any]:
    given = dict(read_frame(columns).items())
    given["event"] = given["event"].rename(event_name)
    return columns_of(restricted_mean(horizon=horizon, **given).to_frame())


def _other_columns(names: list[str]) -> dict[str, list[str]]:
    """Name the columns that the checks want, though no model reads them."""
    patterns = {"ids": SUBJECT_ID, "periods": PERIOD}
    return {kind: [name for name in names if each.fullmatch(clean_name(name))] for kind, each in patterns.items()}


ACTIONS: dict[str, Callable[..., Any]] = {
    "fit": _fit,
    "read": _read,
    "predict": _predict,
    "evaluate": _evaluate,
    "evaluation_at": _evaluation_at,
    "subgroups": _subgroups,
    "heterogeneity": _heterogeneity,
    "resamples_at": estimates.of_resamples,
    "compare": _compare,
    "frontier": _frontier,
    "bootstrap": _bootstrap,
    "effects": _effects,
    "columns_read": _columns_read,
    "summary": _summary,
    "report": _write_report,
    "plot": _plot,
    "plot_data": _plot_data,
    "plot_subgroups": _plot_subgroups,
    "restricted_mean": _restricted_mean,
    "dataset": lambda name: columns_of(getattr(datasets, f"load_{name}")()),
    "other_columns": _other_columns,
    "version": lambda: __version__,
}
