"""Judge a fitted regime: by cross-validation on its own subjects, or as it is on new ones."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from pysr._api.results.extrapolation import extrapolation_notes
from pysr._data.columns.frames import Table, as_frame, is_indexed
from pysr._data.reading.dataset import Dataset
from pysr._data.reading.inputs import ROLES
from pysr._data.reading.new_data import Reader, old_subject_notes
from pysr._data.regimes.entry import for_rows
from pysr._data.regimes.reading import RegimeData
from pysr._data.regimes.refusals import refuse_repeated_subjects
from pysr._data.regimes.schedule import Schedule
from pysr._diagnostics.design import notes_on_propensities, with_design_notes
from pysr._evaluation.crossval import check_folds
from pysr._evaluation.policy import PolicyEstimates
from pysr._evaluation.regimes.held_out import StageScores, held_out_scores
from pysr._evaluation.regimes.sequences import arm_shares, fixed_sequences, sequence_shares
from pysr._evaluation.regimes.values import estimate_regime, held_out_choices
from pysr._evaluation.shift import OutcomeFacts, has_shifted, unchecked_subject_notes
from pysr._learners.base import Fit
from pysr._learners.comparators.fixed import FixedLearner, GivenLearner
from pysr._learners.induction import KeptLearner
from pysr._messages.errors import DataWarning, InputError, Note, announce, errors_reworded, listing, show, texts_of
from pysr._messages.wording import either, option
from pysr._numeric.random import derive
from pysr._report.evaluation_tables import unlike_folds
from pysr._report.record import Cohort, EvaluationRecord
from pysr._report.regimes.record import RegimeEvaluationRecord, RegimeRecord
from pysr._report.regimes.verdict import follower_notes
from pysr._runtime.parallel import Work
from pysr._runtime.versions import software
from pysr._types import Ints
from .problem import RegimeProblem, read_subjects

_BY_DECISION = ("propensity", "strata", "adjust")


def in_folds(
    record: RegimeRecord, problem: RegimeProblem, cv: int, repeats: int, alpha: float, seed: int, work: Work
) -> RegimeEvaluationRecord:
    staged, schedule = problem.data.trial, record.schedule
    sequences = fixed_sequences(staged)
    shares = sequence_shares(sequences, record.shares)
    only = int(shares.argmax()) if np.count_nonzero(shares) == 1 else None
    divisions = [staged.subjects.folds(cv, derive(seed, "split", r)) for r in range(repeats)]
    _check_folds(problem.data, schedule, cv, divisions)
    seeds = [[derive(seed, "fold", r, k) for k in range(cv)] for r in range(repeats)]
    found = held_out_scores(staged, problem.learners, sequences, divisions, seeds, work, "Cross-validating")
    splits, of_folds, by_decision = [], [], [list[Note]() for _ in record.rules]
    for fold, scores in zip(divisions, found, strict=True):
        splits.append(estimate_regime(staged, scores, sequences, fold, only))
        of_folds.append(arm_shares(staged, held_out_choices(staged, scores, fold)))
        by_decision = [[*notes, *each.notes] for notes, each in zip(by_decision, scores, strict=True)]
    followers = splits[0][1]
    notes = [*schedule.gathered(by_decision), *follower_notes(record, sequences, followers)]
    announce(notes)
    if only is None:  # as for one decision, this is for the summary alone
        unlike = (unlike_folds(own, np.mean(each, axis=0)) for own, *each in zip(record.shares, *of_folds, strict=True))
        notes += schedule.gathered([[Note(text, DataWarning) for text in texts] for texts in unlike])
    was_given = all(
        isinstance(each, GivenLearner) or (isinstance(each, FixedLearner) and each.arm is not None)
        for each in problem.learners
    )
    standing = replace(
        _standing(record, PolicyEstimates.average([each for each, _ in splits]), alpha, cv, notes),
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
    sequences, fold = fixed_sequences(staged), staged.subjects.folds(5, derive(seed, "split"))
    _check_folds(new, schedule, 2, [fold])
    learners = [KeptLearner(Fit(rule.rule, scaling=rule.scaling)) for rule in record.rules]
    seeds = [derive(seed, "fold", k) for k in np.unique(fold).tolist()]
    (scores,) = held_out_scores(staged, learners, sequences, [fold], [seeds], work, "Evaluating")
    estimates, followers = estimate_regime(staged, scores, sequences, fold)
    notes += unchecked_subject_notes(record.outcomes, staged.subjects) if training is None else []
    notes += _shift_notes(record, new)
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


def _check_folds(data: RegimeData, schedule: Schedule, cv: int, divisions: Sequence[Ints]) -> None:
    for t, stage in enumerate(data.trial.stages):
        with schedule.naming(t):
            check_folds(stage.trial, cv)
            if any(np.ptp(fold[stage.rows][stage.trial.seen]) == 0 for fold in divisions):
                raise InputError("One fold holds all of its subjects with an outcome. Too few clusters came this far.")


def _read(record: RegimeRecord, data: Any, given: Mapping[str, Any]) -> tuple[RegimeData, list[Note]]:
    table, schedule = Table(as_frame(data, "data")), record.schedule
    design = {role: _design_option(role, given[role], record.outline.design, table) for role in ("groups", "weights")}
    design = {role: value for role, value in design.items() if value is not None}
    own = {name: _by_decision(name, given[name], schedule) for name in _BY_DECISION}
    refuse_repeated_subjects(table, schedule.treatments, "groups" in design)

    def advice(message: str) -> str:
        name = next((name for name in _BY_DECISION if f"ass {name}" in message), None)
        return "" if name is None else f" For a regime, name the decision, as in {_example(name, schedule)}."

    def read(t: int, some: Table, rows: Ints) -> Dataset:
        rule = record.rules[t]
        options: dict[str, Any] = {**dict.fromkeys(ROLES), "groups": [], "weights": [], **design}
        options |= {name: own[name][t] for name in own}
        options = {name: for_rows(value, rows, len(table.frame)) for name, value in options.items()}
        with errors_reworded("", advice):
            return with_design_notes(
                Reader(rule.recipe, rule.encoding, rule.goal, rule.arms).read(some.frame, options, rule.rule.columns)
            )

    return read_subjects(table, is_indexed(data), record.outline, design, read)


def _design_option(role: str, given: Any, fitted: Mapping[str, str], table: Table) -> Any:
    if given is not None:
        return None if isinstance(given, list | tuple) and not given else given
    if role in fitted and not (fitted[role] and fitted[role] in table):
        cause = f"the data have no column {fitted[role]!r}" if fitted[role] else "the fit's were not a column"
        raise InputError(
            f"evaluate needs the new subjects' {role}, and {cause}. Pass {role}= with a column name or the values, or "
            f"{option(role, [])} if they have none."
        )
    return fitted.get(role)


def _by_decision(name: str, given: Any, schedule: Schedule) -> list[Any]:
    """A key is a decision's name, or a column that stands for all the decisions that share it."""
    given, keys = {} if given is None else given, list(dict.fromkeys([*schedule.names, *schedule.treatments]))
    if not isinstance(given, Mapping) or any(key not in keys for key in given):
        raise InputError(
            f"{name} must be given by decision, as in {_example(name, schedule)}, not {show(given)}. The decisions are "
            f"{listing(keys, 12)}."
        )
    return [given.get(own, given.get(shared)) for own, shared in zip(schedule.names, schedule.treatments, strict=True)]


def _example(name: str, schedule: Schedule) -> str:
    return either(f"{name}={{{schedule.treatments[-1]!r}: ...}}", f"{name} = list({schedule.treatments[-1]} = ...)")


def _shift_notes(record: RegimeRecord, new: RegimeData) -> list[Note]:
    old, now = record.outcomes.moments[0], OutcomeFacts.of(new.trial.subjects).moments[0]
    text = (
        f"What the new subjects have for {record.goal.outcome!r} is unlike what it was in the fit (mean {now[1]:.3g} "
        f"against {old[1]:.3g}). Check that it is in the same unit and direction."
    )
    return [Note(text, DataWarning)] if has_shifted(old, now) else []


def _of_decision(
    record: RegimeRecord, training: RegimeData | None, new: RegimeData, t: int, scores: StageScores
) -> list[Note]:
    rule, data = record.rules[t], new.datasets[t]
    notes = [] if training is None else old_subject_notes(training.datasets[t], data, rule.rule.columns)
    notes += extrapolation_notes(rule, data.covariates, rule.scaling(data.trial.X))
    return [*notes, *scores.notes, *notes_on_propensities(data, scores.probabilities)]
