"""Direct learning (Qi and Liu, 2018): regress on each pair's contrast, then add the contrasts up."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from pysr._learners.base import Fit
from pysr._learners.rules import BASIS_SIZES, ScoreRule, components, expand, single_columns
from pysr._learners.sr.labels import Contrast
from pysr._limits import COSSO_PRODUCT_COLUMNS
from pysr._regression.cosso import cosso
from pysr._regression.lasso import lasso
from pysr._runtime.parallel import Work
from pysr._sample.sample import Sample
from pysr._types import Floats, Ints


@dataclass(frozen=True)
class DLearnLearner:
    nonlinear: bool

    def describe(self) -> str:
        return f"pairwise contrasts by {'COSSO' if self.nonlinear else 'lasso'}"

    def learn(self, sample: Sample, work: Work) -> Fit:
        basis, trial = "spline" if self.nonlinear else "linear", sample.trial
        inputs = self._inputs(sample)
        scores = np.zeros((1 + len(inputs) * BASIS_SIZES[basis], trial.n_arms))
        pairs = list(combinations(np.flatnonzero(trial.counts).tolist(), 2))
        for low, high in work.track(pairs, len(pairs), "Fitting contrasts"):
            advantage = self._contrast(sample, Contrast(range(low, low + 1), range(high, high + 1)), inputs)
            scores[:, high] += advantage
            scores[:, low] -= advantage
        # A fold can lack a rare arm, which must then never win: the others' scores sum to zero.
        scores[0, trial.counts == 0] = -1
        return Fit(ScoreRule.of(basis, scores * trial.utility.std(), inputs))

    def _inputs(self, sample: Sample) -> Ints:
        p, term_of = sample.Z.shape[1], sample.trial.term_of
        if not self.nonlinear or p > COSSO_PRODUCT_COLUMNS:
            return single_columns(p)
        pairs = np.transpose(np.triu_indices(p, 1))
        return np.vstack([single_columns(p), pairs[term_of[pairs[:, 0]] != term_of[pairs[:, 1]]]])

    def _contrast(self, sample: Sample, pair: Contrast, inputs: Ints) -> Floats:
        rows = pair.subjects(sample.trial.arm)
        Z, y, fold = sample.Z[rows], sample.utility[rows], sample.folds(rows=rows)
        side, weights = pair.sides(sample, rows)
        # Any function of x can be taken off y without moving the contrast, and the baseline takes most noise with it.
        context = sample.context[rows]
        target = 2 * side * (y - lasso(context, y, weights, fold)(context))

        def splines(some: Ints) -> Floats:
            return expand(components(Z[some], inputs), "spline")

        if self.nonlinear:
            return cosso(splines, BASIS_SIZES["spline"], target, weights, fold)
        fit = lasso(Z, target, weights, fold)
        return np.append(fit.intercept, fit.coef)
