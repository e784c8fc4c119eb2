"""The deviance of many small logistic regressions at once."""

import numpy as np

from pysr._types import Floats

_MAX_ITERATIONS = 60
_RIDGE = 1e-9  # on the Newton step only, so collinear and constant terms leave the deviance as it is


def deviances(designs: Floats, y: Floats, weights: Floats, start: Floats, within: float) -> tuple[Floats, Floats]:
    """Fit models × terms × subjects to labels ±1 by damped Newton steps. Return deviances and coefficients.

    Only the best model matters to a stepwise search, so one that cannot come `within` reach of
    it is left early, with a deviance that is too high.
    """
    coef, models = start.copy(), np.arange(len(designs))
    margins = y * (coef[:, None, :] @ designs)[:, 0]
    deviance = _deviance(margins, weights)
    ridge = _RIDGE * weights.sum() * np.eye(designs.shape[1])
    for _ in range(_MAX_ITERATIONS):
        wrong = 1 / (1 + np.exp(np.minimum(margins, 500)))
        gradient = designs @ (weights * y * wrong)[:, :, None]
        hessian = (designs * (weights * wrong * (1 - wrong))[:, None, :]) @ designs.transpose(0, 2, 1)
        step = np.linalg.solve(hessian + ridge, gradient)[:, :, 0]
        change = y * (step[:, None, :] @ designs)[:, 0]
        length, reached = _line_search(margins, change, weights, deviance[models])
        fall = deviance[models] - reached
        coef[models] += length[:, None] * step
        margins, deviance[models] = margins + length[:, None] * change, reached
        # Newton's later steps gain less than this one; ten times it is ample, even under separation.
        going = (fall > 1e-7) & ((reached - 10 * fall < deviance.min() + within) | (length < 1))
        if not going.any():
            break
        if not going.all():
            designs, margins, models = designs[going], margins[going], models[going]
    return deviance, coef


def _deviance(margins: Floats, weights: Floats) -> Floats:
    return 2 * (np.log1p(np.exp(-np.abs(margins))) - np.minimum(margins, 0)) @ weights


def _line_search(margins: Floats, change: Floats, weights: Floats, current: Floats) -> tuple[Floats, Floats]:
    length, reached = np.ones(len(margins)), _deviance(margins + change, weights)
    for _ in range(40):
        worse = reached > current + 1e-9
        if not worse.any():
            break
        length[worse] /= 2
        reached[worse] = _deviance(margins[worse] + length[worse, None] * change[worse], weights)
    return length, reached
