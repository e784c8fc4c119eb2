"""Read what the effects are to be regressed on: the terms of a projection, or the column of a curve."""

from typing import Any, NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline

from pysr._data.columns.labels import Coded
from pysr._data.columns.values import is_missing
from pysr._data.formulas.encoding import Encoding
from pysr._data.formulas.parsing import Terms, parse_covariates
from pysr._data.grids import Axis, is_logged
from pysr._data.guards.hindsight import traced
from pysr._limits import MAX_PROJECTED
from pysr._messages.errors import DataWarning, InputError, Note, listing, show
from pysr._numeric.arrays import filled, medians
from pysr._numeric.random import subsample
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


def read_terms(terms: Any, data: Dataset, notes: list[Note]) -> Regressors:
    """The figures are the coefficients, with an intercept. Each category is set against its column's first."""
    encoding, X = data.encoding, data.trial.X
    if terms is not None:
        parsed = _parse(terms, data)
        notes += parsed.notes
        data.sources.refuse_hindsight("terms", sources := traced(parsed.names, parsed.origins))
        for name in parsed.names:
            read_pretreatment("terms", name, data, notes)
        encoding, X, _ = RawCovariates(data.table, parsed, data.kept, notes).encode(data.kept)
        notes[:] = [Note(note.text, note.category or DataWarning) for note in notes]  # no summary will show them
        notes += _outside_notes(sources, data)
    _check_width(X.shape[1], len(X), "Pass fewer terms.")
    X = _filled(X, encoding, notes)
    kept = _independent(X, encoding, notes)
    labels = ["Intercept", *(name for name, is_kept in zip(encoding.column_names, kept, strict=True) if is_kept)]
    return Regressors(np.column_stack([np.ones(len(X)), X[:, kept]]), np.eye(len(labels)), labels)


def read_curve(option: str, x: Any, data: Dataset, notes: list[Note]) -> tuple[Regressors, Axis]:
    """The figures are the curve's heights. Subjects with no x get a mean of their own, which is not among them."""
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
    if known.all():
        return Regressors(columns, points, labels), axis
    notes.append(Note(f"The curve leaves out {(~known).sum():,} subject(s) whose {name!r} is missing.", DataWarning))
    whole = np.zeros((len(known), columns.shape[1] + 1))
    whole[known, :-1], whole[~known, -1] = columns, 1
    return Regressors(whole, np.column_stack([points, np.zeros(len(points))]), labels), axis


def _parse(terms: Any, data: Dataset) -> Terms:
    if isinstance(terms, Terms):  # from R
        return terms
    names = [terms] if isinstance(terms, str) and terms in data.table else terms
    if isinstance(names, list | tuple) and all(isinstance(name, str) for name in names):
        return Terms.of_columns(str(data.table.column(name).name) for name in names)
    if not isinstance(terms, str) or "~" in terms.strip()[1:] or terms.strip(" ~") == ".":
        raise InputError(
            f"terms must name columns, or be a formula's right side such as 'age + sex', not {show(terms)}."
        )
    return parse_covariates(terms.strip().removeprefix("~"), data.table, (), data.encoding.context or {})


def _check_width(columns: int, subjects: int, advice: str) -> None:
    if columns > (most := min(MAX_PROJECTED, subjects // 5)):
        raise InputError(f"That is {columns:,} coefficients, and the most for these subjects is {most}. {advice}")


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
        "got an arm or was lost, these figures are biased: add it to the model's adjust."
    )
    return [Note(text, DataWarning)]


def _filled(X: Floats, encoding: Encoding, notes: list[Note]) -> Floats:
    """A missing category is one more category, and a missing number is its median with a mark."""
    if not np.isnan(X).any():
        return X
    is_category = np.array([any(factor.levels for factor in encoding.terms[t].factors) for t in encoding.term_of])
    text = (
        f"Subjects whose {listing(sorted(encoding.with_gaps))} is missing are kept. A row such as x[missing] sets "
        "them against those at the median, or in the first category."
    )
    notes.append(Note(text, DataWarning))
    return filled(X, np.where(is_category, 0, medians(X)))


def _independent(X: Floats, encoding: Encoding, notes: list[Note]) -> Mask:
    """Keep the columns that earlier ones do not determine. A term's first column comes last, to be its reference."""
    kept, axes = np.zeros(X.shape[1], dtype=bool), np.empty((len(X), 0))
    for j in np.lexsort([-np.arange(X.shape[1]), encoding.term_of]):
        centred = X[:, j] - X[:, j].mean()
        left = centred - axes @ (centred @ axes)
        if np.ptp(X[:, j]) and np.linalg.norm(left) > _ALIASED * np.linalg.norm(centred):
            kept[j], axes = True, np.column_stack([axes, left / np.linalg.norm(left)])
    lost = []
    for t, term in enumerate(encoding.terms):
        own = kept[encoding.term_of == t]
        has_reference = own.any() and any(factor.levels for factor in term.factors)
        lost += [term.label] if not own.all() and not has_reference else []
    if lost:
        text = f"Left out of the projection, wholly or in part: {listing(lost)}, which the other terms determine."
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
    shown = x[subsample(len(x), 1500, seed=0)]
    axis = Axis(name, grid, shown[(shown >= low) & (shown <= high)], None, is_log)
    return functions(scaled), functions(np.log(grid) if is_log else grid), axis
