"""Tell whether `evaluate` was given another outcome, harm or kind of event than the fit had."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from pysr._data.columns.frames import as_series, clean_name
from pysr._data.trial import Goal
from .dataset import Dataset


def stand_ins(new: Dataset, fitted: Mapping[str, str], given: Mapping[str, Any]) -> set[str]:
    """Return the roles whose values have a name of their own, and not the one that they had in the fit.

    A Series keeps the name of the column that it was computed from. That name is not its own.
    """
    found = set()
    for role in {"endog", "risk", "event"} & fitted.keys():
        name, old = clean_name(new.names[role]), clean_name(fitted[role])
        if name in new.table:
            may_differ = role in new.recipe.unknown and not isinstance(given[role], str | None)
            is_own = not may_differ or _same_values(new.table.column(name), as_series(given[role], role))
        else:
            is_own = name != role and any(map(str.isalpha, name)) and not _is_computed_from(old, name)
        if is_own and name != old:
            found.add(role)
    return found


def goal_of(new: Dataset, fitted: Goal, others: set[str]) -> Goal:
    """The outcome and the harm keep the fit's names, unless they are among the `others` that stand in."""
    goal = new.trial.goal
    return replace(
        goal,
        outcome=goal.outcome if "endog" in others else fitted.outcome,
        risk=goal.risk if "risk" in others else fitted.risk,
    )


def _same_values(first: pd.Series, second: pd.Series) -> bool:
    """A change of type alone, as from True to 1.0, makes no difference."""
    return bool(first.set_axis(second.index).astype(object).equals(second.astype(object)))


def _is_computed_from(label: str, name: str) -> bool:
    """Read a label such as np.log(y), because a saved rule may have lost its code."""
    return re.search(rf"\(.*(?<!\w){re.escape(name)}(?!\w)", label) is not None
