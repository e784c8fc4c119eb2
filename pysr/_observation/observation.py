"""All that stands between a subject and their outcome under an arm: assignment, dropout and censoring."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from pysr._data.trial import Trial
from pysr._messages.errors import Note
from pysr._numeric.random import derive
from pysr._types import Floats, Mask
from . import propensity
from .censoring import Censoring
from .dropout import Dropout, finished


class Observation:
    """Models fitted to one trial. `context` holds its scaled covariates, those to adjust for included."""

    def __init__(self, trial: Trial, context: Floats, seed: int) -> None:
        self.trial, self.context, self.seed = trial, context, seed
        self.notes: list[Note] = []

    @cached_property
    def probabilities(self) -> Floats:
        """The trial's own subjects × arms, before any floor."""
        trial, context = self.trial, self.context
        if (known := propensity.without_fitting(trial)) is not None:
            return known
        if isinstance(trial.design.propensity, str) or trial.n_clusters < 2:
            return self._assignment(context)
        # A flexible classifier would give each of its training subjects their own arm.
        fitted = np.empty((len(trial), trial.n_arms))
        for out in self._held_out():
            fitted[out] = propensity.Estimated(trial.take(~out), context[~out], self.seed)(context[out])
        return fitted

    def floored(self, probabilities: Floats, notes: list[Note]) -> Floats:
        return propensity.floored(self.trial, probabilities, notes)

    def completed(self) -> Trial:
        """Return the subjects with outcomes, uncensored, and weighted to stand for those without."""
        trial = self.uncensored(self.trial, self.context, np.ones(len(self.trial), dtype=bool), self.notes)
        if trial.seen.all():
            return trial
        chances = trial.design.chance_seen
        weights = trial.case_weights / (self._own_chances_seen() if chances is None else chances)
        return trial.with_design(weights=weights / weights[trial.seen].mean()).take(trial.seen)

    def uncensored(self, whole: Trial, context: Floats, wanted: Mask, notes: list[Note]) -> Trial:
        """Return the wanted subjects of `whole`, with an outcome in place of any censored time."""
        subjects = whole if wanted.all() else whole.take(wanted)
        if whole.censored is None:
            return subjects
        return replace(subjects, outcome=self._censoring.outcomes(whole, context, wanted, notes), censored=None)

    def assignment_of(self, whole: Trial, held_out: Mask, context: Floats) -> Floats:
        """Return the propensities of subjects of `whole` that these models have not seen."""
        # Shares estimate constants of the design. No outcome enters them, so all subjects count.
        known = propensity.without_fitting(whole)
        return self._assignment(context) if known is None else known[held_out]

    def chances_seen(self, whole: Trial, context: Floats, notes: list[Note]) -> Floats:
        if whole.seen.all():
            return np.ones(len(whole))
        if whole.design.chance_seen is not None:
            return whole.design.chance_seen
        return finished(Dropout(self.trial, self.context).chances(whole.arm, context), whole, notes)

    def _own_chances_seen(self) -> Floats:
        trial, chances = self.trial, np.empty(len(self.trial))
        for out in self._held_out():
            known = ~out if not out.all() else out
            chances[out] = Dropout(trial.take(known), self.context[known]).chances(trial.arm[out], self.context[out])
        return finished(chances, trial, self.notes)

    @cached_property
    def _assignment(self) -> propensity.Estimated:
        return propensity.Estimated(self.trial, self.context, self.seed)

    @cached_property
    def _censoring(self) -> Censoring:
        return Censoring(self.trial, self.context)

    def _held_out(self) -> list[Mask]:
        fold = self.trial.folds(5, derive(self.seed, "tuning folds"))
        return [fold == k for k in np.unique(fold)]
