"""Judge a fitted regime: by cross-validation on its own subjects, or as it is on new ones."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from pysr._api.results.extrapolation import extrapolation_notes
from pysr._data.columns.frames import Table, as_frame, is_indexed
from pysr._data.reading.dataset import Dataset
from pysr._data.reading.inputs import ROLES
from pysr._data.reading.new_data import BY_DECISION, Reader, old_subject_notes, request_for, says_none
from pysr._data.regimes.entry import for_rows
from pysr._data.regimes.reading import RegimeData
from pysr._data.regimes.refusals import refuse_repeated_subjects
from pysr._data.regimes.schedule import Schedule
from pysr._diagnostics.design import notes_on_propensities, with_design_notes
from pysr._evaluation.crossval import check_folds
from pysr._evaluation.policy import PolicyEstimates
from pysr._evaluation.regimes.held_out import StageScores, held_out_scores
from pysr._evaluation.regimes.sequences import fixed_sequences, sequence_shares
from pysr._evaluation.regimes.values import estimate_regime
from pysr._evaluation.shift import shift_notes, unchecked_subject_notes
from pysr._learners.base import Fit
from pysr._learners.comparators.fixed import FixedLearner, GivenLearner
from pysr._learners.folds import Division
from pysr._learners.induction import KeptLearner
from pysr._messages.errors import DataWarning, InputError, Note, announce, listing, show, texts_of
from pysr._messages.wording import by_decision
from pysr._numeric.arrays import only_nonzero
from pysr._report.evaluation_tables import unlike_folds
from pysr._report.record import Cohort, EvaluationRecord
from pysr._report.regimes.record import RegimeEvaluationRecord, RegimeRecord
from pysr._report.regimes.verdict import follower_notes
from pysr._runtime.parallel import Work
from pysr._runtime.versions import software
from pysr._types import Ints
from .problem import RegimeProblem, read_subjects


def in_folds(
    record: RegimeRecord, problem: RegimeProblem, cv: int, repeats: int, alpha: float, seed: int, work: Work
) -> RegimeEvaluationRecord:
    staged, schedule = problem.data.trial, record.schedule
    sequences = fixed_sequences(staged)
    shares = sequence_shares(sequences, record.shares)
    only = only_nonzero(shares)
    divisions = [Division.of(staged.subjects, cv, seed, r) for r in range(repeats)]
    _check_folds(problem.data, schedule, cv, divisions)
    found = held_out_scores(staged, problem.learners, sequences, divisions, work, "Cross-validating")
    splits, noted = [], [list[Note]() for _ in record.rules]
    for (fold, _), scores in zip(divisions, found, strict=True):
        splits.append(estimate_regime(staged, scores, sequences, fold, only))
        noted = [[*notes, *each.notes] for notes, each in zip(noted, scores, strict=True)]
    followers, of_folds = splits[0].followers, [each.shares for each in splits]
    notes = [*schedule.gathered(noted), *follower_notes(record, sequences, followers)]
    announce(notes)
    if only is None:  # as for one decision, this is for the summary alone
        unlike = (unlike_folds(own, np.mean(each, axis=0)) for own, *each in zip(record.shares, *of_folds, strict=True))
        notes += schedule.gathered([[Note(text, DataWarning) for text in texts] for texts in unlike])
    was_given = all(
        isinstance(each, GivenLearner) or (isinstance(each, FixedLearner) and each.arm is not None)
        for each in problem.learners
    )
    standing = replace(
        _standing(record, PolicyEstimates.average([each.estimates for each in splits]), alpha, cv, notes),
        fitted_shares=shares,
        picked=only is not None and not was_given,
        notes=tuple(dict.fromkeys(record.notes + texts_of(notes))),
        warnings=tuple(dict.fromkeys(record.warnings + texts_of(notes, only_warnings=True))),
    )
    return RegimeEvaluationRecord(standing, sequences, followers)


def on_new_data(
    record: RegimeRecord,
    training: RegimeData | None,
    data: Any,
    given: Mapping[str, Any],
    alpha: float,
    seed: int,
    work: Work,
) -> RegimeEvaluationRecord:
    """A saved regime has no `training` data. `given` holds the options of `evaluate`."""
    new, notes = _read(record, data, given)
    staged, schedule = new.trial, record.schedule
    sequences, division = fixed_sequences(staged), Division.of(staged.subjects, 5, seed)
    _check_folds(new, schedule, 2, [division])
    learners = [KeptLearner(Fit(rule.rule, scaling=rule.scaling)) for rule in record.rules]
    (scores,) = held_out_scores(staged, learners, sequences, [division], work, "Evaluating")
    estimates, followers, _ = estimate_regime(staged, scores, sequences, division.fold)
    notes += unchecked_subject_notes(record.outcomes, staged.subjects) if training is None else []
    old = [] if training is None else training.datasets
    pairs = [(before.trial, after.trial) for before, after in zip(old, new.datasets, strict=False)]
    notes += shift_notes(record.outcomes, {"endog": record.goal.outcome}, staged.subjects, pairs)
    notes += schedule.gathered([_of_decision(record, training, new, t, each) for t, each in enumerate(scores)])
    notes += follower_notes(record, sequences, followers)
    announce(notes)
    standing = replace(_standing(record, estimates, alpha, None, notes), goal=staged.subjects.goal)
    return RegimeEvaluationRecord(standing, sequences, followers, new.flow, tuple(map(Cohort.of, new.datasets)))


def _standing(
    record: RegimeRecord, estimates: PolicyEstimates, alpha: float, cv: int | None, notes: list[Note]
) -> EvaluationRecord:
    positions, warnings = tuple(range(len(estimates.gain.mean))), texts_of(notes, only_warnings=True)
    return EvaluationRecord(
        estimates,
        record.goal,
        positions,
        alpha,
        cv,
        texts_of(notes),
        record.token,
        warnings=warnings,
        software=software(),
    )


def _check_folds(data: RegimeData, schedule: Schedule, cv: int, divisions: Sequence[Division]) -> None:
    for t, stage in enumerate(data.trial.stages):
        with schedule.naming(t):
            check_folds(stage.trial, cv)
            if any(np.ptp(fold[stage.rows][stage.trial.seen]) == 0 for fold, _ in divisions):
                raise InputError("One fold holds all of its subjects with an outcome. Too few clusters came this far.")


def _read(record: RegimeRecord, data: Any, given: Mapping[str, Any]) -> tuple[RegimeData, list[Note]]:
    table, schedule = Table(as_frame(data, "data")), record.schedule
    design = {role: _design_option(role, given[role], record.outline.design, table) for role in ("groups", "weights")}
    design = {role: value for role, value in design.items() if value is not None}
    own = {name: _for_each_decision(name, given[name], schedule) for name in BY_DECISION}
    refuse_repeated_subjects(table, schedule.treatments, "groups" in design)

    def read(t: int, some: Table, rows: Ints) -> Dataset:
        rule = record.rules[t]
        options: dict[str, Any] = {**dict.fromkeys(ROLES), "groups": [], "weights": [], **design}
        options |= {name: own[name][t] for name in own}
        options = {name: for_rows(value, rows, len(table.frame)) for name, value in options.items()}
        reader = Reader(rule.recipe, rule.encoding, rule.goal, rule.arms, decision=schedule.names[t])
        return reader.read(some.frame, options, rule.rule.columns)

    return read_subjects(table, is_indexed(data), record.outline, design, read, with_design_notes)


def _design_option(role: str, given: Any, fitted: Mapping[str, str], table: Table) -> Any:
    if given is not None:
        return None if says_none(given) else given
    if role in fitted and not (fitted[role] and fitted[role] in table):
        raise InputError(request_for(role, fitted[role] or role, [fitted[role]] if fitted[role] else []))
    return fitted.get(role)


def _for_each_decision(name: str, given: Any, schedule: Schedule) -> list[Any]:
    """A key is a decision's name, or a column that stands for all the decisions that share it."""
    given, keys = {} if given is None else given, list(dict.fromkeys([*schedule.names, *schedule.treatments]))
    if not isinstance(given, Mapping) or any(key not in keys for key in given):
        raise InputError(
            f"{name} must be given by decision, as in {by_decision(name, schedule.treatments[-1], '...')}, not "
            f"{show(given)}. The decisions are {listing(keys, 12)}."
        )
    return [given.get(own, given.get(shared)) for own, shared in zip(schedule.names, schedule.treatments, strict=True)]


def _of_decision(
    record: RegimeRecord, training: RegimeData | None, new: RegimeData, t: int, scores: StageScores
) -> list[Note]:
    rule, data = record.rules[t], new.datasets[t]
    notes = [] if training is None else old_subject_notes(training.datasets[t], data, rule.rule.columns)
    notes += extrapolation_notes(rule, data.covariates, rule.scaling(data.trial.X))
    return [*notes, *scores.notes, *notes_on_propensities(data, scores.probabilities)]
