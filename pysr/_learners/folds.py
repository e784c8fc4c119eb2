"""The one loop over folds: refit learners without some subjects, and score those subjects."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from pysr._data.trial import Trial
from pysr._messages.errors import Note
from pysr._runtime.parallel import SERIAL, Work
from pysr._sample.sample import Sample
from pysr._sample.scores import Scores, score_held_out
from pysr._types import Floats, Ints, Mask
from .base import Learner


@dataclass(frozen=True)
class Contender:
    """A learner with its own view of the subjects. `arms` maps its arms to those of the judging trial.

    Contenders with the same trial object share what is fitted to it. At most one `shows_effects`, from its stack.
    """

    learner: Learner
    trial: Trial
    arms: Ints | None = None
    shows_effects: bool = False


class Fold(NamedTuple):
    """The held-out subjects' scores, any warnings, and for every subject the contenders' choices and any effects."""

    scores: Scores
    choices: list[Ints]
    notes: list[Note]
    effects: Floats | None = None


def run_folds(
    trial: Trial, contenders: Sequence[Contender], folds: Iterable[tuple[Mask, int]], work: Work, label: str
) -> Iterator[Fold]:
    """Each of `folds` says who is held out, and gives a seed."""
    return work.run([partial(run_fold, trial, contenders, held_out, seed) for held_out, seed in folds], label)


def run_fold(trial: Trial, contenders: Sequence[Contender], held_out: Mask, seed: int) -> Fold:
    """Learners get the training rows only, so a held-out outcome cannot reach a rule."""
    judging = Sample(trial.take(~held_out), seed)
    samples, choices, notes, effects = {id(trial): judging}, [], [], None
    for contender in contenders:
        if id(contender.trial) not in samples:
            samples[id(contender.trial)] = Sample(contender.trial.take(~held_out), seed)
        sample = samples[id(contender.trial)]
        fit = contender.learner.learn(sample, SERIAL)
        chosen = fit.choose(sample, contender.trial.X)
        choices.append(chosen if contender.arms is None else contender.arms[chosen])
        notes += [note for note in (*fit.notes, *sample.notes) if note.category]
        if contender.shows_effects and fit.effects is not None:
            effects = fit.effects(sample.scaling(contender.trial.X))
    return Fold(score_held_out(trial, held_out, judging), choices, notes, effects)


def cross_fitted_scores(trial: Trial, fold: Ints, seeds: Callable[[int], int], work: Work) -> Scores:
    folds = [(fold == k, seeds(k)) for k in np.unique(fold).tolist()]
    return Scores.gather([each.scores for each in run_folds(trial, [], folds, work, "Evaluating")], fold)
