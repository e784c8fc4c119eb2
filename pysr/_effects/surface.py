"""Low-rank Gaussian processes on a few covariates, or on one index of them."""

from dataclasses import replace
from functools import cache

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import ndtri

from pysr._types import Floats, Ints
from .features import Basis, Bumps
from .regression import Part, Regression
from .ridge import Posterior, posterior_shares, ridge
from .single_effects import single_effects

# Dimensions, the length scale in standard deviations, and the number of centres.
_SURFACES = ((1, 1.0, 9), (2, 1.5, 20), (2, 0.8, 45), (3, 1.6, 35), (5, 2.5, 45))
_CURVES = ((2.5, 7), (1.0, 9), (0.4, 17), (0.15, 41))
_REFINEMENTS = 5
_CLEAR = 10.0  # the log Bayes factor that a score needs before its curve is worth fitting
_UNLIKELY = 0.02


def surface(problem: Regression, relevance: Floats, decay: float) -> list[Part]:
    """Average over processes on the most relevant covariates."""
    ranked = np.argsort(-np.round(relevance, 9), kind="stable")
    shapes = dict.fromkeys((min(size, len(ranked)), length, count) for size, length, count in _SURFACES)
    return _average(
        [_process(problem, ranked[:size], np.eye(size), length, count, decay) for size, length, count in shapes]
    )


def index(problem: Regression, decay: float) -> list[Part]:
    """Fit smooth functions of one sparse linear score, refining the score by Gauss-Newton steps."""
    lines = Basis.lines(problem.rows.V.shape[1])
    linear = single_effects(problem, lines, lines.prior(), decay / 2).part
    columns, direction = linear.features.columns, linear.coef[:, :1]
    best: list[Posterior] = []
    for _ in range(_REFINEMENTS):
        spread = (problem.rows.V[:, columns] @ direction).std() if len(columns) else 0.0
        if spread < 1e-9:
            break
        fits = [_process(problem, columns, direction / spread, *curve, decay) for curve in _CURVES]
        evidence = posterior_shares(fits)[1]
        if evidence < _CLEAR or (best and evidence < posterior_shares(best)[1]):
            break
        best = fits
        refined = single_effects(
            _linearised(problem, _average(fits), direction / spread), lines, lines.prior(), 1.0
        ).part
        columns, direction = refined.features.columns, refined.coef
    return _average(best) if best else [linear]


def along(problem: Regression, linear: Part, decay: float) -> list[Part]:
    """Fit smooth functions of the score by which a linear fit tilts the arms."""
    columns, direction = linear.features.columns, linear.coef[:, :1]
    if (spread := (problem.rows.V[:, columns] @ direction).std()) < 1e-9:
        return []
    # The score has been fitted to this very noise, which the finest curve would follow.
    return _average([_process(problem, columns, direction / spread, *curve, decay) for curve in _CURVES[:-1]])


def _linearised(problem: Regression, links: list[Part], direction: Floats) -> Regression:
    """Return the regression whose solution is the next direction, with the links held."""
    score = problem.rows.V[:, links[0].features.columns] @ direction[:, 0]
    values, slopes = np.zeros(problem.codes.shape), np.zeros(problem.codes.shape)
    for link in links:
        assert isinstance(link.features, Bumps)
        values += link(problem.rows)
        slopes += link.features.slopes(problem.rows, direction) @ link.coef
    code = problem.explained(slopes)
    target = problem.less(values - values.mean(axis=0)).target + code * score
    return replace(problem, codes=code[:, None] / (np.sqrt(np.mean(code**2)) or 1.0), target=target)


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
