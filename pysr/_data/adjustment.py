"""Read the `adjust` option."""

from collections.abc import Collection, Mapping
from typing import Any

import pandas as pd

from .._errors import InputError, listing
from .formula import Terms, parse_covariates
from .frames import Table, as_frame, is_indexed, is_unnamed
from .inputs import Adjustment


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
