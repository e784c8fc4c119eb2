"""Turn a choice between two sets of arms into labels and weights, once the baseline outcome m(x) is taken off."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from pysr._numeric.random import derive
from pysr._regression.boosting import boosted_out_of_fold
from pysr._regression.estimators import fit_copy
from pysr._regression.lasso import lasso
from pysr._sample.sample import Sample, once_per_sample
from pysr._types import Floats, Ints

CLEARLY_BETTER = 0.9  # boosting hurts when the baseline is smooth, so a near tie goes to the lasso


@dataclass(frozen=True)
class Contrast:
    """The lower arms against the higher ones."""

    lower: range
    higher: range

    def subjects(self, arm: Ints) -> Ints:
        return np.flatnonzero(np.isin(arm, [*self.lower, *self.higher]))

    def sides(self, sample: Sample, rows: Ints) -> tuple[Floats, Floats]:
        """Return each subject's side, ±1, and their weight over its probability given either side."""
        probabilities = sample.probabilities_given_rule[rows]
        lower, higher = (probabilities[:, arms].sum(axis=1) for arms in (self.lower, self.higher))
        is_higher = sample.trial.arm[rows] >= self.higher.start
        inverse = (lower + higher) / np.where(is_higher, higher, lower)
        return np.where(is_higher, 1.0, -1.0), inverse * sample.stabilised_weights[rows]


@dataclass(frozen=True)
class Labelled:
    """y = side·sign(e) and weights |e|/π with mean 1, or all zero if the baseline leaves nothing."""

    y: Floats
    weights: Floats
    baseline: str


def label(sample: Sample, contrast: Contrast, rows: Ints, fold: Ints, method: Any) -> Labelled:
    rough = rough_part(sample) if method == "auto" else None
    side, inverse = contrast.sides(sample, rows)
    X, y, seed = sample.context[rows], sample.utility[rows], derive(sample.seed, "baseline")
    residual, name = residuals(X, y, inverse, fold, method, None if rough is None else rough[rows], seed)
    weights = np.abs(np.round(residual, 9)) * inverse
    return Labelled(np.where(residual > 0, side, -side), weights / (weights.mean() or 1.0), name)


@once_per_sample
def rough_part(sample: Sample) -> Floats | None:
    """Return a cross-fitted boosted estimate of what is not linear in the utility, or None if little is."""
    Z, y, fold, weights = sample.context, sample.utility, sample.folds(), sample.trial.case_weights
    return boosted_out_of_fold(Z, y - lasso(Z, y, weights, fold)(Z), weights, fold, derive(sample.seed, "baseline"))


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
