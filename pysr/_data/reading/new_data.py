"""Read the data for `evaluate` with the options that the model was built with."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pysr._data.columns.frames import Table, is_indexed
from pysr._data.formulas.parsing import Expression
from pysr._data.guards.identities import reuse_notes, shared_subject_notes
from pysr._data.trial import Trial
from pysr._messages.errors import InputError, Note, listing
from pysr._messages.wording import option
from pysr._types import Ints
from .dataset import Dataset, read_new_dataset
from .inputs import ROLES, Adjustment, Inputs, names_several, read_adjustment
from .propensities import by_arm, column_names

_NEEDS = {"risk": "risk and tradeoff", "event": "event and horizon"}


def read_for_evaluation(
    template: Inputs, training: Dataset, needed: Ints, data: Any, given: Mapping[str, Any]
) -> Dataset:
    table = training.encoding.table_of(data)
    roles = dict(given)
    for role in ("risk", "event"):
        if roles[role] is not None and role not in training.names:
            raise InputError(f"{role} was passed to evaluate, but the model has no {_NEEDS[role]}. Leave it out.")
    if roles["strata"] is None and names_several(template.strata):
        roles["strata"] = template.strata
    if roles["risk"] is None and isinstance(template.risk, Mapping):
        roles["risk"] = template.risk
    roles["adjust"] = _adjustment(template, table, roles["adjust"])
    outcome = template.terms.outcome
    if isinstance(roles["endog"], str) and outcome and outcome != Expression.of_column(outcome.label):
        raise InputError(f"The outcome is {outcome.label}, so endog cannot be a name. Pass its transformed values.")
    for role, name in training.names.items():
        if roles[role] is None and not (role == "endog" and outcome):
            if name not in table or role not in training.findable:
                cause = "the model was not fitted on the plain" if name in table else "the data have no"
                raise InputError(
                    f"evaluate needs the new subjects' {role}, and {cause} column {name!r}. "
                    f"Pass {role}= with a column name or the values."
                )
            roles[role] = name
    for role in ROLES:
        if isinstance(roles[role], str):
            column = table.column(roles[role])
            roles[role] = column if is_indexed(data) else column.array
    if names_several(roles["strata"]):
        roles["strata"] = pd.concat([table.column(name) for name in roles["strata"]], axis=1)
        roles["strata"] = roles["strata"] if is_indexed(data) else roles["strata"].to_numpy()
    if roles["propensity"] is None:
        roles["propensity"] = _reusable(template.propensity, training.trial)
    inputs = replace(template, table=table, indexed=is_indexed(data), order=training.arms, **roles)
    return read_new_dataset(replace(inputs, risk_is_harm=training.trial.arm_costs is None), training, needed)


def _adjustment(template: Inputs, table: Table, given: Any) -> Adjustment | None:
    if given is not None or template.adjust is None:
        return read_adjustment(given, table, (), {})
    if absent := [name for name in template.adjust.terms.names if name not in table]:
        raise InputError(
            f"The model adjusts for {listing(absent)}, which these data lack. Add the column, pass adjust= with "
            f"names or a table, or pass {option('adjust', [])} to evaluate without."
        )
    return Adjustment(template.adjust.terms)


def _reusable(option: Any, trial: Trial) -> Any:
    if isinstance(trial.design.propensity, np.ndarray) and not (by_arm(option) or column_names(option)):
        raise InputError(
            "The model's propensity is a table for its own subjects. Pass propensity= for the new subjects too."
        )
    return option


def old_subject_notes(training: Dataset, new: Dataset, needed: Ints) -> list[Note]:
    trials, columns = (training.trial, new.trial), np.union1d(needed, np.flatnonzero(new.trial.X.any(axis=0)))
    return reuse_notes(*trials, columns) or shared_subject_notes(*trials, columns, training.identities, new.identities)
