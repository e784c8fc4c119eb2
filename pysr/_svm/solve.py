"""Solve one weighted SVM to a certified optimum."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import solve_triangular

from pysr._limits import EXACT_KERNEL_ROWS, LANDMARKS
from pysr._numeric.arrays import distinct_rows
from pysr._numeric.random import subsample
from pysr._types import Floats
from .gram import DenseGram, FactoredGram
from .hinge import Hinge, merge_rows, relative_gap
from .kernels import gaussian, gaussian_times, pivoted_cholesky
from .machine import GAP_LIMIT, Machine, Solution
from .sparse import open_path
from .working_set import solve_dual

_NOISE = 1e-6  # of the widest range that any column gives to f


@dataclass(frozen=True)
class _Optimum:
    machine: Machine
    dual: Floats
    objective: float
    bound: float
    solver: str
    landmarks: int | None = None


def objective_unit(l1: float | None) -> float:
    """Our objective is the solvers' times λ times this, because they halve a squared norm."""
    return 2.0 if l1 is None else 1.0


def solve(X: Floats, y: Floats, weights: Floats, lam: float, bandwidth: float | None, l1: float | None) -> Solution:
    """Minimise mean(weights·hinge) + lam·penalty. No bandwidth means the linear kernel.

    The penalty is ‖f‖² when l1 is None, and otherwise l1·‖β‖₁ + (1 − l1)·‖β‖²/2.
    """
    unit = objective_unit(l1) * lam
    X, hinge, copies = merge_rows(X, y, weights / (len(y) * unit))
    side = hinge.best_constant()
    if np.ptp(hinge.y) == 0:
        return Solution(Machine.constant(side), 0.0, 0.0, "constant", 0)
    found = _solve_sparse(X, hinge, bandwidth, l1) if l1 else _solve_l2(X, hinge, bandwidth)
    if bandwidth is None:
        found = _without_noise(found, X, hinge, l1 or 0.0)
    # With no signal the optimum is a constant, and what the solver adds to it is rounding error.
    flat_objective = hinge.loss(np.full(len(X), side))
    if flat_objective <= found.objective * (1 + 1e-9):
        found = replace(found, machine=Machine.constant(side), objective=flat_objective)
    support = int(copies[np.abs(found.dual) > 1e-6 * np.minimum(hinge.cost, np.abs(found.dual).max())].sum())
    gap = relative_gap(found.objective, found.bound)
    return Solution(found.machine, found.objective * unit, gap, found.solver, support, found.landmarks)


def _without_noise(found: _Optimum, X: Floats, hinge: Hinge, l1: float) -> _Optimum:
    """Zero the coefficients that are only the solver's rounding, provided that the objective agrees."""
    machine = found.machine
    reach = np.abs(machine.coef) * np.ptp(X, axis=0)[machine.columns]
    kept = reach > _NOISE * reach.max(initial=0)
    if kept.all():
        return found
    coef, columns = machine.coef[kept], machine.columns[kept]
    intercept = machine.intercept + float(X.mean(axis=0)[machine.columns[~kept]] @ machine.coef[~kept])
    objective, stretch = hinge.best_stretch(
        Machine(intercept, columns, coef)(X),
        lambda factor: l1 * factor * np.abs(coef).sum() + (1 - l1) * factor**2 * (coef @ coef) / 2,
    )
    if relative_gap(objective, found.bound) > max(GAP_LIMIT, relative_gap(found.objective, found.bound)):
        return found
    return replace(found, machine=Machine(stretch * intercept, columns, stretch * coef), objective=objective)


def _solve_sparse(X: Floats, hinge: Hinge, bandwidth: float | None, l1: float) -> _Optimum:
    approximate = bandwidth is not None and len(X) > EXACT_KERNEL_ROWS
    if bandwidth is None:
        columns = X - X.mean(axis=0)
    else:
        centres = _landmarks(X, bandwidth)[0] if approximate else X[distinct_rows(X)[0]]
        columns = gaussian(X, centres, bandwidth)
    path = open_path(columns, hinge, l1, kernel=bandwidth is not None)
    fit = path.solve(1.0)
    if bandwidth is None:
        machine = Machine.linear(fit.intercept - float(X.mean(axis=0) @ fit.coef), fit.coef)
    else:
        machine = Machine.kernel(fit.intercept, fit.coef, centres, bandwidth)
    return _Optimum(machine, fit.dual, fit.objective, fit.bound, path.solver, len(centres) if approximate else None)


def _solve_l2(X: Floats, hinge: Hinge, bandwidth: float | None) -> _Optimum:
    if bandwidth is None:
        return _solve_linear_l2(X, hinge)
    if len(X) > EXACT_KERNEL_ROWS:
        return _solve_nystrom(X, hinge, bandwidth)
    point, solver = solve_dual(DenseGram(gaussian(X, X, bandwidth)), hinge)
    dual = np.where(np.abs(point.dual) > 1e-13 * np.abs(point.dual).max(), point.dual, 0.0)
    machine = Machine.kernel(point.intercept, point.stretch * dual, X, bandwidth)
    return _Optimum(machine, dual, point.objective, point.bound, solver)


def _solve_linear_l2(X: Floats, hinge: Hinge) -> _Optimum:
    # The intercept is free, so centring changes nothing but the conditioning.
    centre = X.mean(axis=0)
    X = X - centre
    # With more columns than rows, a square factor has the same Gram matrix.
    factor = np.asarray(np.linalg.qr(X.T, mode="r")).T if X.shape[1] > len(X) else X
    point, solver = solve_dual(FactoredGram(factor), hinge)
    coef = point.stretch * point.dual @ X
    machine = Machine.linear(point.intercept - float(centre @ coef), coef)
    return _Optimum(machine, point.dual, point.objective, point.bound, solver)


def _solve_nystrom(X: Floats, hinge: Hinge, bandwidth: float) -> _Optimum:
    """Solve over the span of a few landmarks, which makes the problem linear."""
    landmarks, factor = _landmarks(X, bandwidth)
    whiten = solve_triangular(factor, np.eye(len(factor)), lower=True).T
    found = _solve_linear_l2(gaussian_times(X, landmarks, bandwidth, whiten), hinge)
    coef = whiten[:, found.machine.columns] @ found.machine.coef
    machine = Machine.kernel(found.machine.intercept, coef, landmarks, bandwidth)
    return replace(found, machine=machine, landmarks=len(landmarks))


def _landmarks(X: Floats, bandwidth: float) -> tuple[Floats, Floats]:
    """Return rows that span the kernel well, and the Cholesky factor of their Gram matrix."""
    pool = X[subsample(len(X), 5 * LANDMARKS, seed=0)]
    factor, spanning = pivoted_cholesky(gaussian(pool, pool, bandwidth), 1e-5)
    spanning = spanning[:LANDMARKS]
    return pool[spanning], factor[spanning, : len(spanning)]
