"""Redo the whole induction without each fold, and keep what its models say of the subjects who were left out."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from pysr._data.regimes.stages import Stage, StagedTrial
from pysr._learners.base import Learner
from pysr._learners.folds import Division, run_divisions
from pysr._learners.induction import Induced, work_back
from pysr._messages.errors import Note
from pysr._numeric.arrays import joined_in_order
from pysr._runtime.parallel import SERIAL, Work
from pysr._sample.scores import score_held_out
from pysr._types import Floats, Ints, Mask


@dataclass(frozen=True)
class StageScores:
    """For one decision's subjects, each from the models that did not see them.

    `expected` is subjects × arms: the utility if the later decisions follow the regime. `shifts` is subjects ×
    sequences: what is added, at a sequence's own arm, if they follow the sequence instead. `inverse` is one over the
    chance of the subject's arm and of their staying. `choices` is subjects × folds: what every fold's rule gives.
    """

    expected: Floats
    shifts: Floats
    inverse: Floats
    probabilities: Floats
    choices: Ints
    notes: tuple[Note, ...]


def held_out_scores(
    staged: StagedTrial,
    learners: Sequence[Learner],
    sequences: Ints,
    divisions: Sequence[Division],
    work: Work,
    label: str,
) -> Iterator[list[StageScores]]:
    """Yield every decision's scores for each division into folds."""
    results = run_divisions(partial(_run_fold, staged, learners, sequences), divisions, work, label)
    for (fold, _), by_fold in zip(divisions, results, strict=True):
        by_stage = zip(staged.stages, zip(*by_fold, strict=True), strict=True)
        yield [_gathered(parts, fold[stage.rows]) for stage, parts in by_stage]


def _gathered(parts: Sequence[StageScores], fold: Ints) -> StageScores:
    joined = joined_in_order(parts, ("expected", "shifts", "inverse", "probabilities"), fold)
    notes = tuple(dict.fromkeys(note for part in parts for note in part.notes))
    return StageScores(**joined, choices=np.hstack([part.choices for part in parts]), notes=notes)


def _run_fold(
    staged: StagedTrial, learners: Sequence[Learner], sequences: Ints, held_out: Mask, seed: int
) -> list[StageScores]:
    # How much better each subject would do if the later decisions followed each sequence, and not the regime.
    differences, found = np.zeros((len(held_out), len(sequences))), []
    for step in work_back(staged, learners, seed, SERIAL, held_out):
        stage = staged.stages[step.position]
        out, wanted = held_out[stage.rows], sequences[:, step.position]
        arms = np.where(wanted < 0, step.chosen[:, None], wanted)
        shifts, own_shifts = _regress(step, ~out, differences[stage.rows], arms)
        if step.effects is not None:
            effects = step.effects - np.take_along_axis(step.effects, step.chosen[:, None], axis=1)
            differences[stage.rows] += shifts - own_shifts + np.take_along_axis(effects, arms, axis=1)
        found.append(_score(stage, step, out, shifts[out]))
    return found[::-1]


def _regress(step: Induced, training: Mask, differences: Floats, arms: Ints) -> tuple[Floats, Floats]:
    """Return the expected differences under `arms`, and under each subject's own arm. All are subjects × sequences.

    One ridge regression on each arm serves every sequence, where a model for each would cost far more than the fit.
    """
    trial, (shifts, own_shifts) = step.trial, np.zeros((2, *differences.shape))
    if not differences.any():
        return shifts, own_shifts
    context, used = step.sample.context_of(trial), training & trial.seen
    spread = context[used].std(axis=0)
    context = context / np.where(spread > 1e-9, spread, np.inf)
    for k in np.unique(trial.arm[used]).tolist():
        on_arm = step.sample.trial.arm == k
        weights, rows = step.sample.weights[on_arm], np.flatnonzero(used)[on_arm]
        weights, targets = weights / weights.mean(), differences[rows]
        centred, level = context - weights @ context[rows] / len(rows), weights @ targets / len(rows)
        weighted = centred[rows].T * weights
        coef = np.linalg.solve(weighted @ centred[rows] + len(spread) * np.eye(len(spread)), weighted @ targets)
        expected = np.clip(level + centred @ coef, targets.min(axis=0), targets.max(axis=0))
        shifts, own_shifts = (
            np.where(arms == k, expected, shifts),
            np.where(trial.arm[:, None] == k, expected, own_shifts),
        )
    return shifts, own_shifts


def _score(stage: Stage, step: Induced, out: Mask, shifts: Floats) -> StageScores:
    notes = [note for note in (*step.fit.notes, *step.sample.notes) if note.category]
    if not out.any():
        none = np.empty((0, step.trial.n_arms))
        return StageScores(none, shifts, np.empty(0), none, step.chosen[:, None], tuple(notes))
    scores, own = score_held_out(step.trial, out, step.sample), (np.arange(out.sum()), step.trial.arm[out])
    expected, inverse = scores.utility.copy(), scores.inverse
    expected[own] -= scores.residual
    if stage.onward is not None:
        inverse = stage.onward[out] / step.sample.observation.floored(scores.probabilities, [])[own]
    return StageScores(expected, shifts, inverse, scores.probabilities, step.chosen[:, None], (*notes, *scores.notes))
