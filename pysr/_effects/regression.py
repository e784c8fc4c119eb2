"""The least squares problem that every member solves, and the form of its answer: a sum of parts."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from pysr._limits import CACHE_CELLS
from pysr._numeric.arrays import row_blocks
from pysr._numeric.random import subsample
from pysr._types import Floats, Ints, Mask
from .features import Features, Rows
from .normal_scores import NormalScores


@dataclass(frozen=True)
class Part:
    """features(x) @ coef, with a column for each profile over the arms or, once fitted, for each arm."""

    features: Features
    coef: Floats

    def __call__(self, rows: Rows) -> Floats:
        values = np.empty((len(rows.V), self.coef.shape[1]))
        for block in row_blocks(len(values), max(len(self.coef), rows.V.shape[1]), CACHE_CELLS):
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


@dataclass(frozen=True)
class EffectModel:
    normal_scores: NormalScores
    intercepts: Floats
    parts: tuple[Part, ...]

    @classmethod
    def sum_of(cls, terms: Iterable[tuple[float, "EffectModel"]]) -> "EffectModel":
        """Add up multiples of models that were fitted to the same covariates."""
        terms = list(terms)
        intercepts = np.sum([factor * model.intercepts for factor, model in terms], axis=0)
        parts = tuple(part.scaled(factor) for factor, model in terms if factor for part in model.parts)
        return cls(terms[0][1].normal_scores, intercepts, parts)

    @property
    def columns(self) -> Ints:
        return np.unique(np.concatenate([np.empty(0, dtype=np.intp), *(part.features.columns for part in self.parts)]))

    def on(self, rows: Rows) -> Floats:
        values = np.tile(self.intercepts, (len(rows.V), 1))
        for part in self.parts:
            values += part(rows)
        return values

    def __call__(self, Z: Floats) -> Floats:
        values = np.empty((len(Z), len(self.intercepts)))
        for block in row_blocks(*Z.shape):
            values[block] = self.on(Rows(Z[block], self.normal_scores(Z[block])))
        return values
