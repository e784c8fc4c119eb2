"""Effects and recommendations that were fitted to some outcomes have seen them, and cannot group the same subjects.

What a rule returns carries a mark, which pandas keeps through most arithmetic. Bare values are known by what they are:
those of the fit in hand, or the recommendations of a recent fit in this process.
"""

from collections import deque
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
from pysr._types import Floats, Ints
from .recodings import follows

_MARK = "fitted_to_outcomes"
_FEWEST_VALUES = 50  # fitted values with fewer are those of a few cells, which honest groups may be made of too
_recent: deque[str] = deque(maxlen=1_000)  # hashes only, so that no data outlive their fit


def mark_of(trial: Trial) -> str:
    # Two halves of a trial can have as many events each, so then the order of the rows must count.
    return str(joblib.hash(np.sort(trial.outcome) if _is_continuous(trial.outcome) else trial.outcome))


def remember_recommendations(trial: Trial, chosen: Ints, columns: list[Values]) -> None:
    """`columns` are those that the rule reads. One of them alone, or a few cells, may be honest groups too."""
    if any(map(_is_continuous, columns)) and not any(follows(chosen.astype(float), each) for each in columns):
        _recent.append(_hash_of_groups(trial, chosen))


def were_recommended(trial: Trial, values: Values) -> bool:
    """Say whether a recent fit to these outcomes grouped the subjects in this way, under whatever labels."""
    codes = values.codes if isinstance(values, Coded) else pd.factorize(values)[0]
    return bool(0 < np.ptp(codes) < trial.n_arms) and _hash_of_groups(trial, codes) in _recent


def _hash_of_groups(trial: Trial, codes: Ints) -> str:
    subjects = trial.outcome if _is_continuous(trial.outcome) else np.arange(len(trial))
    groups = sorted(str(joblib.hash(np.sort(subjects[codes == code]))) for code in np.unique(codes))
    return str(joblib.hash([mark_of(trial), *groups]))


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
