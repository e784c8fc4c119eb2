"""Which columns a decision reads, so that it can be kept from hindsight."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from pysr._data.columns.frames import clean_name
from pysr._data.formulas.expressions import columns_in
from pysr._data.guards.hindsight import traced
from pysr._data.reading.dataset import Dataset
from pysr._data.reading.given_rule import arms_after_shifting
from pysr._data.reading.inputs import names_several
from pysr._data.regimes.schedule import Schedule, prefix_of
from pysr._messages.errors import InputError
from .decision import Plan


def columns_read(plan: Plan) -> list[str]:
    names, options = list(plan.terms.names), plan.options
    names += columns_in(plan.when.outcome.code) if plan.when and plan.when.outcome else []
    names += options["adjust"].terms.names if options.get("adjust") else []
    for value in (options.get("strata"), options.get("rule")):
        if isinstance(value, str):
            names.append(clean_name(value))
        elif value is not None and names_several(value):
            names += map(clean_name, value)
    return names


def read_by_rule(plan: Plan, data: Dataset, names: list[str]) -> list[str]:
    """Return those of these columns that a rule that is a function reads, as shifting each by a row shows."""
    shifted: Callable[[str], Any] | None = plan.shifted_rule
    if data.encoding.derive is not None:
        shifted = partial(arms_after_shifting, data.encoding.derive, data)
    if shifted is None:
        return []
    given = shifted("")
    return [name for name in dict.fromkeys(names) if not np.array_equal(shifted(name), given)]


def refuse_computed_skips(schedule: Schedule, reads: Sequence[list[str]], origins: Mapping[str, str]) -> None:
    """What R computes from a treatment has the value that a subject who skipped it happens to have in the data."""
    for t, names in enumerate(reads):
        for name in (name for name in names if name in origins):
            for source in set(traced([name], origins)).intersection(schedule.skippable(t)):
                raise InputError(
                    f"{prefix_of(t, schedule.treatments[t])}{name} is computed in R from {source!r}, which a subject "
                    "can skip. Use that column as it is, or compare it with == or !=."
                )
