"""The ten synthetic settings, reconstructed from the paper's description of them."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pysr._messages.checks import whole_number
from pysr._messages.errors import InputError
from pysr._numeric.random import derive, resolve_seed
from pysr._types import Floats, Ints, Seed


@dataclass(frozen=True)
class Setting:
    """`best` and `baseline` take the covariates as rows: x[0] is x1. Arms count from 1."""

    n_arms: int
    n_covariates: int
    power: int
    best: Callable[[Floats], Ints]
    baseline: Callable[[Floats], Floats]

    def loss(self, arm: Ints, best: Ints) -> Floats:
        return 4.0 * np.abs(arm - best) ** self.power


def _cut(score: Callable[[Floats], Floats], *cuts: float) -> Callable[[Floats], Ints]:
    return lambda x: 1 + np.digitize(score(x), cuts)


def _linear(*cuts: float) -> Setting:
    best = _cut(lambda x: -x[0] + 2 * x[1] + x[2] + 0.6 * x[3] - 1.5 * x[4], *cuts)
    return Setting(len(cuts) + 1, 5, 1, best, lambda x: 5 + x[0] + 2 * x[1] - x[2])


def _planar(n_arms: int, best: Callable[[Floats], Ints]) -> Setting:
    return Setting(n_arms, 2, 2, best, lambda x: 5 + _radius(x))


def _radius(x: Floats) -> Floats:
    return x[0] ** 2 + x[1] ** 2


def _curved(x: Floats) -> Floats:
    waves = 0.6 * np.sin(np.pi * x[4] / 2) - 1.5 * np.cos(np.pi * x[1] / 2)
    return 2 * x[0] ** 2 + 1.5 * np.abs(x[2]) + 0.5 * np.exp(x[3]) + waves


def _circle_and_parabola(x: Floats) -> Ints:
    return np.select([x[1] > x[0] ** 2, _radius(x + 1) < 1], [3, 1], 2)


def _square_and_ellipse(x: Floats) -> Ints:
    return np.select([np.abs(x[:2]).max(axis=0) < 0.55, x[0] ** 2 / 0.81 + x[1] ** 2 / 0.5625 < 1], [1, 2], 3)


_SETTINGS = (
    _linear(-0.75, 0.75),
    _linear(-2.2, -0.6),
    _linear(0.6, 2.2),
    _linear(-0.3, 0.6),
    _linear(-1.2, 0, 1.2),
    Setting(3, 5, 2, _cut(_curved, 0.6, 1.5), lambda x: 5 + _radius(x) + x[2]),
    _planar(3, _circle_and_parabola),
    _planar(3, _cut(_radius, 0.36, 0.81)),
    _planar(3, _square_and_ellipse),
    _planar(4, _cut(_radius, 0.25, 0.6, 1.0)),
)


def find_setting(setting: Any) -> Setting:
    if whole_number("setting", setting, 1) > len(_SETTINGS):
        raise InputError(f"setting={setting} does not exist. The settings are 1 to {len(_SETTINGS)}.")
    return _SETTINGS[int(setting) - 1]


def trial(setting: int, n: int, p: int | None = None, random_state: Seed = None) -> pd.DataFrame:
    """Draw a synthetic randomised trial with a known best arm.

    Parameters
    ----------
    setting : int
        1 to 5 have linear boundaries, and 6 to 10 curved ones. They are reconstructions of the paper's
        settings, defined in the manual's page on data.
    n : int
        The number of subjects.
    p : int, optional
        The number of covariates. Those beyond the setting's own (5, or 2 from setting 7) are noise.
    random_state : int or numpy.random.Generator, optional
        The seed.

    Returns
    -------
    pandas.DataFrame
        The outcome ``y``, the ``arm`` given (from 1), ``x1``, ``x2``, ... and the true ``best_arm``.

    Examples
    --------
    >>> list(pysr.simulate.trial(7, n=100, random_state=0).columns)
    ['y', 'arm', 'x1', 'x2', 'best_arm']
    """
    chosen, n = find_setting(setting), whole_number("n", n, 1)
    p = chosen.n_covariates if p is None else whole_number("p", p, chosen.n_covariates)
    # Derived, or columns that the user draws with the same seed would copy the arms.
    rng = np.random.default_rng(derive(resolve_seed(random_state), "trial"))
    # Covariates come last, so that adding noise columns leaves the rest of the trial as it was.
    arm, noise, x = rng.integers(1, chosen.n_arms + 1, n), rng.normal(size=n), rng.uniform(-1, 1, (p, n))
    best = chosen.best(x[: chosen.n_covariates])
    y = chosen.baseline(x) - chosen.loss(arm, best) + noise
    return pd.DataFrame({"y": y, "arm": arm, **{f"x{j + 1}": x[j] for j in range(p)}, "best_arm": best})
