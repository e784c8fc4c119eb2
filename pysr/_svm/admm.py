"""Approximate every fold and every C of an L2 machine at once, for tuning.

A held-out subject is one with no weight, so all the problems share one eigendecomposition, and
an ADMM iteration for all of them is two matrix products.
"""

import numpy as np

from pysr._types import Floats, Ints

_ITERATIONS = 80
_RELAXATION = 1.7


def negligible_variance(costs: Floats) -> float:
    """A direction of the features with less variance than this barely moves f."""
    return 0.025 / max(costs.max(), 250)


def held_out_values(features: Floats, y: Floats, weights: Floats, fold: Ints, costs: Floats) -> Floats:
    """Return f for each C (rows) and subject (columns), fitted without the subject's fold."""
    return values_by_split(features, y, weights, fold[None], costs)[0]


def values_by_split(features: Floats, y: Floats, weights: Floats, splits: Ints, costs: Floats) -> Floats:
    """Return held-out f as splits × C × subjects. Each row of `splits` gives every subject a fold."""
    n, n_folds = len(y), splits.max() + 1
    basis, variances = _principal_axes(features, negligible_variance(costs))
    # This step size came closest to exact solutions over kernels, signals and values of C.
    rho = np.tile(0.5 * costs**0.75, len(splits) * n_folds)[:, None]
    caps = np.vstack([costs[:, None] * weights * (fold != k) for fold in splits for k in range(n_folds)]) / rho
    shrink = np.column_stack([np.ones(len(rho)), rho * variances / (1 + rho * variances)])
    single: list[np.ndarray] = [each.astype(np.float32) for each in (-caps * (y < 0), caps * (y > 0), shrink, basis, y)]
    lower, upper, shrink, basis, target = single
    state = np.zeros_like(lower)
    for _ in range(_ITERATIONS):
        pull = np.minimum(np.maximum(target - state, lower), upper)
        pulled = state + pull
        f = (((pulled + pull) @ basis) * shrink) @ basis.T
        state += _RELAXATION * (f - pulled)
    by_fold = f.reshape(len(splits), n_folds, len(costs), n)
    return np.take_along_axis(by_fold, splits[:, None, None, :], axis=1)[:, 0].astype(float)


def _principal_axes(features: Floats, floor: float) -> tuple[Floats, Floats]:
    """Return an orthonormal basis that starts with the constant, and the later axes' variances."""
    centred = features - features.mean(axis=0)
    wide = centred.shape[1] > len(centred)
    variances, axes = np.linalg.eigh(centred @ centred.T if wide else centred.T @ centred)
    kept = variances > max(floor, 1e-12 * variances.max(initial=0))
    variances, axes = variances[kept], axes[:, kept]
    basis = axes if wide else centred @ (axes / np.sqrt(variances))
    return np.column_stack([np.full(len(centred), len(centred) ** -0.5), basis]), variances
