"""Ridge regression, averaged over its prior's scale by marginal likelihood."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from pysr._limits import GLANCE_ROWS
from pysr._numeric.arrays import row_blocks
from pysr._types import Floats
from .features import Features
from .regression import Part, Regression

# The prior variance of the whole fit, over that of the noise. Zero is among them.
_SIGNALS = np.append(0.0, 2.0 ** np.arange(-14, 9))
_BUMP = np.exp(-0.5 * (np.log(_SIGNALS[1:] / 0.03) / 1.5) ** 2)  # over the most usual effects: 5% to 40% of the noise
_ANY_SIZE = 0.05  # a floor under the bump, so that a strong signal can overrule it
_NO_EFFECT = 1.5  # about a fifth of the prior, so that pure noise is shrunk to nearly nothing
_LOG_PRIOR = np.log(np.append(_NO_EFFECT, _ANY_SIZE + _BUMP))
_LOG_PRIOR -= np.logaddexp.reduce(_LOG_PRIOR)


class Posterior(NamedTuple):
    part: Part
    evidence: float  # the log of the Bayes factor against no effect


def ridge(problem: Regression, features: Features, decays: Sequence[float], root: Floats | None = None) -> Posterior:
    """Fit every feature times every code. Each degree's prior spread is `decay` times that of the one before.

    The features' coefficients are independent, or `root` times independent ones.
    """
    example = features(problem.at_most(GLANCE_ROWS).rows)
    centre = example.mean(axis=0)
    variance = float((example if root is None else example @ root).var(axis=0).sum())
    degrees, width = problem.codes.shape[1], len(centre) if root is None else root.shape[1]
    if variance < 1e-12:
        return Posterior(Part(features, np.zeros((len(centre), degrees))), 0.0)

    def design(rows: slice) -> Floats:
        values = features(problem.rows.take(rows)) - centre
        values = values if root is None else values @ root
        return (problem.codes[rows, :, None] * values[:, None, :]).reshape(len(values), -1)

    # With more unknowns than subjects, the design's own rows are the smaller square root.
    wide = design(slice(None)) if degrees * width > len(problem) else None
    if wide is None:
        gram, pull = np.zeros((degrees * width, degrees * width)), np.zeros(degrees * width)
        for rows in row_blocks(len(problem), degrees * width, max(400_000, len(gram) ** 2)):
            block = design(rows)
            gram += block.T @ block
            pull += problem.target[rows] @ block
    fits = []
    for decay in decays if degrees > 1 else decays[:1]:
        by_degree = decay ** np.arange(degrees)
        spread = np.repeat(by_degree / np.sqrt(variance * (by_degree**2).sum()), width)
        if wide is None:
            eigenvalues, axes = np.linalg.eigh(gram * np.outer(spread, spread))
            along = (spread * pull) @ axes
        else:
            scaled = wide * spread
            eigenvalues, left = np.linalg.eigh(scaled @ scaled.T)
            axes = scaled.T @ left / np.sqrt(np.maximum(eigenvalues, 1e-9))
            along = problem.target @ scaled @ axes
        shrunk, evidence = _average_over_signals(np.maximum(eigenvalues, 0), along, problem)
        coef = (spread * (axes @ shrunk)).reshape(degrees, width).T
        fits.append(Posterior(Part(features, coef if root is None else root @ coef), evidence))
    shares, evidence = posterior_shares(fits)
    coef = sum(share * fit.part.coef for share, fit in zip(shares, fits, strict=True))
    return Posterior(Part(features, np.asarray(coef)), evidence)


def posterior_shares(fits: Sequence[Posterior]) -> tuple[Floats, float]:
    """Return the probabilities of models that were equally likely beforehand, and their joint evidence."""
    evidence = np.array([fit.evidence for fit in fits])
    return softmax(evidence), float(np.logaddexp.reduce(evidence) - np.log(len(fits)))


def _average_over_signals(eigenvalues: Floats, along: Floats, problem: Regression) -> tuple[Floats, float]:
    """Return the posterior mean on the principal axes, and the evidence. The noise's variance is profiled out."""
    signals = _SIGNALS[:, None] / problem.inflation
    means = along * signals / (1 + signals * eigenvalues)
    explained = means @ along / max(problem.target @ problem.target, 1e-300)
    fit = -len(problem) / problem.inflation * np.log(np.maximum(1 - explained, 1e-12))
    log_posterior = _LOG_PRIOR + (fit - np.log1p(signals * eigenvalues).sum(axis=1)) / 2
    return softmax(log_posterior) @ means, float(np.logaddexp.reduce(log_posterior))
