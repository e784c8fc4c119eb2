"""Read what the effects are to be regressed on: the terms of a projection, or the column of a curve."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.interpolate import CubicSpline

from pysr._data.columns.frames import Table
from pysr._data.columns.labels import Coded, label_key
from pysr._data.columns.values import is_missing
from pysr._data.formulas.encoding import Encoding, Term
from pysr._data.formulas.expressions import columns_in
from pysr._data.formulas.parsing import Terms, parse_covariates
from pysr._data.grids import Axis, is_logged, subjects_to_draw
from pysr._data.guards.hindsight import traced
from pysr._limits import MAX_PROJECTED
from pysr._messages.errors import DataWarning, InputError, Note, listing, show
from pysr._types import Floats, Mask
from .covariates import RawCovariates
from .dataset import Dataset
from .pretreatment import read_pretreatment
from .subgroups import as_categories_if_few

_POINTS = 41
_ENDS = (0.025, 0.975)  # the quantiles between which a curve is given
_KNOTS = {300: (0.1, 0.5, 0.9), 3_000: (0.05, 0.35, 0.65, 0.95), np.inf: (0.05, 0.275, 0.5, 0.725, 0.95)}  # by size
_ALIASED = 1e-7  # what other columns leave of one that they determine, as a share of its spread


class Regressors(NamedTuple):
    """`columns` is subjects × coefficients. Each row of `points` combines the coefficients into one figure."""

    columns: Floats
    points: Floats
    labels: list[Any]


def read_terms(terms: Any, data: Dataset, scope: Mapping[str, Any], notes: list[Note]) -> Regressors:
    """The figures are the coefficients, with an intercept. Each category is set against its column's first."""
    encoding, columns = data.encoding, data.covariates
    if terms is not None:
        parsed = _parse(terms, data, scope)
        notes += parsed.notes
        data.sources.refuse_hindsight("terms", sources := traced(parsed.names, parsed.origins))
        for name in parsed.names:
            read_pretreatment("terms", name, data, notes)
        encoding, _, columns = RawCovariates(data.table, parsed, data.kept, notes).encode(data.kept)
        notes[:] = [Note(note.text, note.category or DataWarning) for note in notes]  # no summary will show them
        notes += _outside_notes(sources, data)
    present = [term for term in encoding.terms if set(term.variables) <= set(columns)]
    if absent := [term.label for term in encoding.terms if not set(term.variables) <= set(columns)]:
        notes.append(Note(f"These data lack {listing(absent)}, so the projection is without them.", DataWarning))
    encoding = replace(encoding, terms=tuple(_with_every_category(term, data.table) for term in present))
    X = encoding.encode(columns, len(data.trial))
    known = np.asarray(~np.isnan(X).any(axis=1))
    _check_width(X.shape[1], int(known.sum()), "Pass fewer terms, or terms with fewer missing values.")
    kept = _independent(X[known], encoding, notes)
    labels = ["Intercept", *(name for name, is_kept in zip(encoding.column_names, kept, strict=True) if is_kept)]
    found = Regressors(np.column_stack([np.ones(known.sum()), X[known][:, kept]]), np.eye(len(labels)), labels)
    with_gaps = [name for name, values in columns.items() if is_missing(values)[~known].any()]
    return _leaving_out(found, known, with_gaps, notes)


def read_curve(option: str, x: Any, data: Dataset, notes: list[Note]) -> tuple[Regressors, Axis]:
    """The figures are the curve's heights."""
    values, name = read_pretreatment(option, x, data, notes)
    values, known = as_categories_if_few(values), ~is_missing(values)
    if isinstance(values, Coded):
        count, labels = len(values.levels), list(values.levels)
        if count < 2:
            raise InputError(f"{name!r} does not vary among these subjects, so there is no curve. Name another column.")
        _check_width(count, len(known), f"Merge the categories of {name!r}.")
        columns, points = np.eye(count)[values.codes[known]], np.eye(count)
        axis = Axis(name, np.arange(count, dtype=float), np.empty(0), labels)
    else:
        columns, points, axis = _spline(values[known], name, data)
        labels = axis.grid.tolist()
    notes += _outside_notes([name], data)
    return _leaving_out(Regressors(columns, points, labels), known, [name], notes), axis


def _leaving_out(found: Regressors, known: Mask, names: list[str], notes: list[Note]) -> Regressors:
    """`found` is for the `known` subjects. The others get a mean of their own, which enters no figure."""
    if known.all():
        return found
    text = f"This leaves out {(~known).sum():,} subject(s) whose {listing(names)} is missing."
    notes.append(Note(text, DataWarning))
    whole = np.zeros((len(known), found.columns.shape[1] + 1))
    whole[known, :-1], whole[~known, -1] = found.columns, 1
    return Regressors(whole, np.column_stack([found.points, np.zeros(len(found.points))]), found.labels)


def _parse(terms: Any, data: Dataset, scope: Mapping[str, Any]) -> Terms:
    if isinstance(terms, Terms):  # from R
        return terms
    names = [terms] if isinstance(terms, str) and terms in data.table else terms
    if isinstance(names, list | tuple) and all(isinstance(name, str) for name in names):
        return Terms.of_columns(str(data.table.column(name).name) for name in names)
    if not isinstance(terms, str) or "~" in terms.strip()[1:] or terms.strip(" ~") == ".":
        raise InputError(
            f"terms must name columns, or be a formula's right side such as 'age + sex', not {show(terms)}."
        )
    return parse_covariates(terms.strip().removeprefix("~"), data.table, (), scope)


def _check_width(columns: int, subjects: int, advice: str) -> None:
    if columns > (most := min(MAX_PROJECTED, subjects // 5)):
        raise InputError(f"This needs {columns:,} coefficients, but these subjects allow at most {most}. {advice}")


def _outside_notes(names: list[str], data: Dataset) -> list[Note]:
    """Estimated weights balance the arms only along the columns that their models were given."""
    trial, adjust = data.trial, data.recipe.adjust
    is_assigned = trial.design.propensity is None or isinstance(trial.design.propensity, np.ndarray)
    if is_assigned and trial.seen.all() and (trial.censored is None or not trial.censored.any()):
        return []
    inside = {*data.covariates, *data.adjusted, *data.recipe.strata, *(adjust.names if adjust else [])}
    inside.update(traced(inside, data.recipe.origins))
    if not (outside := [name for name in dict.fromkeys(names) if name not in inside]):
        return []
    text = (
        f"The weights for assignment, dropout or censoring do not allow for {listing(outside)}. If that affects who "
        "got an arm or was lost, these figures are biased. If it was known before treatment, add it to the model's "
        "adjust."
    )
    return [Note(text, DataWarning)]


def _with_every_category(term: Term, table: Table) -> Term:
    """A rule sorts a column's categories. Here they keep the user's order, which sets the reference."""
    factors = []
    for factor in term.factors:
        name = columns_in(factor.code)[0]
        if factor.levels and name in table and isinstance(dtype := table.column(name).dtype, pd.CategoricalDtype):
            places = {label_key(level): k for k, level in enumerate(dtype.categories)}
            ranks = [places.get(label_key(level), len(places)) for level in factor.levels]
            factor = replace(factor, levels=tuple(factor.levels[j] for j in np.argsort(ranks, kind="stable")))
        factors.append(factor)
    return Term(tuple(factors), tuple(range(math.prod(factor.width for factor in factors))))


def _independent(X: Floats, encoding: Encoding, notes: list[Note]) -> Mask:
    """Keep the columns that earlier ones do not determine. A term's first column comes last, to be its reference."""
    kept, axes = np.zeros(X.shape[1], dtype=bool), np.empty((len(X), 0))
    for j in np.lexsort([-np.arange(X.shape[1]), encoding.term_of]):
        centred = X[:, j] - X[:, j].mean()
        left = centred - axes @ (centred @ axes)
        if np.ptp(X[:, j]) and np.linalg.norm(left) > _ALIASED * np.linalg.norm(centred):
            kept[j], axes = True, np.column_stack([axes, left / np.linalg.norm(left)])
    expected = [math.prod(each.width - bool(each.levels) for each in term.factors) for term in encoding.terms]
    counts = np.bincount(encoding.term_of, kept, len(expected))
    if lost := [
        term.label for term, count, least in zip(encoding.terms, counts, expected, strict=True) if count < least
    ]:
        text = (
            f"Left out of the projection, wholly or in part: {listing(lost)}, which the other terms determine, or "
            "which has a category with no subjects. A category that is not shown is part of the reference."
        )
        notes.append(Note(text, DataWarning))
    return kept


def _spline(x: Floats, name: str, data: Dataset) -> tuple[Floats, Floats, Axis]:
    """Return a natural cubic spline's functions at the subjects and on a grid. It is in log(x) if a term is."""
    is_log = bool(x.min() > 0 and is_logged(data, name))
    scaled = np.log(x) if is_log else x
    places = next(quantiles for most, quantiles in _KNOTS.items() if len(x) < most)
    knots = np.unique(np.quantile(scaled, places, method="nearest"))
    if len(knots) < len(places):  # many share one value
        knots = np.quantile(np.unique(scaled), places)
    spline = CubicSpline(knots, np.eye(len(knots)), bc_type="natural")

    def functions(at: Floats) -> Floats:
        inside = at.clip(knots[0], knots[-1])
        return np.asarray(spline(inside) + (at - inside)[:, None] * spline(inside, 1))

    low, high = np.quantile(x, _ENDS, method="nearest")
    low, high = (low, high) if low < high else (x.min(), x.max())
    grid = np.unique(x[(x >= low) & (x <= high)])
    if len(grid) > _POINTS:
        grid = (np.geomspace if is_log else np.linspace)(low, high, _POINTS)
    shown = x[subjects_to_draw(len(x))]
    axis = Axis(name, grid, shown[(shown >= low) & (shown <= high)], None, is_log)
    return functions(scaled), functions(np.log(grid) if is_log else grid), axis
