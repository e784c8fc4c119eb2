"""Synthetic trials with a known best arm."""

from ._settings import trial

__all__ = ["trial"]
