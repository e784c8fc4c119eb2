"""Judge learners by refitting them in folds, or a fixed rule on new data."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from pysr._data.trial import Trial
from pysr._learners.comparators.fixed import FixedLearner
from pysr._learners.folds import Contender, Division, cross_fitted_scores, run_divisions, run_fold
from pysr._messages.errors import InputError, Note
from pysr._runtime.parallel import Work
from pysr._sample.scores import Scores
from pysr._types import Floats, Ints
from .policy import PolicyEstimates, estimate_policy


@dataclass(frozen=True)
class HeldOutSplit:
    """One division into folds. For each contender, `choices` is subjects × folds: what every fold's rule gives.

    `effects` is subjects × folds × arms: what every fold's stack predicts of the utility, if a contender shows that.
    """

    fold: Ints
    scores: Scores
    choices: list[Ints]
    effects: Floats | None = None

    @property
    def held_out_effects(self) -> Floats:
        assert self.effects is not None
        return self.effects[np.arange(len(self.fold)), self.fold]


@dataclass(frozen=True)
class HeldOut:
    """Each contender's estimates, averaged over the splits, and the first of those splits."""

    estimates: list[PolicyEstimates]
    first: HeldOutSplit
    notes: list[Note]


def check_folds(trial: Trial, cv: int) -> None:
    if trial.n_clusters < cv:
        unit = "rows" if trial.design.groups is None else "clusters"
        raise InputError(f"There are {trial.n_clusters} {unit}: too few for cv={cv} folds. Use a smaller cv.")
    if len(trial) < 2 * cv:
        raise InputError(f"There are {len(trial)} rows: too few for cv={cv} folds. Use cv={len(trial) // 2} or less.")


def cross_validate(
    trial: Trial,
    contenders: Sequence[Contender],
    cv: int,
    repeats: int,
    seed: int,
    work: Work,
    on_split: Callable[[HeldOutSplit], None] = lambda split: None,
) -> HeldOut:
    """Only the first split is kept, so a caller that needs more of the others must take it in `on_split`."""
    check_folds(trial, cv)
    divisions = [Division.of(trial, cv, seed, r) for r in range(repeats)]
    results = run_divisions(partial(run_fold, trial, contenders), divisions, work, "Cross-validating")
    by_split: list[list[PolicyEstimates]] = []
    notes = []
    for (fold, _), finished in zip(divisions, results, strict=True):
        choices = [np.column_stack(rules) for rules in zip(*(each.choices for each in finished), strict=True)]
        tables = [each.effects for each in finished if each.effects is not None]
        effects = np.stack(tables, axis=1) if len(tables) == cv else None
        split = HeldOutSplit(fold, Scores.gather([each.scores for each in finished], fold), choices, effects)
        if not by_split:
            first = split
        by_split.append([estimate_policy(trial, split.scores, each, fold) for each in choices])
        on_split(split)
        notes += [*split.scores.notes, *(note for each in finished for note in each.notes)]
    estimates = [PolicyEstimates.average(each) for each in zip(*by_split, strict=True)]
    return HeldOut(estimates, first, list(dict.fromkeys(notes)))


def evaluate(trial: Trial, chosen: Ints, seed: int, work: Work, effects: Floats | None = None) -> HeldOut:
    """Judge recommendations, and any effects, that were made without these subjects' outcomes."""
    scores = cross_fitted_scores(trial, Division.of(trial, 5, seed), work)
    split = HeldOutSplit(
        np.zeros_like(chosen), scores, [chosen[:, None]], None if effects is None else effects[:, None]
    )
    estimates = estimate_policy(trial, scores, chosen[:, None], split.fold)
    return HeldOut([estimates], split, list(dict.fromkeys(scores.notes)))


def single_arms(trial: Trial) -> list[Contender]:
    return [Contender(FixedLearner(k), trial) for k in range(trial.n_arms)]
