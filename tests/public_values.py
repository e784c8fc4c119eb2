"""All that a user can read from a rule, as JSON values, to compare one release with another."""

import math

import pandas as pd

import pysr
from pysr._api.results.r_tables import rule_tables

RULE = "order nobs random_state params importance steps selected candidates covariates"
EVALUATION = (
    "value value_se value_ci gain gain_se gain_ci best_arm personalising_helps ipw_value itr_effect "
    "arms outcomes splits spread nobs alpha"
)


def public_values(rule, evaluation, subjects):
    found = {name: getattr(rule, name, None) for name in RULE.split()}
    found["predict"] = rule.predict(subjects)
    found["decision_function"] = rule.decision_function(subjects) if hasattr(rule, "steps") else None
    found["evaluation"] = evaluation and {name: getattr(evaluation, name) for name in EVALUATION.split()}
    return as_json(found)


def rule_values(rule, evaluation, subjects):
    """Add what rules have had since format 3."""
    is_stack = rule._record.model == "Stack"
    more = {"leaves": getattr(rule, "leaves", None), "effects": rule.effects(subjects) if is_stack else None}
    more["qualitative_pvalue"] = evaluation.qualitative_pvalue
    return public_values(rule, evaluation, subjects) | as_json(more)


def regime_values(regime, evaluation, subjects):
    treatments = regime._record.schedule.treatments
    figures = "value value_se value_ci gain gain_se gain_ci personalising_helps sequences nobs alpha"
    found = {"predict": {name: regime.predict(subjects, name) for name in treatments}, "nobs": regime.nobs}
    found["evaluation"] = {name: getattr(evaluation, name) for name in figures.split()}
    return as_json(found) | {"rules": [public_values(rule, None, subjects) for rule in regime.rules]}


def as_json(value):
    if isinstance(value, pd.DataFrame):
        columns = {str(name): column.tolist() for name, column in value.items()}
        return as_json({"index": value.index.tolist(), "columns": columns})
    if isinstance(value, pd.Series):
        return as_json({"name": value.name, "index": value.index.tolist(), "values": value.tolist()})
    if isinstance(value, dict):
        return {key: as_json(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [as_json(each) for each in value]
    if isinstance(value, pd.Interval):
        return f"interval {value}"
    if isinstance(value, bool) or (isinstance(value, float) and not math.isfinite(value)):
        return f"{type(value).__name__} {value}"  # so that True differs from 1, and NaN equals NaN
    return value


def everything_readable(rule, subjects):
    """Return each public attribute of a loaded rule, or the refusal that it gives for this kind of rule."""
    calls = {name: [subjects] for name in ("predict", "decision_function", "effects")}
    found = {}
    for name in [name for name in dir(pysr.FittedRule) if not name.startswith("_")] + RULE.split():
        try:
            value = getattr(rule, name)
            if name in calls or not callable(value):
                found[name] = as_json(value(*calls[name]) if name in calls else value)
        except (AttributeError, pysr.InputError) as refusal:
            found[name] = type(refusal)
    return found | {"tables for R": rule_tables(rule).keys()}
