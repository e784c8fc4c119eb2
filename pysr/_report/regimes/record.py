"""Everything that a fitted regime, and its evaluation, keep once their data are gone."""

from dataclasses import dataclass
from typing import Any

from pysr._data.regimes.flow import Flow
from pysr._data.regimes.reading import Outline
from pysr._data.regimes.schedule import Schedule
from pysr._data.trial import Goal
from pysr._evaluation.regimes.sequences import UNREACHED
from pysr._evaluation.regimes.values import Followers
from pysr._evaluation.shift import OutcomeFacts
from pysr._report.names import PLAIN, Names
from pysr._report.record import Cohort, EvaluationRecord, Record
from pysr._types import Floats, Ints


@dataclass(frozen=True)
class RegimeRecord:
    """`rules` has an ordinary record for each decision. `notes` include theirs, and `warnings` are among them.

    `shares` has the share that each decision gives to each arm, among the histories to which the regime can lead.
    """

    goal: Goal
    outline: Outline
    rules: tuple[Record, ...]
    shares: tuple[Floats, ...]
    flow: Flow
    outcomes: OutcomeFacts
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    seed: int
    software: str
    token: str

    @property
    def schedule(self) -> Schedule:
        return self.outline.schedule

    @property
    def arms(self) -> list[tuple[Any, ...]]:
        return [rule.arms for rule in self.rules]

    def sequence(self, arms: Ints, names: Names = PLAIN) -> str:
        """Write a fixed sequence in words: "dose1 = 10, then dose2 = 20 if score < 50"."""
        text, previous = "", None
        for rule, when, k in zip(self.rules, self.schedule.whens, arms.tolist(), strict=True):
            if k == UNREACHED:
                continue
            text += "" if previous is None else ", or " if rule.treatment == previous else ", then "
            text += f"{names.words(rule.treatment)} = {rule.arms[k]}{names.unit(rule.treatment)}"
            text, previous = text + (f" if {names.words(when.label)}" if when else ""), rule.treatment
        return text


@dataclass(frozen=True)
class RegimeEvaluationRecord:
    """`standing` is an ordinary evaluation, whose arms are the positions of the `sequences` (sequences × decisions).

    New subjects have a `flow`, and a cohort for each decision.
    """

    standing: EvaluationRecord
    sequences: Ints
    followers: Followers
    flow: Flow | None = None
    cohorts: tuple[Cohort, ...] = ()

    @property
    def token(self) -> str:
        return self.standing.token
