"""What R can ask for. Each action takes plain lists and returns plain values."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import pandas as pd

from pysr import datasets
from pysr._api.analyses.compare import compare
from pysr._api.analyses.frontier import frontier
from pysr._api.loading import load
from pysr._api.problem import problem_of
from pysr._api.results.base import View, record_of
from pysr._api.results.evaluation import Evaluation, held_out_subjects
from pysr._api.results.labels import read_labels
from pysr._api.results.r_tables import Columns, as_ordered, columns_of, evaluation_tables
from pysr._api.results.results import Results, default_evaluation
from pysr._api.results.rule import FittedRule, as_json
from pysr._api.tools.survival import restricted_mean
from pysr._data.columns.frames import clean_name
from pysr._data.guards.identities import SUBJECT_ID
from pysr._diagnostics.calendar import PERIOD
from pysr._learners.comparators.fixed import FixedLearner
from pysr._report import cohort
from pysr._report.evaluation_tables import against_arms
from pysr._report.tradeoffs import random_allocation
from pysr._version import __version__
from . import differences, estimates, pictures, plot_tables, regimes
from .describing import columns_read, describe
from .requests import Plain, pack, read_frame, read_model, unpack
from .restoring import judge, quietly, results, results_or_rule, saved_rule, subjects_of


def _describe_results(res: Results, evaluation: Evaluation | None, spec: Plain) -> dict[str, Any]:
    fitted = as_ordered(res.predict(), res.order).to_frame("arm")
    held_out = pack(held_out_subjects(evaluation)) if evaluation else None
    names = read_labels(spec["labels"] or None, record_of(res))
    return describe(res, evaluation, names) | {"fitted": columns_of(fitted, "row"), "held_out": held_out}


def _report(found: View[Any], tables: dict[str, Columns], **more: Any) -> dict[str, Any]:
    summary = found.summary()
    return {"tables": tables, "text": summary.as_text(), "latex": summary.as_latex(), **more}


def _fit(spec: Plain, seed: int, validate: bool, work: Plain) -> dict[str, Any]:
    res = read_model(spec).fit(seed, **work)
    return _describe_results(res, default_evaluation(res, **work) if validate else None, spec)


def _read(path: str) -> dict[str, Any]:
    loaded = load(path)
    return describe(loaded, loaded.evaluation) if isinstance(loaded, FittedRule) else regimes.described(loaded)


def _predict(rule: str, columns: list[Plain], kind: str, spec: Plain | None) -> dict[str, Any]:
    data = read_frame(columns)
    if spec is not None:
        return columns_of(results(spec, rule).predict_outcomes(data))
    loaded = saved_rule(rule)
    if kind == "arm":
        return columns_of(as_ordered(loaded.predict(data), loaded.order).to_frame("arm"))
    return columns_of(loaded.decision_function(data) if kind == "decision" else loaded.effects(data))


def _summary(rule: str, details: bool) -> dict[str, Any]:
    """`table` is the one that stands for the summary where only one can: the rule against each arm, or its subjects."""
    loaded = saved_rule(rule)
    summary, record = loaded.summary(details=details), record_of(loaded)
    block = cohort.block(record.cohort, record.arms, "", record.assigned)
    if loaded.evaluation is not None:
        block = against_arms(record_of(loaded.evaluation))
    return {"text": summary.as_text(), "latex": summary.as_latex(), "header": block.header, "rows": block.rows}


def _write_report(judging: Plain, judged_rule: str, path: str, title: str | None, labels: Plain | None) -> None:
    """Subjects that an earlier release cross-validated are not judged again, which would mix two sets of figures."""
    res, evaluation = quietly(judging["spec"], judging["rule"]), saved_rule(judged_rule).evaluation
    if evaluation is not None:
        columns, held_out = judging["columns"], judging["held_out"]
        subjects = unpack(held_out, res) if columns is None else subjects_of(res, columns, judging["options"], held_out)
        evaluation = Evaluation(record_of(evaluation), subjects)
    res.report(path, evaluation, title, labels or None)


def _evaluate(spec: Plain | None, rule: str, columns: list[Plain] | None, options: Plain) -> dict[str, Any]:
    res = results_or_rule(spec, rule)
    found = judge(res, columns, options)
    subjects = held_out_subjects(found)
    tables = evaluation_tables(found, with_errors=True) | {"scores": columns_of(subjects.score_table(), "row")}
    if found.effects is not None:
        tables["effects"] = columns_of(found.effects, "row")
    kept = {"rule": as_json(res, found), "held_out": pack(subjects) if columns is None else None}
    return _report(found, tables, estimates=estimates.of_evaluation(record_of(found)), **kept)


def _heterogeneity(spec: Plain | None, rule: str) -> dict[str, Any]:
    found = results_or_rule(spec, rule).heterogeneity()
    return _report(found, {"table": columns_of(found.table, "term")}, pvalue=found.pvalue)


def _evaluation_at(rule: str, alpha: float | None) -> dict[str, Any]:
    stored = saved_rule(rule).evaluation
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
    problem = problem_of(res)
    is_fixed_arm = isinstance(problem.method, FixedLearner) and problem.method.arm is not None
    refit = {
        "tradeoff": record_of(res).goal.tradeoff,
        "repriced": problem.repriced,
        "arm": res.predict().tolist()[0] if is_fixed_arm else None,
    }
    return _describe_results(res, default_evaluation(res), spec) | {"refit": refit}


def _bootstrap(spec: Plain, rule: str, options: Plain) -> dict[str, Any]:
    found = results(spec, rule).bootstrap(**options)
    tables = {name: columns_of(getattr(found, name), "term") for name in ("importance", "selected")}
    tables["agreement"] = columns_of(found.agreement.to_frame(), "row")
    resamples: dict[str, Any] = {
        "terms": found.importance.index.tolist(),
        "overall": found.importance["importance"].tolist(),
        "draws": record_of(found).draws.tolist(),
    }
    return _report(found, tables, estimates=estimates.of_resamples(**resamples, alpha=found.alpha), resamples=resamples)


def _plot(spec: Plain | None, rule: str, kind: str, arguments: Plain | None, labels: Plain | None, page: Plain) -> str:
    res = quietly(spec, rule)
    return pictures.of_rule(res, kind, arguments or {}, read_labels(labels or None, record_of(res)), page)


def _plot_data(spec: Plain, rule: str, kind: str, arguments: Plain | None) -> Columns:
    res = quietly(spec, rule)
    assert isinstance(res, Results)
    return columns_of(getattr(plot_tables, f"of_{kind}")(res, **(arguments or {})))


def _plot_subgroups(rule: str, columns: list[Plain], name: str, alpha: float, labels: Plain | None, page: Plain) -> str:
    loaded = saved_rule(rule)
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
    "subgroups": differences.subgroups,
    "heterogeneity": _heterogeneity,
    "resamples_at": estimates.of_resamples,
    "compare": _compare,
    "frontier": _frontier,
    "bootstrap": _bootstrap,
    "effects": differences.effects,
    "columns_read": lambda rule: columns_read(record_of(saved_rule(rule))),
    "summary": _summary,
    "report": _write_report,
    "plot": _plot,
    "plot_data": _plot_data,
    "plot_subgroups": _plot_subgroups,
    "restricted_mean": _restricted_mean,
    "dataset": lambda name: columns_of(getattr(datasets, f"load_{name}")()),
    "other_columns": _other_columns,
    **regimes.ACTIONS,
    "version": lambda: __version__,
}
