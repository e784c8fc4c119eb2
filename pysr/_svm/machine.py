"""A fitted decision function, and what the solver knew about it."""

from dataclasses import dataclass

import numpy as np

from pysr._messages.errors import ConvergenceWarning, Note
from pysr._types import Floats, Ints
from .kernels import gaussian_times

GAP_LIMIT = 1e-6


@dataclass(frozen=True)
class Machine:
    """f(x) = intercept + coef·x[columns], or with centres, intercept + Σ coef·k(x[columns], centre)."""

    intercept: float
    columns: Ints
    coef: Floats
    centres: Floats | None = None
    bandwidth: float | None = None

    @classmethod
    def constant(cls, value: float) -> "Machine":
        return cls(value, np.empty(0, dtype=np.intp), np.empty(0))

    @classmethod
    def linear(cls, intercept: float, coef: Floats) -> "Machine":
        columns = np.flatnonzero(coef)
        return cls(intercept, columns, coef[columns])

    @classmethod
    def kernel(cls, intercept: float, coef: Floats, centres: Floats, bandwidth: float) -> "Machine":
        used = np.flatnonzero(coef)
        if not len(used):
            return cls.constant(intercept)
        return cls(intercept, np.arange(centres.shape[1]), coef[used], centres[used], bandwidth)

    def __call__(self, X: Floats) -> Floats:
        X = X[:, self.columns]
        if self.centres is None or self.bandwidth is None:
            return self.intercept + X @ self.coef
        return self.intercept + gaussian_times(X, self.centres, self.bandwidth, self.coef)


@dataclass(frozen=True)
class Solution:
    """A machine with its certificate. `landmarks` is set when the kernel was approximated."""

    machine: Machine
    objective: float
    gap: float
    solver: str
    n_support: int
    landmarks: int | None = None


def convergence_notes(found: Solution, subject: str) -> list[Note]:
    if found.gap <= GAP_LIMIT:
        return []
    text = (
        f"{subject} did not converge: its relative duality gap is {found.gap:.1e}, above {GAP_LIMIT:.0e}, "
        "so it may not be the optimum. Try a larger lam, and transform any covariate that has extreme values."
    )
    return [Note(text, ConvergenceWarning)]
