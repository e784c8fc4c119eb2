"""Estimates, and their intervals."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import stats

from pysr._types import Floats

_DRAWS = 40_000
_CONTENDING = 3.0  # standard errors by which an entry may trail the smallest, and still be it


class Interval(NamedTuple):
    mean: float
    lower: float
    upper: float


@dataclass(frozen=True)
class Estimate:
    """Several means. `freedom` is set where clusters or weights lower it, and `limits` where the range is known."""

    mean: Floats
    variance: Floats
    freedom: Floats | None = None
    covariance: Floats | None = None
    limits: Floats | None = None

    @classmethod
    def average(cls, splits: Sequence["Estimate"]) -> "Estimate":
        first = splits[0]
        names = [name for name in ("mean", "variance", "freedom", "covariance") if getattr(first, name) is not None]
        return replace(first, **{name: np.mean([getattr(each, name) for each in splits], axis=0) for name in names})

    def bounds(self, below: float | Floats, above: float | Floats, n_clusters: int) -> list[Interval]:
        """Return intervals that leave these probabilities in each tail."""
        freedom, error = self._freedom(n_clusters), np.sqrt(self.variance)
        lower, upper = self.mean - stats.t.isf(below, freedom) * error, self.mean + stats.t.isf(above, freedom) * error
        table = np.column_stack([self.mean, lower, upper])
        return [Interval(*row) for row in (table if self.limits is None else table.clip(*self.limits)).tolist()]

    def less(self, position: int) -> "Estimate":
        """Return each mean less this one. Without a covariance they count as independent."""
        shared = 0.0 if self.covariance is None else self.covariance[position]
        variance = np.maximum(self.variance + self.variance[position] - 2 * shared, 0)
        freedom = None if self.freedom is None else np.minimum(self.freedom, self.freedom[position])
        return Estimate(self.mean - self.mean[position], variance, freedom)

    def pvalues(self, n_clusters: int) -> Floats:
        """Test each mean against zero, on both sides. One with no variance, such as a known cost, has NaN."""
        error = np.sqrt(np.where(self.variance > 0, self.variance, np.nan))
        return np.asarray(2 * stats.t.sf(np.abs(self.mean) / error, self._freedom(n_clusters)))

    def _freedom(self, n_clusters: int) -> int | Floats:
        return n_clusters - 1 if self.freedom is None else self.freedom

    def tail_for_smallest(self, tail: float) -> float:
        """Return the upper tail for each entry that gives this one for the smallest, which the data picked."""
        if self.covariance is None:
            return tail
        gaps = self.less(int(np.argmin(self.mean)))
        rivals = np.flatnonzero((gaps.mean <= _CONTENDING * np.sqrt(gaps.variance)) & (self.variance > 0))
        if len(rivals) < 2:
            return tail
        if tail * _DRAWS < 100:
            return tail / len(rivals)
        error = np.sqrt(self.variance[rivals])
        sizes, axes = np.linalg.eigh(self.covariance[np.ix_(rivals, rivals)] / np.outer(error, error))
        root = (axes * np.sqrt(np.maximum(sizes, 0))) @ axes.T
        largest = (np.random.default_rng(0).normal(size=(_DRAWS, len(rivals))) @ root).max(axis=1)
        return float(np.clip(stats.norm.sf(np.quantile(largest, 1 - tail)), tail / len(rivals), tail))
