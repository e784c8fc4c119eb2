"""Guided SR: the same machines, trained from the top arm down on the stack's effects."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from pysr._learners.base import Fit
from pysr._learners.stack.learner import effects_of
from pysr._limits import GUIDED_ROWS
from pysr._messages.errors import Note
from pysr._numeric.random import derive, subsample
from pysr._runtime.parallel import Work
from pysr._sample.sample import Sample
from pysr._screening.engines import Screen
from pysr._svm.machine import Machine
from pysr._svm.tuning import MachineOptions
from pysr._types import Floats, Ints, Mask
from .idle_steps import without_idle_steps
from .labels import Labelled
from .learner import fit_machine
from .rule import SequentialRule, Step
from .screening import screened

_ROUNDS = 2


@dataclass(frozen=True)
class GuidedLearner:
    machine: MachineOptions = field(default_factory=MachineOptions)
    cv: int = 5
    screen: Screen | None = None

    def describe(self) -> str:
        screening = f", {self.screen.name} screening" if self.screen else ""
        return f"guided by a stack of effect models; {self.machine.describe()}{screening}"

    def learn(self, sample: Sample, work: Work) -> Fit:
        effects, n_arms = effects_of(sample, work), sample.trial.n_arms
        rows, notes = subsample(len(sample.trial), GUIDED_ROWS, derive(sample.seed, "guided")), []
        if len(rows) < len(sample.trial):
            notes.append(Note(f"The steps were fitted to a random subsample of {len(rows):,} subjects."))
        table, Z = effects.weighted[rows], sample.Z[rows]
        columns = self._pooled_columns(sample, rows, table, notes)
        above, steps = table[:, -1], []
        for k in work.track(range(n_arms - 2, -1, -1), n_arms - 1, "Fitting steps"):
            advantage = above - table[:, k]
            step = self._fit_step(sample, k, rows, advantage, columns, effects.negligible, notes, work.quiet())
            above = np.where(step.machine(Z) > 0, above, table[:, k])
            steps.append(step)
        rule = without_idle_steps(SequentialRule(tuple(reversed(steps))), sample.Z)
        return effects.behind(rule, notes)

    def _pooled_columns(self, sample: Sample, rows: Ints, table: Floats, notes: list[Note]) -> Ints | None:
        """Screen every cut between arms, and return the union."""
        if self.screen is None or self.screen.method != "pooled":
            return None
        cuts = (table[:, k:].max(axis=1) - table[:, :k].max(axis=1) for k in range(1, table.shape[1]))
        kept = [self._screened(sample, rows, _labelled(advantage), notes) for advantage in cuts]
        return np.unique(np.concatenate(kept))

    def _screened(self, sample: Sample, rows: Ints, labelled: Labelled, notes: list[Note]) -> Ints:
        varying = np.flatnonzero(sample.scaling.gain)
        if self.screen is None or not len(varying):
            return varying
        return screened(sample, self.screen, rows, labelled, self.machine.kernel != "linear", notes)

    def _fit_step(
        self,
        sample: Sample,
        k: int,
        rows: Ints,
        advantage: Floats,
        columns: Ints | None,
        negligible: float,
        notes: list[Note],
        work: Work,
    ) -> Step:
        """`advantage` is that of going on, to whichever arm the later steps give, over arm k."""
        better = Machine.constant(1.0 if advantage.mean() > 0 else -1.0)
        step = Step("S", k, better, len(rows), selects=bool(self.screen or self.machine.l1))
        labelled, fold = _labelled(advantage), sample.folds(self.cv, rows)
        if len(np.unique(labelled.y[labelled.weights > 0])) < 2:
            return replace(step, constant="the stack favours one side for every subject")
        if fold.max() == 0:
            return replace(step, constant="it has too few subjects or clusters to be tuned by cross-validation")
        columns = self._screened(sample, rows, labelled, notes) if columns is None else columns
        if not len(columns):
            return replace(step, constant="screening kept no covariate")

        def attempt(kept: Mask, options: MachineOptions) -> Attempt:
            said: list[Note] = []
            some = replace(labelled, weights=labelled.weights * kept)
            fitted = fit_machine(step, sample, rows, columns, some, fold, options, said, work)
            return Attempt(fitted, fitted.machine(sample.Z[rows]), kept, said)

        best = attempt(np.ones(len(rows), dtype=bool), self.machine)
        if self.machine.kernel == "linear":
            best = best_line(best, attempt, self.machine, sample.Z[np.ix_(rows, columns)], advantage, negligible)
        notes += best.notes
        return best.step


def _labelled(advantage: Floats) -> Labelled:
    weights = np.round(np.abs(advantage) / (np.abs(advantage).mean() or 1.0), 6)
    return Labelled(np.where(advantage > 0, 1.0, -1.0), weights, "stack")


class Attempt(NamedTuple):
    """A step that was trained on the `kept` subjects, and its f for all of them."""

    step: Step
    f: Floats
    kept: Mask
    notes: list[Note]


def best_line(
    first: Attempt,
    attempt: Callable[[Mask, MachineOptions], Attempt],
    options: MachineOptions,
    X: Floats,
    advantage: Floats,
    negligible: float,
) -> Attempt:
    """Descend the ramp loss from the machine for all subjects, and from the best cut. Keep the first unless beaten.

    The hinge loss charges for distance, so subjects whom no line can serve pull the boundary away from those whom one
    can. They are set aside, and every attempt is still a certified weighted SVM.
    """

    def value(each: Attempt) -> float:
        return float(np.mean(advantage * (each.f > 0)))

    to_beat = value(first) + negligible
    if np.maximum(advantage, 0).mean() <= to_beat:
        return first
    attempts = []
    for latest in (first, attempt(_best_cut(X, advantage) == (advantage > 0), options)):
        attempts.append(latest)
        assert latest.step.lam is not None
        fixed = replace(options, lams=(latest.step.lam,))
        for _ in range(_ROUNDS):
            latest = attempt(np.sign(advantage) * latest.f > -1 + 1e-6, fixed)
            attempts.append(latest)
    best = max(attempts, key=lambda each: round(value(each) / negligible, 6))
    if value(best) <= to_beat:
        return first
    note = Note(
        f"No linear boundary follows the estimated effects closely in step {best.step.name}, so it was fitted without "
        f"{(~best.kept).sum():,} subjects whom an earlier attempt put on the wrong side."
    )
    return best._replace(notes=[*best.notes, note])


def _best_cut(X: Floats, advantage: Floats) -> Mask:
    """Return who goes higher under the best cut of one column."""
    best, higher = -np.inf, advantage > 0
    for column in X.T:
        values, place = np.unique(column, return_inverse=True)
        below = np.cumsum(np.bincount(place, advantage))
        gains = np.maximum(below, below[-1] - below)
        cut = int(np.argmax(gains))
        if gains[cut] > best + 1e-9 * np.abs(advantage).sum():
            best, higher = gains[cut], (column <= values[cut]) == (below[cut] > below[-1] - below[cut])
    return higher
