"""A regression that treats the arm's position as a dose."""

from dataclasses import dataclass

import numpy as np

from .._errors import Note
from .._parallel import Work
from .._regression.outcome import fit_arm_effects
from .._sample.sample import Sample
from .._types import Floats
from .base import Fit
from .baseline import CLEARLY_BETTER, rough_part
from .rules import ScoreRule


@dataclass(frozen=True)
class OrdinalQLearner:
    def describe(self) -> str:
        return "lasso on the arm's position, its square and its products with the covariates"

    def learn(self, sample: Sample, work: Work) -> Fit:
        trial = sample.trial
        position = np.linspace(-1, 1, trial.n_arms)[:, None]

        def regress(y: Floats) -> tuple[ScoreRule, float]:
            weights, fold = sample.balancing_weights, sample.folds()
            scores, error = fit_arm_effects(sample.Z, trial.arm, position, y, weights, fold, alone=position**2)
            return ScoreRule.of("linear", scores * trial.utility.std()), error

        rule, error = regress(sample.adjusted_utility)
        if (rough := rough_part(sample)) is not None:
            smoothed, smaller = regress(sample.adjusted_utility - rough)
            if smaller < CLEARLY_BETTER * error:
                return Fit(smoothed, (Note("The baseline outcome is rough, so a boosted model was taken off first."),))
        return Fit(rule)
