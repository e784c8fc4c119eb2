"""Tune and solve one step's machine, given its labels."""

from dataclasses import replace

import numpy as np

from .._errors import Note
from .._parallel import Work
from .._random import derive, subsample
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
    tuning = tune(X, labelled.y, labelled.weights, fold, options, derive(sample.seed, step.name), work)
    found = solve(X, labelled.y, labelled.weights, tuning.lam, tuning.bandwidth, options.l1)
    notes += convergence_notes(found, f"Step {step.name}")
    if len(found.machine.columns) and len(np.unique(found.machine(X[subsample(len(X), 5000, 0)]) > 0)) == 1:
        notes.append(Note(f"{step.name} makes one choice for all or nearly all, so its importances say little."))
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
