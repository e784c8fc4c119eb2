"""Synthetic trials of several decisions, in which the value of any regime is known.

Make design choices on the "choosing" trials only, and report on the "reporting" ones.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit, softmax

from . import family
from .scenarios import Array

# Gives the arms at decision t, counted from 0, to these subjects, for all of whom it arises.
Policy = Callable[[int, pd.DataFrame], Any]
TEST_SIZE = 10_000


@dataclass(frozen=True)
class Kind:
    arms: tuple[int, ...]
    responders: bool  # who are not randomised again
    delayed: bool  # one first arm makes the later decisions matter more
    has_gain: bool
    dropout: bool
    confounded: bool


class RandomTrial:
    """The outcome is a baseline and noise, less what each arm that was given falls short of the best one.

    So the best regime falls short by nothing. A later decision's shortfall counts against the earlier arms in the data,
    which hides the best first arm when effects are delayed. `s2` and `s3` are measured before decisions 2 and 3.
    """

    def __init__(self, purpose: family.Purpose, index: int, complications: bool = False) -> None:
        """With `complications`, a third have no gain, and a third each have dropout or confounding."""
        rng = np.random.default_rng([family.PURPOSES.index(purpose), index, complications, 22])
        arms, p = tuple(rng.integers(2, 5, rng.integers(2, 4)).tolist()), int(rng.integers(5, 13))
        is_null, dropout, confounded = (complications & (rng.random(3) < 1 / 3)).tolist()
        self.kind = Kind(arms, bool(rng.random() < 0.5), bool(rng.random() < 0.5), not is_null, dropout, confounded)
        self._covariates, self._seed = family.Covariates(p, rng), int(rng.integers(2**31))
        z = self._covariates.draw(family.POPULATION_SIZE, rng)[1]
        self._baseline = family.random_baseline(self._covariates.binary, z, rng)
        self._size, self._heavy_tails = rng.uniform(*family.BASELINE_SIZES), rng.random() < 0.3
        self._links = [(int(rng.integers(p)), rng.normal(0, 0.3, count)) for count in arms]
        self._effects = [self._draw_effects(t, z, rng) for t in range(len(arms))]
        self._opening = np.bincount(self._effects[0](z, z[:, 0]).argmax(axis=1)).argmax()
        self._cut = rng.uniform(0, 0.8)
        self._baseline_names = [f"x{j + 1}" for j in range(p)]

    def _draw_effects(self, t: int, z: Array, rng: np.random.Generator) -> Callable[[Array, Array], Array]:
        """A later decision's effects can depend on its own measurement and on three of the first covariates."""
        columns, binary = np.arange(z.shape[1]), self._covariates.binary
        if t:
            columns = np.append(rng.choice(np.flatnonzero(~binary)), rng.choice(columns, 2, replace=False))

        def inputs(z: Array, s: Array) -> Array:
            return np.column_stack([z[:, columns], s]) if t else z

        population, form = inputs(z, rng.normal(size=len(z))), str(rng.choice(family.EFFECTS[: -1 if t == 0 else None]))
        form = form if self.kind.has_gain else "none"
        is_binary = np.append(binary[columns], False) if t else binary
        table = family.random_effects(
            form, str(rng.choice(family.RESPONSES)), self.kind.arms[t], is_binary, population, rng
        )
        means, size = table(population), rng.uniform(*family.GAINS)
        if form == "none":  # half of the trials without a gain have no effect at all, which is the hardest case
            size *= (self.kind.has_gain or self._seed % 2) / max(means[0].max() - means[0].mean(), 1e-9)
        else:
            size /= family.gain(means)
        return lambda z, s: size * table(inputs(z, s))

    def history(self, t: int) -> list[str]:
        return [*self._baseline_names, *(name for u in range(1, t + 1) for name in (f"a{u}", f"s{u + 1}"))]

    def when(self, t: int) -> str | None:
        return f"s{t + 1} < {self._cut}" if t and self.kind.responders else None

    def _run(self, n: int, rng: np.random.Generator, policy: Policy) -> tuple[pd.DataFrame, Array, Array]:
        """Return the data, each subject's baseline, and their shortfall."""
        X, z = self._covariates.draw(n, rng)
        data, noise = pd.DataFrame(X, columns=self._baseline_names), rng.normal(size=(len(self.kind.arms), n))
        s, shortfall, scale, arises = np.zeros(n), np.zeros(n), np.ones(n), np.ones(n, dtype=bool)
        for t, (column, shifts) in enumerate(self._links):
            if t:
                data[f"s{t + 1}"] = s
                arises = s < self._cut if self.kind.responders else arises
            arm, table = np.zeros(n, dtype=int), self._effects[t](z, s)
            arm[arises] = policy(t, data[arises])
            data[f"a{t + 1}"] = np.where(arises, arm, np.nan)
            shortfall += arises * scale * (table.max(axis=1) - table[np.arange(n), arm])
            if t == 0 and self.kind.delayed:
                scale = np.where(arm == self._opening, 2.0, 0.5)
            s = 0.5 * z[:, column] + arises * shifts[arm] + 0.85 * noise[t]
        baseline = self._size * self._baseline(z)
        errors = rng.standard_t(4, n) / np.sqrt(2) if self._heavy_tails else rng.normal(size=n)
        return data.assign(y=baseline + 0.5 * noise[:-1].sum(axis=0) - shortfall + errors), baseline, shortfall

    def draw(self, n: int) -> pd.DataFrame:
        rng = np.random.default_rng([self._seed, n])

        def assign(t: int, known: pd.DataFrame) -> Array:
            lean = np.tanh(known[f"s{t + 1}" if t else "x1"].to_numpy()) * self.kind.confounded
            chances = softmax(np.outer(lean, np.linspace(-0.8, 0.8, self.kind.arms[t])), axis=1)
            return (rng.random((len(known), 1)) > chances.cumsum(axis=1)[:, :-1]).sum(axis=1)

        data = self._run(n, rng, assign)[0]
        for t in range(1, len(self.kind.arms)) if self.kind.dropout else ():
            measured, arm = data.columns.get_loc(f"s{t + 1}"), data.columns.get_loc(f"a{t + 1}")
            leaves = data[f"a{t + 1}"].notna() & (rng.random(n) < expit(-2 - data[f"s{t + 1}"]))
            data.iloc[leaves.to_numpy(), arm:] = np.nan
            data.iloc[(rng.random(n) < 0.03 + 0.04 * (data["a1"] == 0)).to_numpy(), measured:] = np.nan
        return data

    def truth(self, policy: Policy) -> tuple[float, float]:
        """Return the policy's value and its regret, both in noise SDs. The baseline's mean is 0."""
        regret = float(self._run(TEST_SIZE, np.random.default_rng(self._seed), policy)[2].mean())
        return -regret, regret


class PublishedTrial:
    """The setting of Tao, Wang and Almirall (2018), whose best regime has the value 8.008."""

    kind = Kind((3, 3), False, True, True, False, False)

    def __init__(self, seed: int) -> None:
        self._seed = seed

    def history(self, t: int) -> list[str]:
        return ["x1", "x2", "x3", "x4", "x5", *(["a1", "r1"] if t else [])]

    def when(self, t: int) -> None:
        return None

    def _run(self, n: int, rng: np.random.Generator, policy: Policy) -> tuple[pd.DataFrame, Array]:
        d, noise = pd.DataFrame(rng.normal(size=(n, 5)), columns=self.history(0)), rng.normal(size=(2, n))
        d["a1"] = policy(0, d)
        best, most = (d.x1 > -1) * (1 * (d.x2 > -0.5) + (d.x2 > 0.5)), np.exp(1.5 + 0.3 * d.x4)
        first = most * np.exp(-abs(1.5 * d.x1 - 2) * (d.a1 - best) ** 2)
        d["r1"] = first + noise[0]
        d["a2"] = policy(1, d)
        best, most_later = (d.x3 > -1) * (1 * (d.r1 > 0) + (d.r1 > 2)), np.exp(1.18 + 0.2 * d.x2)
        second = most_later * np.exp(-abs(1.5 * d.x3 + 2) * (d.a2 - best) ** 2)
        return d.assign(y=d.r1 + second + noise[1]), (most + most_later - first - second).to_numpy()

    def draw(self, n: int) -> pd.DataFrame:
        rng = np.random.default_rng([self._seed, n])
        return self._run(n, rng, lambda t, known: rng.integers(3, size=len(known)))[0]

    def truth(self, policy: Policy) -> tuple[float, float]:
        regret = float(self._run(TEST_SIZE, np.random.default_rng(self._seed), policy)[1].mean())
        return 8.008 - regret, regret
