"""What a notebook shows for a result."""

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from statsmodels.iolib.summary import Summary


class ShownAsSummary(ABC):
    @abstractmethod
    def summary(self) -> "Summary": ...

    def _repr_html_(self) -> str:
        return str(self.summary().as_html())
