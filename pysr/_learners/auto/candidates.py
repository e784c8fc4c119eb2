"""Choose among learners by cross-validated doubly robust value."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from pysr._data.trial import Trial
from pysr._learners.base import SINGLE_ARM, Candidate, Choice, Fit, Learner
from pysr._learners.comparators.fixed import FixedLearner
from pysr._learners.folds import Contender, run_fold, run_folds
from pysr._limits import CHOICE_ROWS
from pysr._messages.errors import Note
from pysr._numeric.random import derive, subsample
from pysr._numeric.variance import standard_error
from pysr._runtime.parallel import Work
from pysr._sample.sample import Sample
from pysr._types import Floats

_MARGIN = 0.75  # standard errors by which a personalised rule must beat the best single arm
_HOPELESS = 2.5  # standard errors behind the leader, after the first two folds


@dataclass(frozen=True)
class CandidatesLearner:
    candidates: tuple[tuple[str, Learner], ...]

    def describe(self) -> str:
        return "chosen by cross-validated doubly robust value"

    def learn(self, sample: Sample, work: Work) -> Fit:
        seed = derive(sample.seed, "choice")
        trial = sample.trial.without_risk().take(subsample(len(sample.trial), CHOICE_ROWS, seed))
        if trial.n_clusters < 3 or len(trial) < 10:
            note = Note("There were too few subjects or clusters to compare candidates, so all get one arm.")
            return Fit(FixedLearner().learn(sample, work).rule, (note,))
        comparison = _Comparison(trial, [learner for _, learner in self.candidates], seed)
        comparison.run(work)
        choice, winner = self._choose(comparison)
        learner = FixedLearner(comparison.best_arm) if winner is None else self.candidates[winner][1]
        fit = learner.learn(sample, work)
        notes = list(fit.notes)
        if len(trial) < len(sample.trial):
            notes.append(Note(f"The choice was made on a random subsample of {len(trial):,} subjects."))
        return Fit(fit.rule, tuple(notes), choice, fit.members)

    def _choose(self, comparison: "_Comparison") -> tuple[Choice, int | None]:
        single = comparison.by_arm[:, comparison.best_arm]
        shortfalls, errors = comparison.leads(single)
        gains = -shortfalls
        qualified = comparison.running & (gains > _MARGIN * errors + comparison.negligible)
        winner, reason = None, f"No personalised rule beat the best single arm by {_MARGIN} standard errors."
        if qualified.any():
            winner = int(np.argmax(np.where(qualified, comparison.rounded(gains), -np.inf)))
            name = self.candidates[winner][0]
            reason = (
                f"{name} won: of those that beat the best single arm by {_MARGIN} standard errors, it has the best "
                "value."
            )
        if not comparison.running.all():
            reason += " Candidates that were far behind after two folds were not tried on the others."
        sign, base = comparison.trial.goal.sign, float(single.mean())
        rows = [Candidate(SINGLE_ARM, sign * base, 0.0, 0.0, comparison.n_folds, winner is None)]
        for i, (name, _) in enumerate(self.candidates):
            folds = comparison.n_folds if comparison.running[i] else 2
            rows.append(Candidate(name, sign * (base + gains[i]), gains[i], errors[i], folds, i == winner))
        return Choice(tuple(rows), reason), winner


class _Comparison:
    """Held-out scores of each arm and of each learner's choices, NaN where a learner was not run."""

    def __init__(self, trial: Trial, learners: Sequence[Learner], seed: int) -> None:
        self.trial, self.learners, self.seed = trial, learners, seed
        self.fold = trial.folds(5, seed)
        self.negligible = 1e-9 * float(trial.utility.std())
        self.n_folds = int(self.fold.max()) + 1
        self.by_arm = np.empty((len(trial), trial.n_arms))
        self.achieved = np.full((len(trial), len(learners)), np.nan)
        self.running = np.ones(len(learners), dtype=bool)

    def run(self, work: Work) -> None:
        self._run_folds(range(2), work)
        leader = self.achieved[:, np.argmax(self.rounded(np.nanmean(self.achieved, axis=0)))]
        behind, error = self.leads(leader)
        self.running = behind <= _HOPELESS * error + self.negligible
        self._run_folds(range(2, self.n_folds), work)

    @property
    def best_arm(self) -> int:
        return int(np.argmax(np.where(self.trial.counts > 0, self.rounded(self.by_arm.mean(axis=0)), -np.inf)))

    def rounded(self, values: Floats) -> Floats:
        """Remove rounding error, so that a tie goes to the earlier, simpler entry in any units."""
        return np.round((values - values.max()) / (self.trial.utility.std() or 1.0), 8)

    def leads(self, scores: Floats) -> Floats:
        """Return two rows: the mean lead of these scores over each learner, and its paired standard error."""
        found, groups = [], self.trial.design.groups
        for difference in scores - self.achieved.T:
            ran = ~np.isnan(difference)
            error = standard_error(difference[ran], None if groups is None else groups[ran])
            found.append((difference[ran].mean(), error))
        return np.transpose(found)

    def _run_folds(self, folds: range, work: Work) -> None:
        entered = np.flatnonzero(self.running)
        contenders = [Contender(self.learners[i], self.trial) for i in entered.tolist()]
        plan = [(self.fold == k, derive(self.seed, k)) for k in folds]
        results = run_folds(partial(run_fold, self.trial, contenders), plan, work, "Comparing candidates")
        for k, found in zip(folds, results, strict=True):
            by_arm, chosen = found.scores.utility, np.column_stack(found.choices)[self.fold == k]
            if (weights := self.trial.design.weights) is not None:
                # Plain means of these scores, and of their differences, are then the weighted ones.
                centre = np.average(self.trial.utility, weights=weights)
                by_arm = centre + (by_arm - centre) * weights[self.fold == k, None] / weights.mean()
            self.by_arm[self.fold == k] = by_arm
            self.achieved[np.ix_(self.fold == k, entered)] = np.take_along_axis(by_arm, chosen, axis=1)
