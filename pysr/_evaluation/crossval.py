"""Judge learners by refitting them in folds, or a fixed rule on new data."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from .._data.trial import Trial
from .._errors import InputError, Note
from .._learners.base import Learner
from .._parallel import SERIAL, Work
from .._random import assign_folds, derive
from .._sample.sample import Sample
from .._sample.scores import Scores, score_held_out
from .._types import Ints, Mask
from .estimate import Estimate
from .figures import Figures, measure, paired_differences


@dataclass(frozen=True)
class Contender:
    """A learner with its own view of the subjects. `arms` maps its arms to those of the judging trial.

    `tradeoff` replaces the trial's own. Contenders with the same trial object share what is fitted to it.
    """

    learner: Learner
    trial: Trial
    arms: Ints | None = None
    tradeoff: float | None = None


@dataclass(frozen=True)
class Verdicts:
    """An entry for each contender. The recommendations and propensities are from the first split."""

    figures: list[Figures]
    recommendations: list[Ints]
    by_rule: list[Ints]  # subjects × folds: what every fold's rule gives everyone
    scores: Scores
    notes: list[Note]
    differences: list[Estimate] = field(default_factory=list)


def check_folds(trial: Trial, cv: int) -> None:
    if trial.n_clusters < cv:
        unit = "rows" if trial.groups is None else "clusters"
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
    paired: bool = False,
    on_split: Callable[[Scores, list[Ints], Ints], None] | None = None,
) -> Verdicts:
    """With `paired`, also estimate the differences between contenders.

    `on_split` is given each split's scores, each contender's choices as subjects × folds' rules, and the folds.
    """
    check_folds(trial, cv)
    folds = [assign_folds(trial.arm, trial.groups, cv, derive(seed, "split", r)) for r in range(repeats)]
    tasks = [
        partial(run_fold, trial, contenders, fold == k, derive(seed, "fold", r, k))
        for r, fold in enumerate(folds)
        for k in range(cv)
    ]
    splits: list[list[Figures]] = []
    notes: list[Note] = []
    finished, differences = [], []
    for result in work.run(tasks, "Cross-validating"):
        finished.append(result)
        if len(finished) < cv:
            continue
        fold = folds[len(splits)]
        scores = Scores.gather([part for part, _, _ in finished], fold)
        choices = [np.column_stack(each) for each in zip(*(chosen for _, chosen, _ in finished), strict=True)]
        if not splits:
            first = [each[np.arange(len(trial)), fold] for each in choices], choices, scores
        splits.append([measure(trial, scores, each, fold) for each in choices])
        if on_split:
            on_split(scores, choices, fold)
        if paired:
            differences.append(paired_differences(trial, scores, choices, fold))
        notes += [*scores.notes, *(note for _, _, some in finished for note in some)]
        finished = []
    figures = [Figures.average(each) for each in zip(*splits, strict=True)]
    return Verdicts(
        figures, *first, list(dict.fromkeys(notes)), [Estimate.average(each) for each in zip(*differences, strict=True)]
    )


def run_fold(
    trial: Trial, contenders: Sequence[Contender], held_out: Mask, seed: int
) -> tuple[Scores, list[Ints], list[Note]]:
    """Return the held-out scores, each contender's choice for every subject, and any warnings.

    Learners get the training rows only, so a held-out outcome cannot reach a rule.
    """
    judging = Sample(trial.take(~held_out), seed)
    samples, choices, notes = {id(trial): judging}, [], []
    for contender in contenders:
        if id(contender.trial) not in samples:
            samples[id(contender.trial)] = Sample(contender.trial.take(~held_out), seed)
        sample = samples[id(contender.trial)]
        if contender.tradeoff is not None:
            sample = sample.at_tradeoff(contender.tradeoff)
        fit = contender.learner.learn(sample, SERIAL)
        chosen = fit.rule(sample.scaling(contender.trial.X))
        choices.append(chosen if contender.arms is None else contender.arms[chosen])
        notes += [note for note in (*fit.notes, *sample.notes) if note.category]
    return score_held_out(trial, held_out, judging), choices, notes


def evaluate(trial: Trial, chosen: Ints, seed: int, work: Work) -> Verdicts:
    """Judge recommendations that were made without these subjects' outcomes."""
    fold = assign_folds(trial.arm, trial.groups, 5, derive(seed, "split"))
    tasks = [partial(run_fold, trial, [], fold == k, derive(seed, "fold", k)) for k in range(fold.max() + 1)]
    scores = Scores.gather([part for part, _, _ in work.run(tasks, "Evaluating")], fold)
    figures = measure(trial, scores, chosen[:, None], np.zeros_like(fold))
    return Verdicts([figures], [chosen], [chosen[:, None]], scores, list(dict.fromkeys(scores.notes)))
