"""Run each check of the design once: as a model is built or, if its propensity is estimated, when that is fitted."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from pysr._data.reading.dataset import Dataset
from pysr._limits import DESIGN_CHECK_ROWS
from pysr._messages.errors import Note, PropensityWarning, show
from pysr._messages.wording import either
from pysr._numeric.random import subsample
from pysr._observation.propensity import without_fitting
from pysr._regression.estimators import unweighted_notes
from pysr._types import Floats
from .balance import assignment_notes
from .calendar import changes_over, period_note, periods_of, row_order_notes


def with_design_notes(data: Dataset) -> Dataset:
    return replace(data, notes=(*data.notes, *_notes_without_fitting(data)))


def checked_again(data: Dataset) -> Dataset:
    """For a dataset that has gained columns since its design was checked. One warning of that is enough."""
    if any(note.category is PropensityWarning for note in data.notes):
        return data
    new = [note for note in _notes_without_fitting(data) if note not in data.notes]
    return replace(data, notes=(*data.notes, *new))


def _notes_without_fitting(data: Dataset) -> list[Note]:
    design, probabilities = data.trial.design, without_fitting(data.trial)
    if probabilities is not None:
        return _assignment_notes(data, probabilities)
    return [] if design.weights is None else unweighted_notes("propensity", design.propensity)


def notes_on_propensities(data: Dataset, probabilities: Floats) -> list[Note]:
    notes = overlap_notes(probabilities, data.arms)
    return notes if without_fitting(data.trial) is not None else [*_assignment_notes(data, probabilities), *notes]


def _assignment_notes(data: Dataset, probabilities: Floats) -> list[Note]:
    rows = subsample(len(data.trial), DESIGN_CHECK_ROWS, seed=0)
    trial, probabilities, periods = data.trial.take(rows), probabilities[rows], dict(periods_of(data, rows))
    changing = [name for name, period in periods.items() if changes_over(period, trial, probabilities)]
    names = [*data.encoding.column_names, *data.adjusted]
    others = assignment_notes(trial, probabilities, names, data.arms, list(periods.values()))
    return [*map(period_note, changing[:1]), *others] or row_order_notes(trial, probabilities)


def overlap_notes(probabilities: Floats, arms: Sequence[Any]) -> list[Note]:
    """Could every subject have been given every arm?"""
    thresholds = rare_probabilities(probabilities)
    rare = (probabilities < thresholds).mean(axis=0)
    k = int(np.argmax(rare))
    if rare[k] <= 0.05 and probabilities.min() >= thresholds.min() / 50:
        return []
    plot = either("plot_overlap()", 'plot(fit, type = "overlap")')
    text = (
        f"Overlap is poor: {rare[k]:.1%} of subjects had a probability below {thresholds[k]:.2g} of arm "
        f"{show(arms[k])}, and the smallest of any arm is {probabilities.min():.2g}. For them the rule and its value "
        f"rest on extrapolation. See {plot}, and consider keeping only subjects who could have had every arm."
    )
    return [Note(text, PropensityWarning)]


def rare_probabilities(probabilities: Floats) -> Floats:
    """Return the probability of each arm below which overlap is poor."""
    return np.minimum(0.05, probabilities.mean(axis=0) / 5)
