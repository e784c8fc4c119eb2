"""The best arm under a lasso: penalised least squares (Qian and Murphy, 2011), or with the arm's position as a dose."""

from dataclasses import dataclass

import numpy as np

from pysr._learners.base import Fit
from pysr._learners.rules import ScoreRule, expand
from pysr._learners.sr.labels import CLEARLY_BETTER, rough_part
from pysr._messages.errors import Note
from pysr._regression.outcome import fit_arm_effects
from pysr._runtime.parallel import Work
from pysr._sample.sample import Sample, adjusted_utility
from pysr._types import Floats


@dataclass(frozen=True)
class PLSLearner:
    nonlinear: bool

    def describe(self) -> str:
        text = "lasso on arms and their products with the covariates"
        return f"{text} and their squares" if self.nonlinear else text

    def learn(self, sample: Sample, work: Work) -> Fit:
        basis, trial = "quadratic" if self.nonlinear else "linear", sample.trial
        indicators = np.eye(trial.n_arms) - 1 / trial.n_arms
        X, weights = expand(sample.Z, basis), sample.balancing_weights
        scores, _ = fit_arm_effects(X, trial.arm, indicators, adjusted_utility(sample), weights, sample.folds())
        return Fit(ScoreRule.of(basis, scores * trial.utility.std()))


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

        rule, error = regress(adjusted_utility(sample))
        if (rough := rough_part(sample)) is not None:
            smoothed, smaller = regress(adjusted_utility(sample) - rough)
            if smaller < CLEARLY_BETTER * error:
                return Fit(smoothed, (Note("The baseline outcome is rough, so a boosted model was taken off first."),))
        return Fit(rule)
