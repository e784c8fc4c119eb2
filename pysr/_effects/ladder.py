"""A best arm that climbs with one score: going above arm k pays once the score passes the k-th cut."""

import numpy as np
from scipy.optimize import least_squares
from scipy.special import expit, ndtri

from pysr._limits import LADDER_COLUMNS
from pysr._types import Floats, Ints
from .features import Rungs
from .regression import Part, Regression

# A score with this spread passes a rung within a third, or a tenth, of its standard deviation.
_FIRST_SHARPNESS, _PRIOR_SHARPNESS = 3.0, 10.0  # a soft start has gradients to follow; the prior allows a sharp end
_LEAST_SPREAD = 0.1  # of a column's coefficient, so that one which the first direction left out can still come in
_HEIGHT_SPREAD = 10  # in standard deviations of the noise: nearly flat, and only there to keep the fit finite


def ladder(problem: Regression, columns: Ints, direction: Floats, profiles: Floats) -> Part:
    """Fit height·Σ_k logistic(score − cut_k)·1[arm > k] by penalised least squares, from this direction."""
    n_arms = len(profiles)
    leading = np.sort(np.argsort(-np.round(np.abs(direction), 9), kind="stable")[:LADDER_COLUMNS])
    V, direction = problem.rows.V[:, columns[leading]], direction[leading]
    direction = direction / (V @ direction).std()
    above = np.tril(np.ones((n_arms, n_arms - 1)), -1)
    on_profiles = np.linalg.solve(np.column_stack([np.ones(n_arms), profiles]), above)[1:]
    rungs, own = problem.codes @ on_profiles, np.linalg.qr(problem.codes)[0]
    noise = problem.target.std() * np.sqrt(problem.inflation)
    spreads = np.r_[_PRIOR_SHARPNESS * np.abs(direction) + _LEAST_SPREAD, np.full(n_arms - 1, _PRIOR_SHARPNESS)]
    spreads = np.append(spreads, _HEIGHT_SPREAD * noise)

    def beyond_own_effects(values: Floats) -> Floats:
        return (values - own @ (own.T @ values)) / noise

    def climbed(theta: Floats) -> Floats:
        return expit((V @ theta[: len(leading)])[:, None] - theta[len(leading) : -1])

    def residuals(theta: Floats) -> Floats:
        fitted = theta[-1] * (climbed(theta) * rungs).sum(axis=1)
        return np.r_[beyond_own_effects(fitted - problem.target), theta / spreads]

    def jacobian(theta: Floats) -> Floats:
        level = climbed(theta)
        slopes = theta[-1] * level * (1 - level) * rungs
        derivatives = np.column_stack([V * slopes.sum(axis=1, keepdims=True), -slopes, (level * rungs).sum(axis=1)])
        return np.vstack([beyond_own_effects(derivatives), np.diag(1 / spreads)])

    start = np.r_[_FIRST_SHARPNESS * direction, _FIRST_SHARPNESS * ndtri(np.arange(1, n_arms) / n_arms), noise]
    theta = least_squares(residuals, start, jacobian, method="lm", ftol=1e-4, max_nfev=40).x
    return Part(Rungs(columns[leading], theta[: len(leading)], theta[len(leading) : -1]), theta[-1] * on_profiles.T)
