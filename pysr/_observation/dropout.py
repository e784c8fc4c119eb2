"""The chance that a subject's outcome is seen, given their arm and covariates."""

import numpy as np

from pysr._data.trial import Trial
from pysr._messages.errors import DataWarning, Note
from pysr._regression.logistic import Logistic
from pysr._regression.strata import stratum_effects
from pysr._types import Floats, Ints

FLOOR = 0.05
_EXTREME = 0.1
_LOSSES_A_COLUMN = 5  # an arm with fewer shares a model with the others
EXTREME_WEIGHTS = Note(
    f"Some subjects had an estimated chance under {_EXTREME} of having their outcome seen, so their weights are "
    f"extreme. Any chance under {FLOOR} was raised to {FLOOR}. For such subjects the results rest on extrapolation. "
    "Consider leaving out the kind of subject who is hardly ever followed up.",
    DataWarning,
)


class Dropout:
    def __init__(self, trial: Trial, context: Floats) -> None:
        seen, weights = trial.seen, trial.case_weights
        lost, kept = (np.bincount(trial.arm[rows], minlength=trial.n_arms) for rows in (~seen, seen))
        seen_weight = np.bincount(trial.arm, weights * seen, trial.n_arms)
        all_weight = np.bincount(trial.arm, weights, trial.n_arms)
        self._n_arms, self._rates = trial.n_arms, (seen_weight + 1e-9) / (all_weight + 1e-9)
        fewest = np.minimum(lost, kept)
        self._models: dict[int, Logistic] = {}
        shared = None
        for k in np.flatnonzero(fewest).tolist():
            if fewest[k] >= _LOSSES_A_COLUMN * (context.shape[1] + 1):
                self._models[k] = self._fit(context, trial.arm, seen, weights, trial.arm == k)
            elif fewest.sum() >= context.shape[1] + _LOSSES_A_COLUMN:
                shared = shared or self._fit(context, trial.arm, seen, weights, fewest[trial.arm] > 0)
                self._models[k] = shared

    def chances(self, arm: Ints, context: Floats) -> Floats:
        chances = self._rates[arm]
        for k, model in self._models.items():
            if (rows := arm == k).any():
                chances[rows] = model(self._features(context[rows], arm[rows]))[:, 1]
        return chances

    def _features(self, context: Floats, arm: Ints) -> Floats:
        return np.hstack([context, np.eye(self._n_arms)[arm]])

    def _fit(self, context: Floats, arm: Ints, seen: np.ndarray, weights: Floats, rows: np.ndarray) -> Logistic:
        # Losses are often few. A ridge that grows with the columns keeps their joint prior effect the same.
        ridge = max(1.0, context.shape[1] / 2)
        return Logistic(self._features(context[rows], arm[rows]), seen[rows].astype(np.intp), weights[rows], ridge)


def finished(chances: Floats, trial: Trial, notes: list[Note]) -> Floats:
    """Give each stratum its own odds of loss, from all its subjects since no outcome enters. Then apply the floor."""
    if (strata := trial.design.strata) is not None:
        odds, weights = 1 / np.maximum(chances, FLOOR) - 1, trial.case_weights
        # Each subject who is seen stands for this many who are not.
        expected, shape = weights * trial.seen * odds, (strata.max() + 1, trial.n_arms)
        effects = stratum_effects(strata, trial.arm, weights * ~trial.seen - expected, expected, shape)
        chances = 1 / (1 + odds * np.maximum(1 + effects[strata, trial.arm], 0))
    if (chances < _EXTREME).any():
        notes.append(EXTREME_WEIGHTS)
    return np.maximum(chances, FLOOR)
