"""What a fitted rule and a fitted regime have in common."""

from typing import Any, Generic, TypeVar

from pysr._messages.errors import InputError
from pysr._numeric.random import derive, resolve_seed
from pysr._types import Seed, Summary
from .base import View

R = TypeVar("R")
E = TypeVar("E")


class Fitted(View[R], Generic[R, E]):
    """It prints as its summary's opening, for which results cross-validate once. `E` is an evaluation."""

    random_state: int

    def __str__(self) -> str:
        return self._opening(self._default_evaluation()).as_text()

    def _repr_html_(self) -> str:
        """Displaying a result must not start a long computation."""
        return str(self._opening(self._default_evaluation(only_if_known=True)).as_html())

    def _default_evaluation(self, only_if_known: bool = False) -> E | None:
        raise NotImplementedError

    def _opening(self, evaluation: E | None) -> Summary:
        raise NotImplementedError

    def _seed(self, random_state: Seed, purpose: str) -> int:
        return derive(self.random_state, purpose) if random_state is None else resolve_seed(random_state)


def check_level(alpha: float, evaluation: Any) -> None:
    """An evaluation that is given to `summary` has its intervals already."""
    if alpha not in (0.05, own := getattr(evaluation, "alpha", alpha)):
        raise InputError(f"alpha={alpha} is not the evaluation's, {own}. Pass it when you evaluate.")
