"""Grids through the covariates, for the boundary and effect plots."""

import ast
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pysr._data.columns.frames import Table, clean_name
from pysr._data.columns.labels import Coded
from pysr._data.columns.values import Values, is_missing
from pysr._data.formulas.expressions import columns_in, function_name, parse
from pysr._data.reading.dataset import Dataset
from pysr._messages.errors import InputError, listing, show
from pysr._messages.wording import either
from pysr._numeric.random import subsample
from pysr._types import Floats, Ints, Mask

_POINTS = 200
_LOGS = {"log", "log2", "log10", "log1p"}
_AVERAGED = 500
_DRAWN = 1500


class Axis(NamedTuple):
    """A covariate's grid and its subjects' values. Categories sit at 0, 1, ..."""

    name: str
    grid: Floats
    subjects: Floats
    levels: Sequence[Any] | None
    is_log: bool = False


def slice_through(
    data: Dataset, terms: list[int], along: list[str], at: Mapping[str, Any]
) -> tuple[list[Axis], Floats, dict[str, str]]:
    """Return an axis for each of one or two covariates, the encoded grid, and where the others are held.

    The first covariate varies fastest.
    """
    if not isinstance(at, Mapping):
        raise InputError(f"at must be {either('a dict', 'a named list')} of column to value, not {show(at)}.")
    along, at = [_variable(data, name) for name in along], {_variable(data, name): value for name, value in at.items()}
    if len(set(along)) < len(along):
        raise InputError(f"x and y are both {along[0]!r}. Name two different covariates.")
    drawable = ~np.any([is_missing(data.covariates[name]) for name in along], axis=0)
    axes = [_axis(data, name, drawable) for name in along]
    n, columns, held = math.prod(len(axis.grid) for axis in axes), {}, {}
    for axis, values in zip(axes, np.meshgrid(*(axis.grid for axis in axes)), strict=True):
        columns[axis.name] = _like(data.covariates[axis.name], values.ravel())
    for variable in data.encoding.variables_of(terms):
        name = variable.name
        if name not in columns:
            if name in at:
                one = variable.read(Table(pd.DataFrame({name: [at[name]]})), [])
            else:
                one = _typical(data.covariates[name])
            columns[name] = one[np.zeros(n, dtype=np.intp)]
            held[name] = variable.label_of(one.levels[one.codes[0]] if isinstance(one, Coded) else f"{one[0]:.4g}")
    return axes, data.encoding.encode(columns, n, terms), held


def along(data: Dataset, terms: list[int], x: str) -> tuple[Axis, Floats, Iterator[Floats]]:
    """Return the axis, some subjects' weights, and their encoded covariates with x set to each point on the axis."""
    x = _variable(data, x)
    axis = _axis(data, x, ~is_missing(data.covariates[x]))
    rows = subsample(len(data.trial), _AVERAGED, seed=0)
    others = {name: values[rows] for name, values in data.covariates.items()}

    def at(point: float) -> Floats:
        return data.encoding.encode(others | {x: _like(others[x], np.full(len(rows), point))}, len(rows), terms)

    return axis, data.trial.case_weights[rows], map(at, axis.grid)


def _variable(data: Dataset, name: str) -> str:
    """Accept a column, or a term of one column such as np.log(ferritin)."""
    of_terms = {term.label: term.variables[0] for term in data.encoding.terms if len(term.variables) == 1}
    found = clean_name(name) if clean_name(name) in data.covariates else of_terms.get(name)
    if found is None:
        raise InputError(f"{show(name)} is not a covariate of this model. Use one of {listing(data.covariates, 12)}.")
    return found


def subjects_to_draw(count: int) -> Ints:
    """Pick the same ones for every axis, so that a subject's values stay together."""
    return subsample(count, _DRAWN, seed=0)


def _axis(data: Dataset, name: str, drawable: Mask) -> Axis:
    values, variable = data.covariates[name], next(each for each in data.encoding.variables if each.name == name)
    shown = np.flatnonzero(drawable)[subjects_to_draw(int(drawable.sum()))]
    if isinstance(values, Coded):
        jitter = np.random.default_rng(len(name)).uniform(-0.3, 0.3, len(shown))
        return Axis(name, np.arange(len(values.levels), dtype=float), values.codes[shown] + jitter, values.levels)
    distinct = np.unique(values[~is_missing(values)])
    # A column with few values may be a category in the formula, and has no values in between.
    is_discrete = len(distinct) <= _POINTS and (len(distinct) <= 20 or not (distinct % 1).any())
    if variable.labels and is_discrete:
        return Axis(name, distinct, values[shown], list(map(variable.label_of, distinct)))
    positive = distinct[distinct > 0]
    is_log = distinct[0] >= 0 and len(positive) > 1 and positive[-1] > 5 * positive[0] and is_logged(data, name)
    if is_discrete:
        grid = distinct
    elif is_log:
        grid = np.r_[distinct[distinct == 0], np.geomspace(positive[0], positive[-1], _POINTS)]
    else:
        grid = np.linspace(distinct[0], distinct[-1], _POINTS)
    return Axis(name, grid, values[shown], None, bool(is_log))


def is_logged(data: Dataset, name: str) -> bool:
    codes = (factor.code for term in data.encoding.terms if name in term.variables for factor in term.factors)
    calls = (node for code in codes for node in ast.walk(parse(code)) if function_name(node) in _LOGS)
    return any(columns_in(ast.unparse(call)) == [name] for call in calls)


def _like(values: Values, positions: Floats) -> Values:
    return Coded(positions.astype(np.intp), values.levels) if isinstance(values, Coded) else positions


def _typical(values: Values) -> Values:
    """Return the commonest category, or a median that occurs in the data."""
    values = values[~is_missing(values)]
    if isinstance(values, Coded):
        return Coded(np.array([np.bincount(values.codes).argmax()]), values.levels)
    return np.quantile(values, [0.5], method="lower")
