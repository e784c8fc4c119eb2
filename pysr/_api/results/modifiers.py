"""The tables of how effects vary: their projection on some terms, and their curve along one column."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pysr._data.grids import Axis
from pysr._data.reading.modifiers import Regressors, read_curve, read_terms
from pysr._evaluation.estimate import Estimate
from pysr._evaluation.projection import FEW_SUBJECTS, project
from pysr._messages.errors import DataWarning, Note, announce, listing
from pysr._runtime.parallel import single_threaded
from .base import limits
from .subjects import Subjects


def projection(subjects: Subjects, terms: Any, alpha: float) -> pd.DataFrame:
    notes: list[Note] = []
    if terms is not None:  # the model's own terms are not checked against its fitted values
        subjects.remember_fit()
    regressors, trial, tables = read_terms(terms, subjects.data, notes), subjects.data.trial, []
    for arm, gain in _by_arm(subjects, regressors, notes).items():
        effect = replace(gain, mean=trial.goal.sign * gain.mean)
        columns = limits("coef", effect.bounds(alpha / 2, alpha / 2, trial.n_clusters))
        errors = {"coef": columns["coef"], "se": np.sqrt(effect.variance)}
        tests = {"pvalue": effect.pvalues(trial.n_clusters)}
        tables.append(_table(arm, {"term": regressors.labels} | errors | columns | tests))
    return pd.concat(tables, ignore_index=True)


def effect_curve(subjects: Subjects, x: Any, alpha: float) -> tuple[pd.DataFrame, Axis]:
    notes: list[Note] = []
    subjects.remember_fit()
    (regressors, axis), trial, tables = read_curve(x, subjects.data, notes), subjects.data.trial, []
    for arm, gain in _by_arm(subjects, regressors, notes).items():
        bounds = replace(gain, limits=trial.gain_limits).bounds(alpha / 2, alpha / 2, trial.n_clusters)
        tables.append(_table(arm, {"at": regressors.labels} | limits("gain", bounds)))
    return pd.concat(tables, ignore_index=True), axis


def _table(arm: Any, columns: dict[str, Any]) -> pd.DataFrame:
    table = pd.DataFrame(columns)
    table.insert(0, "arm", [arm] * len(table))
    return table


def _by_arm(subjects: Subjects, regressors: Regressors, notes: list[Note]) -> dict[Any, Estimate]:
    """Estimate the gains, and announce these notes with any of their own."""
    with single_threaded():
        found = project(subjects.data.trial, subjects.scores, regressors.columns, regressors.points)
    is_unknown = np.any([np.isnan(each.estimate.mean) for each in found], axis=0)
    is_thin = np.any([each.is_thin for each in found], axis=0)
    cautions = (
        (is_unknown, "There is no estimate for {} on some arm, which has hardly any such subjects with an outcome."),
        (is_thin, f"For {{}}, under {FEW_SUBJECTS} subjects or clusters on some arm carry the estimate: distrust it."),
    )
    for applies, text in cautions:
        if labels := [_short(regressors.labels[j]) for j in np.flatnonzero(applies)]:
            advice = "Merge rare categories, or log a skewed column."
            notes.append(Note(f"{text.format(listing(labels))} {advice}", DataWarning))
    announce(list(dict.fromkeys(notes)))
    return dict(zip(subjects.data.arms[1:], (each.estimate for each in found), strict=True))


def _short(label: Any) -> Any:
    return float(f"{label:.4g}") if isinstance(label, float) else label
