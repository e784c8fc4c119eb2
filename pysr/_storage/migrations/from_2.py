"""From format 2 to 3. Format 2 kept the design only as the summary's text, so that is where it is read from."""

import re
from typing import Any

from .from_1 import Json

_TALLIED = ("Events", "Censored early", "Missing outcomes", "Otherwise dropped")
_IN_COHORT = ("counts", "dropped", "clusters", "propensity", "facts")
_ZERO_LIMIT = (
    "This evaluation was saved by an earlier release. Where it gives 0 as the upper limit or the standard error of "
    "the gain, do not report that: a rule with one arm sets no limit on what personalising could gain."
)


def migrate(body: Json) -> Json:
    fit, evaluation = body["fit"], body["evaluation"]
    goal = fit["goal"] | {"horizon": None, "is_flag": False}
    if {"Events", "Censored early"} & dict(fit["facts"]).keys():
        goal["horizon"] = float(goal["outcome"].rpartition(" up to ")[2])
    return body | {"fit": _fit(fit, goal), "evaluation": evaluation and _evaluation(evaluation, goal)}


def _fit(fit: Json, goal: Json) -> Json:
    design, tree = fit["design"], fit["tree_facts"]
    if tree:
        tree = tree | {"own_cuts": _vector(["nan"] * len(tree["nobs"]["values"])), "falling": _vector([])}
    return {key: value for key, value in fit.items() if key not in _IN_COHORT} | {
        "goal": goal,
        "design": design | {"variables": [each | {"labels": []} for each in design["variables"]]},
        "cohort": _cohort(fit),
        "recipe": _recipe(fit, goal),
        "tree_facts": tree,
        "outcomes": None,
        "cap": None,
        "software": "",
        "warnings": [],
    }


def _cohort(fit: Json) -> Json:
    facts, tallies = [], []
    for heading, text in fit["facts"]:
        pairs = re.findall(r": (\d+) of (\d+)(?=; |$)", text.replace(",", ""))
        if heading in _TALLIED and len(pairs) == len(fit["arms"]):
            counts, totals = (_vector(list(map(int, column))) for column in zip(*pairs, strict=True))
            tallies.append({"heading": heading, "counts": counts, "totals": totals})
        else:
            facts.append([heading, text])
    keeps_gaps = fit["scaling"]["fill"] is not None
    return {key: fit[key] for key in _IN_COHORT} | {"facts": facts, "tallies": tallies, "keeps_gaps": keeps_gaps}


def _recipe(fit: Json, goal: Json) -> Json:
    """The file does not say whether a name was that of a plain column, so all but the treatment must be given anew."""
    facts, propensity = dict(fit["facts"]), fit["propensity"]
    names = {
        "treatment": fit["treatment"],
        "endog": goal["outcome"].rpartition(" up to ")[0] if goal["horizon"] else goal["outcome"],
        "risk": goal["risk"],
        "event": goal["horizon"] and "event",
        "groups": (fit["clusters"] or "").partition(" (")[2][:-1],
        "strata": facts.get("Strata", "").partition(" (")[2][:-1],
        "weights": facts.get("Weights", "").rpartition(" (")[0],
    }
    names = {role: name for role, name in names.items() if name}
    is_logistic = propensity.startswith("estimated by multinomial logistic")
    unknown = [role for role in names if role != "treatment"]
    if "Adjusted for" in facts:
        unknown.append("adjust")
    if not is_logistic and not propensity.startswith("arm shares"):
        unknown.append("propensity")
    return {
        "names": names,
        "unknown": unknown,
        "missing": "drop" if fit["scaling"]["fill"] is None else "keep",
        "outcome": None,
        "strata": [],
        "costs": None,
        "risk_is_harm": False,
        "adjust": None,
        "estimator": "logistic" if is_logistic else None,
        "probabilities": None,
        "probability_columns": [],
    }


def _evaluation(evaluation: Json, goal: Json) -> Json:
    """A rule with one arm no longer has an upper limit on its gain. An older one keeps its 0, with a caution."""
    shares = evaluation["delivered"] or evaluation["figures"]["share"]["mean"]
    warnings = [_ZERO_LIMIT] if sum(share != 0 for share in shares["values"]) == 1 else []
    return evaluation | {
        "goal": goal,
        "zero_limit": True,
        "notes": warnings + evaluation["notes"],
        "warnings": warnings,
        "cohort": None,
        "cap": None,
        "over_random": None,
        "qualitative": None,
        "seed": None,
        "software": "",
    }


def _vector(values: list[Any]) -> Json:
    return {"shape": [len(values)], "values": values}
