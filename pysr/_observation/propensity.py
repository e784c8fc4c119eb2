"""Each subject's probability of each arm."""

from collections.abc import Callable

import numpy as np
from scipy.special import softmax

from pysr._data.trial import Trial
from pysr._messages.errors import Note, PropensityWarning
from pysr._regression.boosting import boosted_out_of_fold
from pysr._regression.estimators import fit_copy
from pysr._regression.lasso import lasso
from pysr._regression.logistic import Logistic
from pysr._types import Floats, Ints

FLOOR = 0.01
_NEGLIGIBLE_LOG_ODDS = 0.1  # weights that vary by this much cost 1% in variance
CLIPPED = Note(
    f"Some estimated propensities were below {FLOOR} (or a tenth of a rare arm's share), and were raised to that "
    "floor. This limits the weights, at the price of some bias.",
    PropensityWarning,
)


def arm_shares(trial: Trial) -> Floats:
    """Return subjects × arms: the arms' shares in the subject's stratum, or in the whole trial."""
    stratum = np.zeros(len(trial), dtype=np.intp) if trial.design.strata is None else trial.design.strata
    totals = np.zeros((stratum.max() + 1, trial.n_arms))
    np.add.at(totals, (stratum, trial.arm), trial.case_weights)
    # A fold can lack a rare arm altogether; half a subject keeps its weights finite.
    totals[totals == 0] = trial.case_weights.min() / 2
    shares = totals / totals.sum(axis=1, keepdims=True)
    return np.broadcast_to(shares, (len(trial), trial.n_arms)) if trial.design.strata is None else shares[stratum]


def without_fitting(trial: Trial) -> Floats | None:
    """Return the propensities if they need no model."""
    if trial.design.propensity is None:
        return arm_shares(trial)
    return trial.design.propensity if isinstance(trial.design.propensity, np.ndarray) else None


class Estimated:
    """The trial's propensity model, fitted to its scaled covariates."""

    def __init__(self, trial: Trial, context: Floats, seed: int) -> None:
        self._shares, self._given = arm_shares(trial.with_design(strata=None))[0], np.unique(trial.arm)
        self._predict: Callable[[Floats], Floats] | None = None
        if context.shape[1] == 0 or len(self._given) < 2:
            return
        if isinstance(trial.design.propensity, str):
            self._predict = Logistic(context, trial.arm, trial.design.weights)
        else:
            fitted = fit_copy("propensity", trial.design.propensity, context, trial.arm, seed, trial.design.weights)
            self._predict = fitted.predict_proba

    def __call__(self, context: Floats) -> Floats:
        if self._predict is None:
            return np.broadcast_to(self._shares, (len(context), len(self._shares)))
        probabilities = np.zeros((len(context), len(self._shares)))
        probabilities[:, self._given] = self._predict(context)
        return probabilities


def floored(trial: Trial, probabilities: Floats, notes: list[Note]) -> Floats:
    """Raise estimates, but not known probabilities, to the floor."""
    if trial.design.propensity is None or isinstance(trial.design.propensity, np.ndarray):
        return probabilities
    floor = np.minimum(FLOOR, arm_shares(trial.with_design(strata=None))[0] / 10)
    if (probabilities < floor).any():
        notes.append(CLIPPED)
    return np.maximum(probabilities, floor)


def explained_by(Z: Floats, probabilities: Floats, weights: Floats, fold: Ints, seed: int) -> Floats:
    """Return probabilities that depend on Z alone, and are close to these where these do too."""
    log_odds = np.log(probabilities) - np.log(probabilities).mean(axis=1, keepdims=True)
    fitted = np.empty(log_odds.shape)
    for k, target in enumerate(log_odds.T):
        fitted[:, k] = lasso(Z, target, weights, fold)(Z)
        if (residual := target - fitted[:, k]).std() > _NEGLIGIBLE_LOG_ODDS:
            rough = boosted_out_of_fold(Z, np.round(residual, 6), weights, fold, seed)
            fitted[:, k] += 0 if rough is None else rough
    return softmax(fitted, axis=1)
