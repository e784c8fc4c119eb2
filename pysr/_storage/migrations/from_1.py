"""From format 1 to 2."""

import string
from typing import Any

import numpy as np

Json = dict[str, Any]


def migrate(body: Json) -> Json:
    """Arrays gain their shape, and transforms their own fields in place of formulaic's state."""
    fit, evaluation = body["fit"], body["evaluation"]
    n_terms, n_steps = len(fit["design"]["terms"]), len(fit["rule"].get("steps", []))
    return {
        "fit": _fit(fit),
        "importance": _array(body["importance"], (n_terms, n_steps + 1)),
        "evaluation": None if evaluation is None else _evaluation(evaluation),
    }


def _fit(fit: Json) -> Json:
    return fit | {
        "design": _design(fit["design"]),
        "scaling": _with_arrays(fit["scaling"], "centre", "gain") | {"fill": None},
        "rule": _rule(fit["rule"], len(fit["arms"])),
        "counts": _array(fit["counts"]),
        "assigned": _array(fit["assigned"]),
        "choice": None if fit["choice"] is None else _choice(fit["choice"]),
        "tree_facts": None,
        "members": [],
        "facts": [],
    }


def _choice(choice: Json) -> Json:
    return choice | {"candidates": [_with_numbers(each, "value", "gain", "gain_se") for each in choice["candidates"]]}


def _evaluation(evaluation: Json) -> Json:
    return evaluation | {
        "figures": _figures(evaluation["figures"]),
        "delivered": None,
        "picked": False,
        "room": None,
        "effects": None,
    }


def _figures(figures: Json) -> Json:
    names = [name for name in ("value", "gain", "share", "benefit", "harm") if figures[name] is not None]
    return _with_arrays(figures, "by_split") | {name: _estimate(figures[name]) for name in names}


def _estimate(estimate: Json) -> Json:
    return _with_arrays(estimate, "mean", "variance") | {"freedom": None, "covariance": None, "limits": None}


def _rule(rule: Json, n_arms: int) -> Json:
    if rule["type"] == "sequential":
        return rule | {"steps": [_step(step) for step in rule["steps"]]}
    if rule["type"] == "scores":
        # A rule that uses no covariate has [] for both of these.
        return _with_arrays(rule, "intercepts") | {
            "inputs": _array(rule["inputs"], (-1, 2)),
            "coef": _array(rule["coef"], (-1, n_arms)),
        }
    if rule["type"] == "tree":
        return _with_arrays(rule, "feature", "threshold", "left", "right", "arm")
    return rule


def _step(step: Json) -> Json:
    machine = _with_arrays(step["machine"], "columns", "coef")
    if machine["centres"] is not None:
        machine["centres"] = _array(machine["centres"], (*machine["coef"]["shape"], *machine["columns"]["shape"]))
    return _with_numbers(step, "gap") | {"machine": machine}


def _design(design: Json) -> Json:
    terms = [term | {"factors": [_factor(factor) for factor in term["factors"]]} for term in design["terms"]]
    return design | {"terms": terms, "variables": [each | {"seen": None} for each in design["variables"]]}


def _factor(factor: Json) -> Json:
    factor = dict(factor)
    states = factor.pop("state")
    # The keys are like "bs2": a transform and its turn. A tool that reformats JSON may have reordered them.
    keys = sorted(states, key=lambda key: int(key.lstrip(string.ascii_lowercase)))
    return factor | {"transforms": [_transform(key.rstrip(string.digits), states[key]) for key in keys]}


def _transform(name: str, state: Json) -> Json:
    if name in ("center", "scale", "standardize"):
        return {"type": name, "centre": _learnt(state["center"]), "divisor": _learnt(state["scale"])}
    if name == "poly":
        return {"type": name, "shifts": _learnt(state.get("alpha")), "squared_norms": _learnt(state.get("norms2"))}
    spline = {
        "type": name,
        "lower": state["lower_bound"],
        "upper": state["upper_bound"],
        "knots": _learnt(state["knots"]),
    }
    spline = _with_numbers(spline, "lower", "upper")
    return spline if name == "bs" else spline | {"constraints": _learnt(state["constraints"])}


def _learnt(value: Any) -> Json | None:
    """Format 1 held a transform's numbers bare, as a tagged array, or as a dict's (degree, number) pairs."""
    if value is None:
        return None
    if not isinstance(value, dict):
        return _array(value)
    if "$array" in value:
        return _array(value["$array"])
    return _array([number for _, number in sorted(value.get("$items", []))])


def _array(nested: Any, shape: tuple[int, ...] | None = None) -> Json:
    """Format 1 held an array as nested lists, with null for NaN."""
    array = np.array(nested, dtype=object)
    if shape is not None:
        array = array.reshape(shape)
    return {"shape": list(array.shape), "values": ["nan" if each is None else each for each in array.ravel()]}


def _with_arrays(part: Json, *keys: str) -> Json:
    return part | {key: _array(part[key]) for key in keys}


def _with_numbers(part: Json, *keys: str) -> Json:
    """Format 1 held a lone number that is not finite as {"$float": "inf"}."""
    return part | {key: part[key]["$float"] for key in keys if isinstance(part[key], dict)}
