"""Run one request, and send back its value, error and warnings."""

import json
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import joblib

from pysr._messages.errors import InputError, Note, held_warnings
from pysr._messages.wording import speaking
from pysr._version import __version__
from .actions import ACTIONS
from .requests import Plain

PROTOCOL = 4


@contextmanager
def _shown_warnings_into(caught: list[Note]) -> Iterator[None]:
    """Divert what other libraries and worker threads would print. R calls from one thread, so these nest."""

    def keep(message: Warning | str, category: Any, *where: Any, **more: Any) -> None:
        caught.append(Note(str(message), category))

    usual, warnings.showwarning = warnings.showwarning, keep
    try:
        yield
    finally:
        warnings.showwarning = usual


def handle(protocol: int, action: str, request: Plain | None) -> str:
    """Return {"value" or "error", "warnings"}, so that R can signal its own conditions."""
    reply: dict[str, Any] = {}
    # Process pools can hang inside R.
    with speaking("R"), held_warnings() as caught, _shown_warnings_into(caught), joblib.parallel_config("threading"):
        try:
            if protocol != PROTOCOL:
                raise InputError(f"The R package and Python's pysr {__version__} differ. Install both from one source.")
            reply["value"] = ACTIONS[action](**(request or {}))
        except Exception as error:
            classes = [each.__name__ for each in type(error).__mro__ if each not in Exception.__mro__]
            reply["error"] = {"classes": classes, "message": str(error)}
    reply["warnings"] = [{"class": category.__name__, "message": text} for text, category in caught if category]
    return json.dumps(reply, allow_nan=False)
