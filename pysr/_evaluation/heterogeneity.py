"""Do the effects differ at all, and with which terms? Score tests, calibrated by flipping signs."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse, stats
from scipy.special import logsumexp

from pysr._effects.features import KINK, LINE, Basis
from pysr._effects.regression import Regression
from pysr._effects.stacking import Stacking
from pysr._limits import CURVE_TEST_ROWS, FLIPPED_UNITS, TESTED_CURVES, TESTED_PRODUCTS
from pysr._numeric.arrays import row_blocks
from pysr._numeric.random import derive, subsample
from pysr._sample.sample import Sample
from pysr._types import Floats, Ints, Mask

FLIPS = 999
# How much of each squared score counts, if the effect is smooth over the arms (its slope and bend) or has any pattern.
_SMOOTH, _ANY = np.array([0.9, 0.5]), 0.8
_CHANCE_OF_ANY = 0.15
_PRIOR_MASS = (0.3, 0.25, 0.25, 0.2)  # less on lines than in the stack, since they have a statistic of their own
_MOST_LEVERAGE = 0.25
_MOST_ROUNDS = 4
_WORTH_ADJUSTING = 0.1


@dataclass(frozen=True)
class EffectTest:
    """`by_term` allows for the search over `terms`, and is never below `pvalue`."""

    pvalue: float
    terms: tuple[str, ...]
    by_term: Floats

    def named(self, alpha: float) -> list[str]:
        return [self.terms[t] for t in np.argsort(self.by_term, kind="stable") if self.by_term[t] <= alpha]


def check_effects(sample: Sample, terms: list[str]) -> EffectTest:
    if not sample.scaling.gain.any() or sample.trial.n_clusters < 2:
        return EffectTest(1.0, tuple(terms), np.ones(len(terms)))
    scores = _Scores(sample)
    basis, term_of = scores.basis, sample.trial.term_of
    smooth, total = scores.squares(np.zeros(len(basis), dtype=bool))
    evidence, lines = scores.evidence(smooth, total), basis.kind == LINE
    of_lines = ((1 - _CHANCE_OF_ANY) * smooth + _CHANCE_OF_ANY * total)[:, lines].sum(axis=1)
    # One statistic suits a few strong effects, and the other many weak ones. Row 0 is the data, and the rest are flips.
    statistics = np.column_stack([logsumexp(evidence, axis=1), of_lines])
    ranks = stats.rankdata(-np.round(statistics, 6), method="max", axis=0).min(axis=1)
    pvalue = float(np.mean(ranks <= ranks[0]))
    return EffectTest(pvalue, tuple(terms), _by_term(scores, evidence, term_of, len(terms), pvalue))


def _by_term(scores: "_Scores", evidence: Floats, term_of: Ints, n_terms: int, floor: float) -> Floats:
    """Step down: once a term is named, test the others beyond it, so that being correlated with it names none."""
    basis = scores.basis
    first, second = term_of[basis.column], term_of[basis.partner]
    pvalues, waiting, adjusted = np.ones(n_terms), np.ones(n_terms, dtype=bool), np.zeros(len(basis), dtype=bool)
    for turn in range(_MOST_ROUNDS):
        terms = np.flatnonzero(waiting)
        by_term = np.column_stack([_total(evidence[:, (first == t) | (second == t)]) for t in terms]).round(6)
        pvalues[terms] = np.maximum((by_term.max(axis=1, keepdims=True) >= by_term[0]).mean(axis=0), floor)
        leader = terms[np.argmax(by_term[0])]
        floor = pvalues[leader]
        best = int(np.argmax(np.where((first == leader) | (second == leader), evidence[0], -np.inf)))
        # A product names both of its terms.
        found = [first[best], second[best]]
        pvalues[found] = np.minimum(pvalues[found], floor)
        waiting[found] = False
        if floor > _WORTH_ADJUSTING or turn == _MOST_ROUNDS - 1 or not waiting.any():
            break
        adjusted |= np.isin(first, found) & np.isin(basis.kind, (LINE, KINK))
        adjusted[best] = True
        evidence = scores.evidence(*scores.squares(adjusted))
    return pvalues


def _total(evidence: Floats) -> Floats:
    return logsumexp(evidence, axis=1) if evidence.shape[1] else np.full(len(evidence), -np.inf)


class _Scores:
    def __init__(self, sample: Sample) -> None:
        self._problem: Regression = Stacking(sample).problem
        V, seed = self._problem.rows.V, derive(sample.seed, "flips")
        n, p = V.shape
        # The features are chosen without the outcome, or the flips would not allow for that choice.
        curved = np.arange(p if p <= TESTED_CURVES else 0)
        steps = int(np.clip(450 // p, 1, 17))
        self.basis = Basis.curves(V[subsample(n, CURVE_TEST_ROWS, seed)], curved, steps, products=p <= TESTED_PRODUCTS)
        # Clusters flip whole. In a large trial random bundles of them do, which loses nothing and bounds the cost.
        rng, groups = np.random.default_rng(seed), sample.trial.design.groups
        cluster = np.arange(n) if groups is None else np.unique(groups, return_inverse=True)[1]
        unit = rng.permutation(cluster.max() + 1)[cluster] % FLIPPED_UNITS
        self._units = sparse.csc_array((np.ones(n), (unit, np.arange(n))))
        self._signs = rng.choice([-1.0, 1.0], (FLIPS + 1, self._units.shape[0]))
        self._signs[0] = 1

    def evidence(self, smooth: Floats, total: Floats) -> Floats:
        """Return the log of each feature's prior probability times its Bayes factor, averaged over the patterns."""
        degrees = self._problem.codes.shape[1]
        if_smooth = (smooth + np.log1p(-_SMOOTH[:degrees]).sum()) / 2 + np.log1p(-_CHANCE_OF_ANY)
        if_any = (_ANY * total + degrees * np.log1p(-_ANY)) / 2 + np.log(_CHANCE_OF_ANY)
        return np.logaddexp(if_smooth, if_any) + np.log(self.basis.prior(by_kind=_PRIOR_MASS))

    def squares(self, adjusted: Mask) -> tuple[Floats, Floats]:
        """Add up the squared scores beyond the `adjusted` features: over smooth patterns, and over all.

        Each sum is (the data, then each flip) × features.
        """
        problem, degrees = self._problem, self._problem.codes.shape[1]
        known = self.basis.take(adjusted)
        blocks = list(row_blocks(len(problem), len(self.basis)))

        def design(rows: slice) -> Floats:
            codes = problem.codes[rows]
            crossed = known(problem.rows.take(rows))[:, :, None] * codes[:, None, :]
            return np.hstack([codes, crossed.reshape(len(codes), -1)])

        inverse = np.linalg.pinv(sum(design(rows).T @ design(rows) for rows in blocks), rcond=1e-10, hermitian=True)
        coef = inverse @ sum(problem.target[rows] @ design(rows) for rows in blocks)
        sums = np.zeros((degrees, self._units.shape[0], len(self.basis)))
        overlap, fitted_sums = np.zeros((degrees, len(coef), len(self.basis))), np.zeros((sums.shape[1], len(coef)))
        leverage = np.zeros(sums.shape[1])
        for rows in blocks:
            fitted, features = design(rows), np.ascontiguousarray(self.basis(problem.rows.take(rows)))
            by_unit = self._units[:, rows].multiply(problem.target[rows] - fitted @ coef).tocsr()
            fitted_sums += by_unit @ fitted
            leverage += self._units[:, rows] @ ((fitted @ inverse) * fitted).sum(axis=1)
            for d in range(degrees):
                sums[d] += by_unit.multiply(problem.codes[rows, d]).tocsr() @ features
                overlap[d] += (fitted * problem.codes[rows, d, None]).T @ features
        floor = 1e-8 * np.linalg.norm(sums, axis=1) + 1e-12
        # What was fitted absorbs part of each score, and must absorb it in the flips too.
        sums -= fitted_sums @ inverse @ overlap
        # The fit has also shrunk the residuals of heavy subjects and clusters, which would make the flips too tame.
        signs = np.vstack([self._signs[0], self._signs[1:] / (1 - np.minimum(leverage, _MOST_LEVERAGE))])
        smooth, total = np.zeros((2, len(self._signs), len(self.basis)))
        for d, each in enumerate(sums / np.maximum(np.linalg.norm(sums, axis=1), floor)[:, None]):
            squares = (signs @ each) ** 2
            total += squares
            smooth += _SMOOTH[d] * squares if d < len(_SMOOTH) else 0
        return smooth, total
