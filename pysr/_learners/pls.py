"""Penalised least squares (Qian and Murphy, 2011)."""

from dataclasses import dataclass

import numpy as np

from .._parallel import Work
from .._regression.outcome import fit_arm_effects
from .._sample.sample import Sample
from .base import Fit
from .rules import ScoreRule, expand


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
        scores, _ = fit_arm_effects(X, trial.arm, indicators, sample.adjusted_utility, weights, sample.folds())
        return Fit(ScoreRule.of(basis, scores * trial.utility.std()))
