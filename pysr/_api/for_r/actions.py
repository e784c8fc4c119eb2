"""What R can ask for. Each action takes plain lists and returns plain values."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import pandas as pd

from ... import datasets
from ..._data.plain import as_ordered, columns_of
from ..._storage.document import dumps, loads
from ..._version import __version__
from ..analyses.compare import compare
from ..analyses.frontier import frontier
from ..models.comparators import Fixed
from ..results.evaluation import Evaluation
from ..results.results import Results
from ..results.rule import FittedRule, load
from ..tools.survival import restricted_mean
from .requests import Plain, read_frame, read_model, read_options


def _describe(rule: FittedRule, evaluation: Evaluation | None) -> dict[str, Any]:
    record = rule._record
    return {
        "tables": rule._rule_tables(evaluation),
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


def _evaluate(spec: Plain, rule: str, columns: list[Plain] | None, options: Plain) -> dict[str, Any]:
    res, options = _results(spec, rule), read_options(options)
    found = res.cross_validate(**options) if columns is None else res.evaluate(read_frame(columns), **options)
    return {"tables": found._tables(), "text": found.summary().as_text()}


def _evaluation_at(rule: str, alpha: float) -> dict[str, Any]:
    stored = _load(rule).evaluation
    assert stored is not None
    return Evaluation(replace(stored._judgement, alpha=alpha))._tables()["evaluation"]


def _compare(specs: Plain, options: Plain) -> dict[str, Any]:
    found = compare({name: read_model(spec) for name, spec in specs.items()}, **options)
    splits = pd.concat([each.splits.set_axis([name] * len(each.splits)) for name, each in found.evaluations.items()])
    tables = {"table": columns_of(found.table, "model"), "splits": columns_of(splits, "model")}
    return {"tables": tables, "text": found.summary().as_text()}


def _frontier(spec: Plain, options: Plain, best: Plain | None) -> dict[str, Any]:
    found = frontier(read_model(spec), **options)
    if best is None:
        return {"tables": {"table": columns_of(found.table, "policy")}, "text": found.summary().as_text()}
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
    return {"tables": tables, "text": found.summary().as_text()}


def _restricted_mean(columns: list[Plain], horizon: float) -> dict[str, Any]:
    return columns_of(restricted_mean(horizon=horizon, **dict(read_frame(columns).items())).to_frame())


ACTIONS: dict[str, Callable[..., Any]] = {
    "fit": _fit,
    "read": _read,
    "predict": _predict,
    "evaluate": _evaluate,
    "evaluation_at": _evaluation_at,
    "compare": _compare,
    "frontier": _frontier,
    "bootstrap": _bootstrap,
    "restricted_mean": _restricted_mean,
    "dataset": lambda name: columns_of(getattr(datasets, f"load_{name}")()),
    "version": lambda: __version__,
}
