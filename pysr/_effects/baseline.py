"""E[y | x], by a mix of ridge, curves and boosting; and, with the effects, each arm's expected outcome."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import nnls

from pysr._limits import BASELINE_ROWS
from pysr._regression.boosting import boost, looks_rough
from pysr._sample.sample import Sample
from pysr._types import Floats, Ints
from .features import Rows
from .members import linear_ridge, search_curves
from .regression import EffectModel, Part, Regression

_EFFECTS = 10


class Baseline:
    """`held_out` is each subject's prediction from the other folds. New subjects get the folds' average."""

    def __init__(self, rows: Rows, y: Floats, weights: Floats, fold: Ints, seed: int) -> None:
        self._mean = float(np.average(y, weights=weights))
        self._folds: list[list[Callable[[Rows], Floats]]] = []
        self.held_out = np.full(len(y), self._mean)
        if fold.max() == 0 or rows.V.shape[1] == 0:
            return
        root = np.sqrt(weights / weights.mean())
        whole = Regression(rows, root[:, None], root * (y - self._mean))
        training = [whole.take(np.flatnonzero(fold != k)).at_most(BASELINE_ROWS) for k in range(fold.max() + 1)]
        self._folds = [_smooth_fits(each) for each in training]
        self._mix(whole, fold)
        if looks_rough(rows.Z, y - self.held_out, weights):
            for fits, each in zip(self._folds, training, strict=True):
                fits.append(_boosted(each, fits[-1], seed))
            self._mix(whole, fold)

    def __call__(self, rows: Rows) -> Floats:
        if not self._folds:
            return np.full(len(rows.V), self._mean)
        return self._mean + np.mean([_predict(fits, rows) @ self._shares for fits in self._folds], axis=0)

    def _mix(self, whole: Regression, fold: Ints) -> None:
        predictions = np.empty((len(whole), len(self._folds[0])))
        for k, fits in enumerate(self._folds):
            predictions[fold == k] = _predict(fits, whole.rows.take(fold == k))
        # The extra rows are a light ridge, which keeps a fit that is nearly zero from being blown up.
        ridge = np.sqrt(whole.target.var()) * np.eye(predictions.shape[1])
        self._shares = nnls(np.vstack([predictions * whole.codes, ridge]), np.r_[whole.target, np.zeros(len(ridge))])[0]
        self.held_out = self._mean + predictions @ self._shares


def _predict(fits: list[Callable[[Rows], Floats]], rows: Rows) -> Floats:
    return np.column_stack([fit(rows) for fit in fits])


def _smooth_fits(problem: Regression) -> list[Callable[[Rows], Floats]]:
    def centred(part: Part) -> Callable[[Rows], Floats]:
        root = problem.codes[:, 0]
        offset = float(root @ problem.less(part(problem.rows)).target / (root @ root))
        return lambda rows: offset + part(rows)[:, 0]

    parts = [linear_ridge(problem, (1.0,)), search_curves(problem, 1.0, _EFFECTS).part]
    return [centred(part) for part in parts if part is not None]


def _boosted(problem: Regression, smooth: Callable[[Rows], Floats], seed: int) -> Callable[[Rows], Floats]:
    root = problem.codes[:, 0]
    booster = boost(problem.rows.Z, np.round(problem.target / root - smooth(problem.rows), 6), root**2, seed)
    return lambda rows: smooth(rows) + booster.predict(rows.Z)


def expected_utility(sample: Sample, effects: EffectModel, Z: Floats) -> Floats:
    """Return subjects × arms for the rows Z.

    The baseline is fitted to each utility less its own arm's effect, so it needs no propensity for new subjects.
    """
    trial, scores = sample.trial, effects.normal_scores
    rest = trial.utility - effects(sample.Z)[np.arange(len(trial)), trial.arm]
    unit, rows = rest.std() or 1.0, Rows(sample.Z, scores(sample.Z))
    baseline = Baseline(rows, rest / unit, sample.stabilised_weights, sample.folds(), sample.seed)
    level, table = unit * baseline(Rows(Z, scores(Z))), effects(Z)
    as_seen = sample.observation.trial
    limits = as_seen.utility_limits if trial.arm_costs is None else as_seen.outcome_limits
    if limits is None:
        return level[:, None] + table
    # Moving the level, not single arms, keeps the outcome possible and the effects as they are.
    paid = 0.0 if trial.arm_costs is None else trial.goal.tradeoff * trial.arm_costs
    (low, high), table = np.sort(trial.goal.sign * limits), table + paid
    level = np.clip(level, low - table.min(axis=1), high - table.max(axis=1))
    return np.clip(level[:, None] + table, low, high) - paid
