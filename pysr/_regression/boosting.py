"""Boosting for what a linear model leaves, and a quick test of whether anything is left."""

from typing import TYPE_CHECKING

import numpy as np
from scipy.stats import chi2

from pysr._limits import BASELINE_ROWS, GLANCE_ROWS
from pysr._numeric.random import subsample
from pysr._types import Floats, Ints

if TYPE_CHECKING:
    from sklearn.ensemble import HistGradientBoostingRegressor

_WORTH_BOOSTING = 0.08  # share of the residual variance


def boost(X: Floats, residual: Floats, weights: Floats, seed: int) -> "HistGradientBoostingRegressor":
    from sklearn.ensemble import HistGradientBoostingRegressor

    rows = subsample(len(X), BASELINE_ROWS, seed)
    booster = HistGradientBoostingRegressor(
        max_iter=60,
        learning_rate=0.15,
        max_leaf_nodes=8,
        min_samples_leaf=10,
        max_bins=63,
        early_stopping=False,
        random_state=seed,
    )
    # Its bins take far longer to find with weights, even equal ones.
    return booster.fit(X[rows], residual[rows], weights[rows] / weights.mean() if np.ptp(weights) else None)


def boosted_out_of_fold(X: Floats, residual: Floats, weights: Floats, fold: Ints, seed: int) -> Floats | None:
    """Return each subject's boosted prediction from the other folds, or None if too little is left to boost."""
    if fold.max() == 0 or not looks_rough(X, residual, weights):
        return None
    part = np.empty(len(X))
    for out in (fold == k for k in np.unique(fold)):
        part[out] = boost(X[~out], residual[~out], weights[~out], seed).predict(X[out])
    return part


def looks_rough(X: Floats, residual: Floats, weights: Floats) -> bool:
    """Say whether bins of single covariates, or of pairs, explain enough of the residual.

    This takes milliseconds, where boosting costs more than the rest of a linear fit.
    """
    rows = subsample(len(X), GLANCE_ROWS, seed=0)
    X, residual = X[rows], weights[rows] * (residual[rows] - np.average(residual[rows], weights=weights[rows]))
    n, p = X.shape
    if n < 60 or p == 0 or residual.var() < 1e-12:
        return False
    residual = residual / residual.std()
    eighths = np.column_stack([np.searchsorted(np.quantile(x, np.arange(1, 8) / 8), x) for x in X.T])
    counts = np.array([np.bincount(bins, minlength=8) for bins in eighths.T])
    sums = np.array([np.bincount(bins, residual, 8) for bins in eighths.T])
    explained = _beyond_chance(sums, counts)
    leading = np.argsort(-(sums**2 / np.maximum(counts, 1)).sum(axis=1), kind="stable")[:60]
    if len(leading) > 1:
        thirds = np.eye(3)[np.digitize(eighths[:, leading], [3, 5])].reshape(n, -1)
        first, second = np.triu_indices(len(leading), 1)

        def by_pair(values: Floats) -> Floats:
            cells = ((thirds * values[:, None]).T @ thirds).reshape(len(leading), 3, len(leading), 3)
            return cells[first, :, second, :].reshape(-1, 9)

        explained = max(explained, _beyond_chance(by_pair(residual), by_pair(np.ones(n))))
    return explained > _WORTH_BOOSTING * n


def _beyond_chance(sums: np.ndarray, counts: np.ndarray) -> float:
    """Add up the between-bin sums of squares, less their degrees of freedom, that survive Bonferroni."""
    squares = (sums**2 / np.maximum(counts, 1)).sum(axis=1)
    freedom = np.maximum((counts > 0).sum(axis=1) - 1, 1)
    return float((squares - freedom)[chi2.sf(squares, freedom) < 0.05 / len(squares)].sum())
