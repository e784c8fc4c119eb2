"""A sum of single effects (Wang, Sarkar, Carbonetto and Stephens, 2020), each a feature times a profile."""

from typing import NamedTuple

import numpy as np

from pysr._types import Floats
from .features import Basis
from .regression import Part, Regression

_SWEEPS = 4
# One effect's prior variance, over that of the noise, and the prior probability of each.
_SIGNALS = np.array([0.001, 0.005, 0.02, 0.08, 0.4, 3.0])
_SIGNAL_PRIOR = np.array([0.1, 0.25, 0.35, 0.2, 0.07, 0.03])
_ABSENT = 0.3  # the prior probability that an effect is not there
_NEGLIGIBLE = 1e-4  # of the largest coefficient


class SparseFit(NamedTuple):
    part: Part
    relevance: Floats  # by covariate: the variance that it is expected to explain


def single_effects(problem: Regression, basis: Basis, prior: Floats, decay: float, effects: int = 6) -> SparseFit:
    H = basis(problem.rows)
    H -= H.mean(axis=0)
    spread = np.sqrt(np.einsum("if,if->f", H, H) / len(H))
    gain = 1 / np.maximum(spread, 0.3)  # as for a rare flag, a step that few pass is not scaled up in full
    H *= gain
    codes = problem.codes
    axes, information = _principal_profiles(codes, H, decay)
    signals = _SIGNALS[:, None, None] / problem.inflation
    shrink = signals / (1 + signals * information)  # signals × axes × features
    log_prior = np.log(np.outer(_SIGNAL_PRIOR, prior)) - np.log1p(signals * information).sum(axis=1) / 2

    coef = np.zeros((effects, codes.shape[1], len(basis)))
    fitted, relevance = np.zeros((effects, len(problem))), np.zeros((effects, len(basis)))
    residual = problem.target.copy()
    for _ in range(_SWEEPS):
        before = residual.copy()
        for k in range(effects):
            noise = max(float(np.mean(residual**2)), 1e-12) * problem.inflation
            residual += fitted[k]
            pull = np.einsum("fda,df->af", axes, (codes.T * residual) @ H)
            explained = np.einsum("sdf,df->sf", shrink, pull**2)
            log_odds = log_prior + explained / (2 * noise) + np.log((1 - _ABSENT) / _ABSENT)
            top = max(log_odds.max(), 0.0)
            chance = np.exp(np.maximum(log_odds - top, -100))
            chance /= chance.sum() + np.exp(-min(top, 100))
            coef[k] = np.einsum("fda,af->df", axes, np.einsum("sf,saf->af", chance, shrink) * pull)
            relevance[k] = (chance * explained).sum(axis=0)
            fitted[k] = problem.explained((coef[k] @ H.T).T)
            residual -= fitted[k]
        if np.mean((residual - before) ** 2) < 0.1 * noise / len(problem):
            break
    p, total = problem.rows.V.shape[1], relevance.sum(axis=0)
    by_covariate = (np.bincount(basis.column, total, p) + np.bincount(basis.partner, total, p)) / 2
    summed = coef.sum(axis=0).T
    size = np.linalg.norm(summed, axis=1)
    kept = size > _NEGLIGIBLE * size.max()
    return SparseFit(Part(basis.take(kept), (summed * gain[:, None])[kept]), by_covariate)


def _principal_profiles(codes: Floats, H: Floats, decay: float) -> tuple[Floats, Floats]:
    """Return each feature's independent profiles, as features × degrees × axes, and the information on each.

    The degrees are independent over all subjects, but not over the few who have a rare flag. To take them for
    independent there would count the same evidence several times, and the fit would diverge.
    """
    degrees = codes.shape[1]
    spread = decay ** np.arange(degrees) / np.linalg.norm(decay ** np.arange(degrees))
    (first, second), scaled = np.tril_indices(degrees), codes * spread
    gram = np.zeros((H.shape[1], degrees, degrees))
    gram[:, first, second] = (H**2).T @ (scaled[:, first] * scaled[:, second])
    information, axes = np.linalg.eigh(gram, "L")
    return spread[:, None] * axes, np.maximum(information.T, 0)
