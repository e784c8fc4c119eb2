"""The baseline outcome m(x) that a step subtracts before it labels its subjects."""

from typing import Any

import numpy as np

from .._types import Floats, Ints
from .boosting import boost, looks_rough
from .estimators import fit_copy
from .lasso import lasso

_CLEARLY_BETTER = 0.9  # boosting hurts when the baseline is smooth, so a near tie goes to the lasso


def rough_part(X: Floats, y: Floats, fold: Ints, seed: int) -> Floats | None:
    """Return a cross-fitted boosted estimate of what is not linear in y, or None if little is."""
    residual = y - lasso(X, y, np.ones(len(y)), fold)(X)
    if fold.max() == 0 or not looks_rough(X, residual):
        return None
    part = np.empty(len(y))
    for k in np.unique(fold):
        part[fold == k] = boost(X[fold != k], residual[fold != k], seed).predict(X[fold == k])
    return part


def residuals(
    X: Floats, y: Floats, weights: Floats, fold: Ints, method: Any, rough: Floats | None, seed: int
) -> tuple[Floats, str]:
    """Return y − m(x), and the name of the model that gave m."""
    if not isinstance(method, str):
        # A flexible regressor would absorb the treatment effect in its own training rows.
        fitted = np.empty(len(y))
        for k in np.unique(fold):
            model = fit_copy("baseline", method, X[fold != k], y[fold != k], seed, weights[fold != k])
            fitted[fold == k] = np.ravel(model.predict(X[fold == k]))
        return y - fitted, type(method).__name__
    if method == "ols":
        design, root = np.column_stack([np.ones(len(y)), X]), np.sqrt(weights)
        return y - design @ np.linalg.lstsq(design * root[:, None], y * root, rcond=None)[0], "ols"
    smooth = lasso(X, y, weights, fold)
    if rough is not None:
        after_boosting = lasso(X, y - rough, weights, fold)
        if after_boosting.held_out_error < _CLEARLY_BETTER * smooth.held_out_error:
            return y - rough - after_boosting(X), "boosted"
    return y - smooth(X), "lasso"
