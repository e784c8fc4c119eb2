"""COSSO: least squares penalised by the sum of the components' norms, which is a group lasso."""

from collections.abc import Callable

import numpy as np

from pysr._types import Floats, Ints
from .lasso import fold_summary

_PATH_LENGTH = 18
_MAX_SWEEPS = 100


def cosso(build: Callable[[Ints], Floats], size: int, y: Floats, weights: Floats, fold: Ints) -> Floats:
    """Return the intercept and coefficients, cross-validated. Each run of `size` columns is a component."""
    parts = [fold_summary(build, y, weights, np.flatnonzero(fold == k)) for k in np.unique(fold)]
    held_out = np.array([part.T @ part for part in parts])
    whole = held_out.sum(axis=0)
    if len(parts) < 2 or len(whole) == 2:
        return np.append(whole[0, -1] / whole[0, 0], np.zeros(len(whole) - 2))
    moments = np.array([*(whole - held_out), whole])
    moments /= moments[:, :1, :1]
    means = moments[:, 0, 1:]
    covariance = moments[:, 1:, 1:] - means[:, :, None] * means[:, None, :]
    strongest = np.linalg.norm(covariance[-1, :-1, -1].reshape(-1, size), axis=1).max()
    path = max(strongest, 1e-12) * np.geomspace(1.001, 2e-4, _PATH_LENGTH)
    slopes = group_lasso(covariance[:, :-1, :-1], covariance[:, :-1, -1], size, path)
    coefs = np.concatenate([means[:, -1:, None] - means[:, None, :-1] @ slopes, slopes], axis=1)
    errors = sum(
        ((part[:, -1:] - part[:, :-1] @ each) ** 2).sum(axis=0) for part, each in zip(parts, coefs[:-1], strict=True)
    )
    return coefs[-1, :, np.argmin(errors)]


def group_lasso(gram: Floats, target: Floats, size: int, path: Floats) -> Floats:
    """Minimise βᵀ·gram·β/2 − target·β + λ·Σ‖β_group‖ by exact block descent.

    All problems and penalties go at once: the result is problems × coefficients × penalties.
    """
    coef = np.zeros((*target.shape, len(path)))
    groups = [slice(start, start + size) for start in range(0, target.shape[1], size)]
    spectra = [np.linalg.eigh(gram[:, group, group]) for group in groups]
    for _ in range(_MAX_SWEEPS):
        moved = 0.0
        for group, (variances, axes) in zip(groups, spectra, strict=True):
            variances, old = np.maximum(variances, 1e-14)[:, :, None], coef[:, group]
            pull = target[:, group, None] - gram[:, group] @ coef + gram[:, group, group] @ old
            new = _shrink(axes.transpose(0, 2, 1) @ pull, variances, path)
            moved = max(moved, float((variances * (new - axes.transpose(0, 2, 1) @ old) ** 2).sum(axis=1).max()))
            coef[:, group] = axes @ new
        if moved < 1e-8:
            break
    return coef


def _shrink(pull: Floats, variances: Floats, path: Floats) -> Floats:
    """Solve one group in its own eigenbasis, by Newton's method on the solution's norm."""
    squares = pull**2 + 1e-60
    norm = np.zeros((len(pull), 1, len(path)))
    for _ in range(8):
        inverse = 1 / (variances * norm + path)
        total = (squares * inverse**2).sum(axis=1, keepdims=True)
        slope = (squares * variances * inverse**3).sum(axis=1, keepdims=True)
        norm = np.maximum(norm + total * (np.sqrt(total) - 1) / slope, 0)
    return pull * norm / (variances * norm + path)
