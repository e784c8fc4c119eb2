"""Rules that are not learnt from the covariates: one arm for everyone, or the user's own."""

from dataclasses import dataclass

import numpy as np

from pysr._learners.base import Fit
from pysr._learners.rules import ConstantRule, GivenRule
from pysr._runtime.parallel import Work
from pysr._sample.sample import Sample, adjusted_utility
from pysr._sample.scaling import Scaling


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
        means = np.bincount(arm, weights * adjusted_utility(sample))[given] / np.bincount(arm, weights)[given]
        return Fit(ConstantRule(int(given[np.argmax(np.round(means, 9))])))


@dataclass(frozen=True)
class GivenLearner:
    """`term` is the term whose columns indicate the arm that the user's rule gives."""

    term: int

    def describe(self) -> str:
        return "a rule that was given, not learnt"

    def learn(self, sample: Sample, work: Work) -> Fit:
        own, usual = sample.trial.term_of == self.term, sample.scaling
        # New subjects may get an arm that none of these did, and one who gets none must stay without.
        fill = None if usual.fill is None else np.where(own, np.nan, usual.fill)
        scaling = Scaling(np.where(own, 0.5, usual.centre), np.where(own, 2.0, usual.gain), fill)
        return Fit(GivenRule(np.flatnonzero(own)), scaling=scaling)
