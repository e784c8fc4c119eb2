"""The variance of a mean, with or without clusters."""

import numpy as np

from ._types import Floats, Ints


def variance_of_mean(values: Floats, groups: Ints | None) -> Floats:
    """Return the variance of each column's mean, from cluster sums if there are clusters."""
    sums = cluster_sums(values - values.mean(axis=0), groups)
    return (sums**2).sum(axis=0) * len(sums) / (len(sums) - 1) / len(values) ** 2


def cluster_sums(values: Floats, groups: Ints | None) -> Floats:
    if groups is None:
        return values
    cluster = np.unique(groups, return_inverse=True)[1]
    return np.column_stack([np.bincount(cluster, column) for column in values.T])
