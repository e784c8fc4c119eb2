"""SR's rule: a chain of two-way choices."""

from dataclasses import dataclass

import numpy as np

from pysr._svm.machine import Machine
from pysr._types import Floats, Ints, Mask
from .labels import Contrast


@dataclass(frozen=True)
class Step:
    """A fitted step, which weighs `arm` against all higher arms (kind "S") or the next one ("R").

    `constant` gives the reason, when the step makes one choice for everyone.
    """

    kind: str
    arm: int
    machine: Machine
    nobs: int
    solver: str = "constant"
    lam: float | None = None
    bandwidth: float | None = None
    n_support: int = 0
    gap: float = 0.0
    baseline: str | None = None
    constant: str | None = None
    selects: bool = False  # whether it was free to leave covariates out

    @property
    def name(self) -> str:
        return f"{self.kind}{self.arm + 1}"

    def reached(self, stop: Ints) -> Mask:
        """Say whom the step decides for, given where the S steps stop each subject."""
        return stop >= self.arm if self.kind == "S" else stop == self.arm


def contrast_of(kind: str, arm: int, n_arms: int) -> Contrast:
    return Contrast(range(arm, arm + 1), range(arm + 1, n_arms if kind == "S" else arm + 2))


def subjects_of(kind: str, k: int, arm: Ints, stop: Ints) -> Ints:
    """Return who trains a step. `stop` is the first S step that stops each subject, or more if none has."""
    return np.flatnonzero((arm >= k) & (stop >= k) if kind == "S" else (stop == k) & ((arm == k) | (arm == k + 1)))


@dataclass(frozen=True)
class SequentialRule:
    """Steps in the order S1, R1, S2, ..."""

    steps: tuple[Step, ...]

    @property
    def n_arms(self) -> int:
        return self.steps[-1].arm + 2

    @property
    def columns(self) -> Ints:
        return np.unique(np.concatenate([step.machine.columns for step in self.steps]))

    @property
    def is_linear(self) -> bool:
        return all(step.bandwidth is None for step in self.steps)

    def __call__(self, Z: Floats) -> Ints:
        arm = self.stops(Z)
        moves_up = np.zeros(len(Z), dtype=bool)
        for step in self.steps:
            if step.kind == "R":
                moves_up |= goes_higher(step, Z, arm == step.arm)
        return arm + moves_up

    def stops(self, Z: Floats) -> Ints:
        """Return the arm at which the S steps alone leave each subject."""
        stop = np.zeros(len(Z), dtype=np.intp)
        for step in self.steps:
            if step.kind == "S":
                stop += goes_higher(step, Z, stop == step.arm)
        return stop


def goes_higher(step: Step, Z: Floats, arriving: Mask) -> Mask:
    higher = np.zeros(len(Z), dtype=bool)
    higher[arriving] = step.machine(Z[arriving]) > 0
    return higher
