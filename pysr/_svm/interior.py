"""An interior point method for linear machines. Each iteration solves one p × p system."""

import numpy as np
from scipy.linalg import LinAlgError, cho_factor, cho_solve

from pysr._numeric.arrays import row_blocks
from pysr._types import Floats
from .hinge import Hinge

_MAX_ITERATIONS = 500
_CACHE_CELLS = 100_000


class _Rows:
    """The matrix A of the loss Σ cost·max(0, target − A·θ), where θ is the coefficients, then b.

    An L1 penalty is two more rows a coefficient, since |β| = max(0, β) + max(0, −β).
    """

    def __init__(self, X: Floats, hinge: Hinge, l1: float) -> None:
        self.X, self.y, self.n = X, hinge.y, len(X)
        self.extra = X.shape[1] if l1 else 0
        self.cost = np.r_[hinge.cost, np.full(2 * self.extra, l1)]
        self.target = np.r_[np.ones(self.n), np.zeros(2 * self.extra)]

    def times(self, theta: Floats) -> Floats:
        margins = self.y * (self.X @ theta[:-1] + theta[-1])
        return np.concatenate([margins, theta[:-1], -theta[:-1]]) if self.extra else margins

    def transpose_times(self, values: Floats) -> Floats:
        signed = self.y * values[: self.n]
        product = np.append(signed @ self.X, signed.sum())
        product[: self.extra] += values[self.n : self.n + self.extra] - values[self.n + self.extra :]
        return product

    def weighted_gram(self, weights: Floats) -> Floats:
        p, own = self.X.shape[1], weights[: self.n]
        gram = np.zeros((p + 1, p + 1))
        for rows in row_blocks(self.n, p, max(_CACHE_CELLS, 4 * p * p)):
            block = self.X[rows] * np.sqrt(own[rows])[:, None]
            gram[:p, :p] += block.T @ block
        gram[p, :p] = gram[:p, p] = own @ self.X
        gram[p, p] = own.sum()
        diagonal = np.arange(self.extra)
        gram[diagonal, diagonal] += weights[self.n : self.n + self.extra] + weights[self.n + self.extra :]
        return gram


class _Iterate:
    """A point of Mehrotra's predictor-corrector method.

    alpha pairs with the surplus over the margin, and room = cost − alpha with the shortfall.
    """

    def __init__(self, rows: _Rows, l2: float) -> None:
        self.rows = rows
        self.ridge = np.append(np.full(rows.X.shape[1], l2), 0.0)
        self.theta = np.zeros(len(self.ridge))
        self.alpha, self.room = rows.cost / 2, rows.cost / 2
        # The central path is weighted by cost, so that heavy rows converge with the rest. The floor is for light rows
        # at the boundary of separable data, which would otherwise cut every step short.
        self.path = np.maximum(rows.cost, rows.cost.mean())
        self.surplus = self.path / rows.cost
        self.shortfall = self.surplus + rows.target
        self.measure()

    def measure(self) -> None:
        self.imbalance = self.ridge * self.theta - self.rows.transpose_times(self.alpha)
        self.slack = self.alpha @ self.surplus + self.room @ self.shortfall
        objective = self.rows.cost @ self.shortfall + self.ridge @ self.theta**2 / 2
        self.gap = self.slack / objective
        self.error = max(self.gap, np.abs(self.imbalance).max() / self.alpha.sum())

    def advance(self) -> None:
        rows, alpha, room, surplus, shortfall = self.rows, self.alpha, self.room, self.surplus, self.shortfall
        over, under = surplus / alpha, shortfall / room
        scale = 1 / (over + under)
        system = rows.weighted_gram(scale)
        system[np.diag_indices_from(system)] += self.ridge + 1e-14 * system.diagonal()
        factor = cho_factor(system, check_finite=False)

        def direction(for_surplus: Floats, for_shortfall: Floats) -> tuple[Floats, Floats, Floats, Floats, float]:
            push = for_surplus - for_shortfall
            d_theta = cho_solve(factor, rows.transpose_times(scale * push) - self.imbalance, check_finite=False)
            d_alpha = scale * (push - rows.times(d_theta))
            d_surplus, d_shortfall = for_surplus - over * d_alpha, for_shortfall + under * d_alpha
            steepest = -min(
                (d_alpha / alpha).min(),
                -(d_alpha / room).max(),
                (d_surplus / surplus).min(),
                (d_shortfall / shortfall).min(),
            )
            return d_theta, d_alpha, d_surplus, d_shortfall, min(1.0, 0.995 / max(steepest, 1e-12))

        _, d_alpha, d_surplus, d_shortfall, step = direction(-surplus, -shortfall)
        predicted = (1 - step) * self.slack + step**2 * (d_alpha @ (d_surplus - d_shortfall))
        centre = self.path * ((predicted / self.slack) ** 2 * self.slack / (2 * self.path.sum()))
        d_theta, d_alpha, d_surplus, d_shortfall, step = direction(
            (centre - step * d_alpha * d_surplus) / alpha - surplus,
            (centre + step * d_alpha * d_shortfall) / room - shortfall,
        )
        self.theta = self.theta + step * d_theta
        self.alpha, self.room = alpha + step * d_alpha, room - step * d_alpha
        self.surplus, self.shortfall = surplus + step * d_surplus, shortfall + step * d_shortfall
        self.measure()


def interior_point(
    X: Floats, hinge: Hinge, tolerance: float, l1: float = 0.0, l2: float = 1.0
) -> tuple[Floats, Floats]:
    """Minimise hinge + l1·‖β‖₁ + l2·‖β‖²/2. Return β and the signed duals of the best iterate."""
    point = _Iterate(_Rows(X, hinge, l1), l2)
    best_error, theta, alpha, stalled = np.inf, point.theta, point.alpha, 0
    for _ in range(_MAX_ITERATIONS):
        try:
            point.advance()
        except LinAlgError:  # rounding has taken over; the caller measures the gap
            break
        if point.error < best_error:
            best_error, theta, alpha, stalled = point.error, point.theta, point.alpha, 0
        elif point.gap < 1e-7:
            stalled += 1
        if best_error < tolerance or stalled == 3 or point.gap < 1e-17:
            break
    return theta[:-1], hinge.y * alpha[: len(X)]
