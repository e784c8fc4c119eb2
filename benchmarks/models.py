"""pysr's models, by the names that the benchmarks print."""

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


def fit_model(model: str, train: Draw, seed: int) -> tuple[float, Any]:
    """Return the CPU seconds and the results."""
    name, options = MODELS[model]

    def fit() -> Any:
        return getattr(pysr, name)(train.y, train.X, train.arm, **options, **train.options).fit(seed)

    return timed(fit, clock=time.process_time)
