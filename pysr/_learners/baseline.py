"""The baseline outcome m(x) that a step subtracts before it labels its subjects."""

from typing import Any

import numpy as np

from .._random import derive
from .._regression.boosting import boost, looks_rough
from .._regression.estimators import fit_copy
from .._regression.lasso import lasso
from .._sample.sample import Sample
from .._types import Floats, Ints

CLEARLY_BETTER = 0.9  # boosting hurts when the baseline is smooth, so a near tie goes to the lasso


def rough_part(sample: Sample) -> Floats | None:
    """Return a cross-fitted boosted estimate of what is not linear in the utility, or None if little is."""

    def compute() -> Floats | None:
        Z, y, fold, seed = sample.context, sample.utility, sample.folds(), derive(sample.seed, "baseline")
        residual = y - lasso(Z, y, sample.trial.case_weights, fold)(Z)
        if fold.max() == 0 or not looks_rough(Z, residual):
            return None
        part = np.empty(len(y))
        for k in np.unique(fold):
            part[fold == k] = boost(Z[fold != k], residual[fold != k], seed).predict(Z[fold == k])
        return part

    return sample.shared("rough", compute)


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
        if after_boosting.held_out_error < CLEARLY_BETTER * smooth.held_out_error:
            return y - rough - after_boosting(X), "boosted"
    return y - smooth(X), "lasso"
