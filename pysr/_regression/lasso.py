"""A weighted, cross-validated lasso whose memory does not grow with the number of rows."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pysr._compat.sklearn import quiet_solver
from pysr._numeric.arrays import row_blocks
from pysr._types import Floats, Ints

_PATH_LENGTH = 20
# The solver draws a seed that its cyclic order never uses. Seeding afresh would cost a fifth of a small fit.
_UNUSED_STATE = np.random.RandomState(0)


@dataclass(frozen=True)
class LinearFit:
    intercept: float
    coef: Floats
    held_out_error: float

    def __call__(self, X: Floats) -> Floats:
        return self.intercept + X @ self.coef


def lasso(features: Floats | Callable[[Ints], Floats], y: Floats, weights: Floats, fold: Ints) -> LinearFit:
    """Fit on standardised columns. `features` is a matrix, or a function that builds given rows of one."""
    build = features if callable(features) else features.__getitem__
    parts = [fold_summary(build, y, weights, np.flatnonzero(fold == k)) for k in np.unique(fold)]
    whole = _Standardised(np.vstack(parts))
    strongest = np.abs(whole.X.T @ whole.y).max(initial=0) / whole.total
    if strongest < 1e-12 or len(parts) < 2:
        return LinearFit(whole.y_mean, np.zeros(whole.X.shape[1]), float(whole.y @ whole.y) / whole.total)
    path = strongest * np.geomspace(1, 1e-3 if len(y) > 2 * whole.X.shape[1] else 3e-2, _PATH_LENGTH)
    errors = np.zeros(_PATH_LENGTH)
    for k, held_out in enumerate(parts):
        coefs = _Standardised(np.vstack(parts[:k] + parts[k + 1 :])).coefficients(path, 1e-4)
        errors += ((held_out[:, -1:] - held_out[:, :-1] @ coefs) ** 2).sum(axis=0)
    best = int(np.argmin(errors))
    coefs = whole.coefficients(path[: best + 1], 1e-6)[:, -1]
    return LinearFit(float(coefs[0]), coefs[1:], float(errors[best]) / whole.total)


def fold_summary(build: Callable[[Ints], Floats], y: Floats, weights: Floats, rows: Ints) -> Floats:
    """Return a few rows of √w·[1, X, y] with the same sums of squares and products as all of them."""
    width = build(rows[:1]).shape[1] + 2
    summary = np.empty((0, width))
    for block in row_blocks(len(rows), width, max(200_000, 4 * width**2)):
        some = rows[block]
        scaled = np.column_stack([np.ones(len(some)), build(some), y[some]]) * np.sqrt(weights[some])[:, None]
        summary = np.vstack([summary, scaled])
        if len(summary) > width:
            summary = np.asarray(np.linalg.qr(summary, mode="r"))
    return summary


class _Standardised:
    """A summary with the intercept projected out and the columns at unit variance."""

    def __init__(self, summary: Floats) -> None:
        ones = summary[:, 0]
        self.total = float(ones @ ones)
        means = ones @ summary[:, 1:] / self.total
        centred = summary[:, 1:] - np.outer(ones, means)
        spread = np.sqrt((centred[:, :-1] ** 2).sum(axis=0) / self.total)
        self.gain = np.divide(1, spread, out=np.zeros_like(spread), where=spread > 1e-9)
        self.X, self.y = np.asfortranarray(centred[:, :-1] * self.gain), centred[:, -1].copy()
        self.x_means, self.y_mean = means[:-1], float(means[-1])

    def coefficients(self, path: Floats, tolerance: float) -> Floats:
        """Return the intercept and coefficients, in the original units, with a column for each penalty."""
        from sklearn import config_context
        from sklearn.linear_model import lasso_path

        rows, columns = self.X.shape
        gram = {"precompute": self.X.T @ self.X, "Xy": self.X.T @ self.y} if rows > columns else {"precompute": False}
        with quiet_solver("lasso"), config_context(skip_parameter_validation=True):
            # Collinear indicators leave coefficients adrift long after the fitted values have settled.
            coefs = lasso_path(
                self.X,
                self.y,
                alphas=path * self.total / rows,
                tol=tolerance,
                check_input=False,
                random_state=_UNUSED_STATE,
                **gram,
            )[1]
        coefs = coefs * self.gain[:, None]
        return np.vstack([self.y_mean - self.x_means @ coefs, coefs])
