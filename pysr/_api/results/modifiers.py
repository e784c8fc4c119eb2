"""The tables of how effects vary: their projection, their curve along one column, and their calibration."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pysr._data.grids import Axis
from pysr._data.reading.modifiers import Regressors, read_curve, read_terms
from pysr._data.trial import Trial
from pysr._diagnostics.balance import late_column_notes
from pysr._evaluation.calibration import calibrate
from pysr._evaluation.estimate import Estimate
from pysr._evaluation.projection import FEW_SUBJECTS, Projected, project
from pysr._limits import MAX_SUBGROUPS
from pysr._messages.checks import whole_number
from pysr._messages.errors import DataWarning, InputError, Note, announce, listing
from pysr._messages.wording import model_name, option
from pysr._report.names import PLAIN
from pysr._runtime.parallel import single_threaded
from pysr._types import Floats
from .base import limits
from .subjects import Subjects


def projection(subjects: Subjects, terms: Any, alpha: float, scope: Mapping[str, Any]) -> pd.DataFrame:
    notes: list[Note] = []
    if terms is not None:  # the model's own terms are not checked against its fitted values
        subjects.remember_fit()
    regressors, trial, tables = read_terms(terms, subjects.data, scope, notes), subjects.data.trial, []
    if terms is not None:
        notes += late_column_notes(trial, regressors.columns, subjects.scores.probabilities, "one of these terms")
    for arm, gain in _by_arm(subjects, regressors, notes).items():
        effect = replace(gain, mean=trial.goal.sign * gain.mean)
        columns = limits("coef", effect.bounds(alpha / 2, alpha / 2, trial.n_clusters))
        errors = {"coef": columns["coef"], "se": np.sqrt(effect.variance)}
        tests = {"pvalue": effect.pvalues(trial.n_clusters)}
        tables.append(_table(arm, {"term": regressors.labels} | errors | columns | tests))
    return pd.concat(tables, ignore_index=True)


def effect_curve(subjects: Subjects, x: Any, alpha: float, called: str = "x") -> tuple[pd.DataFrame, Axis]:
    notes: list[Note] = []
    subjects.remember_fit()
    (regressors, axis), trial, tables = read_curve(called, x, subjects.data, notes), subjects.data.trial, []
    notes += late_column_notes(trial, regressors.columns, subjects.scores.probabilities, repr(axis.name))
    points = [f"{axis.name} = {_short(label)}" for label in regressors.labels]
    for arm, gain in _by_arm(subjects, regressors._replace(labels=points), notes).items():
        tables.append(_table(arm, {"at": regressors.labels} | _gains(trial, gain, alpha)))
    return pd.concat(tables, ignore_index=True), axis


def _table(arm: Any, columns: dict[str, Any]) -> pd.DataFrame:
    table = pd.DataFrame(columns)
    table.insert(0, "arm", [arm] * len(table))
    return table


def calibration(subjects: Subjects, groups: int, alpha: float) -> pd.DataFrame:
    trial, split, tables, notes = subjects.data.trial, subjects.split, [], []
    if split.effects is None:
        raise InputError(
            f"This evaluation has no predicted effects. Cross-validate {model_name('Stack')}, {model_name('Tree')}, "
            f"{model_name('Auto')} without candidates, or SR with {option('guided', True)}. On new subjects, only the "
            "stack's own rule has them."
        )
    if (groups := whole_number("groups", groups, 2)) > (most := min(MAX_SUBGROUPS, np.bincount(split.fold).min() // 2)):
        raise InputError(f"{option('groups', groups)} is too many for these subjects. The most is {most}.")
    for k, arm in enumerate(subjects.data.arms[1:], start=1):
        with single_threaded():
            found = calibrate(trial, split.scores, split.effects, split.fold, k, groups)
        columns = {"group": found.groups + 1, "nobs": found.nobs, "predicted": found.predicted}
        tables.append(_table(arm, columns | _gains(trial, found.gain.estimate, alpha)))
        notes += _cautions(
            [found.gain], [f"group {g + 1} for {PLAIN.arm(arm)}" for g in found.groups], "Use fewer groups."
        )
        if len(found.groups) < groups:
            text = (
                "Many subjects have the same predicted effect and share a group, so there are fewer groups than asked."
            )
            notes.append(Note(text, DataWarning))
        if not found.in_every_fold:
            text = (
                "Many subjects have the same predicted effect, and the number of distinct predictions varies by fold. "
                "So some groups have subjects from only some of the folds. Use fewer groups, or subgroups."
            )
            notes.append(Note(text, DataWarning))
    announce(list(dict.fromkeys(notes)))
    return pd.concat(tables, ignore_index=True)


def points_by_arm(table: pd.DataFrame, arms: Sequence[Any], axis: Axis | None = None) -> list[Floats]:
    """Return rows of x, the gain and its limits for each arm but the first. With no axis, x is the prediction."""
    place = table["predicted"] if axis is None else table["at"]
    if axis is not None and axis.levels:
        place = place.map(list(axis.levels).index)
    points = np.column_stack([place, table[["gain", "gain_lower", "gain_upper"]]]).astype(float)
    return [points[[each == arm for each in table["arm"]]] for arm in arms[1:]]


def _gains(trial: Trial, gain: Estimate, alpha: float) -> dict[str, Any]:
    """R's tidy() needs the standard error."""
    bounds = replace(gain, limits=trial.gain_limits).bounds(alpha / 2, alpha / 2, trial.n_clusters)
    return limits("gain", bounds) | {"gain_se": np.sqrt(gain.variance)}


def _by_arm(subjects: Subjects, regressors: Regressors, notes: list[Note]) -> dict[Any, Estimate]:
    """Estimate the gains, and announce these notes with any of their own."""
    trial = subjects.data.trial
    with single_threaded():
        found = project(trial, subjects.scores, regressors.columns, regressors.points, range(1, trial.n_arms))
    notes += _cautions(found, regressors.labels, "Merge rare categories, or log a skewed column.")
    announce(list(dict.fromkeys(notes)))
    return dict(zip(subjects.data.arms[1:], (each.estimate for each in found), strict=True))


def _cautions(found: list[Projected], labels: list[Any], advice: str) -> list[Note]:
    is_unknown = np.any([np.isnan(each.estimate.mean) for each in found], axis=0)
    is_thin = np.any([each.is_thin for each in found], axis=0)
    cautions = (
        (is_unknown, "There is no estimate for {} on some arm, which has hardly any such subjects with an outcome."),
        (
            is_thin,
            f"For {{}}, the estimate rests on under {FEW_SUBJECTS} subjects or clusters on some arm: distrust it.",
        ),
    )
    return [
        Note(f"{text.format(listing([labels[j] for j in np.flatnonzero(applies)]))} {advice}", DataWarning)
        for applies, text in cautions
        if applies.any()
    ]


def _short(label: Any) -> Any:
    return float(f"{label:.4g}") if isinstance(label, float) else label
