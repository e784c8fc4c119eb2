"""What is stored, in the current version of the format. docs/saved-format.md says what each key means.

The keys here are the format. When a class renames a field, keep the key and wrap its kind in `Attribute`.
A new key needs a value for older files, in migrations.py.
"""

from dataclasses import dataclass

from .._data.design import Design, Term, Variable
from .._data.factors import Factor
from .._effects.features import Basis, Bumps, Rungs
from .._effects.model import EffectModel
from .._effects.normal_scores import NormalScores
from .._effects.regression import Part
from .._evaluation.estimate import Estimate
from .._evaluation.figures import Figures
from .._evaluation.heterogeneity import EffectTest
from .._learners.base import Candidate, Choice, MemberWeight
from .._learners.chain_members import ChainChoice
from .._learners.rules import ConstantRule, GivenRule, ScoreRule, TreeRule
from .._learners.sequential import SequentialRule, Step
from .._learners.stack import StackRule
from .._report.record import Goal, Judgement, Record, TreeFacts
from .._sample.scaling import Scaling
from .._svm.machine import Machine
from .._types import Floats
from .kinds import FLAG, FLOATS, INTS, LABEL, NUMBER, TEXT, WHOLE, Attribute, Many, Maybe, OneOf, Struct
from .transforms import TRANSFORMS

VERSION = 2


@dataclass(frozen=True)
class Saved:
    fit: Record
    importance: Floats
    evaluation: Judgement | None


# From the user's columns to the matrix
VARIABLE = Struct(Variable, name=TEXT, levels=Maybe(Many(TEXT)), range=Maybe(Many(NUMBER)), seen=Maybe(Many(NUMBER)))
FACTOR = Struct(
    Factor,
    label=TEXT,
    code=TEXT,
    transforms=Attribute("state", TRANSFORMS),
    levels=Maybe(Many(TEXT)),
    width=WHOLE,
)
TERM = Struct(Term, factors=Many(FACTOR), kept=Many(WHOLE))
DESIGN = Struct(Design, variables=Many(VARIABLE), terms=Many(TERM), positional=FLAG)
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
GOAL = Struct(Goal, outcome=TEXT, maximize=FLAG, risk=Maybe(TEXT), tradeoff=NUMBER)
CANDIDATE = Struct(Candidate, name=TEXT, value=NUMBER, gain=NUMBER, gain_se=NUMBER, folds=WHOLE, chosen=FLAG)
CHOICE = Struct(Choice, candidates=Many(CANDIDATE), reason=TEXT)
FIT = Struct(
    Record,
    model=TEXT,
    method=TEXT,
    goal=GOAL,
    treatment=TEXT,
    arms=Many(LABEL),
    design=DESIGN,
    scaling=SCALING,
    rule=RULE,
    counts=INTS,
    assigned=INTS,
    dropped=WHOLE,
    clusters=Maybe(TEXT),
    propensity=TEXT,
    facts=Many(Many(TEXT)),
    seed=WHOLE,
    notes=Many(TEXT),
    token=TEXT,
    choice=Maybe(CHOICE),
    tree_facts=Maybe(Struct(TreeFacts, nobs=INTS, binary=INTS)),
    members=Many(Struct(MemberWeight, name=TEXT, weight=NUMBER, explained=NUMBER)),
)

# The evaluation
ESTIMATE = Struct(
    Estimate, mean=FLOATS, variance=FLOATS, freedom=Maybe(FLOATS), covariance=Maybe(FLOATS), limits=Maybe(FLOATS)
)
FIGURES = Struct(
    Figures,
    value=ESTIMATE,
    gain=ESTIMATE,
    share=ESTIMATE,
    benefit=Maybe(ESTIMATE),
    harm=Maybe(ESTIMATE),
    by_split=FLOATS,
    nobs=WHOLE,
    n_clusters=WHOLE,
)
EVALUATION = Struct(
    Judgement,
    figures=FIGURES,
    goal=GOAL,
    arms=Many(LABEL),
    alpha=NUMBER,
    folds=Maybe(WHOLE),
    notes=Many(TEXT),
    token=TEXT,
    delivered=Maybe(FLOATS),
    picked=FLAG,
    room=Maybe(NUMBER),
    effects=Maybe(Struct(EffectTest, pvalue=NUMBER, terms=Many(TEXT), by_term=FLOATS)),
)

SAVED = Struct(Saved, fit=FIT, importance=FLOATS, evaluation=Maybe(EVALUATION))
