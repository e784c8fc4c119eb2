"""Rebuild frames and models from the plain lists that R sends."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..._data.formula import Expression, Terms
from ..._data.frames import Table
from ..._data.inputs import Adjustment
from ..._screening.engines import Screen
from ..models.auto import Auto
from ..models.comparators import ACWL, PLS, DLearn, Fixed, OrdinalQ
from ..models.model import Covariates, Model
from ..models.sr import SR
from ..models.stack import Stack, Tree

_MODELS: dict[str, type[Model]] = {
    each.__name__: each for each in (SR, PLS, DLearn, ACWL, OrdinalQ, Fixed, Auto, Stack, Tree)
}
Plain = Mapping[str, Any]


def read_frame(columns: list[Plain]) -> pd.DataFrame:
    """R sends every column as numbers: text as positions in `levels`, from 1."""
    series = []
    for column in columns:
        values: Any = np.atleast_1d(np.array(column["values"], dtype=float))
        values[np.isnan(values)] = np.nan  # R's NA is a signalling NaN, on which NumPy's arithmetic warns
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


def _read_terms(terms: list[list[Plain]]) -> tuple[tuple[Expression, ...], ...]:
    return tuple(tuple(Expression(**part) for part in term) for term in terms)


def read_options(sent: Plain | None) -> dict[str, Any]:
    """R sends `adjust` as terms in the columns of the main table."""
    options = dict(sent or {})
    if options.get("adjust"):
        options["adjust"] = Adjustment(Terms(None, _read_terms(options["adjust"])))
    return options


def read_model(spec: Plain) -> Model:
    options = read_options(spec["options"])
    if options.get("screen") == "soda-r":
        options["screen"] = Screen("soda-r", _returning_errors(spec["callback"]))
    elif spec.get("callback"):
        own = _returning_errors(spec["callback"])

        def custom(X: np.ndarray, labels: np.ndarray, weights: np.ndarray) -> Any:
            return own(X.ravel(order="F").tolist(), labels.tolist(), weights.tolist())

        options["screen"] = custom
    covariates = _read_terms(spec["terms"])
    exog = Covariates(Table(read_frame(spec["columns"])), True, Terms(Expression(**spec["outcome"]), covariates))
    model = _MODELS[spec["model"]](None, exog, spec["treatment"], **options)
    if spec.get("risk_apart"):  # the fit came from a frontier
        model._data = replace(model._data, trial=replace(model._data.trial, risk_apart=True))
    return model
