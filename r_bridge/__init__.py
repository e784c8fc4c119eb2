"""pysr's link to R, through rpy2. Only its two errors are public."""

from ._session import RError, RUnavailableError

__all__ = ["RError", "RUnavailableError"]
