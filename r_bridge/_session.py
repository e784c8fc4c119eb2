"""Start the embedded R, or say exactly what stands in the way."""

import importlib.util
import os
import re
import shutil
import subprocess
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

_lock = threading.RLock()  # one process has one R, and R has one thread
_OLD_RPY2 = "rpy2==3.5.17"


class RUnavailableError(ImportError):
    """R, rpy2 or an R package is missing or unusable. The message gives the command that fixes it."""


class RError(RuntimeError):
    """R raised an error. The message holds R's own text."""


def _find_r() -> str | None:
    home = os.environ.get("R_HOME")
    return (home and shutil.which("R", path=str(Path(home, "bin")))) or shutil.which("R")


def _major_minor(text: str) -> tuple[int, ...]:
    found = re.search(r"(\d+)\.(\d+)", text)
    return tuple(map(int, found.groups())) if found else ()


def suitable_rpy2() -> str | None:
    """Return the pip requirement that suits this machine's R, or None without R."""
    program = _find_r()
    if program is None:
        return None
    version = _major_minor(subprocess.run([program, "--version"], capture_output=True, text=True).stdout)
    # rpy2 3.6 calls R_getVar, which R has from 4.5.
    return _OLD_RPY2 if version < (4, 5) else "rpy2>=3.5.17"


@cache
def _import_rpy2() -> Any:
    library_path = os.environ.get("LD_LIBRARY_PATH")
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Environment variable|R is not initialized by the main thread")
        from rpy2 import rinterface

        rinterface.initr()
    # rpy2 sets R's library path, which would give later worker processes the system's libpython.
    os.environ.pop("LD_LIBRARY_PATH", None)
    if library_path is not None:
        os.environ["LD_LIBRARY_PATH"] = library_path
    return rinterface


def _start() -> Any:
    # On Windows rpy2 finds R through the registry.
    if os.name != "nt" and _find_r() is None:
        raise RUnavailableError(
            "R was not found on PATH or in R_HOME. Install it, for example with `apt-get install r-base` or "
            "`brew install r`."
        )
    if importlib.util.find_spec("rpy2") is None:
        raise RUnavailableError(
            f"rpy2 is not installed (pysr's `r` extra). For this R, run `pip install '{suitable_rpy2() or 'rpy2'}'`."
        )
    try:
        return _import_rpy2()
    except Exception as error:  # rpy2 reports a mismatch with several kinds of error
        version = metadata.version("rpy2")
        if "R_getVar" in str(error) or (_major_minor(version) >= (3, 6) and suitable_rpy2() == _OLD_RPY2):
            raise RUnavailableError(
                f"rpy2 {version} is too new for this R. Run `pip install '{_OLD_RPY2}'`, or upgrade R to 4.5."
            ) from error
        raise RUnavailableError(
            f"rpy2 {version} cannot start R: {error}. See `python -m rpy2.situation` for the cause."
        ) from error


@contextmanager
def session() -> Iterator[Any]:
    """Yield rpy2's low-level interface, to one thread at a time."""
    with _lock:
        yield _start()


def require_r() -> None:
    with _lock:
        _start()


def evaluate(r: Any, code: str) -> Any:
    """Evaluate our own R code in a new environment that cannot see the user's variables."""
    return r.evalr(code, envir=r.baseenv["new.env"](parent=r.baseenv))
