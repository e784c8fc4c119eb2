"""The one loop over folds: refit learners without some subjects, and score those subjects."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import NamedTuple, TypeVar

from pysr._data.trial import Trial
from pysr._messages.errors import Note
from pysr._numeric.random import derive
from pysr._runtime.parallel import SERIAL, Work
from pysr._sample.sample import Sample
from pysr._sample.scores import Scores, score_held_out
from pysr._types import Floats, Ints, Mask
from .base import Learner

T = TypeVar("T")


class Division(NamedTuple):
    """Each subject's fold, and each fold's seed."""

    fold: Ints
    seeds: Sequence[int]

    @classmethod
    def of(cls, trial: Trial, cv: int, seed: int, *repeat: int) -> "Division":
        fold = trial.folds(cv, derive(seed, "split", *repeat))
        return cls(fold, [derive(seed, "fold", *repeat, k) for k in range(fold.max() + 1)])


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


def run_folds(task: Callable[[Mask, int], T], folds: Iterable[tuple[Mask, int]], work: Work, label: str) -> Iterator[T]:
    """Each of `folds` tells the task who is held out, and gives it a seed."""
    return work.run([partial(task, held_out, seed) for held_out, seed in folds], label)


def run_divisions(
    task: Callable[[Mask, int], T], divisions: Sequence[Division], work: Work, label: str
) -> Iterator[list[T]]:
    """Yield the results of each division's folds. The workers share out the folds of all the divisions at once."""
    folds = [(each.fold == k, seed) for each in divisions for k, seed in enumerate(each.seeds)]
    results = run_folds(task, folds, work, label)
    for each in divisions[:-1]:
        yield list(islice(results, len(each.seeds)))
    yield list(results)  # to the end, so that the pool and any progress bar close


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


def cross_fitted_scores(trial: Trial, division: Division, work: Work) -> Scores:
    (folds,) = run_divisions(partial(run_fold, trial, []), [division], work, "Evaluating")
    return Scores.gather([each.scores for each in folds], division.fold)
