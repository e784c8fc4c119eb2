"""How much each term matters to a rule."""

import math
from collections.abc import Callable

import numpy as np
from scipy.stats import chi, chi2

from pysr._learners.base import Rule
from pysr._learners.sr.rule import SequentialRule, Step
from pysr._limits import PERMUTED_ROWS, SCREENING_CELLS
from pysr._numeric.random import derive, subsample
from pysr._sample.sample import Sample, main_effects
from pysr._types import Floats, Ints

_CHANCE_QUANTILE = 0.95
_GROUPS_A_SCORE = 5


def importance(rule: Rule, sample: Sample) -> Floats:
    """Return terms × steps, with a last column for the whole rule. Columns sum to at most 1."""
    discount = discounts(sample, rule.columns)
    # Without the cap, scaling to shares would undo the discount of a term that is the only one in use.
    return np.minimum(_discounted_shares(rule, sample, discount), discount[:, None])


def _discounted_shares(rule: Rule, sample: Sample, discount: Floats) -> Floats:
    if not isinstance(rule, SequentialRule):
        if np.ptp(rule(sample.Z)) == 0:  # permuting could still make up subjects who would get another arm
            return np.zeros((len(discount), 1))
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
    spread = np.zeros(sample.trial.n_terms)
    for term in np.unique(term_of[machine.columns]):
        own = term_of[machine.columns] == term
        contribution = sample.Z[:, machine.columns[own]] @ machine.coef[own]
        spread[term] = np.sqrt(np.cov(contribution, ddof=0, aweights=sample.trial.design.weights))
    return spread


def _permuted(choose: Callable[[Floats], np.ndarray], sample: Sample, rows: Ints, used: Ints) -> Floats:
    """Return the share of these subjects whose choice changes when a term's columns are permuted together."""
    Z, term_of, seed = sample.Z, sample.trial.term_of, derive(sample.seed, "importance")
    changed = np.zeros(sample.trial.n_terms)
    if not len(rows):
        return changed
    rows = rows[subsample(len(rows), PERMUTED_ROWS, seed)]
    rng, rounds = np.random.default_rng(seed), math.ceil(PERMUTED_ROWS / len(rows))
    subjects, donors = np.tile(rows, rounds), np.concatenate([rng.permutation(rows) for _ in range(rounds)])
    before, weights = np.tile(choose(Z[rows]), rounds), sample.trial.case_weights
    for term in np.unique(term_of[used]):
        differs = choose(np.where(term_of == term, Z[donors], Z[subjects])) != before
        changed[term] = np.average(differs, weights=weights[subjects] * weights[donors])
    return changed


def _shares(values: Floats) -> Floats:
    return values / (values.sum() or 1.0)


def discounts(sample: Sample, used: Ints) -> Floats:
    """Discount terms whose many columns can fit noise. A single column gets 1, and a clear modifier nearly 1."""
    term_of = sample.trial.term_of
    factors = np.ones(sample.trial.n_terms)
    for term in np.unique(term_of[used]):
        if (term_of == term).sum() > 1:
            factors[term] = _discount(sample, np.flatnonzero(term_of == term))
    return factors


def _discount(sample: Sample, columns: Ints) -> float:
    rows = subsample(len(sample.trial), SCREENING_CELLS // (len(columns) * sample.trial.n_arms), 0)
    block = sample.Z[np.ix_(rows, columns)]
    block = block - np.average(block, axis=0, weights=sample.trial.case_weights[rows])
    width = np.linalg.matrix_rank(block)
    if width < 2:
        return 1.0
    statistic, freedom = _modification(sample, rows, block)
    chance = chi2.ppf(_CHANCE_QUANTILE, max(freedom, 1))
    real = 1 - chance / max(statistic, chance)
    # The spread that noise gives to a term grows as a chi variable on its width.
    return float(np.sqrt(real + (1 - real) * (chi.mean(1) / chi.mean(width)) ** 2))


def _modification(sample: Sample, rows: Ints, block: Floats) -> tuple[float, int]:
    """Return the robust score statistic for the products of these columns with the arms, and its degrees of freedom."""
    trial = sample.trial
    arms = np.eye(trial.n_arms)[trial.arm]
    residual = (sample.weights * (sample.utility - main_effects(sample)[1]))[rows]
    contrasts = (arms[rows, 1:] - arms[rows, :1]) * residual[:, None]
    scores = (contrasts[:, :, None] * block[:, None, :]).reshape(len(rows), -1)
    # A resample's copies must count once. A few large clusters would cap the statistic, and hide any term.
    if trial.design.groups is not None:
        groups, place = np.unique(trial.design.groups[rows], return_inverse=True)
        if len(groups) >= _GROUPS_A_SCORE * scores.shape[1]:
            scores = np.column_stack([np.bincount(place, column) for column in scores.T])
    coef, _, rank, _ = np.linalg.lstsq(scores, np.ones(len(scores)), rcond=1e-8)
    return float((scores @ coef).sum()), int(rank)
