"""Cuts in a covariate's own units, and the thresholds on the scaled column that stand for them."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from pysr._data.formulas.own_units import Rescaling
from pysr._data.trial import Trial
from pysr._sample.scaling import Scaling
from pysr._types import Floats

DECIMALS = 10  # to which a sample's Z is rounded
_DIGITS = 17  # enough to write any float


def round_numbers(low: float, high: float, size: float) -> Iterator[list[float]]:
    """Yield numbers in and beside [low, high], the roundest first: multiples of ..., 10, 5, 1, 0.5, ...

    The first step is above `size`. The numbers of one step come nearest the middle first.
    """
    middle, top = (low + high) / 2, math.floor(math.log10(size)) + 1
    for power in range(top, top - _DIGITS - 1, -1):
        for unit in (5, 1):
            step = unit * 10.0**power
            multiples = {whole(value / step) for value in (low, middle, high) for whole in (math.floor, math.ceil)}
            # Read from text, so that 3 tenths is the float that a user gets by typing 0.3.
            numbers = [float(f"{unit * multiple}e{power}") for multiple in sorted(multiples)]
            yield sorted(numbers, key=lambda number: abs(number - middle))


@dataclass(frozen=True)
class Ruler:
    """One column of the matrix. With a `rescaling`, cuts are in the unit of the user's column behind it."""

    scaling: Scaling
    column: int
    rescaling: Rescaling | None = None

    @classmethod
    def of(cls, trial: Trial, scaling: Scaling, column: int) -> "Ruler":
        rescaling = trial.rescalings.get(int(column))
        return cls(scaling, column, rescaling if rescaling and rescaling.is_monotone else None)

    def to_own(self, x: float) -> float:
        return float(x) if self.rescaling is None else self.rescaling.to_own(x)

    def near(self, threshold: float) -> float:
        """Return the cut that a threshold stands for, but for rounding error."""
        return self.to_own(self.scaling.centre[self.column] + threshold / self.scaling.gain[self.column])

    def scaled(self, cut: float) -> float:
        """Scale a cut by the very operations that scale a subject, so that one who sits on it stays on it."""
        return float(self._scale(cut if self.rescaling is None else self.rescaling.of_cut(cut)))

    def threshold(self, cut: float, X: Floats) -> float:
        """Return the threshold that sends a subject on the cut left, whether or not their scaled x is rounded."""
        exact, z = self.scaled(cut), self._scale(X[:, self.column])
        raised = max(exact, float(np.round(exact, DECIMALS)))
        # Beside a wild outlier the tenth decimal is no longer small, and predictions come first.
        room = z.min(where=z > exact, initial=np.inf) - exact
        return raised if raised - exact < 1e-3 * room and self.cut(raised) == cut else exact

    def cut(self, threshold: float) -> float:
        """Return the shortest number that a threshold stands for."""
        near = self.near(threshold)
        for cut in (0.0, *(float(f"{near:.{digits}g}") for digits in range(1, _DIGITS))):
            exact = self.scaled(cut)
            if threshold in (exact, max(exact, np.round(exact, DECIMALS))):
                return cut
        return near

    def _scale(self, x: Any) -> Any:
        return (x - self.scaling.centre[self.column]) * self.scaling.gain[self.column]
