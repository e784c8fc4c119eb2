"""Finish an L2 machine's dual with quadprog, a few points near the margin at a time."""

from dataclasses import dataclass

import numpy as np
import quadprog
from scipy.linalg import cho_factor, cho_solve

from pysr._limits import EXACT_KERNEL_ROWS
from pysr._types import Floats, Ints, Mask
from .gram import DenseGram, FactoredGram, Gram
from .hinge import Hinge, relative_gap
from .kernels import pivoted_cholesky
from .machine import GAP_LIMIT

_TARGET_GAP = 1e-9
_PATIENT_ROUNDS = 6  # after these, any gap within the limit will do
_MAX_ROUNDS = 25
_MAX_FREE = 190
_MAX_VIOLATORS = 50
_RIDGE = 1e-8  # with much less, quadprog returns wrong answers without a word
_SLACK = 1e-3
_FACTOR_ERROR = 1e-14


@dataclass(frozen=True)
class DualPoint:
    """Feasible duals, and the primal point f = stretch·(gram @ dual) + intercept."""

    dual: Floats
    stretch: float
    intercept: float
    residual: Floats  # y − f, which is zero on the margin
    objective: float
    bound: float

    @property
    def gap(self) -> float:
        return relative_gap(self.objective, self.bound)


def solve_dual(gram: Gram, hinge: Hinge) -> tuple[DualPoint, str]:
    """Return the optimum and the name of the solver that finished it."""
    finished = _finish(gram, hinge, gram.start(hinge, to_tolerance=False))
    if finished and finished.gap <= GAP_LIMIT:
        return finished, "quadprog"
    if finished and isinstance(gram, DenseGram):
        # Heavy merged rows and a wide kernel put hundreds of nearly dependent points on the margin, where libsvm and
        # the working set both crawl. Newton steps do not mind. The gap is still measured on the whole matrix.
        factored = FactoredGram(pivoted_cholesky(gram.matrix, _FACTOR_ERROR)[0])
        point = _assess(gram, hinge, factored.start(hinge, to_tolerance=True))
        if point.gap <= GAP_LIMIT:
            return point, factored.solver
    fallback = _assess(gram, hinge, gram.start(hinge, to_tolerance=True))
    if finished and finished.gap <= fallback.gap:
        return finished, "quadprog"
    return fallback, gram.solver


def _assess(gram: Gram, hinge: Hinge, dual: Floats) -> DualPoint:
    dual = hinge.feasible(dual)
    h = gram.times(dual)
    intercept, half_norm = hinge.best_intercept(h), float(dual @ h) / 2
    f = h + intercept
    objective, stretch = hinge.best_stretch(f, lambda factor: factor**2 * half_norm)
    return DualPoint(dual, stretch, stretch * intercept, hinge.y - f, objective, float(hinge.y @ dual) - half_norm)


def _finish(gram: Gram, hinge: Hinge, start: Floats) -> DualPoint | None:
    """Return the best point that quadprog reached, or None if it failed at once."""
    point, best = _assess(gram, hinge, start), None
    for round_number in range(_MAX_ROUNDS):
        point = _settle_free_points(gram, hinge, point)
        rows = _choose(hinge, point)
        dual = point.dual.copy()
        try:
            dual[rows] += _improve(gram.block(rows), hinge, point, rows)
        except ValueError:  # quadprog can call feasible constraints inconsistent
            break
        point = _assess(gram, hinge, dual)
        if best is None or point.gap < best.gap:
            best = point
        if best.gap <= (_TARGET_GAP if round_number < _PATIENT_ROUNDS else GAP_LIMIT):
            break
    return best


def _is_free(hinge: Hinge, point: DualPoint) -> Mask:
    room = np.minimum(point.dual - hinge.lower, hinge.upper - point.dual)
    freedom = room / np.minimum(hinge.cost, np.abs(point.dual).max() or 1.0)
    return (freedom > 1e-7) & (freedom > np.abs(point.residual) / 100)


def _settle_free_points(gram: Gram, hinge: Hinge, point: DualPoint) -> DualPoint:
    """Put the free points on the margin by a linear solve, when they are too many for quadprog."""
    rows = np.flatnonzero(_is_free(hinge, point))
    if point.gap <= _TARGET_GAP or not _MAX_FREE < len(rows) <= EXACT_KERNEL_ROWS:
        return point
    dual = point.dual.copy()
    for _ in range(8):
        block = gram.block(rows)
        block[np.diag_indices_from(block)] += _RIDGE * (block.diagonal().max() or 1.0)
        residual = (hinge.y - gram.times(dual))[rows] - point.intercept
        towards, shift = cho_solve(cho_factor(block), np.column_stack([residual, np.ones(len(rows))])).T
        wanted = dual[rows] + towards - shift * (towards.sum() + dual.sum()) / shift.sum()
        dual[rows] = np.clip(wanted, hinge.lower[rows], hinge.upper[rows])
        inside = dual[rows] == wanted
        if inside.all() or not inside.any():
            break
        rows = rows[inside]
    settled = _assess(gram, hinge, dual)
    return settled if settled.bound > point.bound else point


def _choose(hinge: Hinge, point: DualPoint) -> Ints:
    """Take the free points, then the worst violators of the optimality conditions, then the nearest."""
    above, below = point.dual - hinge.lower, hinge.upper - point.dual
    share_of_gap = np.where(point.residual > 0, below, -above) * point.residual
    free = _is_free(hinge, point)
    # Once the gap is met a large free set is a constant's whole margin, with nothing to gain.
    room = _MAX_FREE if point.gap > _TARGET_GAP else _MAX_VIOLATORS
    free_rows = _largest(np.flatnonzero(free), share_of_gap, room)
    violating = ~free & (share_of_gap > _TARGET_GAP * point.objective / 100)
    violators = _largest(np.flatnonzero(violating), share_of_gap, _MAX_VIOLATORS)
    nearest = _largest(np.flatnonzero(~free & ~violating), -np.abs(point.residual), 10)
    return np.concatenate([free_rows, violators, nearest])


def _largest(rows: Ints, score: Floats, count: int) -> Ints:
    return rows if len(rows) <= count else rows[np.argpartition(-score[rows], count)[:count]]


def _improve(block: Floats, hinge: Hinge, point: DualPoint, rows: Ints) -> Floats:
    """Return the best change to these rows' duals, with the others held.

    The ridge is on the change, so it leaves no bias at the optimum. The sum-to-zero constraint
    has a stiff slack variable: that keeps any set of active constraints independent, and it is
    dependent ones that send quadprog into a loop that cannot be interrupted.
    """
    size = len(rows)
    scale = block.diagonal().max() or 1.0
    hessian = np.eye(size + 1)
    hessian[:size, :size] = block / scale + _RIDGE * np.eye(size)
    down = (hinge.lower[rows] - point.dual[rows]) * scale
    up = (hinge.upper[rows] - point.dual[rows]) * scale
    # A box thinner than rounding error would make its two sides dependent.
    up = np.maximum(up, down + 1e-9 * max(1.0, -down.min(), up.max()))
    box = np.eye(size + 1, size)
    constraints = np.column_stack([np.append(np.ones(size), _SLACK), box, -box])
    change = quadprog.solve_qp(
        hessian, np.append(point.residual[rows], 0.0), constraints, np.concatenate([[0.0], down, -up]), 1
    )[0]
    if not np.isfinite(change).all():
        raise ValueError("quadprog returned a value that is not finite")
    return change[:size] / scale
