"""What R can ask for. Each action takes plain lists and returns plain values."""

from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ... import datasets
from ..._data.plain import as_ordered, columns_of
from ..._errors import held_warnings
from ..._report.tradeoffs import random_allocation
from ..._storage.document import dumps, loads
from ..._version import __version__
from ..analyses.compare import compare
from ..analyses.frontier import frontier
from ..models.comparators import Fixed
from ..results.evaluation import Evaluation
from ..results.results import Results
from ..results.rule import FittedRule, load
from ..tools.survival import restricted_mean
from . import estimates, pictures
from .requests import Plain, read_frame, read_model, read_options


def _describe(rule: FittedRule, evaluation: Evaluation | None) -> dict[str, Any]:
    record = rule._record
    tables = rule._rule_tables(evaluation)
    if evaluation is not None:
        tables["evaluation"] = estimates.overall(evaluation)
    return {
        "tables": tables,
        "rule": dumps(rule._saved(evaluation)),
        "text": rule.summary(False, evaluation).as_text(),
        "model": record.model,
        "method": record.method,
        "treatment": record.treatment,
        "order": list(map(str, rule.order)),
        "arms": [arm if isinstance(arm, int | float) else str(arm) for arm in rule.order],
        "assigned": record.assigned.tolist(),
        "covariates": rule.covariates,
        "variables": [each.name for each in record.design.variables_of(range(len(record.design.terms)))],
        "nobs": rule.nobs,
        "seed": rule.random_state,
    }


def _describe_results(res: Results, evaluation: Evaluation | None) -> dict[str, Any]:
    fitted = as_ordered(res.predict(), res.order).to_frame("arm")
    return _describe(res, evaluation) | {"fitted": columns_of(fitted, "row")}


def _fit(spec: Plain, seed: int, validate: bool, work: Plain) -> dict[str, Any]:
    res = read_model(spec).fit(seed, **work)
    return _describe_results(res, res._default_evaluation(**work) if validate else None)


def _load(rule: str) -> FittedRule:
    return FittedRule._from_saved(loads(rule, "The rule in this fit"))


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
    return read_model(spec)._results(_load(rule)._record)


def _judge(res: Results, columns: list[Plain] | None, options: Plain) -> Evaluation:
    options = read_options(options)
    if columns is not None:
        return res.evaluate(read_frame(columns), **options)
    return res.cross_validate(**options) if "cv" in options else res._default_evaluation(**options)


def _evaluate(spec: Plain, rule: str, columns: list[Plain] | None, options: Plain) -> dict[str, Any]:
    res = _results(spec, rule)
    found = _judge(res, columns, options)
    assert found.scores is not None
    tables = found._tables() | {"evaluation": estimates.overall(found), "scores": columns_of(found.scores, "row")}
    return {
        "tables": tables,
        "text": found.summary().as_text(),
        "estimates": estimates.of_evaluation(found),
        "rule": dumps(res._saved(found)),
    }


def _subgroups(spec: Plain, rule: str, columns: list[Plain] | None, options: Plain, by: list[Plain] | None) -> Any:
    with held_warnings():  # R has shown those of the fit and the evaluation already
        res = _results(spec, rule)
    with held_warnings() if "cv" in options or columns is not None else nullcontext():
        found = _judge(res, columns, options)
    groups, _ = found._subgroups(None if by is None else read_frame(by).iloc[:, 0])
    table = found._subgroup_table(groups)
    table["group"] = pd.Categorical(table["group"], list(groups))
    table["arm"] = as_ordered(table["arm"], res.order)
    for name in ("value_se", "gain_se"):
        table[name] = np.concatenate([getattr(group, name) for group in groups.values()])
    return columns_of(table)


def _heterogeneity(spec: Plain | None, rule: str) -> dict[str, Any]:
    found = (_load(rule) if spec is None else _results(spec, rule)).heterogeneity()
    return {"tables": {"table": found._tables()["table"]}, "text": found.summary().as_text(), "pvalue": found.pvalue}


def _evaluation_at(rule: str, alpha: float | None) -> dict[str, Any]:
    stored = _load(rule).evaluation
    assert stored is not None
    found = stored if alpha is None else Evaluation(replace(stored._judgement, alpha=alpha))
    return {"evaluation": estimates.overall(found), "estimates": estimates.of_evaluation(found), "alpha": found.alpha}


def _splits(name: str, found: Evaluation) -> pd.DataFrame:
    reference_share = found._judgement.figures.by_split[:, found.splits.shape[1]]  # the shares follow those figures
    return found.splits.assign(share=reference_share).set_axis([name] * len(found.splits))


def _compare(specs: Plain, options: Plain) -> dict[str, Any]:
    found = compare({name: read_model(spec) for name, spec in specs.items()}, **options)
    splits = pd.concat([_splits(name, each) for name, each in found.evaluations.items()])
    tables = {"table": columns_of(found.table, "model"), "splits": columns_of(splits, "model")}
    return {"tables": tables, "text": found.summary().as_text(), "estimates": estimates.of_comparison(found)}


def _frontier(spec: Plain, options: Plain, best: Plain | None) -> dict[str, Any]:
    found = frontier(read_model(spec), **options)
    if best is None:
        tables = {"table": columns_of(found.table, "policy")}
        if (costs := found._rules.trial.arm_costs) is not None:
            harm, benefit = random_allocation(list(found._judgements.values())[-len(costs) :], costs)
            tables["random_allocation"] = columns_of(pd.DataFrame({"harm": harm, "benefit": benefit}))
        return {"tables": tables, "text": found.summary().as_text(), "estimates": estimates.of_frontier(found)}
    res = found.best(**best)
    refit = {
        "tradeoff": res._record.goal.tradeoff,
        "risk_apart": res._problem.data.trial.risk_apart,
        "arm": res.predict().tolist()[0] if isinstance(res.model, Fixed) else None,
    }
    return _describe_results(res, res._default_evaluation()) | {"refit": refit}


def _bootstrap(spec: Plain, rule: str, options: Plain) -> dict[str, Any]:
    found = _results(spec, rule).bootstrap(**options)
    tables = {name: columns_of(getattr(found, name), "term") for name in ("importance", "selected")}
    tables["agreement"] = columns_of(found.agreement.to_frame(), "row")
    resamples: dict[str, Any] = {
        "terms": found.importance.index.tolist(),
        "overall": found.importance["importance"].tolist(),
        "draws": found._draws.tolist(),
    }
    return {
        "tables": tables,
        "text": found.summary().as_text(),
        "estimates": estimates.of_resamples(**resamples, alpha=found.alpha),
        "resamples": resamples,
    }


def _plot(spec: Plain | None, rule: str, kind: str, arguments: Plain | None, page: Plain) -> str:
    with held_warnings():  # R has shown those of the fit already
        res = _load(rule) if spec is None else _results(spec, rule)
    return pictures.of_rule(res, kind, arguments, page)


def _plot_subgroups(rule: str, columns: list[Plain], name: str, alpha: float, page: Plain) -> str:
    return pictures.of_subgroups(_load(rule), read_frame(columns), name, alpha, page)


def _restricted_mean(columns: list[Plain], horizon: float) -> dict[str, Any]:
    return columns_of(restricted_mean(horizon=horizon, **dict(read_frame(columns).items())).to_frame())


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
    "plot": _plot,
    "plot_subgroups": _plot_subgroups,
    "restricted_mean": _restricted_mean,
    "dataset": lambda name: columns_of(getattr(datasets, f"load_{name}")()),
    "version": lambda: __version__,
}
