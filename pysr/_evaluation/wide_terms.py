"""Discount the importance that a term earns merely by having many columns with which to fit noise."""

import numpy as np
from scipy.stats import chi, chi2

from .._random import subsample
from .._regression.lasso import lasso
from .._sample.sample import Sample
from .._types import Floats, Ints

_CHANCE_QUANTILE = 0.95
_MOST_CELLS = 10_000_000
_GROUPS_A_SCORE = 5


def discounts(sample: Sample, used: Ints) -> Floats:
    """Return a factor for each term: 1 for a single column, and near 1 for a term that clearly modifies effects."""
    term_of = sample.trial.term_of
    factors = np.ones(term_of.max(initial=-1) + 1)
    for term in np.unique(term_of[used]):
        if (term_of == term).sum() > 1:
            factors[term] = _discount(sample, np.flatnonzero(term_of == term))
    return factors


def _discount(sample: Sample, columns: Ints) -> float:
    rows = subsample(len(sample.trial), _MOST_CELLS // (len(columns) * sample.trial.n_arms), 0)
    block = sample.Z[np.ix_(rows, columns)]
    block = block - np.average(block, axis=0, weights=sample.trial.case_weights[rows])
    width = np.linalg.matrix_rank(block)
    if width < 2:
        return 1.0
    statistic, freedom = _modification(sample, rows, block)
    chance = chi2.ppf(_CHANCE_QUANTILE, max(freedom, 1))
    real = 1 - chance / max(statistic, chance)
    # The spread that noise gives to a term grows as a chi variable on its width.
    return float(np.sqrt(real + (1 - real) * (chi.mean(1) / chi.mean(width)) ** 2))


def _modification(sample: Sample, rows: Ints, block: Floats) -> tuple[float, int]:
    """Return the robust score statistic for the products of these columns with the arms, and its degrees of freedom."""
    trial = sample.trial
    arms = np.eye(trial.n_arms)[trial.arm]

    def residuals() -> Floats:
        columns = np.hstack([sample.context, arms])
        return sample.utility - lasso(columns, sample.utility, sample.balancing_weights, sample.folds())(columns)

    pull = (sample.weights * sample.shared("main-effect residuals", residuals))[rows]
    contrasts = (arms[rows, 1:] - arms[rows, :1]) * pull[:, None]
    scores = (contrasts[:, :, None] * block[:, None, :]).reshape(len(rows), -1)
    # A resample's copies must count once. A few large clusters would cap the statistic, and hide any term.
    if trial.groups is not None:
        groups, place = np.unique(trial.groups[rows], return_inverse=True)
        if len(groups) >= _GROUPS_A_SCORE * scores.shape[1]:
            scores = np.column_stack([np.bincount(place, column) for column in scores.T])
    coef, _, rank, _ = np.linalg.lstsq(scores, np.ones(len(scores)), rcond=1e-8)
    return float((scores @ coef).sum()), int(rank)
