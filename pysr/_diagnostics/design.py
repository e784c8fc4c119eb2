"""Run each check of the design once: as a model is built or, if its propensity is estimated, when that is fitted."""

from .._data.dataset import Dataset
from .._errors import Note
from .._observation.propensity import without_fitting
from .._types import Floats
from .balance import assignment_notes
from .overlap import overlap_notes


def notes_before_fitting(data: Dataset) -> list[Note]:
    probabilities = without_fitting(data.trial)
    return [] if probabilities is None else _assignment_notes(data, probabilities)


def notes_on_propensities(data: Dataset, probabilities: Floats) -> list[Note]:
    notes = overlap_notes(probabilities, data.arms)
    return notes if without_fitting(data.trial) is not None else [*_assignment_notes(data, probabilities), *notes]


def _assignment_notes(data: Dataset, probabilities: Floats) -> list[Note]:
    return assignment_notes(data.trial, probabilities, [*data.design.column_names, *data.adjusted], data.arms)
