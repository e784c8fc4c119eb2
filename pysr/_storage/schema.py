"""What is stored, in the current version of the format. docs/saved-format.md says what each key means.

The keys here are the format. When a class renames a field, keep the key and wrap its kind in `Attribute`.
A new key needs a value for older files, in the migrations folder.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from pysr._data.formulas.encoding import Encoding, Term, Variable
from pysr._data.formulas.factors import Factor
from pysr._data.formulas.parsing import Expression, Terms
from pysr._data.guards.design import Tally
from pysr._data.reading.recipe import Recipe
from pysr._data.trial import Goal
from pysr._effects.features import Basis, Bumps, Rungs
from pysr._effects.forest import Leaves
from pysr._effects.normal_scores import NormalScores
from pysr._effects.regression import EffectModel, Part
from pysr._evaluation.estimate import Estimate
from pysr._evaluation.heterogeneity import EffectTest
from pysr._evaluation.policy import BySplit, PolicyEstimates
from pysr._evaluation.shift import OutcomeFacts
from pysr._learners.base import Candidate, Choice, MemberWeight
from pysr._learners.rules import ConstantRule, GivenRule, ScoreRule, TreeRule
from pysr._learners.sr.rule import SequentialRule, Step
from pysr._learners.stack.learner import StackRule
from pysr._learners.stack.sr_members import ChainChoice
from pysr._report.record import Cap, Cohort, EvaluationRecord, Record, TreeFacts
from pysr._sample.scaling import Scaling
from pysr._svm.machine import Machine
from pysr._types import Floats
from .kinds import (
    FLAG,
    FLOATS,
    INTS,
    LABEL,
    NUMBER,
    TEXT,
    WHOLE,
    Attribute,
    ByName,
    Many,
    Maybe,
    OneOf,
    Struct,
    Transforms,
)

VERSION = 3


@dataclass(frozen=True)
class Saved:
    fit: Record
    importance: Floats
    evaluation: EvaluationRecord | None


# From the user's columns to the matrix
VARIABLE = Struct(
    Variable,
    name=TEXT,
    levels=Maybe(Many(TEXT)),
    range=Maybe(Many(NUMBER)),
    seen=Maybe(Many(NUMBER)),
    labels=Many(Many(TEXT)),
)
FACTOR = Struct(
    Factor,
    label=TEXT,
    code=TEXT,
    transforms=Attribute("state", Transforms()),
    levels=Maybe(Many(TEXT)),
    width=WHOLE,
)
TERM = Struct(Term, factors=Many(FACTOR), kept=Many(WHOLE))
DESIGN = Struct(Encoding, variables=Many(VARIABLE), terms=Many(TERM), positional=FLAG)
SCALING = Struct(Scaling, centre=FLOATS, gain=FLOATS, fill=Maybe(FLOATS))

# From the matrix to an arm
MACHINE = Struct(Machine, intercept=NUMBER, columns=INTS, coef=FLOATS, centres=Maybe(FLOATS), bandwidth=Maybe(NUMBER))
STEP = Struct(
    Step,
    kind=TEXT,
    arm=WHOLE,
    machine=MACHINE,
    nobs=WHOLE,
    solver=TEXT,
    lam=Maybe(NUMBER),
    bandwidth=Maybe(NUMBER),
    n_support=WHOLE,
    gap=NUMBER,
    baseline=Maybe(TEXT),
    constant=Maybe(TEXT),
    selects=FLAG,
)
CHAIN = Struct(SequentialRule, steps=Many(STEP))
FEATURES = OneOf(
    basis=Struct(Basis, kind=INTS, column=INTS, partner=INTS, knot=FLOATS),
    bumps=Struct(Bumps, columns=INTS, projection=FLOATS, centres=FLOATS),
    rungs=Struct(Rungs, columns=INTS, direction=FLOATS, cuts=FLOATS),
    leaves=Struct(Leaves, roots=INTS, feature=INTS, threshold=FLOATS, left=INTS, right=INTS),
    chain=Struct(ChainChoice, rule=CHAIN),
)
EFFECTS = Struct(
    EffectModel,
    normal_scores=Struct(NormalScores, knots=Many(FLOATS), scores=Many(FLOATS)),
    intercepts=FLOATS,
    parts=Many(Struct(Part, features=FEATURES, coef=FLOATS)),
)
RULE = OneOf(
    sequential=CHAIN,
    stack=Struct(StackRule, effects=EFFECTS, largest=NUMBER),
    scores=Struct(ScoreRule, basis=TEXT, inputs=INTS, intercepts=FLOATS, coef=FLOATS),
    tree=Struct(TreeRule, feature=INTS, threshold=FLOATS, left=INTS, right=INTS, arm=INTS),
    given=Struct(GivenRule, columns=INTS),
    constant=Struct(ConstantRule, arm=WHOLE),
)

# The fit, with what its summary says
GOAL = Struct(Goal, outcome=TEXT, maximize=FLAG, risk=Maybe(TEXT), tradeoff=NUMBER, horizon=Maybe(NUMBER), is_flag=FLAG)
COHORT = Struct(
    Cohort,
    counts=INTS,
    dropped=WHOLE,
    clusters=Maybe(TEXT),
    propensity=TEXT,
    facts=Many(Many(TEXT)),
    tallies=Many(Struct(Tally, heading=TEXT, counts=INTS, totals=INTS)),
    keeps_gaps=FLAG,
)
CAP = Struct(Cap, most=NUMBER, risk=NUMBER, is_budget=FLAG, is_cautious=FLAG)
EXPRESSION = Struct(Expression, label=TEXT, code=TEXT)
RECIPE = Struct(
    Recipe,
    names=ByName(TEXT),
    unknown=Many(TEXT),
    missing=TEXT,
    outcome=Maybe(FACTOR),
    strata=Many(TEXT),
    costs=Maybe(FLOATS),
    risk_is_harm=FLAG,
    adjust=Maybe(Struct(Terms, outcome=Maybe(EXPRESSION), covariates=Many(Many(EXPRESSION)))),
    estimator=Maybe(TEXT),
    probabilities=Maybe(FLOATS),
    probability_columns=Many(TEXT),
)
CANDIDATE = Struct(Candidate, name=TEXT, value=NUMBER, gain=NUMBER, gain_se=NUMBER, folds=WHOLE, chosen=FLAG)
CHOICE = Struct(Choice, candidates=Many(CANDIDATE), reason=TEXT)
OUTCOMES = Struct(OutcomeFacts, mark=TEXT, moments=FLOATS)
FIT = Struct(
    Record,
    model=TEXT,
    method=TEXT,
    goal=GOAL,
    treatment=TEXT,
    arms=Many(LABEL),
    design=Attribute("encoding", DESIGN),
    scaling=SCALING,
    rule=RULE,
    cohort=COHORT,
    assigned=INTS,
    recipe=RECIPE,
    outcomes=Maybe(OUTCOMES),
    cap=Maybe(CAP),
    software=TEXT,
    seed=WHOLE,
    notes=Many(TEXT),
    warnings=Many(TEXT),
    token=TEXT,
    choice=Maybe(CHOICE),
    tree_facts=Maybe(Struct(TreeFacts, nobs=INTS, binary=INTS, own_cuts=FLOATS, falling=INTS)),
    members=Many(Struct(MemberWeight, name=TEXT, weight=NUMBER, explained=NUMBER)),
)

# The evaluation


class _SplitTable:
    """A row for each split: value, ipw_value, itr_effect, then each arm's share."""

    def write(self, value: BySplit) -> Any:
        return FLOATS.write(np.column_stack(value))

    def read(self, stored: Any) -> BySplit:
        table = FLOATS.read(stored)
        return BySplit(table[:, 0], table[:, 1], table[:, 2], table[:, 3:])


ESTIMATE = Struct(
    Estimate, mean=FLOATS, variance=FLOATS, freedom=Maybe(FLOATS), covariance=Maybe(FLOATS), limits=Maybe(FLOATS)
)
FIGURES = Struct(
    PolicyEstimates,
    value=ESTIMATE,
    gain=ESTIMATE,
    share=ESTIMATE,
    benefit=Maybe(ESTIMATE),
    harm=Maybe(ESTIMATE),
    by_split=_SplitTable(),
    nobs=WHOLE,
    n_clusters=WHOLE,
)
EVALUATION = Struct(
    EvaluationRecord,
    figures=Attribute("estimates", FIGURES),
    goal=GOAL,
    arms=Many(LABEL),
    alpha=NUMBER,
    folds=Maybe(WHOLE),
    notes=Many(TEXT),
    warnings=Many(TEXT),
    token=TEXT,
    delivered=Attribute("fitted_shares", Maybe(FLOATS)),
    picked=FLAG,
    room=Maybe(NUMBER),
    zero_limit=FLAG,
    cohort=Maybe(COHORT),
    cap=Maybe(CAP),
    over_random=Maybe(ESTIMATE),
    qualitative=Maybe(NUMBER),
    seed=Maybe(WHOLE),
    software=TEXT,
    effects=Maybe(Struct(EffectTest, pvalue=NUMBER, terms=Many(TEXT), by_term=FLOATS)),
)

SAVED = Struct(Saved, fit=FIT, importance=FLOATS, evaluation=Maybe(EVALUATION))
