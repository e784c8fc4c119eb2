"""Put columns on one scale, and fill their gaps."""

from dataclasses import dataclass

import numpy as np

from .._data.audit import is_constant
from .._data.missing import filled, medians
from .._types import Floats


@dataclass(frozen=True)
class Scaling:
    """Maps each column's training range to [−1, 1], and a constant column to 0. A gap takes `fill`, if there is one."""

    centre: Floats
    gain: Floats
    fill: Floats | None = None

    @classmethod
    def fit(cls, X: Floats, fills_gaps: bool = False) -> "Scaling":
        fill = medians(X) if fills_gaps else None
        X = filled(X, fill)
        low, high = X.min(axis=0), X.max(axis=0)
        return cls((low + high) / 2, 2 / np.where(is_constant(np.array([low, high])), np.inf, high - low), fill)

    def ending_in_indicators(self, count: int) -> "Scaling":
        """The last columns map 0 and 1 to −1 and 1, even if one never occurred, and their gaps stay gaps."""

        def ending(values: Floats, last: float) -> Floats:
            return np.append(values[:-count], np.full(count, last))

        return Scaling(
            ending(self.centre, 0.5), ending(self.gain, 2.0), None if self.fill is None else ending(self.fill, np.nan)
        )

    def filled(self, X: Floats) -> Floats:
        return filled(X, self.fill)

    def __call__(self, X: Floats) -> Floats:
        Z = self.filled(X) - self.centre
        Z *= self.gain
        return Z
