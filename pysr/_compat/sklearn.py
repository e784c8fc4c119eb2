"""Silence scikit-learn's convergence warnings for our own fits, in one thread only.

Its solvers have no switch for them, and the warning filters belong to the whole process. So each solver's module gets
a stand-in for `warnings`, which passes everything on unless this thread is inside `quiet_solver`.
"""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from pysr._messages.errors import Note, PysrWarning, VersionError, announce

_SOLVER_MODULES = {"lasso": "sklearn.linear_model._cd_fast", "libsvm": "sklearn.svm._base"}
_quiet = ContextVar("quiet", default=False)


class _SolverWarnings:
    def __getattr__(self, name: str) -> Any:
        return getattr(warnings, name)

    def warn(self, message: Any, category: Any = None, stacklevel: int = 1, *args: Any, **options: Any) -> None:
        from sklearn.exceptions import ConvergenceWarning

        if not (_quiet.get() and category is ConvergenceWarning):
            warnings.warn(message, category, stacklevel + 1, *args, **options)


@contextmanager
def quiet_solver(solver: str) -> Iterator[None]:
    """Drop the convergence warnings that "lasso" or "libsvm", once imported, gives in this thread."""
    module = sys.modules.get(_SOLVER_MODULES[solver])
    if not hasattr(module, "warnings"):  # the fit is as good without this, so it goes on
        change = f"its {solver} cannot be kept from warning of convergence, which pysr checks for itself"
        announce([Note(str(VersionError.of("scikit-learn", change)), PysrWarning)])
    elif vars(module)["warnings"] is warnings:
        vars(module)["warnings"] = _SolverWarnings()
    token = _quiet.set(True)
    try:
        yield
    finally:
        _quiet.reset(token)
