"""Warnings about data that can be fitted, but may mislead."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .._errors import DataWarning, Note, listing, show
from .._types import Floats
from .trial import Trial

_SMALL_ARM, _FEW_CLUSTERS, _FEW_EVENTS = 10, 5, 5
_MEND = "Correct it, set it to NaN if it is a code for missing, or take a logarithm."
_FAR_OUTSIDE = 0.5  # of the training range, beyond either end


def covariate_notes(X: Floats, names: Sequence[str]) -> list[Note]:
    texts = []
    for column, name in zip(X.T, names, strict=True):
        ordered = np.sort(column)
        if stray := _squashed(ordered, name) or _detached(ordered, name):
            texts.append(f"{stray} That squashes its scale, so the rule may overlook it. {_MEND}")
        steps = np.diff(ordered)
        if len(X) >= 30 and (steps == 1).mean() > 0.7 and steps.min() >= 1 and not (ordered % 1).any():
            texts.append(f"{name!r} looks like an ID or row number. If so, leave it out.")
    return [Note(text, DataWarning) for text in texts]


def _squashed(ordered: Floats, name: str) -> str | None:
    """Describe a value that leaves the central 98% less than a tenth of the range."""
    low, high = _bulk(ordered, 100)
    return _extreme(ordered, name, low, high) if 0 < high - low < 0.1 * np.ptp(ordered) else None


def _detached(ordered: Floats, name: str) -> str | None:
    """Describe values far from all others, as a code like −999 is even when many rows have it."""
    low, high = _bulk(ordered, 5)
    return _extreme(ordered, name, low, high) if 0 < 20 * (high - low) < np.diff(ordered).max() else None


def _bulk(ordered: Floats, tail_of: int) -> tuple[float, float]:
    tail = max(1, len(ordered) // tail_of)
    return ordered[tail], ordered[-1 - tail]


def _extreme(ordered: Floats, name: str, low: float, high: float) -> str:
    extreme = ordered[-1] if ordered[-1] - high > low - ordered[0] else ordered[0]
    return f"{name!r} has the extreme value {extreme:g}, while most lie from {low:g} to {high:g}."


def trial_notes(trial: Trial, arms: Sequence[Any], names: Mapping[str, str]) -> list[Note]:
    """Warn of what makes the estimates or their intervals unreliable."""
    texts, unreliable = [], "so every interval that involves it is unreliable"
    for k, (arm, count) in enumerate(zip(arms, trial.counts, strict=True)):
        if count < _SMALL_ARM:
            texts.append(f"Arm {show(arm)} has only {count} subject(s), {unreliable}. Consider merging it.")
        elif trial.groups is not None and (found := len(np.unique(trial.groups[trial.arm == k]))) < _FEW_CLUSTERS:
            texts.append(f"Arm {show(arm)} is in only {found} cluster(s), {unreliable}.")
    for role, values in (("endog", trial.outcome), ("risk", trial.risk)):
        if values is None:
            continue
        if stray := _detached(np.sort(values), names[role]):
            texts.append(f"{stray} It can dominate the rule and its value. {_MEND}")
        unusual = values != np.quantile(values, 0.5, method="lower")
        events = np.bincount(trial.arm, unusual, trial.n_arms)
        few = [arm for k, arm in enumerate(arms) if events[k] < _FEW_EVENTS and trial.counts[k] >= _SMALL_ARM]
        if few:
            texts.append(
                f"{names[role]!r} has under {_FEW_EVENTS} events (or non-events) on arm {listing(few)}, so the "
                "intervals for it there are too narrow."
            )
    return [Note(text, DataWarning) for text in texts]


def range_note(name: str, values: Floats, low: float, high: float) -> Note | None:
    """Warn of new values far outside the training range, or mostly outside it, as after a change of unit."""
    values = values[~np.isnan(values)]
    beyond = np.maximum(low - values, values - high) / ((high - low) or np.inf)
    far = beyond > _FAR_OUTSIDE
    if (len(values) >= 10 and (beyond > 1e-9).mean() > 0.5) or (low > 0 and values.max(initial=0) < low / 50):
        far = beyond > 1e-9
    if not far.any():
        return None
    text = (
        f"{name!r} is far outside its training range, {low:.4g} to {high:.4g}, in {far.sum():,} row(s), such as "
        f"{values[beyond.argmax()]:.4g}. Those recommendations are extrapolated. Check the unit."
    )
    return Note(text, DataWarning)
