"""Put covariates on one scale, on which a prior about the size of an effect makes sense."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from pysr._limits import QUANTILE_ROWS
from pysr._numeric.random import subsample
from pysr._types import Floats

_SKEWED = 0.7
_LEVELS = np.array([0.02, 0.1, 0.25, 0.5, 0.75, 0.9, 0.98])
_FURTHEST = 4.0  # standard deviations
_FLAG_SPREAD = 0.3  # of its range: a rare flag would otherwise be expected to have a huge effect


@dataclass(frozen=True)
class NormalScores:
    """A piecewise linear map for each column, level beyond its first and last knots."""

    knots: tuple[Floats, ...]
    scores: tuple[Floats, ...]

    @classmethod
    def fit(cls, Z: Floats) -> "NormalScores":
        maps = [_fit_column(column) for column in Z[subsample(len(Z), QUANTILE_ROWS, seed=0)].T]
        return cls(tuple(knots for knots, _ in maps), tuple(scores for _, scores in maps))

    def __call__(self, Z: Floats) -> Floats:
        V = np.empty(Z.shape)
        for j, (knots, scores) in enumerate(zip(self.knots, self.scores, strict=True)):
            V[:, j] = np.interp(Z[:, j], knots, scores)
        return V


def _fit_column(column: Floats) -> tuple[Floats, Floats]:
    """Standardise the column, by way of its ranks if it is skewed."""
    ordered = np.sort(column)
    low, high, mean, spread = ordered[0], ordered[-1], column.mean(), column.std()
    if low == high:
        return np.zeros(1), np.zeros(1)
    if ((column == low) | (column == high)).all():
        knots = np.array([low, high])
        return knots, (knots - mean) / max(spread, _FLAG_SPREAD * (high - low))
    if abs(np.mean(((column - mean) / spread) ** 3)) <= _SKEWED:
        scores = np.array([-_FURTHEST, _FURTHEST])
        return mean + spread * scores, scores
    knots = np.unique(np.round(np.r_[low, np.quantile(ordered, _LEVELS), high], 10))
    midranks = (np.searchsorted(ordered, knots - 1e-9) + np.searchsorted(ordered, knots + 1e-9)) / 2
    scores = ndtri(np.clip(midranks / len(column), 0.002, 0.998))
    mapped = np.interp(column, knots, scores)
    return knots, (scores - mapped.mean()) / max(mapped.std(), 0.5)
