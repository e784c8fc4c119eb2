"""What a learner is, and what it returns."""

from dataclasses import dataclass
from typing import Protocol

from .._errors import Note
from .._parallel import Work
from .._sample.sample import Sample
from .._types import Floats, Ints

SINGLE_ARM = "best single arm"


class Rule(Protocol):
    """Maps scaled covariates to arms. Rules are frozen dataclasses of plain data, so that they can be saved."""

    @property
    def columns(self) -> Ints:
        """The columns that the rule reads."""

    def __call__(self, Z: Floats) -> Ints: ...


@dataclass(frozen=True)
class Candidate:
    """One entry of an automatic choice. `gain` is over the best single arm, on the folds that it lasted.

    With no folds, `value` and `gain` are what the stack promises.
    """

    name: str
    value: float
    gain: float
    gain_se: float
    folds: int
    chosen: bool


@dataclass(frozen=True)
class Choice:
    candidates: tuple[Candidate, ...]
    reason: str


@dataclass(frozen=True)
class MemberWeight:
    """`explained` is the share of held-out variance that the member explains, beyond the arms' own effects."""

    name: str
    weight: float
    explained: float


@dataclass(frozen=True)
class Fit:
    """A rule, with what the summary says of how it was found."""

    rule: Rule
    notes: tuple[Note, ...] = ()
    choice: Choice | None = None
    members: tuple[MemberWeight, ...] = ()


class Learner(Protocol):
    def describe(self) -> str: ...

    def learn(self, sample: Sample, work: Work) -> Fit: ...
