"""Doubly robust scores: an estimate of each held-out subject's outcome under each arm."""

from dataclasses import dataclass, replace

import numpy as np

from pysr._data.trial import Trial
from pysr._messages.errors import Note
from pysr._numeric.arrays import take_rows
from pysr._numeric.random import derive
from pysr._regression.outcome import predict_arms
from pysr._types import Floats, Ints, Mask
from .sample import Sample


@dataclass(frozen=True)
class Scores:
    """`utility` and `risk` are subjects × arms, as are the propensities before any floor, `probabilities`.

    `observed` is each subject's own utility, uncensored, and `inverse` is one over the chance of seeing it. A
    `residual` is the outcome less the model's prediction, times `inverse`. All are 0 if unseen.
    """

    utility: Floats
    residual: Floats
    risk: Floats | None
    risk_residual: Floats | None
    probabilities: Floats
    observed: Floats
    inverse: Floats
    notes: tuple[Note, ...]

    @classmethod
    def gather(cls, parts: list["Scores"], fold: Ints) -> "Scores":
        """Put the folds' scores back in the subjects' order."""
        names = [name for name, value in vars(parts[0]).items() if isinstance(value, np.ndarray)]
        joined = {name: np.concatenate([getattr(part, name) for part in parts]) for name in names}
        notes = tuple(note for part in parts for note in part.notes)
        return replace(parts[0], **joined, notes=notes).take(np.argsort(np.argsort(fold, kind="stable")))

    def take(self, rows: Ints | Mask) -> "Scores":
        return take_rows(self, rows)


def score_held_out(trial: Trial, held_out: Mask, training: Sample) -> Scores:
    """Score the held-out subjects with models fitted on `training`, which holds the others."""
    known, models, seed = training.trial, training.observation, derive(training.seed, "scores")
    notes: list[Note] = []
    new = trial.take(held_out)
    context = training.context_of(new)
    new = models.uncensored(new, context, notes)
    probabilities, own = models.assignment_of(trial, held_out, context), (np.arange(len(new)), new.arm)
    inverse = new.seen / (models.floored(probabilities, notes)[own] * models.chances_seen(new, context, notes))

    def scores(fitted_to: Floats, observed: Floats) -> tuple[Floats, Floats]:
        expected = predict_arms(
            training.context, known.arm, trial.n_arms, fitted_to, training.folds(), context, seed, known.design.weights
        )
        residual = (np.nan_to_num(observed) - expected[own]) * inverse
        expected[own] += residual
        return expected, residual

    risk = risk_residual = None
    if trial.arm_costs is None:
        utility, residual = scores(known.utility, new.utility)
        if known.risk is not None and new.risk is not None:
            risk, risk_residual = scores(known.risk, new.risk)
    else:  # a cost is known, so only the outcome needs a model
        benefit, residual = scores(known.goal.sign * known.outcome, new.goal.sign * new.outcome)
        risk, risk_residual = np.tile(trial.arm_costs, (len(new), 1)), np.zeros(len(new))
        utility = benefit - trial.goal.tradeoff * risk
    observed = np.nan_to_num(new.utility)
    return Scores(utility, residual, risk, risk_residual, probabilities, observed, inverse, tuple(notes))
