"""Each cluster's influence on a mean of scores, which gives its variance and degrees of freedom.

A variance that rests on a few large clusters has few degrees of freedom (Satterthwaite's). Unequal weights are treated
alike, with each subject a cluster.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pysr._data.trial import Trial
from pysr._numeric.variance import bias_reduced, cluster_sums, influence_on_mean, mean_of
from pysr._sample.scores import Scores
from pysr._types import Floats, Ints
from .estimate import Estimate

_LEAST_CORRELATION = 0.05  # within clusters; it is estimated badly just when it matters


@dataclass(frozen=True)
class Influence:
    """`loadings` are the weights of the subjects' own outcomes in the mean."""

    mean: float
    by_cluster: Floats
    loadings: Floats

    def __sub__(self, other: "Influence") -> "Influence":
        return Influence(self.mean - other.mean, self.by_cluster - other.by_cluster, self.loadings - other.loadings)


class Sampling:
    """A trial's clusters and weights, and the chances with which its outcomes were seen."""

    def __init__(self, trial: Trial, scores: Scores) -> None:
        self._arm, self._inverse = trial.arm, scores.inverse
        self._is_plain = trial.design.groups is None and trial.design.weights is None
        self._groups = trial.design.groups
        self._shares = trial.case_weights / trial.case_weights.sum()
        self._correlation = self._within_clusters(scores)

    def of_values(self, values: Floats) -> Influence:
        """For something that is known of every subject, such as their recommendation."""
        by_cluster = influence_on_mean(values, self._groups, self._shares)
        return Influence(float(mean_of(values, self._shares)), by_cluster, self._shares)

    def of_policy(self, table: Floats, residual: Floats, chosen: Ints) -> Influence:
        """For the scores of these arms. `residual` is the part of each subject's own score that their outcome gives."""
        values, followed = table[np.arange(len(chosen)), chosen], chosen == self._arm
        loadings = self._shares * self._inverse * followed
        if self._is_plain or not loadings.any():
            return self.of_values(values)
        # Only those who were given the chosen arm inform the second part, so there a cluster's leverage is greater.
        modelled, seen = self.of_values(values - residual * followed), self._sums(self._shares * residual * followed)
        leverage = self._sums(loadings) / loadings.sum()
        by_cluster = modelled.by_cluster + bias_reduced(seen - leverage * seen.sum(), leverage)
        return Influence(modelled.mean + float(seen.sum()), by_cluster, loadings)

    def estimate(self, entries: Sequence[Influence], widening: Floats | float = 0.0) -> Estimate:
        means, variances = np.array([(each.mean, each.by_cluster @ each.by_cluster) for each in entries]).T
        freedom = None if self._is_plain else np.array([self._freedom(each) for each in entries])
        return Estimate(means, variances + widening, freedom)

    def _sums(self, values: Floats) -> Floats:
        return cluster_sums(values, self._groups)

    def _freedom(self, entry: Influence) -> float:
        alone, together = self._sums(entry.loadings**2), self._sums(entry.loadings) ** 2
        parts, most = (1 - self._correlation) * alone + self._correlation * together, max(len(alone) - 1, 1)
        if not parts.any():
            return most
        return float(np.clip(parts.sum() ** 2 / (parts @ parts), 1, most))

    def _within_clusters(self, scores: Scores) -> float:
        """Estimate the correlation of residuals from all pairs that share a cluster."""
        seen = scores.inverse > 0
        residual = scores.residual / np.where(seen, scores.inverse, 1)
        sizes = self._sums(seen.astype(float))
        pairs = float(sizes @ (sizes - 1))
        if not pairs or not residual.any():
            return 0.0
        covariance = ((self._sums(residual) ** 2).sum() - residual @ residual) / pairs
        return float(np.clip(covariance / np.mean(residual[seen] ** 2), _LEAST_CORRELATION, 1))
