"""Run one request, and send back its value, error and warnings."""

import json
import warnings
from typing import Any

import joblib

from ..._errors import InputError, PysrWarning
from ..._version import __version__
from .actions import ACTIONS
from .requests import Plain

PROTOCOL = 2


def handle(protocol: int, action: str, request: Plain | None) -> str:
    """Return {"value" or "error", "warnings"}, so that R can signal its own conditions."""
    reply: dict[str, Any] = {}
    # Process pools can hang inside R.
    with warnings.catch_warnings(record=True) as caught, joblib.parallel_config("threading"):
        warnings.simplefilter("always", PysrWarning)
        try:
            if protocol != PROTOCOL:
                raise InputError(f"The R package and Python's pysr {__version__} differ. Install both from one source.")
            reply["value"] = ACTIONS[action](**(request or {}))
        except Exception as error:
            reply["error"] = {"class": type(error).__name__, "message": str(error)}
    reply["warnings"] = [{"class": each.category.__name__, "message": str(each.message)} for each in caught]
    return json.dumps(reply, allow_nan=False)
