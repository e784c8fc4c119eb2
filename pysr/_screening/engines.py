"""Run SODA natively or in R, or run the user's own screen."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from pysr._messages.errors import InputError, show
from pysr._types import Floats, Ints
from . import soda

NAMES = ["soda", "soda-r", "pooled"]


def require_sodavis() -> None:
    from r_bridge import _sodavis

    _sodavis.require_sodavis()


def soda_in_r(X: Floats, y: Floats, gamma: float, interactions: bool, run: Any = None) -> soda.Selection:
    """`run` stands in for the rpy2 bridge when R itself is the caller."""
    if run is None:
        from r_bridge._sodavis import run_sodavis as run
    found = run(X.ravel(order="F").tolist(), np.where(y > 0, 2, 1).tolist(), gamma, interactions)
    terms = [tuple(sorted(int(j) - 1 for j in term.split("*"))) for term in found["terms"]]
    return soda.Selection(tuple(sorted(terms)), found["ebic"] if terms else soda.null_ebic(y, X.shape[1], gamma))


@dataclass(frozen=True)
class Screen:
    """A named method, or f(X, labels, weights) -> column positions."""

    method: str | Callable[..., Any]
    sodavis: Any = None

    @property
    def name(self) -> str:
        return self.method if isinstance(self.method, str) else getattr(self.method, "__name__", "custom")

    def __call__(self, X: Floats, y: Floats, weights: Floats, interactions: bool) -> Ints:
        if not isinstance(self.method, str):
            return _positions(self.method(X.copy(), y.copy(), weights.copy()), X.shape[1])
        if np.ptp(y) == 0:
            found = soda.Selection((), 0.0)
        elif self.method == "soda-r":
            found = soda_in_r(X, y, 0.0, interactions, self.sodavis)
        elif self.method == "soda":
            found = soda.select(X, y, None, 0.0, interactions)
        else:
            found = soda.select(X, y, weights, 0.5, interactions)
        return np.array(found.columns, dtype=np.intp)


def _positions(returned: Any, p: int) -> Ints:
    values = np.array(list(returned) if np.iterable(returned) else [returned])
    if values.dtype.kind == "b" and values.shape == (p,):
        return np.flatnonzero(values)
    if values.ndim != 1 or values.dtype.kind not in "iuf" or not np.isin(values, np.arange(p)).all():
        raise InputError(f"screen returned {show(returned)}. It must return column positions from 0 to {p - 1}.")
    return values.astype(np.intp)
