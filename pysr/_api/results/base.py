"""What the public results have in common."""

from collections.abc import Callable
from typing import Any, Generic, TypeVar

import numpy as np

from pysr._evaluation.estimate import Interval

R = TypeVar("R")


class View(Generic[R]):
    """A labelled view of a plain record. The attribute is private so that users do not come to rely on it."""

    _record: R
    summary: Callable[..., Any]

    def _repr_html_(self) -> str:
        """A notebook shows the summary."""
        return str(self.summary().as_html())


def record_of(result: View[R]) -> R:
    return result._record  # noqa: SLF001 - the package's one way in


def limits(name: str, bounds: Interval | list[Interval]) -> dict[str, Any]:
    """Name the parts of one or more intervals."""
    return dict(zip([name, f"{name}_lower", f"{name}_upper"], np.transpose(bounds), strict=True))
