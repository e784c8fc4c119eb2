"""Effects and recommendations that were fitted to some outcomes have seen them, and cannot group the same subjects.

What a rule returns carries a mark, which pandas keeps through most arithmetic. Bare values are known by what they are.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import joblib
import numpy as np
import pandas as pd

from pysr._data.columns.labels import Coded, read_labels
from pysr._data.columns.values import Values
from pysr._data.trial import Trial
from pysr._messages.errors import InputError
from pysr._types import Floats
from .recodings import follows

_MARK = "fitted_to_outcomes"
_FEWEST_VALUES = 50  # fitted values with fewer are those of a few cells, which honest groups may be made of too


def mark_of(trial: Trial) -> str:
    # Two halves of a trial can have as many events each, so then the order of the rows must count.
    return str(joblib.hash(np.sort(trial.outcome) if _is_continuous(trial.outcome) else trial.outcome))


def marked(table: Any, mark: str | None) -> Any:
    if mark is not None:
        table.attrs[_MARK] = mark
    return table


def mark_on(values: Any) -> str | None:
    return values.attrs.get(_MARK) if isinstance(values, pd.Series | pd.DataFrame) else None


@dataclass(frozen=True)
class Fitted:
    """What a fit says of its own subjects: `scores` are any effects or decision values, and `arms` its choices.

    The fitted rule's come first, and then the held-out ones.
    """

    scores: Floats
    arms: list[Coded]

    def gives(self, values: Values, covariates: Mapping[str, Values]) -> bool:
        """Say whether these groups come from the fit. A covariate is an honest group, even if the fit follows it."""
        sources: list[Values] = [column for column in self.scores.T if _is_continuous(column)]
        sources += self.arms[:1] if any(map(_is_continuous, covariates.values())) else []
        is_derived = any(_has_labels(values, each) for each in self.arms) or any(
            follows(values, each) for each in sources
        )
        return is_derived and not any(follows(values, each) for each in covariates.values())


def _has_labels(values: Values, arms: Coded) -> bool:
    if not isinstance(values, Coded) and len(np.unique(values)) > len(arms.levels):
        return False
    labels = values if isinstance(values, Coded) else read_labels(pd.Series(values), [])
    return bool(np.ptp(arms.codes)) and np.array_equal(labels.recoded(arms.levels).codes, arms.codes)


def fitted_groups_error() -> InputError:
    return InputError(
        "by holds recommendations or effects that were fitted to this trial's outcomes, and groups made from those "
        "can differ even in pure noise. Call subgroups() with no by: it groups the subjects by their held-out "
        "recommendations, and allows for that. Or evaluate on new subjects."
    )


def _is_continuous(values: Values) -> bool:
    return not isinstance(values, Coded) and len(np.unique(values)) >= _FEWEST_VALUES
