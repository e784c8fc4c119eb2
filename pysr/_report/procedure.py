"""How to apply a linear rule by hand."""

from typing import Any, NamedTuple

import numpy as np

from pysr._learners.sr.rule import Step
from pysr._types import Floats
from .record import Record


class Exit(NamedTuple):
    """Give the arm if the f of each of these steps is at most 0, and no earlier exit was taken."""

    steps: tuple[str, ...]
    arm: Any


def exits(record: Record) -> list[Exit]:
    """Return SR's walk as a list of conditions. The last has none, and a constant step is in none."""
    steps, arms, found = {step.name: step for step in record.steps}, record.arms, []
    for k in range(len(arms) - 1):
        stop, again = steps[f"S{k + 1}"], steps.get(f"R{k + 1}")
        if _is_constant(stop) and stop.machine.intercept > 0:
            continue
        conditions = () if _is_constant(stop) else (stop.name,)
        if again is not None and not _is_constant(again):
            found.append(Exit((*conditions, again.name), arms[k]))
        moves_up = again is not None and (not _is_constant(again) or again.machine.intercept > 0)
        found.append(Exit(conditions, arms[k + moves_up]))
        if not conditions:
            return found
    return [*found, Exit((), arms[-1])]


def in_words(record: Record) -> str:
    *conditional, last = exits(record)
    if not conditional:
        return f"Give everyone {last.arm}."
    options = [f"{each.arm} if {' and '.join(f'{name} <= 0' for name in each.steps)}" for each in conditional]
    return f"Give {'; otherwise '.join([*options, str(last.arm)])}."


def significant_digits(record: Record, values: Floats) -> int:
    """Return enough that rounding moves a score by under half a percent of its range, though an intercept is large."""
    half_range = np.divide(1, record.scaling.gain, out=np.zeros(len(values) - 1), where=record.scaling.gain > 0)
    slopes = np.abs(values[1:])
    size, spread = np.abs(values[0]) + (np.abs(record.scaling.centre) + half_range) @ slopes, half_range @ slopes
    ratio = np.max(size[spread > 0] / spread[spread > 0], initial=1)
    return int(np.clip(np.ceil(np.log10(ratio / 2)) + 3, 4, 15))


def _is_constant(step: Step) -> bool:
    return not len(step.machine.columns)
