"""The versions of the software behind a result, for a paper's methods."""

import platform
from functools import cache
from importlib import metadata

from pysr._version import __version__

_PACKAGES = ("NumPy", "SciPy", "scikit-learn", "quadprog")


@cache
def software() -> str:
    others = ", ".join(f"{name} {metadata.version(name)}" for name in _PACKAGES)
    return f"pysr {__version__} (Python {platform.python_version()}, {others})"
