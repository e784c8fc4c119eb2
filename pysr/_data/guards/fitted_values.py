"""Effects and recommendations that were fitted to some outcomes have seen them, and cannot group the same subjects.

What a rule returns carries a mark, which pandas keeps through most arithmetic. Bare values, as in a column of the data
or in R, are compared with what the latest fits in this process said of the same subjects.
"""

from collections import deque
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import compress, islice
from typing import Any, Literal

import joblib
import numpy as np
import pandas as pd
from scipy import stats

from pysr._data.columns.labels import Coded
from pysr._data.columns.values import Values
from pysr._data.trial import Trial
from pysr._limits import REMEMBERED_COLUMNS, REMEMBERED_FITS, REMEMBERED_FOR_COVARIATES, REMEMBERED_ROWS
from pysr._messages.errors import DataWarning, Note, listing
from pysr._types import Floats, Ints
from .recodings import follows

Answer = Literal["yes", "perhaps", "no"]

_MARK = "fitted_to_outcomes"
_FEWEST_VALUES = 50  # fitted values with fewer are those of a few cells, which honest groups may be made of too
_FEW_CELLS = 16
_ALIKE = 0.8  # the rank correlation of a split at the median with its source is 0.87


def mark_of(trial: Trial) -> str:
    # Two halves of a trial can have as many events each, so then the order of the rows must count.
    return str(joblib.hash(np.sort(trial.outcome) if _is_continuous(trial.outcome) else trial.outcome))


def marked(table: Any, mark: str | None) -> Any:
    if mark is not None:
        table.attrs[_MARK] = mark
    return table


def mark_on(values: Any) -> str | None:
    return values.attrs.get(_MARK) if isinstance(values, pd.Series | pd.DataFrame) else None


@dataclass(frozen=True)
class Sketch:
    """Some of a trial's `rows`, each known by a hash. Fits that drop different rows still share most of them."""

    rows: Ints
    keys: Ints

    @classmethod
    def of(cls, trial: Trial, index: pd.Index) -> "Sketch":
        rows = pd.DataFrame({"outcome": trial.outcome}, index)
        hashes = pd.util.hash_pandas_object(rows, index=not _is_continuous(trial.outcome)).to_numpy().astype(np.intp)
        keys, first, counts = np.unique(hashes, return_index=True, return_counts=True)
        return cls(first[counts == 1][:REMEMBERED_ROWS], keys[counts == 1][:REMEMBERED_ROWS])


@dataclass(frozen=True)
class _Fit:
    """What one fit `said` of a sketch's subjects, and the covariates from which it said it."""

    keys: Ints
    said: list[Values]
    covariates: list[Values]


_recent: deque[_Fit] = deque(maxlen=REMEMBERED_FITS)


def remember(sketch: Sketch, chosen: Ints, scores: Floats, covariates: Iterable[Values]) -> None:
    """`chosen`, and any effects or decision values in `scores`, are for the sketch's rows. `covariates` are for all."""
    said: list[Values] = [Coded(chosen, ()), *(column for column in scores.T if _is_continuous(column))]
    _recent.append(_Fit(sketch.keys, said, [each[sketch.rows] for each in islice(covariates, REMEMBERED_COLUMNS)]))


def contrasts_of(effects: Floats) -> Floats:
    """Return what a user might group by, given subjects × arms: each difference, and the best and the mean gain."""
    lower, higher = np.triu_indices(effects.shape[1], 1)
    gains = effects - effects[:, :1]
    return np.column_stack([effects[:, higher] - effects[:, lower], gains.max(axis=1), gains.mean(axis=1)])


def were_fitted(sketch: Sketch, values: Values) -> Answer:
    """Say whether these values, one for each subject, follow what a fit to the same outcomes said."""
    answers = {_came_from(fit, values[rows], theirs) for fit, rows, theirs in _fits_to(sketch)}
    return "yes" if "yes" in answers else "perhaps" if "perhaps" in answers else "no"


def fitted_covariate_notes(sketch: Sketch, columns: Mapping[str, Values]) -> list[Note]:
    """Warn of covariates that a fit to these outcomes made. Rank correlations find the few that are worth a check."""
    fitted: set[str] = set()
    for fit, rows, theirs in islice(_fits_to(sketch), REMEMBERED_FOR_COVARIATES if columns else 0):
        ranks = _unit_ranks(each[rows] for each in columns.values())
        alike = np.abs(ranks @ _unit_ranks(each[theirs] for each in fit.said).T).max(axis=1) > _ALIKE
        fitted.update(
            name for name in compress(columns, alike) if _came_from(fit, columns[name][rows], theirs) == "yes"
        )
    if not fitted:
        return []
    text = (
        f"The covariate {listing(sorted(fitted))} was fitted to this trial's own outcomes, so it can seem to change "
        "the effects even in pure noise, and every test and gain is too optimistic. Use the covariates that it was "
        "computed from instead."
    )
    return [Note(text, DataWarning)]


def _came_from(fit: _Fit, values: Values, theirs: Ints) -> Answer:
    """A covariate is an honest group, even if the fit follows it. A few cells of the covariates may be."""
    if not any(follows(values, each[theirs]) for each in fit.said):
        return "no"
    covariates = [each[theirs] for each in fit.covariates]
    if any(follows(values, each) for each in covariates):
        return "no"
    return "perhaps" if _is_of_few_cells(values, covariates) else "yes"


def _unit_ranks(columns: Iterable[Values]) -> Floats:
    ranks = stats.rankdata([each.codes if isinstance(each, Coded) else np.nan_to_num(each) for each in columns], axis=1)
    ranks = ranks - ranks.mean(axis=1, keepdims=True)
    return np.asarray(ranks / np.maximum(np.linalg.norm(ranks, axis=1, keepdims=True), 1e-9))


def _fits_to(sketch: Sketch) -> Iterator[tuple[_Fit, Ints, Ints]]:
    """Yield the fits to mostly these subjects, latest first, with the shared subjects' rows and places in the fit."""
    for fit in reversed(list(_recent)):
        _, ours, theirs = np.intersect1d(sketch.keys, fit.keys, assume_unique=True, return_indices=True)
        if 2 * len(ours) > min(len(sketch.keys), len(fit.keys)):
            yield fit, sketch.rows[ours], theirs


def _is_of_few_cells(values: Values, covariates: list[Values]) -> bool:
    """Cross the covariates that have few values, and leave out each one that is not needed to fix these."""
    own, *codes = (each.codes if isinstance(each, Coded) else pd.factorize(each)[0] for each in (values, *covariates))
    needed = [each for each in codes if each.max() < _FEW_CELLS]

    def cells(columns: list[Ints]) -> int:
        return len(np.unique([np.zeros_like(own), *columns], axis=1).T)

    for column in list(needed):
        others = [each for each in needed if each is not column]
        needed = others if cells(others) == cells([*others, own]) else needed
    return cells(needed) == cells([*needed, own]) <= _FEW_CELLS


def _is_continuous(values: Values) -> bool:
    return not isinstance(values, Coded) and len(np.unique(values)) >= _FEWEST_VALUES
