"""The least squares problem that every member solves, and the form of its answer."""

from dataclasses import dataclass, replace

import numpy as np

from .._arrays import row_blocks
from .._random import subsample
from .._types import Floats, Ints, Mask
from .features import Features, Rows

_BLOCK_CELLS = 300_000


@dataclass(frozen=True)
class Part:
    """features(x) @ coef, with a column for each profile over the arms or, once fitted, for each arm."""

    features: Features
    coef: Floats

    def __call__(self, rows: Rows) -> Floats:
        values = np.empty((len(rows.V), self.coef.shape[1]))
        for block in row_blocks(len(values), max(len(self.coef), rows.V.shape[1]), _BLOCK_CELLS):
            values[block] = self.features(rows.take(block)) @ self.coef
        return values

    def scaled(self, factor: float) -> "Part":
        return Part(self.features, factor * self.coef)


@dataclass(frozen=True)
class Regression:
    """Find functions f_d that make Σ (target − Σ_d f_d(x)·codes[d])² small.

    For effects, `codes` holds polynomials in the subject's arm less their expectations. For a baseline it is
    one constant. The root of any weight is already in `codes` and `target`. `inflation` is how much clusters
    and weights raise the variance of a fit above that for independent subjects.
    """

    rows: Rows
    codes: Floats
    target: Floats
    inflation: float = 1.0

    def __len__(self) -> int:
        return len(self.target)

    def take(self, rows: Ints | Mask | slice) -> "Regression":
        return Regression(self.rows.take(rows), self.codes[rows], self.target[rows], self.inflation)

    def at_most(self, size: int) -> "Regression":
        return self if len(self) <= size else self.take(subsample(len(self), size, seed=0))

    def up_to_degree(self, degree: int) -> "Regression":
        return replace(self, codes=self.codes[:, :degree])

    def explained(self, values: Floats) -> Floats:
        """Return the fitted targets, given subjects × the leading profiles."""
        return np.einsum("id,id->i", values, self.codes[:, : values.shape[1]])

    def less(self, values: Floats) -> "Regression":
        return replace(self, target=self.target - self.explained(values))
