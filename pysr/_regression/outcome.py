"""The outcome model Q(x, a) behind doubly robust scores."""

import numpy as np

from pysr._limits import OUTCOME_MODEL_ROWS
from pysr._numeric.random import subsample
from pysr._types import Floats, Ints
from .boosting import boost, looks_rough
from .lasso import lasso
from .strata import stratum_effects


def standardise(values: Floats) -> Floats:
    """Remove the unit and offset. Rounding removes their last trace, which could tip a tie."""
    return np.round((values - values.mean()) / (values.std() or 1.0), 10)


def fit_arm_effects(
    X: Floats, arm: Ints, codes: Floats, y: Floats, weights: Floats, fold: Ints, alone: Floats | None = None
) -> tuple[Floats, float]:
    """Fit a lasso on X, each arm's `codes`, their products with X, and any codes that stand `alone`.

    Return the fitted outcome as (intercept, then X) × arms, and its held-out error.
    """
    p, alone = X.shape[1], np.empty((len(codes), 0)) if alone is None else alone

    def features(rows: Ints) -> Floats:
        products = codes[arm[rows], :, None] * np.column_stack([np.ones(len(rows)), X[rows]])[:, None, :]
        return np.hstack([X[rows], alone[arm[rows]], products.reshape(len(rows), -1)])

    fit = lasso(features, y, weights, fold)
    shared, own, crossed = np.split(fit.coef, [p, p + alone.shape[1]])
    by_arm = np.append(fit.intercept, shared)[:, None] + (codes @ crossed.reshape(-1, p + 1)).T
    by_arm[0] += alone @ own
    return by_arm, fit.held_out_error


def predict_arms(
    Z: Floats,
    arm: Ints,
    n_arms: int,
    y: Floats,
    fold: Ints,
    new_Z: Floats,
    seed: int,
    weights: Floats | None = None,
    strata: tuple[Ints, Ints] | None = None,
) -> Floats:
    """Return the expected y of each new subject under each arm: a lasso, with boosting if it is needed.

    `strata` are those of the subjects, and of the new ones.
    """
    rows = subsample(len(y), OUTCOME_MODEL_ROWS, seed)
    Z, arm, y, fold = Z[rows], arm[rows], y[rows], fold[rows]
    target, case_weights = standardise(y), np.ones(len(y)) if weights is None else weights[rows]
    by_arm, _ = fit_arm_effects(Z, arm, np.eye(n_arms) - 1 / n_arms, target, case_weights, fold)
    predicted = by_arm[0] + new_Z @ by_arm[1:]
    residual = target - (by_arm[0] + Z @ by_arm[1:])[np.arange(len(y)), arm]
    if strata is not None:
        own, shape = strata[0][rows], (1 + max(each.max() for each in strata), n_arms)
        effects = stratum_effects(own, arm, case_weights * residual, case_weights, shape)
        predicted, residual = predicted + effects[strata[1]], residual - effects[own, arm]
    with_arm = np.column_stack([Z, arm])
    if looks_rough(with_arm, residual, case_weights):
        booster = boost(with_arm, residual, case_weights, seed)
        for k in range(n_arms):
            predicted[:, k] += booster.predict(np.column_stack([new_Z, np.full(len(new_Z), k)]))
    # An outlying covariate must not send a prediction far outside anything observed.
    reach = np.ptp(target) / 2
    return y.mean() + y.std() * np.clip(predicted, target.min() - reach, target.max() + reach)
