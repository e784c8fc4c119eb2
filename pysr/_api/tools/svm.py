"""One weighted SVM, on its own."""

from typing import Any

import numpy as np

from pysr._data.columns.frames import shared_index
from pysr._messages.checks import finite_array, grid, number, one_of, positive, subject_weights
from pysr._messages.errors import InputError, Note, PysrWarning, announce, listing
from pysr._messages.wording import option
from pysr._runtime.parallel import single_threaded
from pysr._svm.machine import Solution, convergence_notes
from pysr._svm.solve import solve
from pysr._svm.tuning import MachineOptions
from pysr._types import Floats


class WeightedSVM:
    """A fitted machine, as `weighted_svm` returns it.

    Attributes
    ----------
    objective : float
        The minimised ``mean(weights * hinge) + lam * penalty``.
    gap : float
        The relative duality gap, which bounds how far `objective` can be above the optimum.
    solver : str
        The solver that finished.
    n_support : int
        The number of support vectors.
    intercept : float
        The unpenalised b.
    coef : numpy.ndarray or None
        The linear kernel's coefficients.
    """

    def __init__(self, found: Solution, n_columns: int, linear: bool, names: list[Any]) -> None:
        self._names = names
        self._machine, self._n_columns = found.machine, n_columns
        self.objective, self.gap, self.solver = found.objective, found.gap, found.solver
        self.n_support, self.intercept = found.n_support, found.machine.intercept
        self.coef = np.bincount(found.machine.columns, found.machine.coef, n_columns).astype(float) if linear else None

    def decision_function(self, X: Any) -> Floats:
        """Compute f.

        Parameters
        ----------
        X : array_like, shape (m, p)
            Rows on the same scale as in the fit.

        Returns
        -------
        numpy.ndarray, shape (m,)
        """
        if self._names and hasattr(X, "columns") and list(X.columns) != self._names:
            raise InputError(f"X has the columns {listing(X.columns)}. They must be {listing(self._names)}, in order.")
        X = finite_array("X", X, 2)
        if X.shape[1] != self._n_columns:
            raise InputError(f"X has {X.shape[1]} columns, but the machine was fitted on {self._n_columns}.")
        return self._machine(X)


def weighted_svm(
    X: Any,
    y: Any,
    weights: Any,
    lam: float,
    *,
    kernel: str = "linear",
    bandwidth: float | None = None,
    penalty: str = "l2",
    L1_wt: float = 0.5,
) -> WeightedSVM:
    """Minimise ``mean(weights * max(0, 1 - y * f(X))) + lam * penalty``, with an unpenalised intercept.

    Nothing is scaled, normalised or tuned.

    Parameters
    ----------
    X : array_like, shape (n, p)
        The covariates.
    y : array_like, shape (n,)
        Labels, each -1 or 1.
    weights : array_like, shape (n,)
        Weights of 0 or more.
    lam : float
        The penalty's weight λ.
    kernel : {"linear", "gaussian"}, default "linear"
        The Gaussian kernel is ``exp(-|u - v|**2 / (2 * bandwidth**2))``.
    bandwidth : float, optional
        The σ that the Gaussian kernel needs.
    penalty : {"l2", "l1", "elasticnet"}, default "l2"
        The squared norm of f; the sum of the absolute coefficients (of the kernel's columns, for the
        Gaussian); or ``L1_wt * |b|_1 + (1 - L1_wt) * |b|**2 / 2``, for the linear kernel only.
    L1_wt : float, default 0.5
        The elastic net's share of L1.

    Returns
    -------
    WeightedSVM

    Warns
    -----
    ConvergenceWarning
        If the relative duality gap is above 1e-6.

    Examples
    --------
    >>> machine = pysr.weighted_svm([[-2], [-1], [1], [2]], [-1, -1, 1, 1], weights=[1, 1, 1, 1], lam=0.01)
    >>> machine.decision_function([[-1], [3]]).round(2).tolist()
    [-1.0, 3.0]
    """
    shared_index({"X": X, "y": y, "weights": weights})
    X, names = finite_array("X", X, 2), list(getattr(X, "columns", []))
    y, weights = finite_array("y", y, 1, len(X)), subject_weights(weights, len(X))
    if others := np.setdiff1d(y, [-1, 1]).tolist():
        raise InputError(f"y holds {listing(others)}. Labels must be -1 or 1; for 0/1 labels pass 2 * y - 1.")
    options = read_machine_options(kernel, penalty, L1_wt, positive("lam", lam), bandwidth)
    bandwidth = positive("bandwidth", bandwidth) if kernel == "gaussian" else None
    with single_threaded():
        found = solve(X, y, weights, float(lam), bandwidth, options.l1)
    announce(convergence_notes(found, "The machine"))
    if found.landmarks:
        text = f"The kernel has a Nyström approximation with {found.landmarks} landmarks; the gap refers to that."
        announce([Note(text, PysrWarning)])
    return WeightedSVM(found, X.shape[1], options.kernel == "linear", names)


def read_machine_options(kernel: Any, penalty: Any, l1_weight: Any, lam: Any, bandwidth: Any) -> MachineOptions:
    one_of("kernel", kernel, ["linear", "gaussian"])
    shares = {"l2": None, "l1": 1.0, "elasticnet": number("L1_wt", l1_weight, 0, 1)}
    if one_of("penalty", penalty, list(shares)) == "elasticnet" and kernel != "linear":
        raise InputError("penalty='elasticnet' is for the linear kernel only. Use 'l1' or 'l2' with 'gaussian'.")
    if kernel == "linear" and bandwidth is not None:
        announce([Note(f"bandwidth has no effect without {option('kernel', 'gaussian')}.", PysrWarning)])
    if penalty != "elasticnet" and l1_weight != 0.5:
        announce([Note(f"L1_wt has no effect without {option('penalty', 'elasticnet')}.", PysrWarning)])
    return MachineOptions(kernel, shares[penalty], grid("lam", lam), grid("bandwidth", bandwidth))
