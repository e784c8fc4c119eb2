"""SODA (Li and Liu, 2019): stepwise selection of main effects, squares and products by extended BIC."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pysr._numeric.arrays import row_blocks
from pysr._types import Floats
from .logistic import deviances

Term = tuple[int, ...]  # one column for a main effect, two for a square or product
FORCED_STEPS = 3
_TIE = 1e-5


@dataclass(frozen=True)
class Selection:
    terms: tuple[Term, ...]
    ebic: float

    @property
    def columns(self) -> list[int]:
        return sorted({j for term in self.terms for j in term})


def null_ebic(y: Floats, p: int, gamma: float) -> float:
    return _Search(np.zeros((len(y), p)), y, None, gamma).current.ebic


def select(X: Floats, y: Floats, weights: Floats | None, gamma: float, interactions: bool) -> Selection:
    """Labels are ±1. Weights are rescaled to sum to their effective sample size."""
    if weights is not None:
        X, y, weights = X[weights > 0], y[weights > 0], weights[weights > 0]
    search = _Search(X, y, weights, gamma)
    if np.ptp(y) == 0:
        return search.current
    search.add_main_effects()
    if interactions:
        search.add_interactions()
        search.drop_terms()
    return Selection(tuple(sorted(search.current.terms)), search.current.ebic)


class _Search:
    def __init__(self, X: Floats, y: Floats, weights: Floats | None, gamma: float) -> None:
        n, self.p = X.shape
        self.covariates, self.y = np.ascontiguousarray(X.T), y
        self.weights = np.ones(n) if weights is None else weights * weights.sum() / (weights @ weights)
        self.price = np.log(n) + 2 * gamma * np.log(max(self.p, 1))
        self.current, self.coef = Selection((), np.inf), np.zeros(1)
        self._move_to_best([()])

    def add_main_effects(self) -> None:
        while len(self.current.terms) < self.p:
            terms = self.current.terms
            if self._move_to_best([(*terms, (j,)) for j in range(self.p) if (j,) not in terms]) is None:
                break

    def add_interactions(self) -> None:
        inside: list[int] = []
        while outside := [j for j in range(self.p) if j not in inside]:
            brought = ([(j,), (j, j), *((min(j, k), max(j, k)) for k in inside)] for j in outside)
            candidates = [tuple(dict.fromkeys([*self.current.terms, *terms])) for terms in brought]
            best = self._move_to_best(candidates, forced=len(inside) < FORCED_STEPS)
            if best is None:
                break
            inside.append(outside[best])

    def drop_terms(self) -> None:
        while terms := self.current.terms:
            # Ties drop the higher-order term first: a 0/1 column is its own square.
            order = sorted(terms, key=lambda term: (-len(term), -len(set(term)), -max(term)))
            if self._move_to_best([tuple(t for t in terms if t != dropped) for dropped in order]) is None:
                break

    def _move_to_best(self, candidates: Sequence[tuple[Term, ...]], forced: bool = False) -> int | None:
        """Take the first of the best candidates if it lowers the score, and return its position."""
        scores = np.empty(len(candidates))
        coefs: dict[int, Floats] = {}
        sizes = np.array([len(terms) + 1 for terms in candidates])
        known = dict(zip([(), *self.current.terms], self.coef, strict=True))
        values = {term: self._values(term) for term in known}
        for size in np.unique(sizes):
            alike = np.flatnonzero(sizes == size)
            for block in row_blocks(len(alike), size * len(self.y), 500_000):
                models = [[(), *candidates[i]] for i in alike[block]]
                designs = np.array([[values[t] if t in values else self._values(t) for t in model] for model in models])
                start = np.array([[known.get(term, 0.0) for term in model] for model in models])
                deviance, fitted = deviances(designs, self.y, self.weights, start, within=0.01)
                scores[alike[block]] = deviance + size * self.price
                coefs.update(zip(alike[block].tolist(), fitted, strict=True))
        best = int(np.argmax(scores <= scores.min() + _TIE))
        if not forced and scores[best] >= self.current.ebic:
            return None
        self.current, self.coef = Selection(candidates[best], float(scores[best])), coefs[best]
        # After separation the coefficients are huge, and a poor start for a model without one of them.
        if np.abs(self.coef).max() > 30:
            self.coef = self.coef / np.abs(self.coef).max()
        return best

    def _values(self, term: Term) -> Floats:
        """Return a term's values, standardised for the solver's sake. The empty term is the intercept."""
        if not term:
            return np.ones(len(self.y))
        values = self.covariates[term[0]] if len(term) == 1 else self.covariates[term[0]] * self.covariates[term[1]]
        centred = values - values.sum() / len(values)
        spread = np.sqrt(centred @ centred / len(values))
        return centred / spread if spread > 1e-12 * abs(values[0]) else np.zeros(len(values))
