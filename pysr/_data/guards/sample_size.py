"""Are there enough subjects, clusters and events?"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from pysr._data.trial import Trial
from pysr._limits import MIN_ROWS
from pysr._messages.errors import DataWarning, InputError, Note, listing, show
from pysr._numeric.arrays import is_constant
from pysr._types import Floats, Mask
from .outliers import stray_outcomes

_SMALL_ARM, _FEW_CLUSTERS, FEW_EVENTS = 10, 5, 5


def check_outcome(trial: Trial, name: str) -> None:
    if len(trial) < MIN_ROWS:
        raise InputError(f"Only {len(trial)} rows are usable: too few for the folds. At least {MIN_ROWS} are needed.")
    if is_constant(trial.outcome):
        raise InputError(
            f"The outcome {name!r} is constant ({trial.outcome[0]:g}), so no arm can be better. Check the column."
        )
    if is_constant(trial.utility):
        raise InputError(
            f"The outcome {name!r} is constant once combined with tradeoff × risk. Check risk= and tradeoff=."
        )


def trial_notes(trial: Trial, arms: Sequence[Any], names: Mapping[str, str]) -> list[Note]:
    """Warn of what makes the estimates or their intervals unreliable."""
    texts, unreliable = [], "so every interval that involves it is unreliable"
    groups = trial.design.groups
    for k, (arm, count) in enumerate(zip(arms, trial.counts, strict=True)):
        if count < _SMALL_ARM:
            texts.append(f"Arm {show(arm)} has only {count} subject(s), {unreliable}. Consider merging it.")
        elif groups is not None and (found := len(np.unique(groups[trial.arm == k]))) < _FEW_CLUSTERS:
            texts.append(f"Arm {show(arm)} is in only {found} cluster(s), {unreliable}.")
    for role, values in (("endog", trial.outcome), ("risk", trial.risk)):
        if values is None or (role == "risk" and trial.arm_costs is not None):  # a cost is known, not estimated
            continue
        texts += stray_outcomes(values, names[role])
        events = [count_events(trial, values, trial.arm == k) for k in range(trial.n_arms)]
        few = [arm for k, arm in enumerate(arms) if events[k] < FEW_EVENTS and trial.counts[k] >= _SMALL_ARM]
        if few:
            texts.append(
                f"{names[role]!r} has under {FEW_EVENTS} events (or non-events) on arm {listing(few)}, so the "
                "intervals for it there are wide and approximate."
            )
    return [Note(text, DataWarning) for text in texts]


def count_events(trial: Trial, values: Floats, rows: Mask | slice = slice(None)) -> int:
    """Count these subjects' values that are not their usual one. `values` is the trial's outcome or its risk."""
    if values is trial.outcome and trial.censored is not None:  # censored times vary too, but are no events
        return int(trial.events[rows].sum())
    return int((values[rows] != np.quantile(values[rows], 0.5, method="lower")).sum())
