"""What the user passed, before any of its values are read."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from pysr._data.columns.frames import Table, as_frame, is_indexed, is_unnamed
from pysr._data.formulas.parsing import Terms, parse_covariates
from pysr._messages.errors import InputError, listing

# Each is one value a subject: an array or, with a formula, a column name. A risk may be one for each arm.
ROLES = ("endog", "treatment", "risk", "groups", "weights", "strata", "event")


@dataclass(frozen=True)
class Adjustment:
    """Covariates that no rule may read. Without a table of their own, the terms are of the main one."""

    terms: Terms
    table: Table | None = None
    indexed: bool = False


@dataclass(frozen=True)
class Inputs:
    table: Table
    indexed: bool  # whether the table came with an index of its own
    terms: Terms
    endog: Any
    treatment: Any
    risk: Any = None
    groups: Any = None
    weights: Any = None
    strata: Any = None
    event: Any = None
    horizon: float | None = None
    adjust: Adjustment | None = None
    propensity: Any = None
    order: Any = None
    maximize: bool = True
    tradeoff: float = 0.0
    missing: str = "raise"
    risk_is_harm: bool = False  # as it was in training, even if the arm happens to fix it in these rows
    column_of: Mapping[str, str] = field(default_factory=dict)  # by role, since a bare array has lost its name


def names_several(value: Any) -> bool:
    """Tell a short list of column names from a label for each subject, of whom there are at least ten."""
    return isinstance(value, list | tuple) and 0 < len(value) < 10 and all(isinstance(each, str) for each in value)


def read_adjustment(value: Any, table: Table, reserved: Collection[str], scope: Mapping[str, Any]) -> Adjustment | None:
    """Take column names, a formula's right side, or a table."""
    if value is None or isinstance(value, Adjustment):
        return value
    if isinstance(value, str) and value not in table:
        if value.strip(" ~") == ".":
            raise InputError("adjust cannot be a dot, which would take in every column. Name the columns.")
        return Adjustment(parse_covariates(value.strip().removeprefix("~"), table, reserved, scope))
    names = [value] if isinstance(value, str) else value
    if isinstance(names, list | tuple | pd.Index) and all(isinstance(name, str) for name in names):
        return Adjustment(Terms.of_columns(str(table.column(name).name) for name in names)) if len(names) else None
    frame = as_frame(value, "adjust")
    own = Table(frame, [f"adjust{j + 1}" for j in range(frame.shape[1])] if is_unnamed(frame) else None)
    return Adjustment(Terms.of_columns(own.names), own, is_indexed(value))


def refuse_in_both(adjustment: Adjustment, terms: Terms) -> None:
    in_rule = {frozenset(part.code for part in term) for term in terms.covariates}
    shared = [term for term in adjustment.terms.covariates if frozenset(part.code for part in term) in in_rule]
    if shared:
        labels = listing(":".join(part.label for part in term) for term in shared)
        raise InputError(
            f"{labels} is both a covariate of the rule and in adjust, which the rule never reads. Keep it in one "
            "place: the analysis adjusts for the rule's covariates already."
        )
