"""Each subject's probability of each arm."""

import numpy as np
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from .._data.trial import Trial
from .._errors import Note, PropensityWarning
from .._regression.estimators import fit_copy
from .._types import Floats

FLOOR = 0.01
CLIPPED = Note(
    f"Some estimated propensities were below {FLOOR} (or a tenth of a rare arm's share), and were raised to that "
    "floor. This limits the weights, at the price of some bias.",
    PropensityWarning,
)


def arm_shares(trial: Trial, n: int) -> Floats:
    # A fold can lack a rare arm altogether; half a subject keeps its weights finite.
    counts = np.maximum(trial.counts, 0.5)
    return np.broadcast_to(counts / counts.sum(), (n, trial.n_arms))


def estimate(trial: Trial, Z: Floats, new_Z: Floats, seed: int, notes: list[Note]) -> Floats:
    """Fit the trial's propensity model on its scaled covariates Z, and predict for new_Z."""
    shares = arm_shares(trial, len(new_Z))
    if Z.shape[1] == 0 or (trial.counts > 0).sum() < 2:
        return shares
    classifier = trial.propensity
    if isinstance(classifier, str):
        # The light ridge keeps the fit defined under separation, collinearity and p > n.
        classifier = make_pipeline(StandardScaler(), LogisticRegression(C=1.0, max_iter=2000, tol=1e-6))
    model = fit_copy("propensity", classifier, Z, trial.arm, seed)
    probabilities = np.zeros(shares.shape)
    probabilities[:, np.unique(trial.arm)] = model.predict_proba(new_Z)
    floor = np.minimum(FLOOR, shares / 10)
    if (probabilities < floor).any():
        notes.append(CLIPPED)
    return np.maximum(probabilities, floor)
