"""Each cluster's influence on a mean of scores, which gives its variance and degrees of freedom.

A policy's variance rests on the subjects who followed it, and more on large clusters and heavy weights, so it has
fewer degrees of freedom than the trial has subjects (Satterthwaite's). Without clusters, each subject is one.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from pysr._data.trial import Trial
from pysr._numeric.variance import bias_reduced, cluster_sums, influence_on_mean, mean_of
from pysr._sample.scores import Scores
from pysr._types import Floats, Ints
from .estimate import Estimate
from .rare_events import Events

Measure = Literal["utility", "benefit", "harm", "known"]  # the last needs no outcome, as a share or a spend
_LEAST_CORRELATION = 0.05  # within clusters; it is estimated badly just when it matters


@dataclass(frozen=True)
class Influence:
    """`loadings` are the weights of the subjects' own outcomes in the mean."""

    mean: float
    by_cluster: Floats
    loadings: Floats

    def __sub__(self, other: "Influence") -> "Influence":
        return Influence(self.mean - other.mean, self.by_cluster - other.by_cluster, self.loadings - other.loadings)


class Residuals(NamedTuple):
    """The two parts of `Scores` that tell of the noise."""

    residual: Floats
    inverse: Floats


class Sampling:
    """A trial's clusters and weights, and the chances with which its outcomes were seen."""

    def __init__(self, trial: Trial, scores: Scores | Residuals, whole: Trial | None = None) -> None:
        """For a subgroup, `whole` is the trial that it is part of."""
        self._arm, self._inverse = trial.arm, scores.inverse
        self._groups = trial.design.groups
        self._shares = trial.case_weights / trial.case_weights.sum()
        self._correlation, self._tradeoff = self._within_clusters(scores), trial.goal.tradeoff
        whole = trial if whole is None else whole
        self._of_outcome, self._of_risk = Events.of_outcome(trial, whole), None
        if trial.risk is not None and whole.risk is not None and trial.arm_costs is None:
            self._of_risk = Events.of_values(trial.risk, whole.risk)

    def of_values(self, values: Floats) -> Influence:
        """For something that is known of every subject, such as their recommendation."""
        by_cluster = influence_on_mean(values, self._groups, self._shares)
        return Influence(float(mean_of(values, self._shares)), by_cluster, self._shares)

    def of_policy(self, table: Floats, residual: Floats, chosen: Ints) -> Influence:
        """For the scores of these arms. `residual` is the part of each subject's own score that their outcome gives."""
        values, followed = table[np.arange(len(chosen)), chosen], chosen == self._arm
        modelled = self.of_values(values - residual * followed)
        seen = self.of_residuals(residual * followed, self._inverse * followed)
        return Influence(modelled.mean + seen.mean, modelled.by_cluster + seen.by_cluster, seen.loadings)

    def of_residuals(self, residual: Floats, inverse: Floats) -> Influence:
        """For residuals that have been multiplied by `inverse`, which is 0 for those who did not follow a policy."""
        loadings, sums = self._shares * inverse, self._sums(self._shares * residual)
        # Only those who followed it inform this part, so here a cluster's leverage is greater.
        leverage = self._sums(loadings) / (loadings.sum() or 1.0)
        return Influence(float(sums.sum()), bias_reduced(sums - leverage * sums.sum(), leverage), loadings)

    def estimate(self, entries: Sequence[Influence], measure: Measure, widening: Floats | float = 0.0) -> Estimate:
        means, variances = np.array([(each.mean, each.by_cluster @ each.by_cluster) for each in entries]).T
        factors = {"utility": (1, self._tradeoff), "benefit": (1, 0), "harm": (0, 1), "known": (0, 0)}[measure]
        for factor, events in zip(factors, (self._of_outcome, self._of_risk), strict=True):
            if factor and events is not None:
                variances += factor**2 * np.array([events.variance(each.loadings) for each in entries])
        return Estimate(means, variances + widening, np.array([self._freedom(each) for each in entries]))

    def _sums(self, values: Floats) -> Floats:
        return cluster_sums(values, self._groups)

    def _freedom(self, entry: Influence) -> float:
        alone, together = self._sums(entry.loadings**2), self._sums(entry.loadings) ** 2
        parts, most = (1 - self._correlation) * alone + self._correlation * together, max(len(alone) - 1, 1)
        if not parts.any():
            return most
        return float(np.clip(parts.sum() ** 2 / (parts @ parts), 1, most))

    def _within_clusters(self, scores: Scores | Residuals) -> float:
        """Estimate the correlation of residuals from all pairs that share a cluster."""
        seen = scores.inverse > 0
        residual = scores.residual / np.where(seen, scores.inverse, 1)
        sizes = self._sums(seen.astype(float))
        pairs = float(sizes @ (sizes - 1))
        if not pairs or not residual.any():
            return 0.0
        covariance = ((self._sums(residual) ** 2).sum() - residual @ residual) / pairs
        return float(np.clip(covariance / np.mean(residual[seen] ** 2), _LEAST_CORRELATION, 1))
