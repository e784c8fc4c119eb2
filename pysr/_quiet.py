"""Silence scikit-learn's convergence warnings for our own fits, in one thread only.

Its solvers have no switch for them, and the warning filters belong to the whole process. So each solver's module gets
a stand-in for `warnings`, which passes everything on unless this thread is inside `quiet_solvers`.
"""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

_SOLVER_MODULES = ("sklearn.linear_model._cd_fast", "sklearn.svm._base")
_quiet = ContextVar("quiet", default=False)


class _SolverWarnings:
    def __getattr__(self, name: str) -> Any:
        return getattr(warnings, name)

    def warn(self, message: Any, category: Any = None, stacklevel: int = 1, *args: Any, **options: Any) -> None:
        from sklearn.exceptions import ConvergenceWarning

        if not (_quiet.get() and category is ConvergenceWarning):
            warnings.warn(message, category, stacklevel + 1, *args, **options)


@contextmanager
def quiet_solvers() -> Iterator[None]:
    """Drop the convergence warnings that the lasso and libsvm give in this thread."""
    for name in _SOLVER_MODULES:
        if getattr(sys.modules.get(name), "warnings", None) is warnings:
            vars(sys.modules[name])["warnings"] = _SolverWarnings()
    token = _quiet.set(True)
    try:
        yield
    finally:
        _quiet.reset(token)
