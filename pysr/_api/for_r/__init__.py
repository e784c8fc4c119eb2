"""The one entry point of the R package. Requests come as plain lists, and replies go back as JSON text.

Nothing here keeps state, because a pointer into Python would not survive saveRDS.
"""

from .entry import PROTOCOL, handle

__all__ = ["PROTOCOL", "handle"]
