"""Fit SR's steps in turn: label, screen, tune and solve."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from pysr._learners.base import Fit
from pysr._messages.errors import Note
from pysr._numeric.random import derive
from pysr._regression.estimators import unweighted_notes
from pysr._runtime.parallel import Work
from pysr._sample.sample import Sample, adjusted_utility
from pysr._screening.engines import Screen
from pysr._svm.machine import Machine, convergence_notes
from pysr._svm.solve import solve
from pysr._svm.tuning import MachineOptions, tune
from pysr._types import Ints, Mask
from .idle_steps import without_idle_steps
from .labels import Contrast, Labelled, label
from .rule import SequentialRule, Step, contrast_of, goes_higher, subjects_of
from .screening import pooled, screened


@dataclass(frozen=True)
class SRLearner:
    machine: MachineOptions = field(default_factory=MachineOptions)
    cv: int = 5
    baseline: Any = "auto"
    reestimate: bool = True
    screen: Screen | None = None
    by_step: dict[str, MachineOptions] = field(default_factory=dict, compare=False)  # in place of `machine`

    def describe(self) -> str:
        screening = f", {self.screen.name} screening" if self.screen else ""
        return "the paper's SR; " + self.machine.describe() + screening + ("" if self.reestimate else ", no R steps")

    def learn(self, sample: Sample, work: Work) -> Fit:
        trial, notes, steps = sample.trial, unweighted_notes("baseline", self.baseline), []
        plan = []
        for k in range(trial.n_arms - 1):
            plan.append(("S", k))
            if self.reestimate and k < trial.n_arms - 2:  # the last S step decides alone
                plan.append(("R", k))
        stop = np.zeros(len(trial), dtype=np.intp)
        for kind, k in work.track(plan, len(plan), "Fitting steps"):
            step = self._fit_step(sample, kind, k, subjects_of(kind, k, trial.arm, stop), notes, work.quiet())
            steps.append(step)
            if kind == "S" and k < trial.n_arms - 2:
                stop += goes_higher(step, sample.Z, stop == k)
        return Fit(without_idle_steps(SequentialRule(tuple(steps)), sample.Z), tuple(notes))

    def _columns(self, sample: Sample, rows: Ints, labelled: Labelled, notes: list[Note]) -> Ints:
        screen, interactions = self.screen, self.machine.kernel != "linear"
        if screen is None:
            return np.flatnonzero(sample.scaling.gain)
        if screen.method == "pooled":
            return pooled(sample, screen, self.baseline, self.cv, interactions, notes=notes)
        return screened(sample, screen, rows, labelled, interactions, notes)

    def _fit_step(self, sample: Sample, kind: str, k: int, rows: Ints, notes: list[Note], work: Work) -> Step:
        contrast = contrast_of(kind, k, sample.trial.n_arms)
        step = Step(kind, k, Machine.constant(-1.0), len(rows), selects=bool(self.screen or self.machine.l1))

        def constant(reason: str) -> Step:
            return replace(step, machine=Machine.constant(_better_side(sample, contrast, rows)), constant=reason)

        fold = sample.folds(self.cv, rows)
        if shortage := _shortage(sample.trial.arm[rows] > k, fold, self.cv):
            return constant(shortage)
        labelled = label(sample, contrast, rows, fold, self.baseline)
        if not labelled.weights.any():
            return constant("the baseline explains its outcomes fully")
        if not sample.scaling.gain.any():
            return constant("it has no covariates")
        columns = self._columns(sample, rows, labelled, notes)
        if not len(columns):
            return constant("screening kept no covariate")
        options = self.by_step.get(step.name, self.machine)
        return fit_machine(step, sample, rows, columns, labelled, fold, options, notes, work)


def _shortage(is_higher: Mask, fold: Ints, cv: int) -> str | None:
    """Say why these subjects cannot train a machine, if they cannot."""
    fewest = min(is_higher.sum(), (~is_higher).sum())
    if not len(is_higher):
        return "no subjects reach it"
    if fewest == 0:
        return "its subjects are all on one side"
    if fewest < cv or fold.max() == 0:
        return "it has too few subjects or clusters to be tuned by cross-validation"
    return None


def _better_side(sample: Sample, contrast: Contrast, rows: Ints) -> float:
    """Compare the sides' mean utility in the step, or in the whole trial if the step has one side only."""
    if not len(rows):
        return -1.0
    for subjects in (rows, contrast.subjects(sample.trial.arm)):
        side, inverse = contrast.sides(sample, subjects)
        if np.ptp(side):
            utility = adjusted_utility(sample)[subjects]
            lower, higher = (np.average(utility[side == s], weights=inverse[side == s]) for s in (-1, 1))
            return 1.0 if higher > lower + 1e-9 else -1.0
    return float(side[0])  # never recommend an arm that nobody was given


def fit_machine(
    step: Step,
    sample: Sample,
    rows: Ints,
    columns: Ints,
    labelled: Labelled,
    fold: Ints,
    options: MachineOptions,
    notes: list[Note],
    work: Work,
) -> Step:
    X = sample.Z[np.ix_(rows, columns)]
    seed = derive(sample.seed, step.name)

    def resplit(number: int) -> Ints:
        return sample.trial.folds(int(fold.max()) + 1, derive(seed, "split", number), rows)

    tuning = tune(X, labelled.y, labelled.weights, fold, options, seed, work, resplit)
    found = solve(X, labelled.y, labelled.weights, tuning.lam, tuning.bandwidth, options.l1)
    notes += convergence_notes(found, f"Step {step.name}")
    if tuning.rows < len(rows):
        notes.append(Note(f"{step.name} was tuned on a random subsample of {tuning.rows:,} subjects."))
    if found.landmarks:
        notes.append(Note(f"{step.name} uses a Nyström approximation with {found.landmarks} landmarks."))
    return replace(
        step,
        machine=replace(found.machine, columns=columns[found.machine.columns]),
        solver=found.solver,
        lam=tuning.lam,
        bandwidth=tuning.bandwidth,
        n_support=found.n_support,
        gap=found.gap,
        baseline=labelled.baseline,
        constant=None if len(found.machine.columns) else "no covariate improves on one choice for all",
    )
