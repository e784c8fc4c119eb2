"""One arm for everyone."""

from dataclasses import dataclass

import numpy as np

from .._parallel import Work
from .._sample.sample import Sample
from .base import Fit
from .rules import ConstantRule


@dataclass(frozen=True)
class FixedLearner:
    arm: int | None = None

    def describe(self) -> str:
        return "one arm for everyone" + ", the best in the training data" * (self.arm is None)

    def learn(self, sample: Sample, work: Work) -> Fit:
        if self.arm is not None:
            return Fit(ConstantRule(self.arm))
        arm, weights = sample.trial.arm, sample.weights
        given = np.unique(arm)
        means = np.bincount(arm, weights * sample.adjusted_utility)[given] / np.bincount(arm, weights)[given]
        return Fit(ConstantRule(int(given[np.argmax(np.round(means, 9))])))
