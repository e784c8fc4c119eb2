"""How the trial was run: its sampling weights, strata and follow-up."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._errors import InputError, Note, PropensityWarning, listing, show
from .._types import Floats, Ints, Mask
from .labels import Coded

CENSORING_ASSUMPTION = Note(
    "Censoring is assumed to be independent of survival, given the arm and the covariates. The mean time is then right "
    "if the Cox model of either is."
)


def check_weights(weights: Floats, name: str) -> None:
    if (weights < 0).any():
        raise InputError(f"The weights {name!r} hold {np.nanmin(weights):g}. Sampling weights must be 0 or more.")
    if not (weights > 0).any():
        raise InputError(f"No weight in {name!r} is above 0. Check the column, or leave weights out.")


def relative_weights(weights: Floats) -> Floats:
    """Rounding removes the last trace of the weights' unit, which could tip a tie."""
    relative = weights / weights.mean()
    return relative.astype(np.float32).astype(float).clip(min=1e-12)


def check_strata(strata: Ints, arm: Ints, n_arms: int, name: str, notes: list[Note]) -> None:
    present = np.zeros((strata.max() + 1, n_arms), dtype=bool)
    present[strata, arm] = True
    lacking = present.sum(axis=1) < n_arms
    share = float(lacking[strata].mean())
    text = (
        f"{share:.1%} of subjects are in the {lacking.sum():,} of {len(lacking):,} strata of {name!r} that lack an arm"
    )
    if share > 0.5:
        raise InputError(
            f"{text}. Merge small strata; or, if whole clusters were randomised, pass them as groups= alone."
        )
    if share:
        advice = ". Their outcomes under it rest on the outcome model alone. Consider merging small strata."
        notes.append(Note(text + advice, PropensityWarning if share > 0.02 else None))


def check_times(time: Floats, event: Floats, time_name: str, event_name: str) -> None:
    if (time < 0).any():
        raise InputError(
            f"{time_name} holds {np.nanmin(time):g}. Times must be 0 or more: measure them from randomisation."
        )
    if others := np.setdiff1d(event[~np.isnan(event)], [0, 1]).tolist():
        raise InputError(f"{event_name} holds {listing(others)}. Code an event as 1, and censoring as 0.")


def check_follow_up(time: Floats, event: Floats, horizon: float, where: str) -> None:
    last = time.max()
    if last < horizon and not event[time == last].all():
        raise InputError(
            f"horizon={horizon:g} is beyond the follow-up{where}, which ends at {last:g} with subjects still at "
            f"risk. Use a horizon of at most {last:g}, in the same unit as time."
        )


def cut_at_horizon(time: Floats, event: Floats, horizon: float, arms: Coded) -> tuple[Floats, Mask]:
    """Return the times, cut at the horizon or NaN if unknown, and which were censored before it."""
    known = ~np.isnan(time + event)
    for k, label in enumerate(arms.levels):
        if (rows := known & (arms.codes == k)).any():
            check_follow_up(time[rows], event[rows], horizon, f" on arm {show(label)}")
    if not ((event == 1) & (time < horizon)).any():
        raise InputError(f"No event comes before horizon={horizon:g}. Use a later one, in the same unit as the time.")
    return np.where(known, np.minimum(time, horizon), np.nan), known & (event == 0) & (time < horizon)


def by_arm(counts: Ints, totals: Ints, arms: Sequence[Any]) -> str:
    return "; ".join(f"{arm}: {count:,} of {total:,}" for arm, count, total in zip(arms, counts, totals, strict=True))
