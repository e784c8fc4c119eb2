"""The two forms of an L2 machine's Gram matrix, each with the warm start that suits it."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from pysr._compat.sklearn import quiet_solver
from pysr._types import Floats, Ints
from .hinge import Hinge
from .interior import interior_point


class Gram(Protocol):
    @property
    def solver(self) -> str: ...

    def times(self, dual: Floats) -> Floats: ...

    def block(self, rows: Ints) -> Floats: ...

    def start(self, hinge: Hinge, to_tolerance: bool) -> Floats:
        """Return signed duals near the optimum, or as near as this solver can get."""


@dataclass(frozen=True)
class FactoredGram:
    """X @ X.T, never formed."""

    X: Floats
    solver = "interior point"

    def times(self, dual: Floats) -> Floats:
        return self.X @ (dual @ self.X)

    def block(self, rows: Ints) -> Floats:
        return self.X[rows] @ self.X[rows].T

    def start(self, hinge: Hinge, to_tolerance: bool) -> Floats:
        return interior_point(self.X, hinge, 1e-14 if to_tolerance else 1e-9)[1]


@dataclass(frozen=True)
class DenseGram:
    matrix: Floats
    solver = "libsvm"

    def times(self, dual: Floats) -> Floats:
        return self.matrix @ dual

    def block(self, rows: Ints) -> Floats:
        return self.matrix[np.ix_(rows, rows)]

    def start(self, hinge: Hinge, to_tolerance: bool) -> Floats:
        from sklearn.svm import SVC

        tolerance, effort = (1e-9, 2000) if to_tolerance else (1e-5, 500)
        svc = SVC(kernel="precomputed", tol=tolerance, max_iter=effort * max(len(hinge.y), 500), random_state=0)
        with quiet_solver("libsvm"):  # the gap says how far it got
            svc.fit(self.matrix, hinge.y, sample_weight=hinge.cost)
        dual = np.zeros(len(hinge.y))
        dual[svc.support_] = svc.dual_coef_[0]
        return dual
