"""Fit SR's steps in turn."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from .._errors import DataWarning, Note
from .._parallel import Work
from .._regression.estimators import weight_keyword
from .._sample.sample import Sample
from .._screening.engines import Screen
from .._svm.machine import Machine
from .._svm.tuning import MachineOptions
from .._types import Ints, Mask
from .base import Fit
from .contrast import Contrast, Labelled, label
from .idle_steps import without_idle_steps
from .machines import fit_machine
from .screening import pooled, screened
from .sequential import SequentialRule, Step, contrast_of, goes_higher, subjects_of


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
        trial, notes, steps = sample.trial, self._option_notes(), []
        plan = [(kind, k) for k in range(trial.n_arms - 1) for kind in "SR"][:-1]
        plan = [(kind, k) for kind, k in plan if kind == "S" or self.reestimate]
        stop = np.zeros(len(trial), dtype=np.intp)
        for kind, k in work.track(plan, len(plan), "Fitting steps"):
            step = self._fit_step(sample, kind, k, subjects_of(kind, k, trial.arm, stop), notes, work.quiet())
            steps.append(step)
            if kind == "S" and k < trial.n_arms - 2:
                stop += goes_higher(step, sample.Z, stop == k)
        return Fit(without_idle_steps(SequentialRule(tuple(steps)), sample.Z), tuple(notes))

    def _option_notes(self) -> list[Note]:
        if isinstance(self.baseline, str) or weight_keyword(self.baseline):
            return []
        text = f"The baseline {type(self.baseline).__name__} takes no sample weights, so it was fitted without them."
        return [Note(text, DataWarning)]

    def _columns(self, sample: Sample, rows: Ints, labelled: Labelled, notes: list[Note]) -> Ints:
        screen, interactions = self.screen, self.machine.kernel != "linear"
        if screen is None:
            return np.flatnonzero(sample.scaling.gain)
        if screen.method == "pooled":
            return sample.shared(self, lambda: pooled(sample, screen, self.baseline, self.cv, interactions, notes))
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
        return "it has too few subjects for its folds"
    return None


def _better_side(sample: Sample, contrast: Contrast, rows: Ints) -> float:
    """Compare the sides' mean utility in the step, or in the whole trial if the step has one side only."""
    if not len(rows):
        return -1.0
    for subjects in (rows, contrast.subjects(sample.trial.arm)):
        side, inverse = contrast.sides(sample, subjects)
        if np.ptp(side):
            utility = sample.adjusted_utility[subjects]
            lower, higher = (np.average(utility[side == s], weights=inverse[side == s]) for s in (-1, 1))
            return 1.0 if higher > lower + 1e-9 else -1.0
    return float(side[0])  # never recommend an arm that nobody was given
