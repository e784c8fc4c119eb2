"""Rebuild frames and models from the plain lists that R sends."""

import base64
import io
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pysr._api.models.auto import Auto
from pysr._api.models.comparators import ACWL, PLS, DLearn, Fixed, OrdinalQ
from pysr._api.models.model import Covariates, Model, model_for
from pysr._api.models.sr import SR
from pysr._api.models.stack import Stack, Tree
from pysr._api.problem import problem_of
from pysr._api.results.base import record_of
from pysr._api.results.results import Results
from pysr._api.results.rule import FittedRule
from pysr._api.results.subjects import Subjects
from pysr._data.columns.frames import Table, clean_name
from pysr._data.formulas.parsing import Expression, Terms
from pysr._data.reading.inputs import Adjustment
from pysr._evaluation.crossval import HeldOutSplit
from pysr._sample.scores import Scores
from pysr._screening.engines import Screen
from pysr._version import __version__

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


def returning_errors(callback: Callable[..., Plain]) -> Callable[..., Any]:
    def call(*args: Any) -> Any:
        reply = callback(*args)
        if "error" in reply:
            raise RuntimeError(reply["error"])
        return reply["value"]

    return call


def read_terms(terms: list[list[Plain]]) -> tuple[tuple[Expression, ...], ...]:
    return tuple(tuple(Expression(**part) for part in term) for term in terms)


def read_origins(sent: Any) -> dict[str, str]:
    return {clean_name(name): code for name, code in dict(sent).items()}


def read_options(sent: Plain | None) -> dict[str, Any]:
    """R sends `adjust` as terms in the columns of the main table."""
    options = dict(sent or {})
    if options.get("adjust"):
        options["adjust"] = Adjustment(Terms(None, read_terms(options["adjust"])))
    return options


def read_choices(spec: Plain) -> tuple[type[Model], Terms, dict[str, Any]]:
    """Return a model's class, its terms and its options."""
    options = read_options(spec["options"])
    if options.get("screen") == "soda-r":
        options["screen"] = Screen("soda-r", returning_errors(spec["callback"]))
    elif spec.get("callback"):
        own = returning_errors(spec["callback"])

        def custom(X: np.ndarray, labels: np.ndarray, weights: np.ndarray) -> Any:
            return own(X.ravel(order="F").tolist(), labels.tolist(), weights.tolist())

        options["screen"] = custom
    origins = read_origins(spec["origins"])
    labels = {clean_name(name): tuple(map(tuple, pairs)) for name, pairs in dict(spec["value_labels"]).items()}
    terms = Terms(Expression(**spec["outcome"]), read_terms(spec["terms"]), origins=origins, value_labels=labels)
    return _MODELS[spec["model"]], terms, options


def read_model(spec: Plain) -> Model:
    kind, terms, options = read_choices(spec)
    model = kind(None, Covariates(Table(read_frame(spec["columns"])), True, terms), spec["treatment"], **options)
    if spec.get("shifted_rule"):
        problem_of(model).data.sources.probe_rule(returning_errors(spec["shifted_rule"]))
    return model_for(kind, replace(problem_of(model), repriced=True)) if spec["repriced"] else model


def pack(subjects: Subjects) -> str:
    """Return what a cross-validation knows of each subject as text, so that R can have subgroups without another."""
    split, file = subjects.split, io.BytesIO()
    parts = vars(split.scores) | {"fold": split.fold, "by_rule": split.choices[0], "effects": split.effects}
    arrays: dict[str, Any] = {name: each for name, each in parts.items() if isinstance(each, np.ndarray)}
    np.savez_compressed(file, **arrays)
    return f"{__version__} {base64.b64encode(file.getvalue()).decode()}"


def unpack(packed: str | None, res: FittedRule) -> Subjects | None:
    """Return None for what another release packed, whose scores may differ from this one's."""
    version, _, text = (packed or "").partition(" ")
    if version != __version__ or not isinstance(res, Results):
        return None
    arrays = np.load(io.BytesIO(base64.b64decode(text)))
    scores: dict[str, Any] = {name: arrays.get(name) for name in Scores.__dataclass_fields__} | {"notes": ()}
    split = HeldOutSplit(arrays["fold"], Scores(**scores), [arrays["by_rule"]], arrays.get("effects"))
    return Subjects(problem_of(res).data, split, record_of(res))
