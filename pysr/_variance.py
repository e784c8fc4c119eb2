"""The mean of each column, and its variance, with or without clusters and weights."""

import numpy as np

from ._types import Floats, Ints


def mean_of(values: Floats, weights: Floats | None) -> Floats:
    return np.average(values, axis=0, weights=weights)


def variance_of_mean(values: Floats, groups: Ints | None, weights: Floats | None = None) -> Floats:
    """Return the variance of each column's mean, from cluster sums if there are clusters."""
    sums = cluster_sums(values - mean_of(values, weights), groups, weights)
    return (sums**2).sum(axis=0) * len(sums) / (len(sums) - 1) / len(values) ** 2


def cluster_sums(values: Floats, groups: Ints | None, weights: Floats | None = None) -> Floats:
    """Weights are rescaled to a mean of one."""
    if weights is not None:
        values = values * (weights / weights.mean())[:, None]
    if groups is None:
        return values
    cluster = np.unique(groups, return_inverse=True)[1]
    return np.column_stack([np.bincount(cluster, column) for column in values.T])
