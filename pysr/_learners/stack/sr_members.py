"""Plain SR as a member of the stack, for strong effects with a sharp best arm."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import nnls

from pysr._effects.features import Rows
from pysr._effects.regression import EffectModel, Part
from pysr._effects.stacking import Member, Stacking
from pysr._learners.base import Fit
from pysr._learners.sr.learner import SRLearner
from pysr._learners.sr.rule import SequentialRule
from pysr._limits import CHAIN_ROWS
from pysr._numeric.random import derive, subsample
from pysr._runtime.parallel import SERIAL
from pysr._sample.sample import Sample
from pysr._screening.engines import Screen
from pysr._svm.tuning import MachineOptions
from pysr._types import Floats, Ints, Mask

_STRONG = 0.25  # the variance that effects explain, over that of the noise
_CURVED = 0.97  # the loss of a curved member, over that of the best linear one
_FEWEST_ROWS = 60


@dataclass(frozen=True)
class ChainChoice:
    """An indicator of each arm that the chain may choose."""

    rule: SequentialRule

    @property
    def columns(self) -> Ints:
        return self.rule.columns

    def __call__(self, rows: Rows) -> Floats:
        return np.eye(self.rule.n_arms)[self.rule(rows.Z)]


def add_chains(stacking: Stacking, sample: Sample) -> Fit | None:
    """SR learns little from weak effects, and its Gaussian kernel is costly, so each must look worthwhile.

    Return the linear chain, if there is one: it is also a rule that can be read.
    """
    best = min(map(stacking.loss, stacking.members))
    if len(sample.trial) < _FEWEST_ROWS or not stacking.fold.any() or stacking.loss("arms") <= (1 + _STRONG) * best:
        return None
    stacking.members["SR linear"], chain = _member(stacking, sample, "linear")
    linear = min(stacking.loss(name) for name in ("ridge", "index", "ladder", "SR linear") if name in stacking.members)
    if min(stacking.loss("rich"), stacking.loss("surface")) < _CURVED * linear:
        stacking.members["SR Gaussian"], _ = _member(stacking, sample, "gaussian")
    return chain


def _member(stacking: Stacking, sample: Sample, kernel: str) -> tuple[Member, Fit]:
    n, n_arms = len(sample.trial), sample.trial.n_arms

    def learn(learner: SRLearner, among: Mask) -> Fit:
        rows = np.flatnonzero(among)
        rows = rows[subsample(len(rows), CHAIN_ROWS[kernel], derive(sample.seed, "chain"))]
        return learner.learn(sample if len(rows) == n else sample.take(rows), SERIAL)

    learner = SRLearner(MachineOptions(kernel), screen=Screen("pooled"))
    fit = learn(learner, np.ones(n, dtype=bool))
    rule = fit.rule
    assert isinstance(rule, SequentialRule)
    learner, chosen = _tuned_as(learner, rule, sample), np.empty(n, dtype=np.intp)
    for held_out in (stacking.fold == k for k in np.unique(stacking.fold)):
        chosen[held_out] = learn(learner, ~held_out).rule(sample.Z[held_out])
    distance = np.abs(np.subtract.outer(np.arange(n_arms), np.arange(n_arms)))
    shapes = -np.array([distance, distance**2], dtype=float)
    columns = np.column_stack([stacking.fitted_residuals(shape[chosen]) for shape in shapes])
    sizes = nnls(columns, stacking.problem.target)[0]
    part = Part(ChainChoice(rule), np.tensordot(sizes, shapes, 1))
    return Member(EffectModel(stacking.normal_scores, np.zeros(n_arms), (part,)), columns @ sizes), fit


def _tuned_as(learner: SRLearner, rule: SequentialRule, sample: Sample) -> SRLearner:
    """Folds keep the whole fit's columns and tuning, which cost far more than the solves."""
    kept = np.flatnonzero(np.isin(np.flatnonzero(sample.scaling.gain), rule.columns))
    by_step = {
        step.name: replace(learner.machine, lams=(step.lam,), bandwidths=(step.bandwidth,) if step.bandwidth else None)
        for step in rule.steps
        if step.lam is not None
    }
    return replace(learner, screen=Screen(lambda *_: kept), baseline="lasso", by_step=by_step)
