"""Machines with an L1 term, linear in the columns that they are given.

They minimise scale·hinge + l1·‖β‖₁ + (1 − l1)·‖β‖²/2. Only columns whose dual constraint binds
can have a coefficient, so each solver works on a small set of columns and adds the violated ones.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import highspy
import numpy as np

from pysr._limits import SIMPLEX_ROWS
from pysr._types import Floats, Ints
from .hinge import Hinge
from .interior import interior_point

_MAX_ROUNDS = 400
_TOLERANCE = 1e-8


@dataclass(frozen=True)
class SparseFit:
    coef: Floats
    intercept: float
    dual: Floats
    objective: float
    bound: float


class Path(ABC):
    """Solves one problem for a sequence of scales, each starting from the last."""

    solver: str

    def __init__(self, X: Floats, hinge: Hinge, l1: float, batch: int) -> None:
        self.X, self.hinge, self.l1, self.batch = X, hinge, l1, batch
        self.active: Ints = np.empty(0, dtype=np.intp)

    def solve(self, scale: float, tolerance: float = _TOLERANCE) -> SparseFit:
        hinge = Hinge(self.hinge.y, scale * self.hinge.cost)
        for _ in range(_MAX_ROUNDS):
            active, (beta, dual) = self.active, self._solve_active(hinge)
            pull = dual @ self.X / self.l1
            entering = self._violators(pull, tolerance)
            if not len(entering):
                break
            self._add(entering)
        coef = np.zeros(self.X.shape[1])
        # A column whose constraint is slack has an exact zero, whatever rounding left there.
        used = (np.abs(pull[active]) > 1 - 1e-6) & (np.abs(beta) > 1e-9)
        if np.abs(beta[~used]).sum() > 1e-8:  # the others had adapted to that rounding
            beta[used] = interior_point(self.X[:, active[used]], hinge, 1e-12, self.l1, 1 - self.l1)[0]
        coef[active[used]] = beta[used]
        if self.X.shape[1] > self.batch:  # with few columns, a retired one is soon back
            self._retire(np.abs(pull[self.active]) < 0.8)
        return self._certify(hinge, coef, hinge.feasible(dual))

    def _violators(self, pull: Floats, tolerance: float) -> Ints:
        excess = np.abs(pull) - 1
        excess[self.active] = 0
        violated = np.flatnonzero(excess > tolerance)
        violated = violated[np.argsort(-excess[violated], kind="stable")]
        if len(violated) <= self.batch:
            return violated
        # Neighbouring kernel columns are nearly alike, and one of them mends the rest.
        columns = self.X[:: len(self.X) // 100 + 1, violated]
        columns = columns - columns.mean(axis=0)
        columns /= np.linalg.norm(columns, axis=0) + 1e-300
        open_ = np.ones(len(violated), dtype=bool)
        picked: list[int] = []
        while open_.any() and len(picked) < self.batch:
            picked.append(int(np.argmax(open_)))
            open_ &= columns[:, picked[-1]] @ columns < 0.9
            open_[picked[-1]] = False
        return violated[picked]

    def _certify(self, hinge: Hinge, coef: Floats, dual: Floats) -> SparseFit:
        used, l2 = np.flatnonzero(coef), 1 - self.l1
        h = self.X[:, used] @ coef[used]
        intercept = hinge.best_intercept(h)
        objective, stretch = hinge.best_stretch(
            h + intercept, lambda s: float(self.l1 * s * np.abs(coef).sum() + l2 * s**2 * (coef @ coef) / 2)
        )
        pull = np.abs(dual @ self.X)
        bound = float(hinge.y @ dual) / max(1.0, pull.max() / self.l1)
        if l2:
            bound = max(bound, float(hinge.y @ dual - (np.maximum(pull - self.l1, 0) ** 2).sum() / (2 * l2)))
        return SparseFit(stretch * coef, stretch * intercept, dual, objective, bound)

    def _add(self, columns: Ints) -> None:
        self.active = np.concatenate([self.active, columns])

    def _retire(self, slack: np.ndarray) -> None:
        self.active = self.active[~slack]

    @abstractmethod
    def _solve_active(self, hinge: Hinge) -> tuple[Floats, Floats]:
        """Return the active columns' coefficients, and the signed duals."""


class SimplexPath(Path):
    """The dual linear programme, in HiGHS: maximise y·v over the box, with Σv = 0 and |v·column| ≤ 1."""

    solver = "HiGHS"

    def __init__(self, X: Floats, hinge: Hinge, batch: int) -> None:
        super().__init__(X, hinge, 1.0, batch)
        self.subjects = np.arange(len(X), dtype=np.int32)
        self.highs = highs = highspy.Highs()
        highs.setOptionValue("output_flag", False)
        highs.setOptionValue("presolve", "off")
        highs.setOptionValue("simplex_scale_strategy", 0)
        highs.setOptionValue("small_matrix_value", 1e-12)
        highs.setOptionValue("simplex_iteration_limit", 100_000)
        highs.setOptionValue("primal_feasibility_tolerance", 1e-9)
        highs.setOptionValue("dual_feasibility_tolerance", 1e-9)
        if X.shape[1] <= batch:
            highs.setOptionValue("simplex_dual_edge_weight_strategy", 1)  # Devex is quicker to restart
        highs.addVars(len(X), hinge.lower, hinge.upper)
        highs.changeColsCost(len(X), self.subjects, -hinge.y)
        highs.addRow(0.0, 0.0, len(X), self.subjects, np.ones(len(X)))

    def solve(self, scale: float, tolerance: float = _TOLERANCE) -> SparseFit:
        self.highs.changeColsBounds(len(self.X), self.subjects, scale * self.hinge.lower, scale * self.hinge.upper)
        return super().solve(scale, tolerance)

    def _solve_active(self, hinge: Hinge) -> tuple[Floats, Floats]:
        self.highs.run()
        if self.highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            beta, dual = interior_point(self.X[:, self.active], hinge, 1e-12, 1.0, 0.0)
            self.highs.clearSolver()
            self.solver = InteriorPath.solver
            return beta, dual
        self.solver, solution = SimplexPath.solver, self.highs.getSolution()
        return -np.array(solution.row_dual[1:]), np.array(solution.col_value)

    def _add(self, columns: Ints) -> None:
        super()._add(columns)
        n, count = len(self.X), len(columns)
        starts, ones = np.arange(count, dtype=np.int32) * n, np.ones(count)
        values = self.X[:, columns].ravel(order="F")
        self.highs.addRows(count, -ones, ones, count * n, starts, np.tile(self.subjects, count), values)

    def _retire(self, slack: np.ndarray) -> None:
        super()._retire(slack)
        if slack.any():
            self.highs.deleteRows(int(slack.sum()), (1 + np.flatnonzero(slack)).astype(np.int32))


class InteriorPath(Path):
    solver = "interior point"

    def _solve_active(self, hinge: Hinge) -> tuple[Floats, Floats]:
        return interior_point(self.X[:, self.active], hinge, 1e-12, self.l1, 1 - self.l1)


def open_path(X: Floats, hinge: Hinge, l1: float, kernel: bool) -> Path:
    if l1 == 1 and len(X) <= SIMPLEX_ROWS:
        return SimplexPath(X, hinge, batch=10 if kernel else 60)
    return InteriorPath(X, hinge, l1, batch=100)
