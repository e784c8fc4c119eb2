"""What is stored of a regime. Each decision's rule is stored as a rule alone is."""

from dataclasses import dataclass

from pysr._data.regimes.flow import Flow
from pysr._data.regimes.quantity import Quantity
from pysr._data.regimes.reading import Outline
from pysr._data.regimes.schedule import Schedule
from pysr._evaluation.regimes.values import Followers
from pysr._report.regimes.record import RegimeEvaluationRecord, RegimeRecord
from pysr._types import Floats
from .kinds import FLAG, FLOATS, INTS, TEXT, WHOLE, Attribute, ByName, Many, Maybe, Struct
from .schema import COHORT, DESIGN, EVALUATION, FIT, GOAL, OUTCOMES


@dataclass(frozen=True)
class SavedRegime:
    fit: RegimeRecord
    importance: tuple[Floats, ...]
    evaluation: RegimeEvaluationRecord | None


QUANTITY = Struct(Quantity, design=Attribute("encoding", DESIGN))
OUTLINE = Struct(
    Outline,
    outcome=QUANTITY,
    schedule=Struct(Schedule, treatments=Many(TEXT), whens=Many(Maybe(QUANTITY))),
    maximize=FLAG,
    missing=TEXT,
    design=ByName(TEXT),
)
FLOW = Struct(Flow, paths=INTS, counts=INTS, nobs=WHOLE, left_out=WHOLE)
REGIME = Struct(
    RegimeRecord,
    goal=GOAL,
    outline=OUTLINE,
    rules=Many(FIT),
    shares=Many(FLOATS),
    flow=FLOW,
    outcomes=OUTCOMES,
    notes=Many(TEXT),
    warnings=Many(TEXT),
    seed=WHOLE,
    software=TEXT,
    token=TEXT,
)
REGIME_EVALUATION = Struct(
    RegimeEvaluationRecord,
    standing=EVALUATION,
    sequences=INTS,
    followers=Struct(Followers, throughout=INTS, fewest=INTS),
    flow=Maybe(FLOW),
    cohorts=Many(COHORT),
)
SAVED_REGIME = Struct(SavedRegime, fit=REGIME, importance=Many(FLOATS), evaluation=Maybe(REGIME_EVALUATION))
