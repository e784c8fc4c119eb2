"""A small, awkward synthetic trial, and slow versions of the sums that the estimators are made of."""

from dataclasses import replace

import numpy as np

from pysr._data.trial import Design, Goal, Trial


def small_trial(n=60, clusters=True, weights=True, **changes):
    """Three arms with known, unequal propensities, unequal clusters and weights, and an outcome to lower."""
    rng = np.random.default_rng(0)
    X = rng.uniform(-1, 1, (n, 2))
    odds = np.exp(np.outer(X[:, 0], [-1, 0, 1])) * [1, 1.5, 1]
    propensity = odds / odds.sum(axis=1, keepdims=True)
    arm = np.array([rng.choice(3, p=row) for row in propensity])
    groups, sampling = 3 * rng.choice(8, n, p=np.arange(2, 10) / 44), rng.uniform(0.5, 4, n)
    outcome = X[:, 0] + 2 * X[:, 1] * (arm - 1) + np.sin(groups) + rng.normal(size=n)
    design = Design(propensity, groups=groups if clusters else None, weights=sampling if weights else None)
    trial = Trial(X, np.arange(2), arm, 3, outcome, Goal("y", False, "harm", 0.7), design, rng.uniform(size=n) + arm)
    return changed(trial, **changes)


def changed(trial, **changes):
    """Replace fields of the trial, of its design, or of its goal."""

    def within(part):
        return replace(part, **{name: changes.pop(name) for name in list(changes) if name in vars(part)})

    goal = replace(trial.goal, **{name: changes.pop(name) for name in ("maximize", "tradeoff") if name in changes})
    return replace(trial, design=within(trial.design), goal=goal, **changes)


def weight(trial, i):
    return 1.0 if trial.design.weights is None else trial.design.weights[i]


def shares(trial):
    total = sum(weight(trial, i) for i in range(len(trial)))
    return [weight(trial, i) / total for i in range(len(trial))]


def mean(trial, values):
    return sum(share * value for share, value in zip(shares(trial), values, strict=True))


def members(trial):
    if trial.design.groups is None:
        return [[i] for i in range(len(trial))]
    return [
        [i for i in range(len(trial)) if trial.design.groups[i] == group] for group in sorted(set(trial.design.groups))
    ]


def utility(trial, i):
    return trial.goal.sign * trial.outcome[i] - trial.goal.tradeoff * trial.risk[i]
