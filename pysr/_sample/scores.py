"""Doubly robust scores: an estimate of each held-out subject's outcome under each arm."""

from dataclasses import dataclass

import numpy as np

from .._data.trial import Trial
from .._errors import Note
from .._observation import propensity
from .._random import derive
from .._regression.outcome import predict_arms
from .._types import Floats, Ints, Mask
from .sample import Sample


@dataclass(frozen=True)
class Scores:
    """Subjects × arms. `probabilities` are the propensities that the scores used."""

    utility: Floats
    risk: Floats | None
    probabilities: Floats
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
            tuple(note for part in parts for note in part.notes),
        )


def score_held_out(trial: Trial, held_out: Mask, training: Sample) -> Scores:
    """Score the held-out subjects with models fitted on `training`, which holds the others."""
    new, known = trial.take(held_out), training.trial
    Z, seed = training.scaling(new.X), derive(training.seed, "scores")
    notes: list[Note] = []
    if trial.propensity is None:
        # Shares estimate constants of the design. No outcome enters them, so all subjects count.
        probabilities = propensity.arm_shares(trial, len(new))
    elif isinstance(new.propensity, np.ndarray):
        probabilities = new.propensity
    else:
        probabilities = propensity.estimate(known, training.Z, Z, seed, notes)
    own = np.arange(len(new)), new.arm

    def scores(fitted_to: Floats, observed: Floats) -> Floats:
        expected = predict_arms(training.Z, known.arm, trial.n_arms, fitted_to, training.folds(), Z, seed)
        expected[own] += (observed - expected[own]) / probabilities[own]
        return expected

    risk = None if known.risk is None or new.risk is None else scores(known.risk, new.risk)
    return Scores(scores(known.utility, new.utility), risk, probabilities, tuple(notes))
