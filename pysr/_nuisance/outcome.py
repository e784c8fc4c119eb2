"""The outcome model Q(x, a) behind doubly robust scores."""

import numpy as np

from .._random import subsample
from .._types import Floats, Ints
from .boosting import boost, looks_rough
from .lasso import lasso

_MOST_ROWS = 50_000


def standardise(values: Floats) -> Floats:
    """Remove the unit and offset. Rounding removes their last trace, which could tip a tie."""
    return np.round((values - values.mean()) / (values.std() or 1.0), 10)


def with_arm_products(X: Floats, codes: Floats) -> Floats:
    """Return X, then for each column of arm codes, that code and its products with X."""
    with_one = np.column_stack([np.ones(len(X)), X])
    return np.hstack([X, (codes[:, :, None] * with_one[:, None, :]).reshape(len(X), -1)])


def predict_arms(Z: Floats, arm: Ints, n_arms: int, y: Floats, fold: Ints, new_Z: Floats, seed: int) -> Floats:
    """Return the expected y of each new subject under each arm: a lasso, with boosting if it is needed."""
    rows = subsample(len(y), _MOST_ROWS, seed)
    Z, arm, y, fold = Z[rows], arm[rows], y[rows], fold[rows]
    target, codes, p = standardise(y), np.eye(n_arms) - 1 / n_arms, Z.shape[1]
    fit = lasso(lambda some: with_arm_products(Z[some], codes[arm[some]]), target, np.ones(len(y)), fold)
    by_arm = codes @ fit.coef[p:].reshape(n_arms, p + 1)

    def linear(X: Floats) -> Floats:
        return (fit.intercept + X @ fit.coef[:p])[:, None] + by_arm[:, 0] + X @ by_arm[:, 1:].T

    predicted = linear(new_Z)
    residual = target - linear(Z)[np.arange(len(y)), arm]
    with_arm = np.column_stack([Z, arm])
    if looks_rough(with_arm, residual):
        booster = boost(with_arm, residual, seed)
        for k in range(n_arms):
            predicted[:, k] += booster.predict(np.column_stack([new_Z, np.full(len(new_Z), k)]))
    # An outlying covariate must not send a prediction far outside anything observed.
    reach = np.ptp(target) / 2
    return y.mean() + y.std() * np.clip(predicted, target.min() - reach, target.max() + reach)
