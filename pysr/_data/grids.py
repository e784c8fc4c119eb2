"""Grids through the covariates, for the boundary and effect plots."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pysr._data.columns.frames import clean_name
from pysr._data.columns.labels import Coded
from pysr._data.columns.values import Values, is_missing, read_as_fitted
from pysr._data.reading.dataset import Dataset
from pysr._messages.errors import InputError, listing, show
from pysr._messages.wording import either
from pysr._numeric.random import subsample
from pysr._types import Floats, Mask

_POINTS = 200
_MOST_NAMED = 15
_AVERAGED = 500


class Axis(NamedTuple):
    """A covariate's grid and its subjects' values. Categories sit at 0, 1, ..."""

    name: str
    grid: Floats
    subjects: Floats
    levels: Sequence[Any] | None


def slice_through(
    data: Dataset, terms: list[int], x: str, y: str, at: Mapping[str, Any]
) -> tuple[Axis, Axis, Floats, str]:
    """Return the two axes, the encoded grid with x varying fastest, and where the others are held."""
    if not isinstance(at, Mapping):
        raise InputError(f"at must be {either('a dict', 'a named list')} of column to value, not {show(at)}.")
    x, y, at = _variable(data, x), _variable(data, y), {_variable(data, name): value for name, value in at.items()}
    if x == y:
        raise InputError(f"x and y are both {x!r}. Name two different covariates.")
    both = ~is_missing(data.covariates[x]) & ~is_missing(data.covariates[y])
    across, up = _axis(x, data.covariates[x], both), _axis(y, data.covariates[y], both)
    n, columns, held = len(across.grid) * len(up.grid), {}, []
    for axis, values in zip((across, up), np.meshgrid(across.grid, up.grid), strict=True):
        columns[axis.name] = _like(data.covariates[axis.name], values.ravel())
    for variable in data.encoding.variables_of(terms):
        name = variable.name
        if name not in columns:
            given = pd.Series([at[name]], name=name) if name in at else None
            one = _typical(data.covariates[name]) if given is None else read_as_fitted(given, variable.levels, [])
            columns[name] = one[np.zeros(n, dtype=np.intp)]
            held.append(f"{name} = {one.levels[one.codes[0]] if isinstance(one, Coded) else format(one[0], '.4g')}")
    return across, up, data.encoding.encode(columns, n, terms), _caption(held)


def along(data: Dataset, terms: list[int], x: str) -> tuple[Axis, Floats, Iterator[Floats]]:
    """Return the axis, some subjects' weights, and their encoded covariates with x set to each point on the axis."""
    x = _variable(data, x)
    axis = _axis(x, data.covariates[x], ~is_missing(data.covariates[x]))
    rows = subsample(len(data.trial), _AVERAGED, seed=0)
    others = {name: values[rows] for name, values in data.covariates.items()}

    def at(point: float) -> Floats:
        return data.encoding.encode(others | {x: _like(others[x], np.full(len(rows), point))}, len(rows), terms)

    return axis, data.trial.case_weights[rows], map(at, axis.grid)


def _caption(held: list[str]) -> str:
    if not held:
        return ""
    more = f", and {len(held) - _MOST_NAMED} more at typical values" if len(held) > _MOST_NAMED else ""
    return f"Held at {', '.join(held[:_MOST_NAMED])}{more}."


def _variable(data: Dataset, name: str) -> str:
    """Accept a column, or a term of one column such as np.log(ferritin)."""
    of_terms = {term.label: term.variables[0] for term in data.encoding.terms if len(term.variables) == 1}
    found = clean_name(name) if clean_name(name) in data.covariates else of_terms.get(name)
    if found is None:
        raise InputError(f"{show(name)} is not a covariate of this model. Use one of {listing(data.covariates, 12)}.")
    return found


def _axis(name: str, values: Values, drawable: Mask) -> Axis:
    shown = np.flatnonzero(drawable)[subsample(int(drawable.sum()), 1500, seed=0)]
    if isinstance(values, Coded):
        jitter = np.random.default_rng(len(name)).uniform(-0.3, 0.3, len(shown))
        return Axis(name, np.arange(len(values.levels), dtype=float), values.codes[shown] + jitter, values.levels)
    distinct = np.unique(values[~is_missing(values)])
    # A column with few values may be a category in the formula, and has no values in between.
    is_discrete = len(distinct) <= _POINTS and (len(distinct) <= 20 or not (distinct % 1).any())
    grid = distinct if is_discrete else np.linspace(distinct[0], distinct[-1], _POINTS)
    return Axis(name, grid, values[shown], None)


def _like(values: Values, positions: Floats) -> Values:
    return Coded(positions.astype(np.intp), values.levels) if isinstance(values, Coded) else positions


def _typical(values: Values) -> Values:
    """Return the commonest category, or a median that occurs in the data."""
    values = values[~is_missing(values)]
    if isinstance(values, Coded):
        return Coded(np.array([np.bincount(values.codes).argmax()]), values.levels)
    return np.quantile(values, [0.5], method="lower")
