"""The test of interaction: is an arm's gain over the reference the same in every subgroup?"""

from collections.abc import Sequence

import numpy as np
from scipy import stats

from pysr._types import Floats
from .subgroups import Subgroup


def interaction_pvalues(groups: Sequence[Subgroup]) -> Floats:
    """Return a p-value for each arm, from the groups that have an estimate. The reference's is NaN."""
    n_arms = len(groups[0].counts)
    return np.array([np.nan, *(_pvalue([each for each in groups if each.gain_se[k] > 0], k) for k in range(1, n_arms))])


def _pvalue(groups: list[Subgroup], arm: int) -> float:
    from statsmodels.stats.oneway import anova_generic

    if len(groups) < 2:
        return np.nan
    gains = [each.gain for each in groups if each.gain is not None]
    mean, variance, freedom = np.array([(each.mean, each.variance, each.freedom) for each in gains])[:, :, arm].T
    covariance = _between(groups, arm)
    if not covariance.any():
        # Welch's test takes each mean's degrees of freedom as a sample's size, less one.
        return float(anova_generic(mean, variance * (freedom + 1), freedom + 1, use_var="unequal").pvalue)
    return _hotelling(mean, covariance + np.diag(variance), float(freedom.min()))


def _between(groups: list[Subgroup], arm: int) -> Floats:
    """Return the covariances that come of clusters with subjects in several groups, with zeros on the diagonal."""
    influences = np.zeros((len(groups), 1 + max(0 if each.clusters is None else each.clusters[-1] for each in groups)))
    for row, each in zip(influences, groups, strict=True):
        if each.clusters is not None and each.by_cluster is not None:
            row[each.clusters] = each.by_cluster[arm]
    covariance = influences @ influences.T
    np.fill_diagonal(covariance, 0)
    return covariance


def _hotelling(mean: Floats, covariance: Floats, freedom: float) -> float:
    """There is no test with fewer degrees of freedom than differences, as with few clusters and many groups."""
    differences, count = np.diff(np.eye(len(mean)), axis=0), len(mean) - 1
    if freedom < count:
        return np.nan
    gaps, left = differences @ mean, freedom - count + 1
    wald = gaps @ np.linalg.pinv(differences @ covariance @ differences.T, hermitian=True) @ gaps
    return float(stats.f.sf(wald * left / (freedom * count), count, left))
