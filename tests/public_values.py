"""All that a user can read from a rule, as JSON values, to compare one release with another."""

import math

import pandas as pd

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
