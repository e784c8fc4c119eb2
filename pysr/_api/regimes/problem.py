"""What a regime and its results share: the subjects, and an ordinary problem for each decision."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import joblib
import pandas as pd

from pysr._api.models.model import Covariates
from pysr._api.problem import Problem, problem_of
from pysr._data.columns.frames import Table, clean_name
from pysr._data.formulas.expressions import columns_in
from pysr._data.formulas.parsing import Expression, Terms
from pysr._data.guards.attrition import ASSUMPTION
from pysr._data.guards.hindsight import traced
from pysr._data.reading.dataset import Dataset
from pysr._data.regimes.entry import for_rows
from pysr._data.regimes.quantity import Quantity
from pysr._data.regimes.reading import DecisionReader, Outline, RegimeData, read_regime
from pysr._data.regimes.refusals import check_hindsight, check_order, refuse_skippable_outcome
from pysr._data.regimes.schedule import Schedule
from pysr._diagnostics.design import checked_again
from pysr._evaluation.regimes.sequences import arm_shares
from pysr._evaluation.shift import OutcomeFacts
from pysr._learners.base import Learner
from pysr._learners.induction import work_back
from pysr._limits import MAX_DECISIONS
from pysr._messages.checks import flag, one_of
from pysr._messages.errors import InputError, Note, announce, held_warnings, texts_of
from pysr._observation.staying import weighted_for_dropout
from pysr._report.regimes.record import RegimeRecord
from pysr._runtime.parallel import Work, single_threaded
from pysr._runtime.versions import software
from pysr._types import Ints
from .columns import columns_read, read_by_rule, refuse_computed_skips
from .decision import Plan


@dataclass(frozen=True)
class RegimeProblem:
    """`models` names each decision's model. `notes` has all that came up as the data were read."""

    outline: Outline
    data: RegimeData
    learners: tuple[Learner, ...]
    models: tuple[str, ...]
    notes: tuple[Note, ...]

    @classmethod
    def of(
        cls, table: Table, indexed: bool, outcome: Terms, plans: Sequence[Plan], options: Mapping[str, Any]
    ) -> "RegimeProblem":
        """`outcome` has an outcome and no covariates, and `options` are the regime's own."""
        assert outcome.outcome is not None
        if len(plans) > MAX_DECISIONS:
            raise InputError(
                f"There are {len(plans)} decisions, and the most is {MAX_DECISIONS}. Merge or leave out some."
            )
        treatments, code = [plan.treatment for plan in plans], outcome.outcome.code
        check_order(treatments, [plan.when is not None for plan in plans])
        reads = [columns_read(plan) for plan in plans]
        notes = check_hindsight(treatments, reads, code, outcome.origins)
        design = {role: options[role] for role in ("groups", "weights") if options[role] is not None}
        outline = Outline(
            Quantity.fit(outcome, table, notes, " Code two kinds of outcome as 1 and 0, or yes and no."),
            Schedule.fit(treatments, [plan.when for plan in plans], table, notes),
            flag("maximize", options["maximize"]),
            one_of("missing", "drop" if options["missing"] is None else options["missing"], ["drop", "keep", "raise"]),
            {role: _name_in(table, value) for role, value in design.items()},
        )
        parts = traced(columns_in(code), outcome.origins)
        refuse_skippable_outcome(outline.schedule, parts)
        refuse_computed_skips(outline.schedule, reads, outcome.origins)
        learners: dict[int, Learner] = {}

        def read(t: int, some: Table, rows: Ints) -> Dataset:
            plan = plans[t]
            own = {name: for_rows(value, rows, len(table.frame)) for name, value in {**plan.options, **design}.items()}
            terms = replace(plan.terms, outcome=Expression.of_column(outline.outcome.label))
            covariates = Covariates(some, indexed, terms)
            model = plan.model(
                None, covariates, plan.treatment, maximize=outline.maximize, missing=outline.missing, **own
            )
            learners[t] = problem_of(model).method
            return problem_of(model).data

        data, more = read_subjects(table, indexed, outline, design, read, _checked_with_history)
        late = [*treatments, *parts]
        by_rules = [read_by_rule(plan, each, late) for plan, each in zip(plans, data.datasets, strict=True)]
        check_hindsight(treatments, [[*a, *b] for a, b in zip(reads, by_rules, strict=True)], code, outcome.origins)
        models = tuple(plan.model.__name__ for plan in plans)
        return cls(outline, data, tuple(learners[t] for t in range(len(plans))), models, (*notes, *more))

    def fit(self, seed: int, work: Work) -> tuple[RegimeRecord, list[Problem]]:
        """Also return each decision's problem, with the outcome that was handed back to it."""
        staged, found = self.data.trial, []
        with single_threaded():
            steps = work_back(staged, self.learners, seed, work.quiet())
            for step in work.track(steps, len(self.learners), "Fitting decisions"):
                t = step.position
                problem = Problem(replace(self.data.datasets[t], trial=step.trial), self.learners[t])
                with held_warnings() as held:
                    rule = problem.record(self.models[t], step.sample, step.fit)
                said = {*rule.warnings, *texts_of(problem.data.notes)}
                own = [*held, *(Note(text) for text in rule.notes if text not in said)]
                found.append((problem, rule, step.chosen, own))
        problems, rules, chosen, by_decision = zip(*found[::-1], strict=True)
        announce(new := self.outline.schedule.gathered(by_decision))
        record = RegimeRecord(
            goal=staged.subjects.goal,
            outline=self.outline,
            rules=rules,
            shares=tuple(arm_shares(staged, chosen)),
            flow=self.data.flow,
            outcomes=OutcomeFacts.of(staged.subjects),
            notes=texts_of([*self.notes, *new]),
            warnings=texts_of([*self.notes, *new], only_warnings=True),
            seed=seed,
            software=software(),
            token=joblib.hash([rule.token for rule in rules]),
        )
        return record, list(problems)


def read_subjects(
    table: Table,
    indexed: bool,
    outline: Outline,
    design: Mapping[str, Any],
    read: DecisionReader,
    check: Callable[[Dataset], Dataset],
) -> tuple[RegimeData, list[Note]]:
    """Return the subjects, weighted for any dropout, and all that came up.

    `check` adds the notes on a decision's design, once it has the earlier history.
    """
    with held_warnings():  # each dataset keeps its notes, which are announced with their decision's name
        data = read_regime(table, indexed, outline, design, read)
    notes = list(data.notes)
    with single_threaded():
        trial = weighted_for_dropout(data, notes) if data.course.dropped_out.any() else data.trial
    datasets = tuple(map(check, data.datasets))
    # The regime's own note on dropout says what is assumed.
    notes += outline.schedule.gathered([[note for note in each.notes if note != ASSUMPTION] for each in datasets])
    return replace(data, trial=trial, datasets=datasets), list(dict.fromkeys(notes))


def _checked_with_history(data: Dataset) -> Dataset:
    """A decision's model checked its design before the earlier history was added."""
    return checked_again(data) if "Earlier history" in dict(data.facts) else data


def _name_in(table: Table, value: Any) -> str:
    """Return the name of the column that these values are, or "" if new data cannot supply them."""
    if isinstance(value, str):
        return clean_name(value)
    is_column = isinstance(value, pd.Series) and value.name in table and table.column(value.name).equals(value)
    return clean_name(value.name) if is_column else ""
