"""Tune and solve one step's machine, given its labels."""

from dataclasses import replace

import numpy as np

from .._errors import Note
from .._parallel import Work
from .._random import assign_folds, derive
from .._sample.sample import Sample
from .._svm.machine import convergence_notes
from .._svm.solve import solve
from .._svm.tuning import MachineOptions, tune
from .._types import Ints
from .contrast import Labelled
from .sequential import Step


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
    trial, seed = sample.trial, derive(sample.seed, step.name)

    def resplit(number: int) -> Ints:
        groups = None if trial.groups is None else trial.groups[rows]
        return assign_folds(trial.arm[rows], groups, int(fold.max()) + 1, derive(seed, "split", number))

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
