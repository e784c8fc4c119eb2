"""A small, awkward synthetic trial, and slow versions of the sums that the estimators are made of."""

from dataclasses import replace

import numpy as np

from pysr._data.trial import Trial


def small_trial(n=60, clusters=True, weights=True, **changes):
    """Three arms with known, unequal propensities, unequal clusters and weights, and an outcome to lower."""
    rng = np.random.default_rng(0)
    X = rng.uniform(-1, 1, (n, 2))
    odds = np.exp(np.outer(X[:, 0], [-1, 0, 1])) * [1, 1.5, 1]
    propensity = odds / odds.sum(axis=1, keepdims=True)
    arm = np.array([rng.choice(3, p=row) for row in propensity])
    groups, sampling = 3 * rng.choice(8, n, p=np.arange(2, 10) / 44), rng.uniform(0.5, 4, n)
    outcome = X[:, 0] + 2 * X[:, 1] * (arm - 1) + np.sin(groups) + rng.normal(size=n)
    trial = Trial(X, np.arange(2), arm, 3, outcome, -1, rng.uniform(size=n) + arm, 0.7, propensity=propensity)
    return replace(
        trial, **{"groups": groups if clusters else None, "weights": sampling if weights else None} | changes
    )


def weight(trial, i):
    return 1.0 if trial.weights is None else trial.weights[i]


def shares(trial):
    total = sum(weight(trial, i) for i in range(len(trial)))
    return [weight(trial, i) / total for i in range(len(trial))]


def mean(trial, values):
    return sum(share * value for share, value in zip(shares(trial), values, strict=True))


def members(trial):
    if trial.groups is None:
        return [[i] for i in range(len(trial))]
    return [[i for i in range(len(trial)) if trial.groups[i] == group] for group in sorted(set(trial.groups))]


def utility(trial, i):
    return trial.sign * trial.outcome[i] - trial.tradeoff * trial.risk[i]
