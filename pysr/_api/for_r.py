"""The one entry point of the R package. Requests come as plain lists, and replies go back as JSON text.

Nothing here keeps state, because a pointer into Python would not survive saveRDS.
"""

import json
import warnings
from collections.abc import Callable, Mapping
from typing import Any

import joblib
import numpy as np
import pandas as pd

from .. import datasets
from .._data.formula import Expression, Terms
from .._data.frames import Table
from .._errors import InputError, PysrWarning
from .._report import storage
from .._screening.engines import Screen
from .._version import __version__
from .auto import Auto
from .comparators import ACWL, PLS, DLearn, Fixed, OrdinalQ
from .compare import compare
from .evaluation import Evaluation
from .frontier import frontier
from .model import Covariates, Model
from .plain import as_ordered, columns_of, evaluation_tables, rule_tables
from .results import Results
from .rule import FittedRule, load
from .sr import SR
from .survival import restricted_mean

PROTOCOL = 1
_MODELS: dict[str, type[Model]] = {each.__name__: each for each in (SR, PLS, DLearn, ACWL, OrdinalQ, Fixed, Auto)}
Plain = Mapping[str, Any]


def handle(protocol: int, action: str, request: Plain | None) -> str:
    """Return {"value" or "error", "warnings"}, so that R can signal its own conditions."""
    reply: dict[str, Any] = {}
    # Process pools can hang inside R.
    with warnings.catch_warnings(record=True) as caught, joblib.parallel_config("threading"):
        warnings.simplefilter("always", PysrWarning)
        try:
            if protocol != PROTOCOL:
                raise InputError(f"The R package and Python's pysr {__version__} differ. Install both from one source.")
            reply["value"] = _ACTIONS[action](**(request or {}))
        except Exception as error:
            reply["error"] = {"class": type(error).__name__, "message": str(error)}
    reply["warnings"] = [{"class": each.category.__name__, "message": str(each.message)} for each in caught]
    return json.dumps(reply, allow_nan=False)


def _frame(columns: list[Plain]) -> pd.DataFrame:
    """R sends every column as numbers: text as positions in `levels`, from 1."""
    series = []
    for column in columns:
        values: Any = np.atleast_1d(np.array(column["values"], dtype=float))
        if column["kind"] != "number":
            codes = np.nan_to_num(values).astype(int) - 1
            values = pd.Categorical.from_codes(codes, column["levels"], ordered=column["kind"] == "ordered")
            values = values.astype(object) if column["kind"] == "text" else values
        series.append(pd.Series(values, name=column["name"]))
    frame = pd.concat(series, axis=1)
    return frame.set_axis(frame.index + 1)  # so that messages count rows as R does


def _returning_errors(callback: Callable[..., Plain]) -> Callable[..., Any]:
    def call(*args: Any) -> Any:
        reply = callback(*args)
        if "error" in reply:
            raise RuntimeError(reply["error"])
        return reply["value"]

    return call


def _model(spec: Plain) -> Model:
    options = dict(spec["options"] or {})
    if options.get("screen") == "soda-r":
        options["screen"] = Screen("soda-r", _returning_errors(spec["callback"]))
    elif spec.get("callback"):
        own = _returning_errors(spec["callback"])

        def custom(X: np.ndarray, labels: np.ndarray, weights: np.ndarray) -> Any:
            return own(X.ravel(order="F").tolist(), labels.tolist(), weights.tolist())

        options["screen"] = custom
    covariates = tuple(tuple(Expression(**part) for part in term) for term in spec["terms"])
    exog = Covariates(Table(_frame(spec["columns"])), True, Terms(Expression(**spec["outcome"]), covariates))
    return _MODELS[spec["model"]](None, exog, spec["treatment"], **options)


def _describe(rule: FittedRule, evaluation: Evaluation | None) -> dict[str, Any]:
    record = rule._record
    return {
        "tables": rule_tables(rule, evaluation),
        "rule": storage.dumps(rule._saved(evaluation)),
        "text": rule.summary(False, evaluation).as_text(),
        "model": record.model,
        "method": record.method,
        "treatment": record.treatment,
        "order": list(map(str, rule.order)),
        "assigned": record.assigned.tolist(),
        "covariates": rule.covariates,
        "nobs": rule.nobs,
        "seed": rule.random_state,
    }


def _describe_results(res: Results, evaluation: Evaluation | None) -> dict[str, Any]:
    fitted = as_ordered(res.predict(), res.order).to_frame("arm")
    return _describe(res, evaluation) | {"fitted": columns_of(fitted, "row")}


def _fit(spec: Plain, seed: int, validate: bool, work: Plain) -> dict[str, Any]:
    res = _model(spec).fit(seed, **work)
    return _describe_results(res, res._default_evaluation(**work) if validate else None)


def _load(rule: str) -> FittedRule:
    return FittedRule._from_saved(storage.loads(rule, "The rule in this fit"))


def _read(path: str) -> dict[str, Any]:
    loaded = load(path)
    return _describe(loaded, loaded.evaluation)


def _predict(rule: str, columns: list[Plain], decision: bool) -> dict[str, Any]:
    loaded, data = _load(rule), _frame(columns)
    found = (
        loaded.decision_function(data) if decision else as_ordered(loaded.predict(data), loaded.order).to_frame("arm")
    )
    return columns_of(found)


def _results(spec: Plain, rule: str) -> Results:
    return Results(_model(spec), _load(rule)._record)


def _evaluate(spec: Plain, rule: str, columns: list[Plain] | None, options: Plain) -> dict[str, Any]:
    res = _results(spec, rule)
    found = res.cross_validate(**options) if columns is None else res.evaluate(_frame(columns), **options)
    return {"tables": evaluation_tables(found), "text": found.summary().as_text()}


def _compare(specs: Plain, options: Plain) -> dict[str, Any]:
    found = compare({name: _model(spec) for name, spec in specs.items()}, **options)
    splits = pd.concat([each.splits.set_axis([name] * len(each.splits)) for name, each in found.evaluations.items()])
    tables = {"table": columns_of(found.table, "model"), "splits": columns_of(splits, "model")}
    return {"tables": tables, "text": found.summary().as_text()}


def _frontier(spec: Plain, options: Plain, best: Plain | None) -> dict[str, Any]:
    found = frontier(_model(spec), **options)
    if best is None:
        return {"tables": {"table": columns_of(found.table, "policy")}, "text": found.summary().as_text()}
    res = found.best(**best)
    refit = {
        "tradeoff": res._record.goal.tradeoff,
        "arm": res.predict().tolist()[0] if isinstance(res.model, Fixed) else None,
    }
    return _describe_results(res, res._default_evaluation()) | {"refit": refit}


def _bootstrap(spec: Plain, rule: str, options: Plain) -> dict[str, Any]:
    found = _results(spec, rule).bootstrap(**options)
    tables = {name: columns_of(getattr(found, name), "term") for name in ("importance", "selected")}
    tables["agreement"] = columns_of(found.agreement.to_frame(), "row")
    return {"tables": tables, "text": found.summary().as_text()}


def _restricted_mean(columns: list[Plain], horizon: float) -> dict[str, Any]:
    return columns_of(restricted_mean(horizon=horizon, **dict(_frame(columns).items())).to_frame())


_ACTIONS: dict[str, Callable[..., Any]] = {
    "fit": _fit,
    "read": _read,
    "predict": _predict,
    "evaluate": _evaluate,
    "compare": _compare,
    "frontier": _frontier,
    "bootstrap": _bootstrap,
    "restricted_mean": _restricted_mean,
    "dataset": lambda name: columns_of(getattr(datasets, f"load_{name}")()),
    "version": lambda: __version__,
}
