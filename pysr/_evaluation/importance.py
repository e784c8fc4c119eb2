"""How much each term matters to a rule."""

from collections.abc import Callable

import numpy as np

from .._learners.base import Rule
from .._learners.sequential import SequentialRule, Step
from .._random import derive, subsample
from .._sample.sample import Sample
from .._types import Floats, Ints
from .wide_terms import discounts

_PERMUTED_ROWS = 2_000


def importance(rule: Rule, sample: Sample) -> Floats:
    """Return terms × steps, with a last column for the whole rule. Columns sum to at most 1."""
    discount = discounts(sample, rule.columns)
    # Without the cap, scaling to shares would undo the discount of a term that is the only one in use.
    return np.minimum(_discounted_shares(rule, sample, discount), discount[:, None])


def _discounted_shares(rule: Rule, sample: Sample, discount: Floats) -> Floats:
    if not isinstance(rule, SequentialRule):
        if np.ptp(rule(sample.Z)) == 0:  # permuting could still make up subjects who would get another arm
            return _zeros(sample.trial.term_of)[:, None]
        return _shares(discount * _permuted(rule, sample, np.arange(len(sample.trial)), rule.columns))[:, None]
    stop = rule.stops(sample.Z)
    by_step = np.column_stack(
        [_shares(discount * _of_step(step, sample, np.flatnonzero(step.reached(stop)))) for step in rule.steps]
    )
    return np.column_stack([by_step, _shares(by_step @ [step.nobs for step in rule.steps])])


def _of_step(step: Step, sample: Sample, rows: Ints) -> Floats:
    machine, term_of = step.machine, sample.trial.term_of
    if machine.centres is not None:
        return _permuted(lambda some: machine(some) > 0, sample, rows, machine.columns)
    spread = _zeros(term_of)
    for term in np.unique(term_of[machine.columns]):
        own = term_of[machine.columns] == term
        contribution = sample.Z[:, machine.columns[own]] @ machine.coef[own]
        spread[term] = np.sqrt(np.cov(contribution, ddof=0, aweights=sample.trial.weights))
    return spread


def _permuted(choose: Callable[[Floats], np.ndarray], sample: Sample, rows: Ints, used: Ints) -> Floats:
    """Return the share of these subjects whose choice changes when a term's columns are permuted together."""
    Z, term_of, seed = sample.Z, sample.trial.term_of, derive(sample.seed, "importance")
    changed = _zeros(term_of)
    if not len(rows):
        return changed
    rows = rows[subsample(len(rows), _PERMUTED_ROWS, seed)]
    rng, rounds = np.random.default_rng(seed), -(-_PERMUTED_ROWS // len(rows))
    subjects, donors = np.tile(rows, rounds), np.concatenate([rng.permutation(rows) for _ in range(rounds)])
    before, weights = np.tile(choose(Z[rows]), rounds), sample.trial.case_weights
    for term in np.unique(term_of[used]):
        differs = choose(np.where(term_of == term, Z[donors], Z[subjects])) != before
        changed[term] = np.average(differs, weights=weights[subjects] * weights[donors])
    return changed


def _zeros(term_of: Ints) -> Floats:
    return np.zeros(term_of.max(initial=-1) + 1)


def _shares(values: Floats) -> Floats:
    return values / (values.sum() or 1.0)
