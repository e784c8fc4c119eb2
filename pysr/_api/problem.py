"""What a model and its results share."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import joblib
import numpy as np

from pysr._data.guards.fitted_values import contrasts_of, remember
from pysr._data.reading.dataset import Dataset
from pysr._data.trial import Trial
from pysr._diagnostics.design import notes_on_propensities
from pysr._evaluation.crossval import HeldOut
from pysr._evaluation.heterogeneity import EffectTest, check_effects
from pysr._evaluation.importance import importance
from pysr._evaluation.shift import OutcomeFacts
from pysr._learners.base import Fit, Learner, Repriced
from pysr._learners.comparators.fixed import FixedLearner
from pysr._learners.rules import GivenRule
from pysr._learners.stack.learner import StackRule
from pysr._messages.errors import Note, announce, texts_of
from pysr._report.record import Cohort, EvaluationRecord, Record, TreeFacts
from pysr._runtime.parallel import Work, single_threaded
from pysr._runtime.versions import software
from pysr._sample.sample import Sample
from pysr._types import Floats


@dataclass(frozen=True)
class Problem:
    """All that a refit needs.

    `repriced` is true of a frontier's rule at another trade-off than its model's, and makes a refit give that rule.
    A given rule is one more term of `data`, so the data `without_rule` are kept too.
    """

    data: Dataset
    method: Learner
    repriced: bool = False
    without_rule: Dataset | None = None

    @property
    def trial(self) -> Trial:
        return self.data.trial

    @property
    def learner(self) -> Learner:
        return self.learner_at(self.trial.goal.tradeoff)

    def learner_at(self, tradeoff: float) -> Learner:
        is_own = tradeoff == self.trial.goal.tradeoff and not self.repriced
        return self.method if is_own else Repriced(self.method, tradeoff)

    def with_method(self, method: Learner) -> "Problem":
        return replace(self, method=method)

    def with_one_arm(self, arm: int) -> "Problem":
        plain = self.without_rule or self.data
        data = replace(plain, trial=plain.trial.at_tradeoff(self.trial.goal.tradeoff), notes=self.data.notes)
        return Problem(data, FixedLearner(arm), self.repriced)

    def at_tradeoff(self, tradeoff: float) -> "Problem":
        data = replace(self.data, trial=self.trial.at_tradeoff(tradeoff))
        return replace(self, data=data, repriced=self.learner_at(tradeoff) is not self.method)

    def fit(self, model: str, seed: int, work: Work) -> Record:
        with single_threaded():
            sample = Sample(self.trial, seed)
            return self.record(model, sample, self.learner.learn(sample, work))

    def record(self, model: str, sample: Sample, fit: Fit) -> Record:
        """Label a rule that was learnt from all of the subjects, and announce what came up."""
        data, trial, seed = self.data, self.trial, sample.seed
        with single_threaded():
            sample.observation.floored(sample.observation.probabilities, sample.notes)  # a learner may not have asked
            chosen = fit.choose(sample, trial.X)
            notes = [*fit.notes, *notes_on_propensities(data, sample.observation.probabilities), *sample.notes]
        announce(notes)
        scaling = fit.scaling or sample.scaling
        record = Record(
            model=model,
            method=self.method.describe(),
            goal=trial.goal,
            treatment=data.names["treatment"],
            arms=data.arms,
            encoding=data.encoding,
            scaling=scaling,
            rule=fit.rule,
            cohort=Cohort.of(data),
            assigned=np.bincount(chosen, minlength=trial.n_arms),
            recipe=data.recipe,
            outcomes=OutcomeFacts.of(trial),
            software=software(),
            seed=seed,
            choice=fit.choice,
            members=fit.members,
            tree_facts=TreeFacts.of(fit.rule, trial, scaling),
            notes=texts_of([*data.notes, *notes]),
            warnings=texts_of([*data.notes, *notes], only_warnings=True),
            token=joblib.hash((fit.rule, scaling, seed, float(np.nansum(trial.utility)), repr(data.arms))),
        )
        remember_fit(data, record)
        return record

    def importance(self, record: Record) -> Floats:
        with single_threaded():
            return importance(record.rule, Sample(self.trial, record.seed))

    def evaluations(self, found: HeldOut, alpha: float, cv: int, notes: Iterable[Note] = ()) -> list[EvaluationRecord]:
        """Label cross-validations that belong to no one fit, and announce what came up in them."""
        new = [*found.notes, *notes_on_propensities(self.data, found.first.scores.probabilities)]
        announce(new)
        said, goal, arms = [*self.data.notes, *new, *notes], self.trial.goal, self.data.arms
        texts, warnings = texts_of(said), texts_of(said, only_warnings=True)
        return [EvaluationRecord(each, goal, arms, alpha, cv, texts, "", warnings=warnings) for each in found.estimates]


class HoldsProblem:
    """A model, or its results. The attribute is private so that users do not come to rely on it."""

    _problem: Problem


def problem_of(holder: HoldsProblem) -> Problem:
    return holder._problem  # noqa: SLF001 - the package's one way in


def remember_fit(data: Dataset, record: Record) -> None:
    """Keep what the rule says of some of its own subjects, so that it is known if it comes back as groups."""
    if isinstance(record.rule, GivenRule) or not len(record.rule.columns):
        return
    Z = record.scaling(data.trial.X[data.sketch.rows])
    with single_threaded():
        effects = record.rule.effects(Z) if isinstance(record.rule, StackRule) else np.zeros((len(Z), 1))
        scores = np.column_stack([contrasts_of(effects), *(step.machine(Z) for step in record.steps)])
        read = record.encoding.variables_of(record.encoding.terms_using(record.rule.columns))
        remember(data.sketch, record.rule(Z), scores, (data.covariates[each.name] for each in read))


def effect_test(data: Dataset, seed: int) -> EffectTest:
    with single_threaded():
        return check_effects(Sample(data.trial, seed), data.encoding.term_labels)
