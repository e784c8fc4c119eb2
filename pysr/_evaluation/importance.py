"""How much each term matters to a rule."""

from collections.abc import Callable

import numpy as np

from .._learners.base import Rule
from .._learners.sequential import SequentialRule, Step
from .._random import derive, subsample
from .._sample.sample import Sample
from .._types import Floats, Ints

_PERMUTED_ROWS = 2_000


def importance(rule: Rule, sample: Sample) -> Floats:
    """Return terms × steps, with a last column for the whole rule. Columns sum to 1, or are all zero."""
    Z, term_of, seed = sample.Z, sample.trial.term_of, derive(sample.seed, "importance")
    if not isinstance(rule, SequentialRule):
        return _shares(_permuted(rule, Z, rule.columns, term_of, seed))[:, None]
    stop = rule.stops(Z)
    by_step = np.column_stack(
        [_shares(_of_step(step, Z, np.flatnonzero(step.reached(stop)), term_of, seed)) for step in rule.steps]
    )
    return np.column_stack([by_step, _shares(by_step @ [step.nobs for step in rule.steps])])


def _of_step(step: Step, Z: Floats, rows: Ints, term_of: Ints, seed: int) -> Floats:
    machine = step.machine
    if machine.centres is not None:
        return _permuted(lambda some: machine(some) > 0, Z[rows], machine.columns, term_of, seed)
    spread = _zeros(term_of)
    for term in np.unique(term_of[machine.columns]):
        own = term_of[machine.columns] == term
        spread[term] = (Z[:, machine.columns[own]] @ machine.coef[own]).std()
    return spread


def _permuted(choose: Callable[[Floats], np.ndarray], Z: Floats, used: Ints, term_of: Ints, seed: int) -> Floats:
    """Return the share of subjects whose choice changes when a term's columns are permuted together."""
    if not len(Z):
        return _zeros(term_of)
    rows = subsample(len(Z), _PERMUTED_ROWS, seed)
    rng, rounds = np.random.default_rng(seed), -(-_PERMUTED_ROWS // len(rows))
    donors = np.concatenate([rng.permutation(rows) for _ in range(rounds)])
    own, before = Z[np.tile(rows, rounds)], np.tile(choose(Z[rows]), rounds)
    changed = _zeros(term_of)
    for term in np.unique(term_of[used]):
        changed[term] = (choose(np.where(term_of == term, Z[donors], own)) != before).mean()
    return changed


def _zeros(term_of: Ints) -> Floats:
    return np.zeros(term_of.max(initial=-1) + 1)


def _shares(values: Floats) -> Floats:
    return values / (values.sum() or 1.0)
