"""Survival curves from a Cox model with a baseline hazard for each arm."""

import numpy as np

from pysr._limits import SURVIVAL_COLUMNS, SURVIVAL_CROSSED_COLUMNS, SURVIVAL_ROWS, SURVIVAL_STEPS
from pysr._numeric.random import subsample
from pysr._types import Floats, Ints, Mask

_FEWEST_EVENTS = 10  # with fewer, the curves are Kaplan-Meier's
_TIME_BINS = 30  # for the coefficients only: the likelihood costs a pass for each distinct time
# On standardised columns, and on their products with the arms. Times their number, it fixes their joint prior effect.
_RIDGE, _CROSSED_RIDGE = 1.0, 5.0


class Cox:
    """`ends` marks the times that end in the kind of event that is modelled.

    At a tie, those who leave for another reason are still at risk if `others_outlast`, and otherwise have gone.
    """

    def __init__(self, X: Floats, arm: Ints, n_arms: int, time: Floats, ends: Mask, others_outlast: bool) -> None:
        self._n_arms, self._centre, spread = n_arms, X.mean(axis=0), X.std(axis=0)
        self._gain = np.divide(1, spread, out=np.zeros(len(spread)), where=spread > 1e-9)
        self._columns = _most_prognostic((X - self._centre) * self._gain, time, ends)
        self._n_crossed = min(len(self._columns), SURVIVAL_CROSSED_COLUMNS // n_arms)
        rank = 2 * np.unique(time, return_inverse=True)[1] + (1 if others_outlast else -1) * ~ends
        rows = subsample(len(X), SURVIVAL_ROWS, seed=0)
        ridge = len(self._columns) * np.repeat([_RIDGE, _CROSSED_RIDGE], [len(self._columns), self._n_crossed * n_arms])
        self._coef = _coefficients(self._features(X[rows], arm[rows]), arm[rows], rank[rows], ends[rows], ridge)
        ratio = self._hazard_ratio(X, arm)
        self._baselines = [_baseline(*(each[arm == k] for each in (time, rank, ends, ratio))) for k in range(n_arms)]

    def curves(self, X: Floats, arm: int) -> tuple[Floats, Floats]:
        """Return the times at which the curves fall, and subjects × (before any fall, then after each)."""
        times, hazard = self._baselines[arm]
        return times, np.exp(-np.outer(self._hazard_ratio(X, np.full(len(X), arm)), np.append(0, hazard)))

    def _features(self, X: Floats, arm: Ints) -> Floats:
        main = np.clip((X - self._centre) * self._gain, -5, 5)[:, self._columns]
        crossed = np.eye(self._n_arms)[arm][:, :, None] * main[:, None, : self._n_crossed]
        return np.hstack([main, crossed.reshape(len(X), self._n_arms * self._n_crossed)])

    def _hazard_ratio(self, X: Floats, arm: Ints) -> Floats:
        return np.exp(np.clip(self._features(X, arm) @ self._coef, -20, 20))


def _most_prognostic(X: Floats, time: Floats, ends: Mask) -> Ints:
    """Rank the columns by their log-rank scores."""
    place = np.unique(time, return_inverse=True)[1]
    at_risk = np.cumsum(np.bincount(place)[::-1])[::-1]
    residual = ends - np.cumsum(np.bincount(place, ends) / at_risk)[place]
    return np.argsort(-np.round(np.abs(residual @ X), 8), kind="stable")[:SURVIVAL_COLUMNS]


def _coefficients(X: Floats, arm: Ints, rank: Ints, ends: Mask, ridge: Floats) -> Floats:
    """Maximise statsmodels' partial likelihood less a ridge, which keeps it defined for rare flags."""
    from statsmodels.duration.hazard_regression import PHReg

    coef = np.zeros(X.shape[1])
    if ends.sum() < _FEWEST_EVENTS or not len(coef):
        return coef
    edges = np.unique(np.quantile(rank[ends], np.linspace(0, 1, _TIME_BINS + 1), method="lower"))
    bins = np.searchsorted(edges, rank, side="right").astype(float)
    model = PHReg(bins, X, status=ends.astype(float), strata=arm, ties="breslow")

    def objective(at: Floats) -> float:
        return float(model.loglike(at) - ridge @ at**2 / 2)

    best = objective(coef)
    for _ in range(25):
        step = np.linalg.solve(np.diag(ridge) - model.hessian(coef), model.score(coef) - ridge * coef)
        step /= max(1.0, np.abs(X @ step).max() / 5)  # so that no hazard overflows on the way
        while (reached := objective(coef + step)) < best - 1e-9:
            step /= 2
        coef, gained, best = coef + step, reached - best, reached
        if gained < 1e-2:
            break
    return coef


def _baseline(time: Floats, rank: Ints, ends: Mask, ratio: Floats) -> tuple[Floats, Floats]:
    """Return the times of events, and the cumulative hazard that gives Kaplan-Meier's curve when every ratio is 1."""
    _, first, place = np.unique(rank, return_index=True, return_inverse=True)
    events, at_risk = np.bincount(place, ends), np.cumsum(np.bincount(place, ratio)[::-1])[::-1]
    mean_ratio = np.bincount(place, ratio * ends)[events > 0] / events[events > 0]
    lost = np.minimum(events[events > 0] * mean_ratio / at_risk[events > 0], 1 - 1e-9)
    hazard = np.cumsum(-np.log1p(-lost) / mean_ratio)
    kept = np.unique(np.linspace(0, len(hazard) - 1, min(len(hazard), SURVIVAL_STEPS)).round().astype(np.intp))
    return time[first][events > 0][kept], hazard[kept]
