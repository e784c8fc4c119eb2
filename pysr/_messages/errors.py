"""The errors and warnings that users can catch, and helpers for wording them."""

import difflib
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from importlib import metadata
from typing import NamedTuple

import numpy as np

from pysr._version import __version__
from .wording import literal


class InputError(ValueError):
    """Data, options or a file that pysr cannot use. The message names the cause and the fix."""


class VersionError(RuntimeError):
    """A dependency has changed something that pysr relies on. It is never the user's fault."""

    @classmethod
    def of(cls, package: str, change: str) -> "VersionError":
        found = f"pysr {__version__} does not work with {package} {metadata.version(package)}"
        return cls(f"{found}: {change}. Upgrade pysr, or install an earlier {package}.")


class PysrWarning(UserWarning):
    """Base class of every warning that pysr gives.

    Those from building, fitting and evaluating are repeated in the summary's notes.
    """


class DataWarning(PysrWarning):
    """The data were changed, or may not be what you intended."""


class PropensityWarning(PysrWarning):
    """Overlap between arms is poor, or the assumed propensity does not fit the data."""


class ConvergenceWarning(PysrWarning):
    """A solver stopped with a relative duality gap above 1e-6."""


class Note(NamedTuple):
    """A remark for the summary. With a category it is also a warning.

    Lower layers return notes, because a warning given in a worker process is lost.
    """

    text: str
    category: type[PysrWarning] | None = None


def texts_of(notes: Iterable[Note], only_warnings: bool = False) -> tuple[str, ...]:
    return tuple(dict.fromkeys(note.text for note in notes if note.category or not only_warnings))


_held: ContextVar[list[Note] | None] = ContextVar("held", default=None)


@contextmanager
def held_warnings() -> Iterator[list[Note]]:
    """Collect what this thread announces, and give no warning for it. Other threads are not affected."""
    held: list[Note] = []
    token = _held.set(held)
    try:
        yield held
    finally:
        _held.reset(token)


@contextmanager
def errors_reworded(before: str, after: Callable[[str], str] = lambda message: "") -> Iterator[None]:
    """Say where an InputError arose, and add any advice that its message calls for."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{before}{error}{after(str(error))}") from error.__cause__


def announce(notes: Iterable[Note]) -> None:
    """Give each distinct warning once, pointing at the user's own line."""
    level, frame = 1, sys._getframe()
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("pysr."):
        level, frame = level + 1, frame.f_back
    held = _held.get()
    for note in dict.fromkeys(notes):
        if note.category and held is not None:
            held.append(note)
        elif note.category:
            warnings.warn(note.text, note.category, stacklevel=level)


def show(value: object) -> str:
    """Quote a value as the user typed it, without NumPy's wrapper."""
    plain = value.item() if isinstance(value, np.generic) else value
    text = repr(plain) if isinstance(plain, str) else literal(plain)
    return text if len(text) <= 80 else text[:77] + "..."


def listing(values: Iterable[object], most: int = 6) -> str:
    """Quote the first few values."""
    values = list(values)
    rest = f" and {len(values) - most:,} more" if len(values) > most else ""
    return ", ".join(show(value) for value in values[:most]) + rest


def suggestion(word: object, known: Iterable[str]) -> str:
    """Return " Did you mean ...?" when a known word is close, else nothing."""
    folded = {name.casefold(): name for name in known}
    close = difflib.get_close_matches(str(word).casefold(), list(folded), n=1)
    return f" Did you mean {folded[close[0]]!r}?" if close else ""
