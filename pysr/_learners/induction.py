"""Learn a regime by working back from its last decision."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from pysr._data.regimes.stages import Stage, StagedTrial
from pysr._data.trial import Trial
from pysr._regression.lasso import lasso
from pysr._runtime.parallel import Work
from pysr._sample.sample import Sample
from pysr._sample.scaling import Scaling
from pysr._types import Floats, Ints, Mask
from .base import Fit, Learner
from .stack.learner import Effects, effects_of

_NOISE_REMOVED = 0.5  # of the residual; the rest keeps any earlier effect that the check for one overlooks
_MOSTLY = 10  # how many times more of an earlier arm's effect the model must hold than its residuals may


class Induced(NamedTuple):
    """One decision, learnt. `trial` has the outcomes that were handed back to it, and `sample` its training subjects.

    `chosen` and `effects` are for all of the trial's subjects. A decision that follows no other needs no effects.
    """

    position: int
    trial: Trial
    sample: Sample
    fit: Fit
    chosen: Ints
    effects: Floats | None


@dataclass(frozen=True)
class KeptLearner:
    """Learns nothing, so that a rule can be judged as it is."""

    fit: Fit

    def describe(self) -> str:
        return "a rule that was learnt before"

    def learn(self, sample: Sample, work: Work) -> Fit:
        return self.fit


def work_back(
    staged: StagedTrial, learners: Sequence[Learner], seed: int, work: Work, held_out: Mask | None = None
) -> Iterator[Induced]:
    """Each decision hands back the outcome that its subjects would have had, had it followed its rule."""
    outcome = staged.subjects.outcome.copy()
    for t, stage in reversed(list(enumerate(staged.stages))):
        trial = replace(stage.trial, outcome=outcome[stage.rows])
        training = np.ones(len(trial), dtype=bool) if held_out is None else ~held_out[stage.rows]
        sample = Sample(trial if training.all() else trial.take(training), seed)
        fit, table = learners[t].learn(sample, work), None
        chosen, utility = fit.choose(sample, trial.X), trial.utility
        if stage.follows_another:
            effects, subjects = effects_of(sample, work), np.arange(len(trial))
            table = effects.model(sample.scaling(trial.X))
            utility = utility + table[subjects, chosen] - table[subjects, trial.arm]
            used = training & trial.seen
            utility += _missed_by_stack(trial, sample, effects, chosen[used])
            if all(
                _acts_through_history(each, stage.rows[used], utility[used], effects.residual)
                for each in staged.stages[:t]
            ):
                utility[used] -= _NOISE_REMOVED * effects.residual
        outcome[stage.rows] = trial.goal.sign * utility
        yield Induced(t, trial, sample, fit, chosen, table)


def _missed_by_stack(trial: Trial, sample: Sample, effects: Effects, chosen: Ints) -> Floats:
    """Return how much more each subject gains from the rule than the stack says, as far as their history shows it.

    The stack reads only what the rule may. If the rule pays more after one earlier arm, and does not read that arm,
    the earlier decision must still hear of it. `chosen` is for the sample's subjects.
    """
    if sample.context.shape[1] == sample.Z.shape[1]:
        return np.zeros(len(trial))
    own, weights = sample.trial, sample.trial.case_weights
    missed = ((chosen == own.arm) * sample.weights / weights - 1) * effects.residual
    unit = missed.std() or 1.0
    coef = unit * lasso(sample.context, missed / unit, weights, sample.folds()).coef
    # The level is left out: it would mostly be the rule's having been fitted to these residuals.
    return (sample.context_of(trial) - np.average(sample.context, axis=0, weights=weights)) @ coef


def _acts_through_history(earlier: Stage, rows: Ints, utility: Floats, residual: Floats) -> bool:
    """Say whether an earlier arm's effect on these subjects is nearly all in what a later decision's model explains.

    That is so when the arm works through a measurement that the later decision reads. The residuals are then only
    noise to the earlier decision, which is where Q-learning gains. In a noisy trial they hold much of the effect.
    """
    _, there, here = np.intersect1d(earlier.rows, rows, assume_unique=True, return_indices=True)
    if not len(here):
        return True
    trial = earlier.trial.take(there)
    shared = np.column_stack([np.ones(len(here)), Scaling.fit(trial.X, fills_gaps=True)(trial.X)])
    if shared.shape[1] * trial.n_arms > len(here) / 3:
        return False
    parts = np.column_stack([utility - residual, residual])[here]
    by_arm = [_left_over(shared[trial.arm == k], parts[trial.arm == k]) for k in np.unique(trial.arm)]
    within, freedom = np.sum(by_arm, axis=0), shared.shape[1] * (len(by_arm) - 1)
    noise = within / (len(here) - freedom - shared.shape[1])
    # Sums of squares beyond chance. Only the arm's products with covariates count as held: a rule rests on them.
    with_arm = np.hstack([shared, np.eye(trial.n_arms)[trial.arm]])
    held = (_left_over(with_arm, parts) - within - freedom * noise)[0]
    missed = (_left_over(shared, parts) - within - freedom * noise)[1]
    return bool(held > _MOSTLY * (max(missed, 0) + np.sqrt(2 * freedom) * noise[1]))


def _left_over(columns: Floats, targets: Floats) -> Floats:
    return ((targets - columns @ np.linalg.lstsq(columns, targets, rcond=None)[0]) ** 2).sum(axis=0)
