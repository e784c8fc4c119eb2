"""Refit everything on resamples, to see how much of a rule is the luck of the sample."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from pysr._data.trial import Trial
from pysr._learners.base import Learner
from pysr._learners.sr.rule import SequentialRule
from pysr._messages.errors import Note
from pysr._numeric.random import derive
from pysr._runtime.parallel import SERIAL, Work
from pysr._sample.sample import Sample
from pysr._types import Floats, Ints
from .importance import importance


@dataclass(frozen=True)
class Stability:
    importance: Floats  # resamples × terms
    selected: Floats  # terms × (steps, then the whole rule)
    agreement: Floats  # by subject
    notes: tuple[Note, ...]


def percentile_limits(draws: Floats, alpha: float) -> Floats:
    """Return terms × (lower, upper), from resamples × terms."""
    return np.quantile(draws, [alpha / 2, 1 - alpha / 2], axis=0).T


def resample(trial: Trial, seed: int) -> Trial:
    """Draw clusters, or subjects within arms. Copies share a group, which keeps them in one tuning fold."""
    rng = np.random.default_rng(seed)
    if trial.design.groups is None:
        by_arm = (np.flatnonzero(trial.arm == k) for k in range(trial.n_arms))
        rows = np.sort(np.concatenate([rng.choice(own, len(own)) for own in by_arm]))
        return trial.take(rows).with_design(groups=rows)
    copies = np.bincount(rng.integers(trial.n_clusters, size=trial.n_clusters), minlength=trial.n_clusters)
    return trial.take(np.repeat(np.arange(len(trial)), copies[trial.design.groups]))


def refit_on_resamples(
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
    for j, step in enumerate(steps):
        used[trial.term_of[step.machine.columns], j] = 1
    used[trial.term_of[rule.columns], -1] = 1
    return overall, used, fit.choose(sample, trial.X), [note for note in (*fit.notes, *sample.notes) if note.category]
