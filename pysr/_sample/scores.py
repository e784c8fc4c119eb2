"""Doubly robust scores: an estimate of each held-out subject's outcome under each arm."""

from dataclasses import dataclass, replace

import numpy as np

from pysr._data.trial import Goal, Trial
from pysr._messages.errors import Note
from pysr._numeric.arrays import joined_in_order, take_rows
from pysr._numeric.random import derive
from pysr._observation.observation import Observation
from pysr._observation.propensity import floored
from pysr._regression.outcome import predict_arms
from pysr._types import Floats, Ints, Mask
from .sample import Sample
from .scaling import Scaling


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
        notes = tuple(note for part in parts for note in part.notes)
        return replace(parts[0], **joined_in_order(parts, names, fold), notes=notes)

    def take(self, rows: Ints | Mask) -> "Scores":
        return take_rows(self, rows)

    def benefit(self, goal: Goal) -> tuple[Floats, Floats]:
        """Return the scores and residuals of the outcome alone, in its own sign."""
        assert self.risk is not None
        assert self.risk_residual is not None
        table, residual = self.utility + goal.tradeoff * self.risk, self.residual + goal.tradeoff * self.risk_residual
        return goal.sign * table, goal.sign * residual


def score_held_out(trial: Trial, held_out: Mask, training: Sample) -> Scores:
    """Score the held-out subjects with models fitted on `training`, which holds the others."""
    known, models, seed = training.trial, training.observation, derive(training.seed, "scores")
    notes: list[Note] = []
    context = training.context_of(trial)
    new, chances = models.uncensored(trial, context, held_out, notes), models.chances_seen(trial, context, notes)
    context = context[held_out]
    probabilities, own = models.assignment_of(trial, held_out, context), (np.arange(len(new)), new.arm)
    inverse = new.seen / (models.floored(probabilities, notes)[own] * chances[held_out])
    own_strata, new_strata = known.design.strata, new.design.strata
    strata = None if own_strata is None or new_strata is None else (own_strata, new_strata)

    def scores(values: Floats, observed: Floats) -> tuple[Floats, Floats]:
        fold, weights = training.folds(), known.design.weights
        expected = predict_arms(training.context, known.arm, known.n_arms, values, fold, context, seed, weights, strata)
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


def scores_within(trial: Trial, scores: Scores, rows: Mask, notes: list[Note]) -> Scores:
    """Score some subjects as a trial of their own, which keeps only the outcome model and the propensities.

    They may differ from the others, in ways that no covariate shows, in who is lost or censored and in their arms.
    """
    own, some = trial.take(rows), scores.take(rows)
    given = np.arange(len(own)), own.arm
    context = own.X if own.design.adjust is None else np.hstack([own.X, own.design.adjust])
    context = Scaling.fit(context, own.design.fills_gaps)(context)
    models = Observation(own, context, seed=0)
    observed = np.nan_to_num(models.uncensored(own, context, np.ones(len(own), dtype=bool), notes).utility)
    inverse = own.seen / (floored(trial, some.probabilities, [])[given] * models.chances_seen(own, context, notes))
    # Each arm's subjects then weigh as much as the whole group.
    totals = np.bincount(own.arm, own.case_weights * inverse, own.n_arms) / own.case_weights.sum()
    inverse /= np.where(totals > 0, totals, 1)[own.arm]
    utility = some.utility.copy()
    expected = utility[given] - some.residual
    residual = (observed - expected) * inverse
    utility[given] = expected + residual
    return Scores(utility, residual, None, None, some.probabilities, observed, inverse, ())
