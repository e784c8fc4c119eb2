"""A regime's evaluation in plain sentences: what was found, what to do, and what is too thin to trust."""

import numpy as np

from pysr._evaluation.regimes.values import Followers
from pysr._messages.errors import DataWarning, Note
from pysr._report.names import PLAIN, Names
from pysr._report.verdict import Verdict
from pysr._types import Ints
from .record import RegimeEvaluationRecord, RegimeRecord

_FEW_THROUGHOUT, _FEW_AT_A_DECISION = 20, 5
_NO_EVIDENCE = "There is no evidence that personalising helps"


def finding(record: RegimeRecord, evaluation: RegimeEvaluationRecord, names: Names = PLAIN) -> str:
    standing = evaluation.standing
    best = record.sequence(evaluation.sequences[standing.best_arm], names)
    figure = Verdict(standing, names).figure(standing.gain)
    if standing.helps:
        return (
            f"Personalising helps: the regime beats every fixed sequence, and gains {figure} per "
            f"subject over the best of them ({best})."
        )
    gain = f"gain over the best fixed sequence ({best}) is {figure}"
    if standing.only_arm is not None:
        own = record.sequence(evaluation.sequences[standing.only_arm], names)
        whom = "all these subjects" if standing.folds is None else "everyone"
        room = "This does not rule out a gain from another regime."
        rest = f"It does worse than another sequence: its {gain}." if standing.gain.upper < 0 else room
        return f"The regime gives {whom} one fixed sequence ({own}). {_NO_EVIDENCE}. {rest}"
    if standing.gain.upper < 0:
        return f"{_NO_EVIDENCE}: the regime does worse than a fixed sequence, and its {gain}."
    if standing.judged_arm is not None:
        own = record.sequence(evaluation.sequences[standing.judged_arm], names)
        return (
            f"{_NO_EVIDENCE}: in cross-validation every refitted regime was one fixed sequence ({own}), so this "
            "regime's gain could not be estimated."
        )
    return f"{_NO_EVIDENCE}: the regime's {gain}, which could be zero."


def advice(record: RegimeRecord, evaluation: RegimeEvaluationRecord, names: Names = PLAIN) -> str:
    standing = evaluation.standing
    if standing.helps and standing.folds is None:
        return "These new subjects support using the regime for others like them."
    if standing.helps:
        return "The data support using the regime. Confirm it on new subjects first."
    best = record.sequence(evaluation.sequences[standing.best_arm], names)
    text = f"The data favour one sequence for everyone ({best})"
    others = len(evaluation.sequences) - 1
    if not (close := others - len(standing.clearly_beaten())):
        return f"{text}, which clearly beats every other."
    rivals = "every other" if close == others else f"{close:,} of the {others:,} others"
    return f"{text}, though its lead over {rivals} could be chance."


def follower_notes(record: RegimeRecord, sequences: Ints, followers: Followers) -> list[Note]:
    throughout, fewest = followers.throughout, followers.fewest
    is_thin, texts = (throughout < _FEW_THROUGHOUT) | (fewest < _FEW_AT_A_DECISION), []

    def counted(j: int) -> str:
        at_one = (
            f", and {fewest[j]} at one of its decisions" if fewest[j] < min(_FEW_AT_A_DECISION, throughout[j]) else ""
        )
        return f"{throughout[j]:,} followed it throughout{at_one}"

    if is_thin[0]:
        texts.append(f"Few subjects followed the regime, so its value and its gains are unreliable: {counted(0)}.")
    if len(thin := np.flatnonzero(is_thin[1:])):
        worst = int(thin[np.argmin(fewest[1:][thin])])
        texts.append(
            f"Few subjects followed {len(thin):,} of the {len(sequences):,} fixed sequences: under {_FEW_THROUGHOUT} "
            f"throughout, or under {_FEW_AT_A_DECISION} at a decision. Their values are unreliable. For one of them "
            f"({record.sequence(sequences[worst])}), {counted(worst + 1)}."
        )
    return [Note(text, DataWarning) for text in texts]
