"""Choose λ and σ by cross-validation."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from .._checks import grid, one_of
from .._errors import InputError
from .._limits import KERNEL_TUNING_ROWS, LINEAR_TUNING_ROWS
from .._parallel import Work
from .._random import subsample
from .._types import Floats, Ints
from . import admm
from .kernels import gaussian, median_squared_distance, pivoted_cholesky

COSTS = 2.0 ** np.arange(-6, 9, 2)  # C = 1/(2nλ)
SHARPNESS = 2.0 ** np.arange(-3, 3)  # 1/(2σ²), over the median squared distance
_TIE = 1e-4


@dataclass(frozen=True)
class MachineOptions:
    """What to fit. A grid of None is the default one; others run from the largest value down."""

    kernel: str = "linear"
    lams: tuple[float, ...] | None = None
    bandwidths: tuple[float, ...] | None = None

    @classmethod
    def checked(cls, kernel: Any, lam: Any, bandwidth: Any) -> "MachineOptions":
        if one_of("kernel", kernel, ["linear", "gaussian"]) == "linear" and bandwidth is not None:
            raise InputError("bandwidth belongs to the Gaussian kernel. Pass kernel='gaussian', or leave it out.")
        return cls(kernel, grid("lam", lam), grid("bandwidth", bandwidth))

    def describe(self) -> str:
        return f"{'linear' if self.kernel == 'linear' else 'Gaussian'} kernel, l2 penalty"


@dataclass(frozen=True)
class Tuning:
    lam: float
    bandwidth: float | None
    rows: int  # how many subjects the choice rests on


def tune(X: Floats, y: Floats, weights: Floats, fold: Ints, options: MachineOptions, seed: int, work: Work) -> Tuning:
    """Return the grid point with the least held-out ramp loss. Ties go to the simpler rule."""
    n = len(y)
    lams = np.array(options.lams) if options.lams else 1 / (2 * n * COSTS)
    bandwidths = _bandwidth_grid(X, options)
    if len(lams) == len(bandwidths) == 1:
        return Tuning(float(lams[0]), bandwidths[0], n)
    rows = subsample(n, LINEAR_TUNING_ROWS if options.kernel == "linear" else KERNEL_TUNING_ROWS, seed)
    # Folds and subsamples keep C, not λ, so a larger sample is penalised less.
    score = partial(_ramp_losses, X[rows], y[rows], weights[rows], fold[rows], 1 / (2 * n * lams))
    losses = np.array(list(work.run([partial(score, each) for each in bandwidths], threads=True)))
    widest, strongest = np.argwhere(losses <= losses.min() + _TIE)[0]
    return Tuning(float(lams[strongest]), bandwidths[widest], len(rows))


def ramp_loss(f: Floats, y: Floats, weights: Floats) -> Floats:
    return np.clip((1 - y * f) / 2, 0, 1) @ weights / len(y)


def _bandwidth_grid(X: Floats, options: MachineOptions) -> list[float | None]:
    if options.kernel == "linear":
        return [None]
    return list(options.bandwidths or np.sqrt(median_squared_distance(X) / (2 * SHARPNESS)).tolist())


def _ramp_losses(X: Floats, y: Floats, weights: Floats, fold: Ints, costs: Floats, bandwidth: float | None) -> Floats:
    if bandwidth is not None:
        X = pivoted_cholesky(gaussian(X, X, bandwidth), admm.NEGLIGIBLE_VARIANCE / max(costs.max(), 250))[0]
    return ramp_loss(admm.held_out_values(X, y, weights, fold, costs), y, weights)
