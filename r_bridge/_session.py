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
_NEW_RPY2 = "rpy2>=3.6.7"
_RPY2_PARTS = ("rpy2-rinterface", "rpy2-robjects")


class RUnavailableError(ImportError):
    """R, rpy2 or an R package is missing or unusable. The message gives the command that fixes it."""


class RError(RuntimeError):
    """R raised an error. The message holds R's own text."""


def _find_r() -> str | None:
    home = os.environ.get("R_HOME")
    return (home and shutil.which("R", path=str(Path(home, "bin")))) or shutil.which("R")


def suitable_rpy2() -> str | None:
    """Return the pip requirement that suits this machine's R, or None without R."""
    program = _find_r()
    if program is None:
        return None
    printed = subprocess.run([program, "--version"], capture_output=True, text=True, errors="replace")
    found = re.search(r"R version (\d+)\.(\d+)", f"{printed.stdout}\n{printed.stderr}")  # stderr on Windows
    if found is None:  # a development build of R gives no number
        return _NEW_RPY2
    version = tuple(map(int, found.groups()))
    if version < (4, 5):  # rpy2 3.6 calls R_getVar, which R has from 4.5
        return _OLD_RPY2
    return "rpy2>=3.5.17" if version < (4, 6) else _NEW_RPY2


def _version(package: str) -> tuple[int, ...]:
    try:
        return tuple(map(int, re.findall(r"\d+", metadata.version(package))[:3]))
    except metadata.PackageNotFoundError:
        return ()


def to_remove_first(wanted: str) -> str:
    """Name the packages that must go before `wanted` is installed, if any.

    rpy2 3.6 is split into parts that pip leaves behind, and they share their files with 3.5.
    """
    if wanted == _OLD_RPY2 and any(map(_version, _RPY2_PARTS)):
        return " ".join(["rpy2", *_RPY2_PARTS])
    return ""


def _install_advice(wanted: str) -> str:
    install = f'`pip install "{wanted}"`'  # Windows' shell knows only double quotes
    remove = to_remove_first(wanted)
    return f"`pip uninstall -y {remove}`, then {install}" if remove else install


class _StartUpWarnings:
    """Stands in for `warnings` within rpy2 while R starts, because the filters belong to every thread."""

    def __getattr__(self, name: str) -> Any:
        return getattr(warnings, name)

    def warn(self, message: Any, category: Any = None, stacklevel: int = 1) -> None:
        if not str(message).startswith(("Environment variable", "R is not initialized by the main thread")):
            warnings.warn(message, category, stacklevel + 1)


@cache
def _import_rpy2() -> Any:
    library_path = os.environ.get("LD_LIBRARY_PATH")
    from rpy2 import rinterface

    vars(rinterface)["warnings"] = _StartUpWarnings()
    try:
        rinterface.initr()
    finally:
        vars(rinterface)["warnings"] = warnings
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
            f"rpy2 is not installed (pysr's `r` extra). For this R, run {_install_advice(suitable_rpy2() or 'rpy2')}."
        )
    try:
        return _import_rpy2()
    except Exception as error:  # rpy2 reports a mismatch with several kinds of error
        version, wanted = metadata.version("rpy2"), suitable_rpy2()
        if "R_getVar" in str(error) or (wanted == _OLD_RPY2 and _version("rpy2") >= (3, 6)):
            raise RUnavailableError(
                f"rpy2 {version} is too new for this R. Run {_install_advice(_OLD_RPY2)}, or upgrade R to 4.5."
            ) from error
        if wanted == _NEW_RPY2 and _version("rpy2") < (3, 6, 7):
            raise RUnavailableError(f"rpy2 {version} is too old for this R. Run {_install_advice(wanted)}.") from error
        if wanted and to_remove_first(wanted):
            raise RUnavailableError(
                f"rpy2 {version} is mixed with parts of rpy2 3.6. Run {_install_advice(wanted)}."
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
