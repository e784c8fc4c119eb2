"""Adaptive contrast weighted learning (Tao and Wang, 2017)."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from pysr._learners.base import Fit
from pysr._learners.folds import Division, cross_fitted_scores
from pysr._learners.rules import TreeRule
from pysr._learners.trees.cuts import Ruler, round_numbers
from pysr._limits import CHOICE_ROWS
from pysr._messages.errors import Note
from pysr._numeric.random import derive, subsample
from pysr._runtime.parallel import SERIAL, Work
from pysr._sample.sample import Sample, once_per_sample
from pysr._sample.scores import Scores
from pysr._types import Floats, Ints
from .fixed import FixedLearner

if TYPE_CHECKING:
    from sklearn.tree import DecisionTreeClassifier

_PRUNING = (1.0, 0.05, 0.02, 0.012, 0.008, 0.005, 0.003, 0.002, 0.001)  # strongest first, so ties prune more
_CUT_SLACK = 1e-6  # on the scaled column. Rounder cuts would make the rule depend on the covariates' units.


@dataclass(frozen=True)
class ACWLLearner:
    contrast: str

    def describe(self) -> str:
        rival = "second" if self.contrast == "min" else "worst"
        return f"pruned tree, weighted by the best arm's lead over the {rival}"

    def learn(self, sample: Sample, work: Work) -> Fit:
        trial, fold, seed = sample.trial, sample.folds(), derive(sample.seed, "tree")
        if fold.max() == 0 or sample.Z.shape[1] == 0:
            return FixedLearner().learn(sample, SERIAL)
        scores = _scores(sample)
        table = np.where(trial.counts > 0, scores.utility, np.nan) / (trial.utility.std() or 1.0)
        best = np.nanargmax(np.round(table, 8), axis=1)
        ranked = np.sort(table[:, trial.counts > 0], axis=1)
        second, worst = ranked[:, max(ranked.shape[1] - 2, 0)], ranked[:, 0]  # a fold may have only one arm
        lead = ranked[:, -1] - (second if self.contrast == "min" else worst)
        weights = np.round(lead * trial.case_weights, 6) + 1e-6
        rows = subsample(len(trial), CHOICE_ROWS, seed)
        errors = [_held_out_error(sample.Z[rows], best[rows], weights[rows], fold[rows], a, seed) for a in _PRUNING]
        tree = _grow(sample.Z, best, weights, _PRUNING[int(np.argmin(np.round(errors, 6)))], seed)
        notes = list(scores.notes)
        if len(rows) < len(trial):
            notes.append(Note(f"Pruning was tuned on a random subsample of {len(rows):,} subjects."))
        return Fit(_with_short_cuts(_as_rule(tree), sample), tuple(notes))


@once_per_sample
def _scores(sample: Sample) -> Scores:
    fold = sample.folds()
    return cross_fitted_scores(sample.trial.without_risk(), Division(fold, [sample.seed] * (fold.max() + 1)), SERIAL)


def _grow(Z: Floats, best: Ints, weights: Floats, pruning: float, seed: int) -> "DecisionTreeClassifier":
    from sklearn.tree import DecisionTreeClassifier

    tree = DecisionTreeClassifier(max_depth=10, min_samples_leaf=5, ccp_alpha=pruning, random_state=seed)
    return tree.fit(Z, best, sample_weight=weights)


def _held_out_error(Z: Floats, best: Ints, weights: Floats, fold: Ints, pruning: float, seed: int) -> float:
    wrong = np.zeros(len(best), dtype=bool)
    for out in (fold == k for k in np.unique(fold)):
        wrong[out] = _grow(Z[~out], best[~out], weights[~out], pruning, seed).predict(Z[out]) != best[out]
    return float(np.average(wrong, weights=weights))


def _as_rule(fitted: "DecisionTreeClassifier") -> TreeRule:
    """Copy the tree, closing any split whose leaves all give one arm: it would ask for a covariate in vain."""
    tree = fitted.tree_
    left, right, feature = (np.array(a, dtype=np.intp) for a in (tree.children_left, tree.children_right, tree.feature))
    arm = fitted.classes_[tree.value[:, 0].argmax(axis=1)].astype(np.intp)
    feature[left < 0] = -1
    for node in np.flatnonzero(left >= 0)[::-1]:
        if feature[left[node]] == feature[right[node]] == -1 and arm[left[node]] == arm[right[node]]:
            feature[node], arm[node] = -1, arm[left[node]]
    return TreeRule(feature, np.array(tree.threshold), left, right, arm)


def _with_short_cuts(rule: TreeRule, sample: Sample) -> TreeRule:
    """Move each cut by a hair, and past no subject, to a number that can be printed in full."""
    thresholds = rule.threshold.copy()
    at = np.zeros(len(sample.Z), dtype=np.intp)
    for node in np.flatnonzero(rule.feature >= 0):
        column, old = rule.feature[node], rule.threshold[node]
        here = np.flatnonzero(at == node)
        ruler = Ruler.of(sample.trial, sample.scaling, column)
        z, near = sample.Z[here, column], ruler.near(old)
        cuts = (cut for cuts in round_numbers(near, near, abs(near) or 1.0) for cut in cuts)
        close = (cut for cut in cuts if abs(ruler.scaled(cut) - old) <= _CUT_SLACK)
        moved = (ruler.threshold(cut, sample.X) for cut in close)
        thresholds[node] = next((new for new in moved if np.array_equal(z <= new, z <= old)), old)
        at[here] = np.where(z <= old, rule.left[node], rule.right[node])
    return replace(rule, threshold=thresholds)
