"""Each arm's gain over the reference as a linear function of some columns: least squares on the held-out scores.

Whatever the shape of the effects, this estimates the linear function that is nearest to them in the population.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve_triangular

from pysr._data.guards.design import effective_size
from pysr._data.trial import Trial
from pysr._numeric.variance import cluster_sums, influence_on_fit
from pysr._sample.scores import Scores
from pysr._types import Floats, Mask
from .estimate import Estimate
from .influence import Influence, Sampling

FEW_SUBJECTS = 5
_LEAST_SUPPORT = 0.1  # of what an arm's subjects would carry of an estimate, if they were spread as everyone is
_SLIGHT = 0.1  # of a typical loading
_MINOR_SIDE = 0.25  # of the loadings, as in the shallow negative lobes of a spline's


@dataclass(frozen=True)
class Projected:
    """One arm's figures. Those that no outcome speaks for are NaN, and `is_thin` marks those that rest on a few."""

    estimate: Estimate
    is_thin: Mask


def project(trial: Trial, scores: Scores, columns: Floats, points: Floats, arms: Iterable[int]) -> list[Projected]:
    """Return the fitted gain at each of `points`, for each of these arms. `columns` has full rank.

    The points of an identity matrix give the coefficients.
    """
    root = np.sqrt(trial.case_weights / trial.case_weights.sum())
    axes, triangle = np.linalg.qr(root[:, None] * columns)
    directions = solve_triangular(triangle, points.T, trans="T").T
    sampling, found = Sampling(trial, scores), []
    for k in arms:
        gains = root * (scores.utility[:, k] - scores.utility[:, 0])
        coef = gains @ axes
        by_cluster = influence_on_fit(axes, gains - axes @ coef, trial.design.groups)
        signed_inverse = scores.inverse * ((trial.arm == k).astype(float) - (trial.arm == 0))
        estimates, sizes = [], []
        for direction in directions:
            loadings = root * (axes @ direction)
            entry = Influence(float(coef @ direction), by_cluster @ direction, _main(loadings) * signed_inverse)
            estimates.append(sampling.estimate([entry], "utility"))
            sizes.append(min(_subjects_behind(loadings, trial, scores, arm) for arm in (0, k)))
        found.append(_gathered(estimates, np.array(sizes)))
    return found


def _main(loadings: Floats) -> Floats:
    """A regression gives every subject some loading. The slight ones must not hide that the others had no events."""
    kept = [sign * side * (side * side.sum() >= _SLIGHT * (side @ side)) for sign, side in _sides(loadings)]
    return np.sum(kept, axis=0)


def _sides(loadings: Floats) -> list[tuple[int, Floats]]:
    """Split a contrast, as into a category and its reference. A mean has one side."""
    sides = [(sign, np.maximum(sign * loadings, 0)) for sign in (1, -1)]
    return [(sign, side) for sign, side in sides if side.sum() >= _MINOR_SIDE * np.abs(loadings).sum()]


def _subjects_behind(loadings: Floats, trial: Trial, scores: Scores, arm: int) -> float:
    """Return the effective number of an arm's subjects, or clusters, whose outcomes inform an estimate.

    It is 0 where the estimate is carried by subjects of a kind that the arm lacks. Their scores are then only the
    outcome model's guesses, which hardly vary, and the interval would be far too narrow.
    """
    inverse, sizes = scores.inverse * (trial.arm == arm), []
    for _, side in _sides(loadings):
        if side**2 @ inverse < _LEAST_SUPPORT * (side @ side):
            return 0.0
        sizes.append(effective_size(cluster_sums((side * inverse) ** 2, trial.design.groups)))
    return min(sizes)


def _gathered(estimates: list[Estimate], sizes: Floats) -> Projected:
    mean, variance, freedom = np.array([(each.mean, each.variance, each.freedom) for each in estimates])[:, :, 0].T
    unknown = np.where(sizes > 0, 0.0, np.nan)
    return Projected(Estimate(mean + unknown, variance + unknown, freedom), (sizes > 0) & (sizes < FEW_SUBJECTS))
