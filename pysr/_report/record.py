"""Everything that a fitted rule keeps once its data are gone."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from pysr._data.formulas.encoding import Encoding
from pysr._data.guards.design import Tally
from pysr._data.reading.dataset import Dataset
from pysr._data.reading.recipe import Recipe
from pysr._data.trial import Design, Goal, Trial
from pysr._evaluation.estimate import Estimate, Interval
from pysr._evaluation.heterogeneity import EffectTest
from pysr._evaluation.policy import PolicyEstimates
from pysr._evaluation.shift import OutcomeFacts
from pysr._learners.base import Choice, MemberWeight, Rule
from pysr._learners.rules import ScoreRule, TreeRule
from pysr._learners.sr.rule import SequentialRule, Step, contrast_of
from pysr._learners.stack.learner import StackRule
from pysr._learners.trees.cuts import Ruler
from pysr._messages.errors import InputError
from pysr._messages.wording import either
from pysr._numeric.arrays import filled, only_nonzero, row_blocks
from pysr._runtime.parallel import single_threaded
from pysr._sample.scaling import Scaling
from pysr._svm.machine import Machine
from pysr._types import Floats, Ints
from .names import Names


@dataclass(frozen=True)
class TreeFacts:
    """What the training rows add to a tree's description."""

    nobs: Ints  # the subjects who end at each node, so 0 but at a leaf
    binary: Ints  # the tree's columns that held only 0 and 1
    own_cuts: Floats  # by node: for a term such as log(x), the cut on x itself, and otherwise NaN
    falling: Ints  # the columns of such terms that fall as x rises

    @classmethod
    def of(cls, rule: Rule, trial: Trial, scaling: Scaling) -> "TreeFacts | None":
        if not isinstance(rule, TreeRule):
            return None
        nobs = np.bincount(rule.leaf_of(scaling(trial.X)), minlength=len(rule.feature))
        is_binary = np.isin(filled(trial.X, scaling.fill)[:, rule.columns], (0, 1)).all(axis=0)
        rulers = {column: Ruler.of(trial, scaling, column) for column in rule.columns.tolist()}
        own_cuts = [
            rulers[column].cut(threshold) if column >= 0 and rulers[column].rescaling else np.nan
            for column, threshold in zip(rule.feature.tolist(), rule.threshold, strict=True)
        ]
        falling = [column for column, ruler in rulers.items() if ruler.rescaling and ruler.rescaling.falls]
        return cls(nobs, rule.columns[is_binary], np.array(own_cuts), np.array(falling, dtype=np.intp))


@dataclass(frozen=True)
class Cohort:
    """Who was analysed, and under what design. `counts` is by arm, and `facts` pairs a heading with what it says."""

    counts: Ints
    dropped: int
    clusters: str | None
    propensity: str
    facts: tuple[tuple[str, ...], ...]
    tallies: tuple[Tally, ...]
    keeps_gaps: bool

    @classmethod
    def of(cls, data: Dataset) -> "Cohort":
        trial, design = data.trial, data.trial.design
        clusters = None if design.groups is None else f"{trial.n_clusters:,} ({data.names['groups']})"
        dropped = int((~data.kept).sum())
        return cls(
            trial.counts, dropped, clusters, _describe_propensity(design), data.facts, data.tallies, design.fills_gaps
        )

    @property
    def nobs(self) -> int:
        return int(self.counts.sum())

    @property
    def design(self) -> dict[str, str]:
        facts = [("Clusters", self.clusters), ("Propensity", self.propensity), *self.facts]
        return {str(heading): fact for heading, fact in facts if fact}


def _describe_propensity(design: Design) -> str:
    option = design.propensity
    if option is None and design.strata is not None:
        return "arm shares within strata (assumes randomisation within them)"
    if option is None:
        return "arm shares (assumes a randomised trial)"
    if isinstance(option, str):
        return "estimated by multinomial logistic regression, with curves where needed"
    return f"estimated by {type(option).__name__}, cross-fitted" if hasattr(option, "predict_proba") else "known"


@dataclass(frozen=True)
class Cap:
    """The limit on mean risk for which a frontier chose a rule, and the rule's own `risk`. A budget's is a cost.

    If it `is_cautious`, the limit applies to the upper end of the risk's interval.
    """

    most: float
    risk: float
    is_budget: bool
    is_cautious: bool


@dataclass(frozen=True)
class Record:
    """`assigned` counts the training subjects that the rule assigns to each arm. `warnings` are among the `notes`.

    `token` ties an evaluation or a bootstrap to the fit that it came from. `outcomes` tells that fit's from others.
    """

    model: str
    method: str
    goal: Goal
    treatment: str
    arms: tuple[Any, ...]
    encoding: Encoding
    scaling: Scaling
    rule: Rule
    cohort: Cohort
    assigned: Ints
    recipe: Recipe
    outcomes: OutcomeFacts | None  # a file from before format 3 has none
    software: str
    seed: int
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    token: str
    choice: Choice | None
    tree_facts: TreeFacts | None = None  # a tree saved in format 1 has none
    members: tuple[MemberWeight, ...] = ()
    cap: Cap | None = None

    @property
    def steps(self) -> tuple[Step, ...]:
        return self.rule.steps if isinstance(self.rule, SequentialRule) else ()

    @property
    def importance_columns(self) -> list[str]:
        return [*(step.name for step in self.steps), "overall"]

    def choose(self, Z: Floats) -> Ints:
        """Return arms, with −1 where a needed covariate is missing."""
        rule, chosen = self.rule, np.full(len(Z), -1)
        with single_threaded(fitting=False):
            for rows in row_blocks(*Z.shape):
                known = ~np.isnan(Z[rows][:, rule.columns]).any(axis=1)
                chosen[rows][known] = rule(Z[rows][known])
        return chosen

    @property
    def stack(self) -> StackRule:
        if not isinstance(self.rule, StackRule):
            advice = either("Fit a Stack.", "Use stacked().")
            raise InputError(f"This {self.model} rule recommends arms but holds no effects. {advice}")
        return self.rule

    def effects(self, Z: Floats) -> Floats:
        """Return each arm's effect against the reference, in the outcome's own sign."""
        with single_threaded(fitting=False):
            values = self.stack.effects(np.nan_to_num(Z))
        values = values - values[:, :1] if self.goal.maximize else values[:, :1] - values
        values[np.isnan(Z[:, self.stack.columns]).any(axis=1)] = np.nan
        return values.clip(-self.stack.largest, self.stack.largest)

    def in_words(self, names: Names) -> "Record":
        """Return the record with its arms as a report writes them."""
        return replace(self, arms=tuple(names.arm(arm, self.treatment) for arm in self.arms))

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
    warnings: tuple[str, ...] = ()  # among the notes
    cohort: Cohort | None = None  # the new subjects
    cap: Cap | None = None
    over_random: Estimate | None = None  # for a rule that personalises to meet a budget
    qualitative: float | None = None  # the p-value for one arm's being best for everybody, given a stack
    seed: int | None = None  # unless it came from the fit's
    software: str = ""

    def bounds(self, name: str) -> list[Interval]:
        estimate: Estimate = getattr(self.estimates, name)
        below, above = np.full((2, len(estimate.mean)), self.alpha / 2)
        # An arm that was picked as the best is flattered, so Bonferroni's bound moves out the pessimistic limit.
        if self.picked and name == "gain":
            below /= len(self.arms)
        elif self.picked and name in ("value", "benefit"):
            (below if self.goal.maximize else above)[0] /= len(self.arms)
        elif self.picked and name == "harm" and self.goal.tradeoff and self.cap is None:
            above[0] /= len(self.arms)  # under a cap it keeps the interval by which the frontier admitted it
        return estimate.bounds(below, above, self.estimates.n_clusters)

    def policies(self, name: str) -> list[Interval]:
        """Return a figure for the rule and then each arm. A rule with one arm is that arm, and has one interval."""
        found = self.bounds(name)
        if self.only_arm is not None:
            found[1 + self.only_arm] = found[0]
        return found

    @property
    def unestimated_arm(self) -> int | None:
        """The arm that every fold's rule gave everyone, although the rule itself personalises."""
        return self.judged_arm if self.only_arm is None else None

    def gains_by_arm(self) -> list[Interval]:
        """Return the gain over each arm. That over the `unestimated_arm` is 0 by construction, and has no interval."""
        unknown = Interval(0.0, np.nan, np.nan)
        return [unknown if k == self.unestimated_arm else each for k, each in enumerate(self.bounds("gain"))]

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
        # A rule with one arm gains exactly 0 over that arm, which says nothing of what personalising could gain.
        is_open = self.judged_arm is not None and upper >= 0 and not self.zero_limit
        if is_open and self.unestimated_arm is not None:
            lower = np.nan
        return Interval(gains[self.best_arm].mean, lower, np.nan if is_open else upper)

    @property
    def gain_over_random(self) -> Interval | None:
        tail = self.alpha / 2
        return None if self.over_random is None else self.over_random.bounds(tail, tail, self.estimates.n_clusters)[0]

    def clearly_beaten(self) -> list[int]:
        """Return the arms that the best one beats, allowing for its having been picked."""
        if (leads := self._leads_of(self.best_arm)) is None:
            return []
        bounds = leads.bounds(self.alpha / 2 / len(self.arms), 0.5, self.estimates.n_clusters)
        return [k for k, each in enumerate(bounds) if each.lower > 0]

    def over_reference(self) -> list[Interval]:
        """Return each other arm's gain over the reference, for one comparison each."""
        if (leads := self._leads_of(0)) is None:
            return []
        gains = replace(leads, mean=-leads.mean, limits=self.estimates.gain.limits)
        return gains.bounds(self.alpha / 2, self.alpha / 2, self.estimates.n_clusters)[1:]

    def _leads_of(self, arm: int) -> Estimate | None:
        gain = self.estimates.gain
        if gain.covariance is None:  # saved in format 1
            return None
        # A rule with one arm has no error against that arm, and so that gain's degrees of freedom mean nothing.
        return replace(gain.less(arm), freedom=gain.freedom) if self.only_arm == arm else gain.less(arm)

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
    def best_arm_differs(self) -> bool:
        return self.qualitative is not None and self.qualitative <= self.alpha

    @property
    def only_arm(self) -> int | None:
        """The arm that the rule gives everyone, if there is one."""
        return only_nonzero(self.estimates.share.mean if self.fitted_shares is None else self.fitted_shares)

    @property
    def judged_arm(self) -> int | None:
        """The one arm that the figures are really of: the rule's own, or else the one that every fold's rule gave."""
        return only_nonzero(self.estimates.share.mean) if self.only_arm is None else self.only_arm
