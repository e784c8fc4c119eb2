"""Synthetic trials of many kinds, each with its true mean outcome under every arm."""

import zlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit, softmax

Array = NDArray[Any]


@dataclass(frozen=True)
class Draw:
    X: Array
    arm: Array
    y: Array
    means: Array
    options: dict[str, Any]

    def value(self, chosen: Any) -> float:
        return float(self.means[np.arange(len(self.y)), np.asarray(chosen, dtype=int)].mean())

    def regret(self, chosen: Any) -> float:
        return float(self.means.max(axis=1).mean()) - self.value(chosen)


@dataclass(frozen=True)
class Scenario:
    """`mean` takes x, where x[0] is a column of the first covariate, and a row of arms from 0."""

    n_arms: int
    mean: Callable[[Array, Array], Array]
    p: int = 5
    outcome: str = "normal"
    skewed: bool = False
    confounded: bool = False
    one_arm_best: bool = False

    def draw(self, n: int, rng: np.random.Generator) -> Draw:
        X, arms = rng.uniform(-1, 1, (n, self.p)), np.arange(self.n_arms)
        if self.skewed:
            X[:, :2], X[:, 2:4] = rng.lognormal(0, 0.8, (n, 2)), rng.random((n, 2)) < 0.3
        means = self.mean(X.T[:, :, None], arms) + np.zeros((n, self.n_arms))
        pull = self.confounded * np.outer(0.9 * X[:, 0] + 0.6 * X[:, 1], np.linspace(-1, 1, self.n_arms))
        arm = (rng.random((n, 1)) > softmax(pull, axis=1).cumsum(axis=1)[:, :-1]).sum(axis=1)
        options: dict[str, Any] = {"propensity": "logistic"} if self.confounded else {}
        noise = rng.normal(size=n)
        own = means[np.arange(n), arm]
        if self.outcome == "normal":
            y = own + noise
        else:
            y = rng.poisson(own) if self.outcome == "count" else rng.binomial(1, own)
        return Draw(X, arm, y, means, options)


def _baseline(x: Array) -> Array:
    return x[0] + 2 * x[1] - x[2]


def _distance(a: Array, score: Array, *cuts: float) -> Array:
    return np.abs(a - np.digitize(score, cuts))


def _sharp(x: Array, a: Array) -> Array:
    return _distance(a, x[0] - x[1] + 0.5 * x[3], -0.4, 0.4)


def _rough(x: Array) -> Array:
    return 3 * np.sin(4 * x[0]) + 4 * x[1] * x[2] + 3 * (x[4] > 0.3)


SCENARIOS = {
    "sharp best arm": Scenario(3, lambda x, a: _baseline(x) - 2 * _sharp(x, a)),
    "rings": Scenario(3, lambda x, a: _baseline(x) - 1.5 * _distance(a, x[0] ** 2 + x[1] ** 2, 0.36, 0.81) ** 2),
    "smooth dose response": Scenario(5, lambda x, a: _baseline(x) - 0.4 * (a - 2 - 1.2 * x[0] + 0.8 * x[3]) ** 2),
    "seven arms": Scenario(7, lambda x, a: _baseline(x) - _distance(a, x[0] + x[3], -1, -0.5, -0.15, 0.15, 0.5, 1)),
    "weak signal": Scenario(3, lambda x, a: _baseline(x) - 0.3 * _sharp(x, a)),
    "rough baseline": Scenario(3, lambda x, a: _rough(x) - 1.5 * _sharp(x, a)),
    "confounded": Scenario(3, lambda x, a: _baseline(x) + 2 * x[0] ** 2 - _sharp(x, a), confounded=True),
    "skewed and binary": Scenario(
        3, lambda x, a: 0.5 * x[1] + x[3] - _distance(a, np.log(x[0]) + 1.5 * x[2], 0, 0.9), skewed=True
    ),
    "count outcome": Scenario(3, lambda x, a: np.exp(1.2 + 0.4 * x[2] - 0.4 * _sharp(x, a)), outcome="count"),
    "0/1 outcome": Scenario(3, lambda x, a: expit(0.8 + x[2] - _sharp(x, a)), outcome="binary"),
    "30 covariates": Scenario(3, lambda x, a: _baseline(x) - 1.5 * _sharp(x, a), p=30),
    "two arms, a threshold": Scenario(2, lambda x, a: _baseline(x) + a * np.where(x[3] > 0.3, 1.0, -0.6)),
    "one arm best": Scenario(3, lambda x, a: _baseline(x) - 0.4 * np.abs(a - 1), one_arm_best=True),
    "one arm barely best": Scenario(4, lambda x, a: _baseline(x) + 0.08 * a, one_arm_best=True),
    "one arm best, confounded": Scenario(
        3, lambda x, a: _baseline(x) + 2 * x[0] ** 2 + 0.25 * a, confounded=True, one_arm_best=True
    ),
}


def training_and_test(name: str, n: int, rep: int) -> tuple[Draw, Draw]:
    scenario = SCENARIOS[name]
    rng = np.random.default_rng([zlib.crc32(name.encode()), n, rep])
    return scenario.draw(n, rng), scenario.draw(10_000, rng)
