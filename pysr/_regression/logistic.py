"""Multinomial regression that takes on curves and products only where the data ask for them."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import stats

from pysr._limits import CURVE_TEST_ROWS, LOGISTIC_CROSSED_COLUMNS, LOGISTIC_CURVED_COLUMNS
from pysr._numeric.random import subsample
from pysr._types import Floats, Ints

_FALSE_ALARM = 0.01
_ROUNDS, _ADDED_A_ROUND = 3, 4
_KNOT_LEVELS = (0.05, 0.2, 0.35, 0.5, 0.65, 0.8, 0.95)

Expansion = Callable[[Floats], Floats]


class Logistic:
    """The light ridge keeps the fit defined under separation, collinearity and p > n."""

    def __init__(self, X: Floats, labels: Ints, weights: Floats | None = None, ridge: float = 1.0) -> None:
        self.expansions: list[Expansion] = []
        self._ridge = ridge
        self._fit(X, labels, weights)
        rows = subsample(len(X), CURVE_TEST_ROWS, seed=0)
        waiting = _candidates(X[rows])
        for _ in range(_ROUNDS):
            residual = (labels[rows, None] == self._model.classes_) - self(X[rows])
            if weights is not None:
                residual *= weights[rows, None]
            wanted = _asked_for(waiting, X[rows], self._features(X[rows]), residual)
            if not wanted:
                break
            self.expansions += wanted
            waiting = [each for each in waiting if each not in wanted]
            self._fit(X, labels, weights)

    def __call__(self, X: Floats) -> Floats:
        """Return subjects × the labels that occurred, ascending."""
        return self._model.predict_proba((self._features(X) - self._centre) / self._spread)

    def _features(self, X: Floats) -> Floats:
        return np.hstack([X, *(expand(X) for expand in self.expansions)])

    def _fit(self, X: Floats, labels: Ints, weights: Floats | None) -> None:
        from sklearn.linear_model import LogisticRegression

        features = self._features(X)
        self._centre, self._spread = features.mean(axis=0), features.std(axis=0)
        self._spread[self._spread < 1e-12] = 1
        model = LogisticRegression(C=1 / self._ridge, max_iter=2000, tol=1e-6)
        self._model = model.fit((features - self._centre) / self._spread, labels, sample_weight=weights)


def _bends(column: int, knots: Floats, X: Floats) -> Floats:
    return np.abs(X[:, [column]] - knots)


def _product(first: int, second: int, X: Floats) -> Floats:
    return X[:, [first]] * X[:, [second]]


def _candidates(X: Floats) -> list[Expansion]:
    found: list[Expansion] = []
    for j, column in enumerate(X.T[:LOGISTIC_CURVED_COLUMNS]):
        knots = np.unique(np.quantile(column, _KNOT_LEVELS))
        knots = knots[(column.min() < knots) & (knots < column.max())]
        if len(knots):
            found.append(partial(_bends, j, knots))
    crossed = min(X.shape[1], LOGISTIC_CROSSED_COLUMNS)
    return found + [partial(_product, j, k) for j in range(crossed) for k in range(j)]


def _asked_for(candidates: list[Expansion], X: Floats, fitted: Floats, residual: Floats) -> list[Expansion]:
    """Score-test each candidate's columns, beyond the features that are already fitted."""
    if not candidates or len(X) < 2 * fitted.shape[1]:
        return []
    blocks = [expand(X) for expand in candidates]
    design, columns = np.column_stack([np.ones(len(X)), fitted]), np.hstack(blocks)
    columns -= design @ np.linalg.lstsq(design, columns, rcond=1e-8)[0]
    z = np.abs(columns.T @ residual) / np.sqrt((columns**2).T @ residual**2 + 1e-9)
    strongest = np.maximum.reduceat(z.max(axis=1), np.cumsum([0, *(block.shape[1] for block in blocks[:-1])]))
    bar = stats.norm.isf(_FALSE_ALARM / (2 * z.size))
    return [candidates[i] for i in np.argsort(-strongest, kind="stable")[:_ADDED_A_ROUND] if strongest[i] > bar]
