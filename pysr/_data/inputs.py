"""What the user passed, before any of it is read."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from .formula import Terms
from .frames import Table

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

    def options_only(self) -> "Inputs":
        """Let go of the user's data, which may be large and may change."""
        nothing = Table(pd.DataFrame())
        roles: dict[str, Any] = dict.fromkeys(ROLES)
        if names_several(self.strata):
            roles["strata"] = list(self.strata)
        if isinstance(self.risk, Mapping):
            roles["risk"] = dict(self.risk)
        adjust = self.adjust
        if adjust is not None and adjust.table is not None:
            adjust = replace(adjust, table=nothing)
        return replace(self, table=nothing, adjust=adjust, **roles)


def names_several(value: Any) -> bool:
    """Tell a short list of column names from a label for each subject, of whom there are at least ten."""
    return isinstance(value, list | tuple) and 0 < len(value) < 10 and all(isinstance(each, str) for each in value)
