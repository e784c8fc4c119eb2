"""Independent ways to solve what pysr solves. The tests check its answers against them too."""

from typing import Any

import numpy as np
import quadprog
from numpy.typing import NDArray
from scipy import sparse
from scipy.optimize import linprog
from sklearn.metrics.pairwise import rbf_kernel

Array = NDArray[Any]


def gram(X: Array, bandwidth: float | None) -> Array:
    return X @ X.T if bandwidth is None else rbf_kernel(X, gamma=1 / (2 * bandwidth**2))


def dense_quadprog(X: Array, y: Array, weights: Array, lam: float, bandwidth: float | None) -> float:
    """Hand quadprog the whole dual, and return its optimum on the scale of the primal objective."""
    n = len(y)
    hessian = np.outer(y, y) * gram(X, bandwidth)
    constraints = np.column_stack([y, np.eye(n), -np.eye(n)])
    caps = weights / (2 * n * lam)
    unit = min(1.0, caps.mean())  # quadprog loses digits on tiny boxes
    limits = np.concatenate([np.zeros(n + 1), -caps / unit])
    alpha = unit * quadprog.solve_qp(unit * hessian + 1e-8 * np.eye(n), np.ones(n), constraints, limits, 1)[0]
    return float(2 * lam * (alpha.sum() - alpha @ hessian @ alpha / 2))


def cold_linprog(columns: Array, y: Array, weights: Array, lam: float) -> float:
    """Solve the L1 machine's primal from nothing, over β⁺, β⁻, b and the hinge's slacks."""
    n, p = columns.shape
    signed = y[:, None] * columns
    margins = sparse.hstack([signed, -signed, y[:, None], sparse.eye(n)], format="csr")
    prices = np.concatenate([np.full(2 * p, lam), [0], weights / n])
    bounds = [(0, None)] * (2 * p) + [(None, None)] + [(0, None)] * n
    return float(linprog(prices, -margins, -np.ones(n), bounds=bounds).fun)
