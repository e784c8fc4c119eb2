"""Judge one fitted rule: by cross-validation on its own subjects, or as it is on new ones."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from pysr._api.problem import Problem, effect_test
from pysr._data.reading.dataset import Dataset
from pysr._data.reading.new_data import Reader, old_subject_notes
from pysr._data.reading.stand_ins import goal_of, stand_ins
from pysr._data.trial import Trial
from pysr._diagnostics.design import notes_on_propensities, with_design_notes
from pysr._evaluation import crossval
from pysr._evaluation.costs import gain_over_random
from pysr._evaluation.crossval import HeldOutSplit
from pysr._evaluation.estimate import Estimate
from pysr._evaluation.qualitative import gains_of_moving, qualitative_pvalue
from pysr._evaluation.shift import OutcomeFacts, shift_notes, unchecked_subject_notes
from pysr._learners.comparators.fixed import FixedLearner, GivenLearner
from pysr._learners.folds import Contender
from pysr._learners.stack.learner import StackRule
from pysr._messages.errors import DataWarning, Note, announce, texts_of
from pysr._messages.wording import option
from pysr._numeric.arrays import only_nonzero
from pysr._report.limit import Limit
from pysr._report.record import Cohort, EvaluationRecord, Record
from pysr._runtime.parallel import Work
from pysr._runtime.versions import software
from .extrapolation import extrapolation_notes
from .subjects import Subjects


def in_folds(
    record: Record, problem: Problem, cv: int, repeats: int, alpha: float, seed: int, work: Work
) -> tuple[EvaluationRecord, Subjects]:
    trial = problem.trial
    fitted_shares = np.bincount(record.choose(record.scaling(trial.X)), trial.case_weights, trial.n_arms)
    contenders, gains, moves = [Contender(problem.learner, trial, shows_effects=True)], [], []
    if (only := only_nonzero(fitted_shares)) is not None:
        contenders.append(Contender(FixedLearner(only), trial))

    def judge_split(split: HeldOutSplit) -> None:
        if only is None:
            gains.extend(_over_random(record, trial, split))
        moves.extend(_moves(trial, split))

    found = crossval.cross_validate(trial, contenders, cv, repeats, seed, work, judge_split)
    announce(found.notes)
    was_given = isinstance(problem.method, GivenLearner) or problem.method == contenders[-1].learner
    judged = EvaluationRecord(
        # A rule with one arm is judged as that arm (the last contender), whatever the folds' rules chose.
        replace(found.estimates[-1], share=found.estimates[0].share),
        record.goal,
        record.arms,
        alpha,
        cv,
        tuple(dict.fromkeys(record.notes + texts_of(found.notes))),
        record.token,
        fitted_shares=fitted_shares / fitted_shares.sum(),
        picked=only is not None and not was_given,
        warnings=tuple(dict.fromkeys(record.warnings + texts_of(found.notes, only_warnings=True))),
        cap=record.cap,
        over_random=Estimate.average(gains) if gains else None,
        qualitative=qualitative_pvalue(trial, moves),
        software=software(),
    )
    return _with_fair_rival(judged), Subjects.of(problem.data, found.first, record)


def on_new_data(
    record: Record, training: Dataset | None, data: Any, given: Mapping[str, Any], alpha: float, seed: int, work: Work
) -> tuple[EvaluationRecord, Subjects]:
    """A saved rule has no `training` data. `given` holds the options of `evaluate`."""
    recipe, needed = record.recipe if training is None else training.recipe, record.rule.columns
    encoding, goal = (record.encoding, record.goal) if training is None else (training.encoding, training.trial.goal)
    new = with_design_notes(Reader(recipe, encoding, goal, record.arms).read(data, given, needed))
    others = stand_ins(new, recipe.names, given)
    notes, Z = [*new.notes, *_against_training(record, training, new)], record.scaling(new.trial.X)
    effects = record.goal.sign * record.effects(Z) if isinstance(record.rule, StackRule) else None
    found = crossval.evaluate(new.trial, record.choose(Z), seed, work, effects)
    notes += [*extrapolation_notes(record, new.covariates, Z), *found.notes]
    notes += notes_on_propensities(new, found.first.scores.probabilities)
    # A test on only some covariates could be read as finding nothing in the others.
    if is_partial := any(name not in new.covariates for term in new.encoding.terms for name in term.variables):
        notes.append(Note("Whether effects differ was not tested, because these data lack some of the covariates."))
    notes += _stand_in_notes(record, new, others)
    announce(notes)
    gains = _over_random(record, new.trial, found.first) if np.ptp(found.first.choices[0]) else []
    judged = EvaluationRecord(
        found.estimates[0],
        goal_of(new, goal, others),
        record.arms,
        alpha,
        None,
        texts_of(notes),
        record.token,
        effects=None if is_partial or not new.encoding.terms else effect_test(new, seed),
        warnings=texts_of(notes, only_warnings=True),
        cohort=Cohort.of(new),
        cap=record.cap,
        over_random=gains[0] if gains else None,
        qualitative=qualitative_pvalue(new.trial, _moves(new.trial, found.first)),
        software=software(),
    )
    return _with_fair_rival(judged), Subjects.of(new, found.first, None)


def with_advice(record: Record, judged: EvaluationRecord) -> EvaluationRecord:
    if record.model != "SR" or record.members or not judged.effects_differ or judged.helps:
        return judged
    advice = f"The effects differ, but plain SR found no gain. It needs a strong signal: try {option('guided', True)}."
    return replace(judged, notes=(advice, *judged.notes), warnings=(advice, *judged.warnings))


def _against_training(record: Record, training: Dataset | None, new: Dataset) -> list[Note]:
    if training is not None:
        shifts = shift_notes(OutcomeFacts.of(training.trial), training.names, new.trial, [(training.trial, new.trial)])
        return old_subject_notes(training, new, record.rule.columns) + shifts
    shifts = [] if record.outcomes is None else shift_notes(record.outcomes, record.recipe.names, new.trial, [])
    return unchecked_subject_notes(record.outcomes, new.trial) + shifts


def _stand_in_notes(record: Record, new: Dataset, others: set[str]) -> list[Note]:
    notes = [Note(f"The new subjects' events were read from {new.names['event']!r}.")] if "event" in others else []
    if "risk" in others and record.cap is not None:
        most, old = record.cap.most, record.goal.risk
        text = f"The limit of {most:g} was set on {old!r}, and is here applied to {new.names['risk']!r}."
        notes.append(Note(f"{text} If that is another harm, disregard what is said of the limit.", DataWarning))
    return notes


def _over_random(record: Record, trial: Trial, split: HeldOutSplit) -> list[Estimate]:
    if record.cap is None or trial.arm_costs is None:
        return []
    return [gain_over_random(trial, split.scores, split.choices[0], split.fold)]


def _with_fair_rival(judged: EvaluationRecord) -> EvaluationRecord:
    """If a budget binds neither the rule nor the best single arm, the rule has that arm to beat, and not a lottery."""
    is_free = not judged.goal.tradeoff and Limit(judged).allowed[judged.best_arm]
    return replace(judged, over_random=None) if is_free else judged


def _moves(trial: Trial, split: HeldOutSplit) -> list[Estimate]:
    return [] if split.effects is None else [gains_of_moving(trial, split)]
