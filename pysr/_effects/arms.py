"""Profiles over the ordered arms, and the arms' own effects."""

import numpy as np
from scipy.special import softmax

from pysr._types import Floats
from .regression import Regression

_SPREADS = (0.03, 0.07, 0.15, 0.4, 1.5, 10.0)  # of the slope over the arms, in standard deviations of the noise
_DECAYS = (0.35, 0.8)


def polynomials(shares: Floats) -> Floats:
    """Return arms × degrees 1, 2, ...: polynomials in the arm's position, orthonormal under these shares."""
    root, n_arms = np.sqrt(shares)[:, None], len(shares)
    basis, triangle = np.linalg.qr(np.polynomial.legendre.legvander(np.linspace(-1, 1, n_arms), n_arms - 1) * root)
    return (basis * np.sign(np.diag(triangle)) / root)[:, 1:]


def own_effects(problem: Regression, inflation: float) -> Floats:
    """Return each code's constant coefficient, averaged over priors by marginal likelihood."""
    gram, pull = problem.codes.T @ problem.codes / inflation, problem.target @ problem.codes / inflation
    total, degrees = max(problem.target @ problem.target / inflation, 1e-300), np.arange(len(pull))
    priors = np.array([spread * decay**degrees for spread in _SPREADS for decay in _DECAYS])
    precisions = np.eye(len(pull)) + gram * priors[:, :, None] * priors[:, None, :]
    means = priors * np.linalg.solve(precisions, (priors * pull)[:, :, None])[:, :, 0]
    unexplained = np.maximum(1 - means @ pull / total, 1e-12)
    evidence = -(len(problem) / inflation * np.log(unexplained) + np.linalg.slogdet(precisions)[1]) / 2
    return softmax(evidence) @ means
