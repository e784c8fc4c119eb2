"""Survival curves from a weighted Cox model, with a baseline hazard for each arm and a frailty for each stratum.

statsmodels' PHReg takes no weights, so the partial likelihood is maximised here.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pysr._limits import SURVIVAL_COLUMNS, SURVIVAL_CROSSED_COLUMNS, SURVIVAL_ROWS, SURVIVAL_STEPS
from pysr._numeric.arrays import take_rows
from pysr._numeric.random import subsample
from pysr._types import Floats, Ints, Mask
from .strata import stratum_effects

_FEWEST_EVENTS = 10  # with fewer, the curves are Kaplan-Meier's
# On standardised columns, and on their products with the arms. Times their number, it fixes their joint prior effect.
_RIDGE, _CROSSED_RIDGE = 1.0, 5.0
_FRAILTY_ROUNDS = 4  # between the frailties and the baseline hazard, which each depend on the other
_LEAST_FRAILTY = 1e-3


@dataclass(frozen=True)
class Times:
    """`ends` marks the times that end in the kind of event that is modelled.

    At a tie, those who leave for another reason are still at risk if `others_outlast`, and otherwise have gone.
    """

    X: Floats
    arm: Ints
    time: Floats
    ends: Mask
    weights: Floats
    strata: Ints | None
    others_outlast: bool

    @cached_property
    def rank(self) -> Ints:
        """The order of the times. At a tie, the others come just after the events or just before them."""
        place = np.unique(self.time, return_inverse=True)[1]
        return 2 * place + np.where(self.ends, 0, 1 if self.others_outlast else -1)

    @cached_property
    def events(self) -> Floats:
        return self.weights * self.ends

    def at_risk(self, values: Floats) -> Floats:
        """Add up a vector, or each column, over those on each subject's arm who are at risk at their time."""
        return self._running_sums(values, -self.rank)

    def cumulative_hazard(self, ratio: Floats) -> Floats:
        """Return Breslow's baseline hazard up to each subject's time, given everyone's hazard ratio."""
        return self._running_sums(self.events / self.at_risk(self.weights * ratio), self.rank)

    def _running_sums(self, values: Floats, key: Ints) -> Floats:
        sums = np.empty(values.shape)
        for k in np.unique(self.arm):
            own = np.flatnonzero(self.arm == k)
            own = own[np.argsort(key[own])]
            sums[own] = np.cumsum(values[own], axis=0)[np.searchsorted(key[own], key[own], side="right") - 1]
        return sums


class Cox:
    def __init__(self, data: Times, n_arms: int) -> None:
        self._n_arms, self._centre, spread = n_arms, data.X.mean(axis=0), data.X.std(axis=0)
        self._gain = np.divide(1, spread, out=np.zeros(len(spread)), where=spread > 1e-9)
        self._columns = _most_prognostic((data.X - self._centre) * self._gain, data)
        self._n_crossed = min(len(self._columns), SURVIVAL_CROSSED_COLUMNS // n_arms)
        ridge = len(self._columns) * np.repeat([_RIDGE, _CROSSED_RIDGE], [len(self._columns), self._n_crossed * n_arms])
        rows, frailty = subsample(len(data.X), SURVIVAL_ROWS, seed=0), np.ones(len(data.X))
        some = take_rows(data, rows)
        for _ in range(1 if data.strata is None else 2):
            self._coef = coefficients(self._features(some.X, some.arm), some, np.log(frailty[rows]), ridge)
            frailty = self.frailties(data, data)
        ratio = self._hazard_ratio(data.X, data.arm) * frailty
        self._baselines = [_baseline(take_rows(data, data.arm == k), ratio[data.arm == k]) for k in range(n_arms)]

    def frailties(self, data: Times, subjects: Times) -> Floats:
        """Return the factor by which `data` show each of the subjects' strata to multiply the hazard on their arm."""
        if data.strata is None or subjects.strata is None:
            return np.ones(len(subjects.arm))
        shape = 1 + max(data.strata.max(initial=0), subjects.strata.max(initial=0)), self._n_arms
        ratio, table = self._hazard_ratio(data.X, data.arm), np.ones(shape)
        for _ in range(_FRAILTY_ROUNDS):
            expected = data.weights * ratio * data.cumulative_hazard(ratio * table[data.strata, data.arm])
            effects = stratum_effects(data.strata, data.arm, data.events - expected, expected, shape)
            table = np.maximum(1 + effects, _LEAST_FRAILTY)
        return table[subjects.strata, subjects.arm]

    def curves(self, X: Floats, arm: int, frailty: Floats) -> tuple[Floats, Floats]:
        """Return the times at which the curves fall, and subjects × (before any fall, then after each)."""
        times, hazard = self._baselines[arm]
        return times, np.exp(-np.outer(frailty * self._hazard_ratio(X, np.full(len(X), arm)), np.append(0, hazard)))

    def _features(self, X: Floats, arm: Ints) -> Floats:
        main = np.clip((X - self._centre) * self._gain, -5, 5)[:, self._columns]
        crossed = np.eye(self._n_arms)[arm][:, :, None] * main[:, None, : self._n_crossed]
        return np.hstack([main, crossed.reshape(len(X), self._n_arms * self._n_crossed)])

    def _hazard_ratio(self, X: Floats, arm: Ints) -> Floats:
        return np.exp(np.clip(self._features(X, arm) @ self._coef, -20, 20))


def _most_prognostic(X: Floats, data: Times) -> Ints:
    """Rank the columns by their log-rank scores."""
    residual = data.events - data.weights * data.cumulative_hazard(np.ones(len(X)))
    return np.argsort(-np.round(np.abs(residual @ X), 8), kind="stable")[:SURVIVAL_COLUMNS]


def coefficients(X: Floats, data: Times, offset: Floats, ridge: Floats) -> Floats:
    """Maximise Breslow's partial likelihood less a ridge, which keeps it defined for rare flags, by Newton's method."""
    coef = np.zeros(X.shape[1])
    if data.ends.sum() < _FEWEST_EVENTS or not len(coef):
        return coef

    def objective(at: Floats) -> float:
        log_ratio = offset + X @ at
        at_risk = data.at_risk(data.weights * np.exp(log_ratio))
        return float(data.events @ (log_ratio - np.log(at_risk)) - ridge @ at**2 / 2)

    best = objective(coef)
    for _ in range(25):
        ratio = np.exp(offset + X @ coef)
        risk = data.weights * ratio
        expected = risk * data.cumulative_hazard(ratio)
        means = data.at_risk(risk[:, None] * X) / data.at_risk(risk)[:, None]
        information = (X.T * expected) @ X - (means.T * data.events) @ means
        step = np.linalg.solve(np.diag(ridge) + information, (data.events - expected) @ X - ridge * coef)
        step /= max(1.0, np.abs(X @ step).max() / 5)  # so that no hazard overflows on the way
        while (reached := objective(coef + step)) < best - 1e-9:
            step /= 2
        coef, gained, best = coef + step, reached - best, reached
        if gained < 1e-2:
            break
    return coef


def _baseline(data: Times, ratio: Floats) -> tuple[Floats, Floats]:
    """Return the times of events, and the cumulative hazard that gives Kaplan-Meier's curve when every ratio is 1."""
    _, first, place = np.unique(data.rank, return_index=True, return_inverse=True)
    events = np.bincount(place, data.events)
    falls, at_risk = events > 0, data.at_risk(data.weights * ratio)[first]
    leaving = np.bincount(place, data.events * ratio)[falls]
    hazard = np.cumsum(-np.log1p(-np.minimum(leaving / at_risk[falls], 1 - 1e-9)) * events[falls] / leaving)
    kept = np.unique(np.linspace(0, len(hazard) - 1, min(len(hazard), SURVIVAL_STEPS)).round().astype(np.intp))
    return data.time[first][falls][kept], hazard[kept]
