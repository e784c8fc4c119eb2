"""The standard error of a mean, with or without clusters and weights.

A mean's variance is the sum of its clusters' squared influences. A cluster draws the mean towards itself, so its
influence is scaled up by its leverage: the bias-reduced variance of Bell and McCaffrey (2002).
"""

import numpy as np

from pysr._types import Floats, Ints, Mask

_MOST_LEVERAGE = 0.9  # a cluster that is nearly the whole sample would otherwise divide by zero


def mean_of(values: Floats | Mask, weights: Floats | None) -> Floats:
    return np.average(values, axis=0, weights=weights)


def cluster_sums(values: Floats, groups: Ints | None) -> Floats:
    """Add up a vector, or each column, within clusters."""
    if groups is None:
        return values
    present = np.bincount(groups) > 0
    return np.apply_along_axis(lambda column: np.bincount(groups, column)[present], 0, values)


def bias_reduced(sums: Floats, leverage: Floats) -> Floats:
    return sums / np.sqrt(1 - np.minimum(leverage, _MOST_LEVERAGE))


def influence_on_mean(values: Floats, groups: Ints | None, shares: Floats) -> Floats:
    """Return each cluster's influence. `shares` are the subjects' weights, and sum to one."""
    sums = cluster_sums(shares * (values - mean_of(values, shares)), groups)
    return bias_reduced(sums, cluster_sums(shares, groups))


def influence_on_fit(axes: Floats, residual: Floats, groups: Ints | None) -> Floats:
    """Return clusters × axes: the same for least squares on orthonormal `axes`. They and the residuals are weighted."""
    if groups is None:
        return axes * bias_reduced(residual, (axes**2).sum(axis=1))[:, None]
    order, found = np.argsort(groups, kind="stable"), []
    for rows in np.split(order, np.flatnonzero(np.diff(groups[order])) + 1):
        left, sizes, right = np.linalg.svd(axes[rows], full_matrices=False)
        found.append(bias_reduced(sizes * (residual[rows] @ left), sizes**2) @ right)
    return np.array(found)


def standard_error(values: Floats, groups: Ints | None) -> float:
    return float(np.linalg.norm(influence_on_mean(values, groups, np.full(len(values), 1 / len(values)))))
