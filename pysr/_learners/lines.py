"""Get the most from a linear step when the effects are not linear.

The hinge loss charges for distance, so subjects whom no line can serve pull the boundary away from those whom one
can. Setting them aside and solving again descends the ramp loss. Every attempt is a certified weighted SVM.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._errors import Note
from .._svm.tuning import MachineOptions
from .._types import Floats, Mask
from .sequential import Step

_ROUNDS = 2


class Attempt(NamedTuple):
    """A step that was trained on the `kept` subjects, and its f for all of them."""

    step: Step
    f: Floats
    kept: Mask
    notes: list[Note]


def best_line(
    first: Attempt,
    attempt: Callable[[Mask, MachineOptions], Attempt],
    options: MachineOptions,
    X: Floats,
    advantage: Floats,
    negligible: float,
) -> Attempt:
    """Descend from the machine for all subjects, and from the best single cut. Keep the first unless it is beaten."""

    def value(each: Attempt) -> float:
        return float(np.mean(advantage * (each.f > 0)))

    to_beat = value(first) + negligible
    if np.maximum(advantage, 0).mean() <= to_beat:
        return first
    attempts = []
    for latest in (first, attempt(_best_cut(X, advantage) == (advantage > 0), options)):
        attempts.append(latest)
        assert latest.step.lam is not None
        fixed = replace(options, lams=(latest.step.lam,))
        for _ in range(_ROUNDS):
            latest = attempt(np.sign(advantage) * latest.f > -1 + 1e-6, fixed)
            attempts.append(latest)
    best = max(attempts, key=lambda each: round(value(each) / negligible, 6))
    if value(best) <= to_beat:
        return first
    note = Note(
        f"No line follows the effects closely in {best.step.name}, so its machine was solved without the "
        f"{(~best.kept).sum():,} subjects furthest on the wrong side."
    )
    return best._replace(notes=[*best.notes, note])


def _best_cut(X: Floats, advantage: Floats) -> Mask:
    """Return who goes higher under the best cut of one column."""
    best, higher = -np.inf, advantage > 0
    for column in X.T:
        values, place = np.unique(column, return_inverse=True)
        below = np.cumsum(np.bincount(place, advantage))
        gains = np.maximum(below, below[-1] - below)
        cut = int(np.argmax(gains))
        if gains[cut] > best + 1e-9 * np.abs(advantage).sum():
            best, higher = gains[cut], (column <= values[cut]) == (below[cut] > below[-1] - below[cut])
    return higher
