"""Everything that a fitted rule keeps once its data are gone."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from pysr._data.formulas.encoding import Encoding
from pysr._data.trial import Goal
from pysr._evaluation.estimate import Estimate, Interval
from pysr._evaluation.heterogeneity import EffectTest
from pysr._evaluation.policy import PolicyEstimates
from pysr._learners.base import Choice, MemberWeight, Rule
from pysr._learners.rules import ScoreRule, TreeRule
from pysr._learners.sr.rule import SequentialRule, Step, contrast_of
from pysr._numeric.arrays import filled
from pysr._sample.scaling import Scaling
from pysr._svm.machine import Machine
from pysr._types import Floats, Ints


@dataclass(frozen=True)
class TreeFacts:
    """What the training rows add to a tree's description."""

    nobs: Ints  # the subjects who end at each node, so 0 but at a leaf
    binary: Ints  # the tree's columns that held only 0 and 1

    @classmethod
    def of(cls, rule: Rule, X: Floats, scaling: Scaling) -> "TreeFacts | None":
        if not isinstance(rule, TreeRule):
            return None
        nobs = np.bincount(rule.leaf_of(scaling(X)), minlength=len(rule.feature))
        is_binary = np.isin(filled(X, scaling.fill)[:, rule.columns], (0, 1)).all(axis=0)
        return cls(nobs, rule.columns[is_binary])


@dataclass(frozen=True)
class Record:
    """`counts` and `assigned` are by arm: subjects given it, and training subjects that the rule assigns to it.

    `token` ties an evaluation or a bootstrap to the fit that it came from.
    """

    model: str
    method: str
    goal: Goal
    treatment: str
    arms: tuple[Any, ...]
    encoding: Encoding
    scaling: Scaling
    rule: Rule
    counts: Ints
    assigned: Ints
    dropped: int
    clusters: str | None
    propensity: str
    seed: int
    notes: tuple[str, ...]
    token: str
    choice: Choice | None
    tree_facts: TreeFacts | None = None  # a tree saved in format 1 has none
    members: tuple[MemberWeight, ...] = ()
    facts: tuple[tuple[str, ...], ...] = ()  # pairs of a heading and what it says of the design

    @property
    def steps(self) -> tuple[Step, ...]:
        return self.rule.steps if isinstance(self.rule, SequentialRule) else ()

    @property
    def importance_columns(self) -> list[str]:
        return [*(step.name for step in self.steps), "overall"]

    def sides(self, step: Step) -> tuple[str, str]:
        """Return a step's lower and higher choices in the user's labels."""
        higher = contrast_of(step.kind, step.arm, len(self.arms)).higher
        return str(self.arms[step.arm]), ", ".join(str(self.arms[k]) for k in higher)

    def terms_of(self, columns: Ints) -> list[str]:
        return [self.encoding.terms[t].label for t in self.encoding.terms_using(columns)]

    def coefficients(self) -> tuple[list[Any], Floats] | None:
        """Return a linear rule's steps or arms, and their intercepts and slopes in the covariates' own units."""
        rule = self.rule
        machines: dict[Any, Machine]
        if isinstance(rule, SequentialRule) and rule.is_linear:
            machines = {step.name: step.machine for step in rule.steps}
        elif isinstance(rule, ScoreRule) and rule.basis == "linear":
            machines = {
                arm: Machine(rule.intercepts[k], rule.columns, rule.coef[:, k]) for k, arm in enumerate(self.arms)
            }
        else:
            return None
        slopes = np.zeros((len(self.scaling.gain), len(machines)))
        for j, machine in enumerate(machines.values()):
            slopes[machine.columns, j] = machine.coef * self.scaling.gain[machine.columns]
        intercepts = np.array([machine.intercept for machine in machines.values()]) - self.scaling.centre @ slopes
        return list(machines), np.vstack([intercepts, slopes])


@dataclass(frozen=True)
class EvaluationRecord:
    """An evaluation without its subjects. `folds` is None when it was made on new data.

    `fitted_shares` is the fitted rule's share for each arm, where the folds' rules stood in for it. If it has one arm,
    the figures but `share` are that arm's, and `picked` says whether these same subjects chose it.

    An evaluation that was saved before format 3 keeps its figures, and so has a `zero_limit` on such a rule's gain.
    Its verdict may quote `room`, the upper limit of the gain of the folds' rules.
    """

    estimates: PolicyEstimates
    goal: Goal
    arms: tuple[Any, ...]
    alpha: float
    folds: int | None
    notes: tuple[str, ...]
    token: str
    fitted_shares: Floats | None = None
    picked: bool = False
    room: float | None = None
    effects: EffectTest | None = None
    zero_limit: bool = False

    def bounds(self, name: str) -> list[Interval]:
        estimate: Estimate = getattr(self.estimates, name)
        below, above = np.full((2, len(estimate.mean)), self.alpha / 2)
        # An arm that was picked as the best is flattered, so Bonferroni's bound widens the flattering side.
        if self.picked and name == "gain":
            below /= len(self.arms)
        elif self.picked and name in ("value", "benefit"):
            (below if self.goal.maximize else above)[0] /= len(self.arms)
        elif self.picked and name == "harm" and self.goal.tradeoff:
            below[0] /= len(self.arms)
        return estimate.bounds(below, above, self.estimates.n_clusters)

    @property
    def best_arm(self) -> int:
        return int(np.argmin(self.estimates.gain.mean))

    @cached_property
    def gain(self) -> Interval:
        """The gain over the arm that is truly best, which may not be the one that looks it."""
        gains, estimate = self.bounds("gain"), self.estimates.gain
        if estimate.covariance is None:  # saved in format 1
            return gains[self.best_arm]
        widened = estimate.bounds(self.alpha / 2, estimate.tail_for_smallest(self.alpha / 2), self.estimates.n_clusters)
        lower, upper = min(each.lower for each in gains), min(each.upper for each in widened)
        # A rule with one arm gains nothing over that arm, which is no limit on what personalising could gain.
        is_open = self.only_arm is not None and upper >= 0 and not self.zero_limit
        return Interval(gains[self.best_arm].mean, lower, np.nan if is_open else upper)

    @property
    def gain_se(self) -> float:
        return np.nan if np.isnan(self.gain.upper) else float(np.sqrt(self.estimates.gain.variance[self.best_arm]))

    @property
    def helps(self) -> bool:
        return all(each.lower > 0 for each in self.bounds("gain"))

    @property
    def effects_differ(self) -> bool:
        return self.effects is not None and self.effects.pvalue <= self.alpha

    @property
    def only_arm(self) -> int | None:
        """The arm that the rule gives everyone, if there is one."""
        shares = self.estimates.share.mean if self.fitted_shares is None else self.fitted_shares
        return int(shares.argmax()) if np.count_nonzero(shares) == 1 else None
