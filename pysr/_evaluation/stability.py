"""Refit everything on resamples, to see how much of a rule is the luck of the sample."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from .._data.trial import Trial
from .._errors import Note
from .._learners.base import Learner
from .._learners.sequential import SequentialRule
from .._parallel import SERIAL, Work
from .._random import derive
from .._sample.sample import Sample
from .._types import Floats, Ints
from .importance import importance


@dataclass(frozen=True)
class Stability:
    importance: Floats  # resamples × terms
    selected: Floats  # terms × (steps, then the whole rule)
    agreement: Floats  # by subject
    notes: tuple[Note, ...]

    def limits(self, alpha: float) -> Floats:
        """Return terms × (lower, upper) percentile limits of overall importance."""
        return percentile_limits(self.importance, alpha)


def percentile_limits(draws: Floats, alpha: float) -> Floats:
    """Return terms × (lower, upper), from resamples × terms."""
    return np.quantile(draws, [alpha / 2, 1 - alpha / 2], axis=0).T


def resample(trial: Trial, seed: int) -> Trial:
    """Draw clusters, or subjects within arms. Copies share a group, which keeps them in one tuning fold."""
    rng = np.random.default_rng(seed)
    if trial.groups is None:
        by_arm = (np.flatnonzero(trial.arm == k) for k in range(trial.n_arms))
        rows = np.sort(np.concatenate([rng.choice(own, len(own)) for own in by_arm]))
        return replace(trial.take(rows), groups=rows)
    copies = np.bincount(rng.integers(trial.n_clusters, size=trial.n_clusters), minlength=trial.n_clusters)
    return trial.take(np.repeat(np.arange(len(trial)), copies[trial.groups]))


def bootstrap(
    trial: Trial, learner: Learner, chosen: Ints, n_steps: int, reps: int, seed: int, work: Work
) -> Stability:
    tasks = [partial(_refit, trial, learner, n_steps, derive(seed, rep)) for rep in range(reps)]
    importances, uses, agreed = [], [], np.zeros(len(trial))
    notes: list[Note] = []
    for overall, used, arms, warned in work.run(tasks, "Bootstrapping"):
        importances.append(overall)
        uses.append(used)
        agreed += arms == chosen
        notes += warned
    return Stability(np.array(importances), np.mean(uses, axis=0), agreed / reps, tuple(dict.fromkeys(notes)))


def _refit(trial: Trial, learner: Learner, n_steps: int, seed: int) -> tuple[Floats, Floats, Ints, list[Note]]:
    sample = Sample(resample(trial, derive(seed, "rows")), seed)
    fit = learner.learn(sample, SERIAL)
    rule, overall = fit.rule, importance(fit.rule, sample)[:, -1]
    steps = rule.steps[:n_steps] if isinstance(rule, SequentialRule) else ()
    used = np.zeros((len(overall), n_steps + 1))
    for j, columns in [*enumerate(step.machine.columns for step in steps), (n_steps, rule.columns)]:
        used[trial.term_of[columns], j] = 1
    return overall, used, rule(sample.scaling(trial.X)), [note for note in (*fit.notes, *sample.notes) if note.category]
