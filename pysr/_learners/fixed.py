"""Rules that are not learnt from the covariates: one arm for everyone, or the user's own."""

from dataclasses import dataclass

import numpy as np

from .._parallel import Work
from .._sample.sample import Sample
from .base import Fit
from .rules import ConstantRule, GivenRule


@dataclass(frozen=True)
class FixedLearner:
    arm: int | None = None

    def describe(self) -> str:
        return "one arm for everyone, the best in the training data" if self.arm is None else "one arm for everyone"

    def learn(self, sample: Sample, work: Work) -> Fit:
        if self.arm is not None:
            return Fit(ConstantRule(self.arm))
        arm, weights = sample.trial.arm, sample.weights
        given = np.unique(arm)
        means = np.bincount(arm, weights * sample.adjusted_utility)[given] / np.bincount(arm, weights)[given]
        return Fit(ConstantRule(int(given[np.argmax(np.round(means, 9))])))


@dataclass(frozen=True)
class GivenLearner:
    def describe(self) -> str:
        return "a rule that was given, not learnt"

    def learn(self, sample: Sample, work: Work) -> Fit:
        return Fit(GivenRule(np.arange(sample.Z.shape[1])[-sample.trial.n_arms :]))
