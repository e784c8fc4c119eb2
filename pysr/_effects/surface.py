"""Low-rank Gaussian processes on a few covariates, or on one index of them."""

from functools import cache

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import ndtri

from .._types import Floats, Ints
from .features import Bumps
from .regression import Part, Regression
from .ridge import Posterior, posterior_shares, ridge

# Dimensions, the length scale in standard deviations, and the number of centres.
_SURFACES = ((1, 1.0, 9), (2, 1.5, 20), (2, 0.8, 45), (3, 1.6, 35), (5, 2.5, 45))
_CURVES = ((1.2, 9), (0.4, 17))
_UNLIKELY = 0.02


def surface(problem: Regression, relevance: Floats, decay: float) -> list[Part]:
    """Average over processes on the most relevant covariates."""
    ranked = np.argsort(-np.round(relevance, 9), kind="stable")
    shapes = dict.fromkeys((min(size, len(ranked)), length, count) for size, length, count in _SURFACES)
    return _average(
        [_process(problem, ranked[:size], np.eye(size), length, count, decay) for size, length, count in shapes]
    )


def index(problem: Regression, linear: Part, decay: float) -> list[Part]:
    """Add to a linear fit a smooth function of its slope over the arms."""
    values = linear(problem.rows)
    spread = values[:, 0].std()
    if spread < 1e-9:
        return [linear]
    columns, direction, rest = linear.features.columns, linear.coef[:, :1] / spread, problem.less(values)
    return [linear, *_average([_process(rest, columns, direction, *curve, decay) for curve in _CURVES])]


def _process(
    problem: Regression, columns: Ints, projection: Floats, length: float, count: int, decay: float
) -> Posterior:
    centres, root = _pattern(projection.shape[1], length, count)
    return ridge(problem, Bumps(columns, projection / length, centres), [decay], root)


def _average(fits: list[Posterior]) -> list[Part]:
    shares, _ = posterior_shares(fits)
    shares = np.where(shares > _UNLIKELY, shares, 0)
    return [fit.part.scaled(share / shares.sum()) for fit, share in zip(fits, shares, strict=True) if share]


@cache
def _pattern(dimensions: int, length: float, count: int) -> tuple[Floats, Floats]:
    """Return centres spread like a normal sample, and the matrix that whitens their bumps.

    The centres are no subject's values, so a saved rule reveals nothing through them.
    """
    if dimensions == 1:
        points = np.linspace(-2.5, 2.5, count)[:, None]
    else:
        # An additive recurrence on the roots of primes fills the cube evenly.
        points = ndtri(0.03 + 0.94 * ((0.5 + np.outer(np.arange(count), np.sqrt([2, 3, 5, 7, 11])[:dimensions])) % 1))
    centres = points / length
    eigenvalues, axes = np.linalg.eigh(np.exp(-0.5 * cdist(centres, centres, "sqeuclidean")))
    kept = eigenvalues > 1e-4 * eigenvalues.max()
    return centres, axes[:, kept] / np.sqrt(eigenvalues[kept])
