"""What a learner is, and what it returns."""

from dataclasses import dataclass
from typing import Protocol

from pysr._effects.regression import EffectModel
from pysr._messages.errors import Note
from pysr._runtime.parallel import Work
from pysr._sample.sample import Sample
from pysr._sample.scaling import Scaling
from pysr._types import Floats, Ints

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
    scaling: Scaling | None = None  # for a rule that cannot use the sample's
    effects: EffectModel | None = None  # the stack that the rule was fitted to

    def choose(self, sample: Sample, X: Floats) -> Ints:
        """Return the arms for any subjects, given the sample that the rule was learnt from."""
        return self.rule((self.scaling or sample.scaling)(X))


class Learner(Protocol):
    def describe(self) -> str: ...

    def learn(self, sample: Sample, work: Work) -> Fit: ...


@dataclass(frozen=True)
class Repriced:
    """A learner at another trade-off than its sample's, so that a frontier's rules can share one sample."""

    learner: Learner
    tradeoff: float

    def describe(self) -> str:
        return self.learner.describe()

    def learn(self, sample: Sample, work: Work) -> Fit:
        return self.learner.learn(sample.at_tradeoff(self.tradeoff), work)
