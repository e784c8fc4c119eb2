"""Synthetic trials with a known best arm, and studies over them."""

from ._settings import trial
from ._study import study

__all__ = ["study", "trial"]
