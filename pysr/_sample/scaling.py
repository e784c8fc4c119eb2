"""Put columns on one scale, and fill their gaps."""

from dataclasses import dataclass

import numpy as np

from pysr._numeric.arrays import filled, is_constant, medians
from pysr._types import Floats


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

    def __call__(self, X: Floats) -> Floats:
        Z = filled(X, self.fill) - self.centre
        Z *= self.gain
        return Z
