"""Checks of the sampling weights, the strata and the follow-up."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from pysr._data.columns.labels import Coded
from pysr._limits import STRATA_AS_COVARIATES
from pysr._messages.errors import DataWarning, InputError, Note, PropensityWarning, listing, show
from pysr._types import Floats, Ints, Mask

_FEWEST_EFFECTIVE = 20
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


def effective_size(weights: Floats) -> float:
    """Kish's number of equally weighted subjects who would be as precise."""
    return float(weights.sum() ** 2 / (weights**2).sum())


def heavy_weight_notes(weights: Floats, arms: Coded, name: str) -> list[Note]:
    """A subject who dominates a mean lies close to it, and so adds almost nothing to its estimated variance."""
    for k, label in enumerate(arms.levels):
        own = weights[arms.codes == k]
        if len(own) and (effective := effective_size(own)) < min(_FEWEST_EFFECTIVE, len(own) / 2):
            text = (
                f"A few weights in {name!r} dominate: the {len(own):,} subjects on arm {show(label)} count as about "
                f"{effective:.0f}, and one holds {own.max() / own.sum():.0%} of their weight. The intervals can be far "
                "too narrow. Check the largest weights, and consider capping them."
            )
            return [Note(text, DataWarning)]
    return []


def refuse_unmodelled_strata(count: int, propensity: Any, name: str) -> None:
    """An estimated propensity knows the strata only as covariates, which too many of them cannot be."""
    if count > STRATA_AS_COVARIATES and propensity is not None and not isinstance(propensity, np.ndarray):
        raise InputError(
            f"{name!r} has {count:,} strata, and an estimated propensity can allow for at most {STRATA_AS_COVARIATES}. "
            "Leave propensity out to use the arms' shares within strata, pass the known probabilities, or merge strata."
        )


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
        advice = ". Only the outcome model speaks for that arm there, so the results may be biased. Merge small strata."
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


def counts_by_arm(counts: Ints, totals: Ints, arms: Sequence[Any]) -> str:
    return "; ".join(f"{arm}: {count:,} of {total:,}" for arm, count, total in zip(arms, counts, totals, strict=True))
