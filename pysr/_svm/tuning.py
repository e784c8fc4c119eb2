"""Choose λ and σ by cross-validation."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from pysr._limits import KERNEL_TUNING_ROWS, LINEAR_TUNING_ROWS
from pysr._numeric.arrays import distinct_rows
from pysr._numeric.random import subsample
from pysr._runtime.parallel import Work
from pysr._types import Floats, Ints
from . import admm
from .hinge import merge_rows
from .kernels import gaussian, median_squared_distance, pivoted_cholesky
from .solve import objective_unit
from .sparse import open_path

COSTS = 2.0 ** np.arange(-6, 9, 2)  # C = 1/(2nλ)
SHARPNESS = 2.0 ** np.arange(-3, 3)  # 1/(2σ²), over the median squared distance
# An L1 weight competes with noise, whose pull on a coefficient grows as √n. These are λ·√n.
L1_LINEAR = 2.0 ** np.arange(1.5, -6.1, -0.75)
L1_KERNEL = 2.0 ** np.arange(-3, -12.1, -1.5)
L1_SHARPNESS = 2.0 ** np.arange(-2, 3, 2)
_TIE = 1e-4
_RAMP_WIDTH = 0.25
_TUNING_VIOLATION = 1e-2
_ANOTHER_RULE = 0.1  # the share of held-out choices in which a rival must differ
_CLOSE_ERRORS = 1.5
_DECISIVE_ERRORS = 3.0
_SPLITS_A_ROUND = 4
_RUNOFF_ROUNDS = 3


@dataclass(frozen=True)
class MachineOptions:
    """What to fit. `l1` is as for `solve`. A grid of None is the default; others run from the largest down."""

    kernel: str = "linear"
    l1: float | None = None
    lams: tuple[float, ...] | None = None
    bandwidths: tuple[float, ...] | None = None

    def describe(self) -> str:
        penalty = {None: "l2", 1.0: "l1"}.get(self.l1, f"elastic net (L1_wt {self.l1})")
        return f"{'linear' if self.kernel == 'linear' else 'Gaussian'} kernel, {penalty} penalty"

    def lam_grid(self, n: int) -> Floats:
        if self.lams:
            return np.array(self.lams)
        if not self.l1:
            return 1 / (objective_unit(self.l1) * n * COSTS)
        return (L1_LINEAR if self.kernel == "linear" else L1_KERNEL) / np.sqrt(n) / max(self.l1, 0.1)

    def bandwidth_grid(self, X: Floats) -> list[float | None]:
        if self.kernel == "linear":
            return [None]
        sharpness = L1_SHARPNESS if self.l1 else SHARPNESS
        return list(self.bandwidths or np.sqrt(median_squared_distance(X) / (2 * sharpness)).tolist())


@dataclass(frozen=True)
class Tuning:
    lam: float
    bandwidth: float | None
    rows: int  # how many subjects the choice rests on


def tune(
    X: Floats,
    y: Floats,
    weights: Floats,
    fold: Ints,
    options: MachineOptions,
    seed: int,
    work: Work,
    resplit: Callable[[int], Ints] | None = None,
) -> Tuning:
    """Return the grid point with the least held-out ramp loss. Ties go to the simpler rule.

    `resplit(i)` gives the i-th further set of folds, on which a linear L2 machine settles a close contest.
    """
    n = len(y)
    lams, bandwidths = options.lam_grid(n), options.bandwidth_grid(X)
    if len(lams) == len(bandwidths) == 1:
        return Tuning(float(lams[0]), bandwidths[0], n)
    rows = subsample(n, LINEAR_TUNING_ROWS if options.kernel == "linear" else KERNEL_TUNING_ROWS, seed)
    # Folds and subsamples keep C, not λ, so a larger sample is penalised less. For L1 a subsample keeps λ·√n.
    costs = 1 / (objective_unit(options.l1) * lams * (np.sqrt(n * len(rows)) if options.l1 else n))
    held_out = partial(_sparse_values, l1=options.l1) if options.l1 else _l2_values
    y, weights = y[rows], weights[rows]
    tasks = [partial(held_out, X[rows], y, weights, fold[rows], costs, each) for each in bandwidths]
    values = list(work.run(tasks, threads=not options.l1))
    losses = np.array([ramp_loss(f, y, weights) for f in values])
    widest, strongest = np.argwhere(losses <= losses.min() + _TIE)[0]
    if resplit and options.kernel == "linear" and not options.l1:
        finalists = _finalists(values[0], y, weights, strongest)
        if len(finalists) == 2:
            strongest = finalists[_runoff(X[rows], y, weights, costs[finalists], lambda i: resplit(i)[rows])]
    return Tuning(float(lams[strongest]), bandwidths[widest], len(rows))


def _finalists(f: Floats, y: Floats, weights: Floats, best: int) -> Ints:
    """Return the best C and, if one is close behind with quite another rule, the most different such C."""
    behind = (_ramp(f, y) - _ramp(f[best], y)) * weights
    close = behind.mean(axis=1) <= _CLOSE_ERRORS * behind.std(axis=1) / np.sqrt(len(y))
    differs = np.where(close, ((f > 0) != (f[best] > 0)).mean(axis=1), 0.0)
    return np.unique([best, differs.argmax() if differs.max() > _ANOTHER_RULE else best])


def _runoff(X: Floats, y: Floats, weights: Floats, costs: Floats, resplit: Callable[[int], Ints]) -> int:
    """Say which of two values of C does better over fresh splits.

    With a weak signal the hinge's optimum jumps between a constant and a line, so that a single split's verdict
    turns on how many of its folds happened to jump.
    """
    leads: list[float] = []
    for _ in range(_RUNOFF_ROUNDS):
        splits = np.array([resplit(len(leads) + i) for i in range(_SPLITS_A_ROUND)])
        simpler, richer = ramp_loss(admm.values_by_split(X, y, weights, splits, costs), y, weights).T
        leads.extend(simpler - richer)
        if abs(np.mean(leads)) >= _DECISIVE_ERRORS * np.std(leads, ddof=1) / np.sqrt(len(leads)):
            break
    return int(np.mean(leads) > _TIE)


def ramp_loss(f: Floats, y: Floats, weights: Floats) -> Floats:
    return _ramp(f, y) @ weights / len(y)


def _ramp(f: Floats, y: Floats) -> Floats:
    return np.clip((1 - y * f) / 2, 0, 1)


def _l2_values(X: Floats, y: Floats, weights: Floats, fold: Ints, costs: Floats, bandwidth: float | None) -> Floats:
    if bandwidth is not None:
        X = pivoted_cholesky(gaussian(X, X, bandwidth), admm.negligible_variance(costs))[0]
    return admm.held_out_values(X, y, weights, fold, costs)


def _sparse_values(
    X: Floats, y: Floats, weights: Floats, fold: Ints, costs: Floats, bandwidth: float | None, l1: float
) -> Floats:
    f = np.zeros((len(costs), len(y)))
    for held_out in (fold == k for k in np.unique(fold)):
        if not weights[~held_out].any():
            continue
        train, hinge, _ = merge_rows(X[~held_out], y[~held_out], weights[~held_out])
        if np.ptp(hinge.y) == 0:
            f[:, held_out] = hinge.y[0]
            continue
        test = X[held_out]
        if bandwidth is not None:
            centres = train[distinct_rows(train)[0]]
            train, test = gaussian(train, centres, bandwidth), gaussian(test, centres, bandwidth)
        path = open_path(train, hinge, l1, kernel=bandwidth is not None)
        for i, cost in enumerate(costs):
            fit = path.solve(cost, _TUNING_VIOLATION)
            f[i, held_out] = fit.intercept + test @ fit.coef
    if bandwidth is not None:
        return f
    # L1 shrinks f as it drops covariates. On a common scale, the ramp loss does not mistake that for a worse rule.
    return f / (_RAMP_WIDTH * np.sqrt((f**2).mean(axis=1, keepdims=True)) + 1e-12)
