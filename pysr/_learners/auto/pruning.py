"""Drop the steps and terms of a linear rule that buy next to nothing."""

from dataclasses import replace

import numpy as np

from pysr._learners.sr.idle_steps import arms_from, as_constant, without_idle_steps
from pysr._learners.sr.rule import SequentialRule, Step
from pysr._learners.stack.learner import Effects
from pysr._limits import PRUNED_COLUMNS
from pysr._sample.sample import Sample
from pysr._svm.machine import Machine
from pysr._types import Floats

_RIDGE = 1e-3  # of a column's variance, since the indicators of one category add up to a constant


def pruned(rule: SequentialRule, sample: Sample, effects: Effects, least: float) -> SequentialRule:
    """Return a rule that still promises `least`. Each part that goes costs no more than a tree pays for a split."""
    if len(rule.columns) > PRUNED_COLUMNS:
        return rule
    search = _Search(rule, sample, effects, least)
    search.drop_steps()
    search.drop_terms()
    return without_idle_steps(search.rule(), sample.Z)


class _Search:
    """Each step's f is its `level` plus the centred columns times its `coef`."""

    def __init__(self, rule: SequentialRule, sample: Sample, effects: Effects, least: float) -> None:
        self.steps, self.columns, self.effects, self.least = list(rule.steps), rule.columns, effects, least
        self.term_of = sample.trial.term_of[self.columns]
        self.centre = sample.Z[:, self.columns].mean(axis=0)
        self.centred = sample.Z[:, self.columns] - self.centre
        self.coef = np.zeros((len(self.columns), len(self.steps)))
        for j, step in enumerate(self.steps):
            self.coef[np.searchsorted(self.columns, step.machine.columns), j] = step.machine.coef
        self.level = np.array([step.machine.intercept for step in self.steps]) + self.centre @ self.coef
        self.promise = effects.promise(rule(sample.Z))
        self.has_dropped_terms = False

    def drop_steps(self) -> None:
        for j, step in enumerate(self.steps):
            if not len(step.machine.columns):
                continue
            for higher in (True, False):
                constant = as_constant(step, higher, "its choice adds almost nothing to the estimated gain")
                steps = [*self.steps[:j], constant, *self.steps[j + 1 :]]
                if self._accepts(steps, self.coef):
                    self.steps, self.coef[:, j] = steps, 0
                    break

    def drop_terms(self) -> None:
        """Try the least important first. The terms that stay take over what they can of it, by least squares."""
        gram = self.centred.T @ self.centred
        inverse = np.linalg.inv(gram + _RIDGE * np.diag(gram.diagonal() + 1e-9))
        terms = np.unique(self.term_of)
        shares = self.coef / np.maximum((self.centred @ self.coef).std(axis=0), 1e-300)
        spread = [(self.centred[:, self.term_of == t] @ shares[self.term_of == t]).std(axis=0).sum() for t in terms]
        gone = np.zeros(len(self.columns), dtype=bool)
        for term in terms[np.argsort(np.round(spread, 9), kind="stable")]:
            own = self.term_of == term
            takeover = np.linalg.solve(inverse[np.ix_(own, own)], inverse[own]).T
            coef = np.where((gone | own)[:, None], 0, self.coef - takeover @ self.coef[own])
            if self._accepts(self.steps, coef):
                self.coef, inverse, gone = coef, inverse - takeover @ inverse[own], gone | own
        self.has_dropped_terms = bool(gone.any())

    def rule(self) -> SequentialRule:
        steps = list(self.steps)
        for j, step in enumerate(steps):
            if self.has_dropped_terms and len(step.machine.columns):
                used, intercept = self.coef[:, j] != 0, float(self.level[j] - self.centre @ self.coef[:, j])
                steps[j] = replace(step, machine=Machine(intercept, self.columns[used], self.coef[used, j]))
        return SequentialRule(tuple(steps))

    def _accepts(self, steps: list[Step], coef: Floats) -> bool:
        promise = self.effects.promise(arms_from(steps, self.level + self.centred @ coef))
        if promise < max(self.least, self.promise - self.effects.negligible):
            return False
        self.promise = promise
        return True
