"""Decide which columns a step may use."""

import numpy as np

from pysr._limits import SCREENING_ROWS
from pysr._messages.errors import Note
from pysr._numeric.random import derive, subsample
from pysr._sample.sample import Sample, once_per_sample
from pysr._screening.engines import Screen
from pysr._types import Ints
from .labels import Contrast, Labelled, label


def screened(
    sample: Sample, screen: Screen, rows: Ints, labelled: Labelled, interactions: bool, notes: list[Note]
) -> Ints:
    """Screen on these subjects' labels. A term with any column chosen is kept whole."""
    varying, term_of = np.flatnonzero(sample.scaling.gain), sample.trial.term_of
    some = subsample(len(rows), SCREENING_ROWS, derive(sample.seed, "screening"))
    if len(some) < len(rows):
        notes.append(Note(f"Covariates were screened on a random subsample of {len(some):,} subjects."))
    chosen = screen(sample.Z[np.ix_(rows[some], varying)], labelled.y[some], labelled.weights[some], interactions)
    return varying[np.isin(term_of[varying], term_of[varying[chosen]])]


@once_per_sample
def pooled(sample: Sample, screen: Screen, baseline: object, cv: int, interactions: bool, *, notes: list[Note]) -> Ints:
    """Screen every cut between arms on all subjects, and return the union."""
    n_arms, everyone, fold = sample.trial.n_arms, np.arange(len(sample.trial)), sample.folds(cv)
    columns = np.empty(0, dtype=np.intp)
    for k in range(1, n_arms):
        if fold.max() == 0 or not 0 < sample.trial.counts[:k].sum() < len(everyone):
            continue
        labelled = label(sample, Contrast(range(k), range(k, n_arms)), everyone, fold, baseline)
        if labelled.weights.any():
            columns = np.union1d(columns, screened(sample, screen, everyone, labelled, interactions, notes))
    return columns
