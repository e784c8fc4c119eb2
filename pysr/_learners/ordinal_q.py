"""A regression that treats the arm's position as a dose."""

from dataclasses import dataclass

import numpy as np

from .._nuisance.outcome import fit_arm_effects
from .._nuisance.sample import Sample
from .._parallel import Work
from .base import Fit
from .rules import ScoreRule


@dataclass(frozen=True)
class OrdinalQLearner:
    def describe(self) -> str:
        return "lasso on the arm's position, its square and its products with the covariates"

    def learn(self, sample: Sample, work: Work) -> Fit:
        trial = sample.trial
        position = np.linspace(-1, 1, trial.n_arms)[:, None]
        scores = fit_arm_effects(sample.Z, trial.arm, position, sample.utility, sample.folds(), alone=position**2)
        return Fit(ScoreRule.of("linear", scores * trial.utility.std()))
