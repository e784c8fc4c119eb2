"""The report's figures of how the effects vary. They need the subjects, and are shown only where they can help."""

import contextlib

import numpy as np

from pysr._messages.errors import InputError, held_warnings, texts_of
from pysr._report.page.effects import EffectFigures
from pysr._report.record import EvaluationRecord
from . import modifiers
from .base import record_of
from .evaluation import Evaluation, subjects_if_any
from .subjects import Subjects


def effect_figures(evaluation: Evaluation | None) -> EffectFigures:
    if evaluation is None or (subjects := subjects_if_any(evaluation)) is None:
        return EffectFigures()
    record, curve, calibration = record_of(evaluation), None, None
    with held_warnings() as notes:
        if name := _plainest_modifier(record, subjects):
            with contextlib.suppress(InputError):  # it has too many categories to draw
                table, axis = modifiers.effect_curve(subjects, name, record.alpha)
                curve = axis._replace(subjects=np.empty(0)), modifiers.points_by_arm(table, subjects.data.arms, axis)
        if record.effects_differ or record.only_arm is None:
            with contextlib.suppress(InputError):  # there is no stack, or there are too few subjects
                table = modifiers.calibration(subjects, 4, record.alpha)
                calibration = modifiers.points_by_arm(table, subjects.data.arms)
    return EffectFigures(curve, calibration, texts_of(notes))


def _plainest_modifier(record: EvaluationRecord, subjects: Subjects) -> str | None:
    """Return the column of the term that stands out most in the test, if there is one and it has one column."""
    named = [] if record.effects is None else record.effects.named(record.alpha)[:1]
    columns = [name for term in subjects.data.encoding.terms if term.label in named for name in term.variables]
    return columns[0] if len(columns) == 1 else None
