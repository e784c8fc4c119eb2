"""pysr's models, by the names that the benchmarks print."""

import inspect
import time
from typing import Any

import pysr

from .common import timed
from .scenarios import Draw

MODELS: dict[str, tuple[str, dict[str, Any]]] = {
    "SR": ("SR", {}),
    "Gaussian SR": ("SR", {"kernel": "gaussian"}),
    "guided SR": ("SR", {"guided": True}),
    "OrdinalQ": ("OrdinalQ", {}),
    "Tree": ("Tree", {"depth": 2}),
    "Stack": ("Stack", {}),
    "Auto": ("Auto", {}),
}


def available(model: str) -> bool:
    """Say whether this release of pysr has the model, so that earlier ones can be measured too."""
    name, options = MODELS[model]
    return hasattr(pysr, name) and options.keys() <= inspect.signature(getattr(pysr, name)).parameters.keys()


def fit_model(model: str, train: Draw, seed: int) -> tuple[float, Any]:
    """Return the CPU seconds and the results."""
    name, options = MODELS[model]

    def fit() -> Any:
        return getattr(pysr, name)(train.y, train.X, train.arm, **options, **train.options).fit(seed)

    return timed(fit, clock=time.process_time)
