"""Doubly robust scores: an estimate of each held-out subject's outcome under each arm."""

from dataclasses import dataclass

import numpy as np

from .._data.trial import Trial
from .._errors import Note
from .._random import derive
from .._regression.outcome import predict_arms
from .._types import Floats, Ints, Mask
from .sample import Sample


@dataclass(frozen=True)
class Scores:
    """Subjects × arms. `probabilities` are the propensities that the scores used.

    `observed` is each subject's own utility, uncensored, and `inverse` is one over the chance of seeing it. Both are
    0 where it was not seen.
    """

    utility: Floats
    risk: Floats | None
    probabilities: Floats
    observed: Floats
    inverse: Floats
    notes: tuple[Note, ...]

    @classmethod
    def gather(cls, parts: list["Scores"], fold: Ints) -> "Scores":
        """Put the folds' scores back in the subjects' order."""
        place = np.argsort(np.argsort(fold, kind="stable"))
        risks = [part.risk for part in parts if part.risk is not None]
        return cls(
            np.vstack([part.utility for part in parts])[place],
            np.vstack(risks)[place] if risks else None,
            np.vstack([part.probabilities for part in parts])[place],
            np.concatenate([part.observed for part in parts])[place],
            np.concatenate([part.inverse for part in parts])[place],
            tuple(note for part in parts for note in part.notes),
        )


def score_held_out(trial: Trial, held_out: Mask, training: Sample) -> Scores:
    """Score the held-out subjects with models fitted on `training`, which holds the others."""
    known, models, seed = training.trial, training.observation, derive(training.seed, "scores")
    notes: list[Note] = []
    new = trial.take(held_out)
    context = training.context_of(new)
    new = models.uncensored(new, context, notes)
    probabilities, own = models.assignment_of(trial, held_out, context, notes), (np.arange(len(new)), new.arm)
    inverse = new.seen / (probabilities[own] * models.chances_seen(new, context, notes))

    def scores(fitted_to: Floats, observed: Floats) -> Floats:
        expected = predict_arms(
            training.context, known.arm, trial.n_arms, fitted_to, training.folds(), context, seed, known.weights
        )
        expected[own] += (np.nan_to_num(observed) - expected[own]) * inverse
        return expected

    risk = None if known.risk is None or new.risk is None else scores(known.risk, new.risk)
    return Scores(
        scores(known.utility, new.utility), risk, probabilities, np.nan_to_num(new.utility), inverse, tuple(notes)
    )
