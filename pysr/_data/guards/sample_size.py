"""Are there enough subjects, clusters and events, and is each row a subject of its own?"""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from pysr._data.columns.frames import Table
from pysr._data.trial import Trial
from pysr._limits import MIN_ROWS
from pysr._messages.errors import DataWarning, InputError, Note, listing, show
from pysr._messages.wording import option
from pysr._numeric.arrays import is_constant
from pysr._types import Mask
from .outliers import stray_outcomes

_SMALL_ARM, _FEW_CLUSTERS, _FEW_EVENTS = 10, 5, 5
SUBJECT_ID = re.compile(r"u?subjid|(subj|subject|patient|participant|pat|pt)[ _.]?id", re.IGNORECASE)


def check_outcome(trial: Trial, name: str) -> None:
    if len(trial) < MIN_ROWS:
        raise InputError(f"Only {len(trial)} rows are usable: too few for the folds. At least {MIN_ROWS} are needed.")
    if is_constant(trial.outcome):
        raise InputError(
            f"The outcome {name!r} is constant ({trial.outcome[0]:g}), so no arm can be better. Check the column."
        )
    if is_constant(trial.utility):
        raise InputError(f"The outcome {name!r} less tradeoff × risk is constant. Check risk= and tradeoff=.")


def trial_notes(trial: Trial, arms: Sequence[Any], names: Mapping[str, str]) -> list[Note]:
    """Warn of what makes the estimates or their intervals unreliable."""
    texts, unreliable = [], "so every interval that involves it is unreliable"
    for k, (arm, count) in enumerate(zip(arms, trial.counts, strict=True)):
        if count < _SMALL_ARM:
            texts.append(f"Arm {show(arm)} has only {count} subject(s), {unreliable}. Consider merging it.")
        elif (found := trial.take(trial.arm == k).n_clusters) < _FEW_CLUSTERS:
            texts.append(f"Arm {show(arm)} is in only {found} cluster(s), {unreliable}.")
    for role, values in (("endog", trial.outcome), ("risk", trial.risk)):
        if values is None or (role == "risk" and trial.arm_costs is not None):  # a cost is known, not estimated
            continue
        texts += stray_outcomes(values, names[role])
        unusual = values != np.quantile(values, 0.5, method="lower")
        if role == "endog" and trial.censored is not None and trial.goal.horizon is not None:
            unusual = ~trial.censored & (values < trial.goal.horizon)  # censored times vary too, but are no events
        events = np.bincount(trial.arm, unusual, trial.n_arms)
        few = [arm for k, arm in enumerate(arms) if events[k] < _FEW_EVENTS and trial.counts[k] >= _SMALL_ARM]
        if few:
            texts.append(
                f"{names[role]!r} has under {_FEW_EVENTS} events (or non-events) on arm {listing(few)}, so the "
                "intervals for it there are too narrow."
            )
    return [Note(text, DataWarning) for text in texts]


def repeated_subject_notes(table: Table, kept: Mask, trial: Trial) -> list[Note]:
    """Warn when a file with a row for each visit is analysed as if each row were a subject."""
    found = [j for j, name in enumerate(table.names) if SUBJECT_ID.fullmatch(name)]
    if trial.design.groups is not None or not found:
        return []
    # Subjects may be numbered within their site, so go by the most detailed ID.
    subjects, name = max(
        ((pd.factorize(table.frame.iloc[kept, j].dropna().astype(str))[0], table.names[j]) for j in found),
        key=lambda each: each[0].max(initial=-1),
    )
    count = subjects.max(initial=-1) + 1
    if count == len(subjects):
        return []
    text = (
        f"{len(subjects):,} rows have only {count:,} values of {name!r}. If a subject has several rows, the intervals "
        f"are too narrow: keep one row for each, or pass {option('groups', name)}."
    )
    return [Note(text, DataWarning)]
