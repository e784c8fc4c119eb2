"""A censored time as an outcome whose mean is right if either the censoring or the survival curve is."""

from dataclasses import replace

import numpy as np

from pysr._data.trial import Trial
from pysr._limits import SURVIVAL_COLUMNS
from pysr._messages.errors import DataWarning, Note
from pysr._numeric.arrays import row_blocks, take_rows
from pysr._regression.cox import Cox, Times
from pysr._types import Floats, Mask

FLOOR = 0.02
_SMALL, _MANY = 0.1, 0.05
THIN_FOLLOW_UP = Note(
    f"For over {_MANY:.0%} of subjects, the chance of still being followed at the horizon is under {_SMALL}. The few "
    f"who were followed get large weights, so the estimates are noisy. Any chance under {FLOOR} was raised to {FLOOR}. "
    "Use an earlier horizon.",
    DataWarning,
)
SCREENED = Note(f"The censoring and survival models each use the {SURVIVAL_COLUMNS} most prognostic columns.")


class Censoring:
    def __init__(self, trial: Trial, context: Floats) -> None:
        to_censoring, self._to_event = _times(trial, context)
        self._following, self._surviving = Cox(to_censoring, trial.n_arms), Cox(self._to_event, trial.n_arms)

    def outcomes(self, trial: Trial, context: Floats, wanted: Mask, notes: list[Note]) -> Floats:
        """Return the wanted subjects' transformed times, or NaN where the time is missing."""
        everyone, _ = _times(trial, context)
        some, horizon = take_rows(everyone, wanted[trial.seen]), trial.goal.horizon
        assert horizon is not None
        # Like a stratum's allocation, its follow-up is a fact of the design, so all its subjects count.
        of_censoring = self._following.frailties(everyone, some)
        of_event = self._surviving.frailties(self._to_event, some)
        values, thin = np.empty(len(some.arm)), 0
        for k in range(trial.n_arms):
            own = np.flatnonzero(some.arm == k)
            for rows in (own[block] for block in row_blocks(len(own), 1_000)):
                falls, followed = self._following.curves(some.X[rows], k, of_censoring[rows])
                thin += int((followed[:, -1] < _SMALL).sum())
                following = falls, np.maximum(followed, FLOOR)
                surviving = self._surviving.curves(some.X[rows], k, of_event[rows])
                values[rows] = transform(some.time[rows], some.ends[rows], horizon, following, surviving)
        if thin > _MANY * wanted.sum():
            notes.append(THIN_FOLLOW_UP)
        if context.shape[1] > SURVIVAL_COLUMNS:
            notes.append(SCREENED)
        outcomes = np.full(wanted.sum(), np.nan)
        outcomes[trial.seen[wanted]] = values
        return outcomes


def transform(
    time: Floats, censored: Mask, horizon: float, following: tuple[Floats, Floats], surviving: tuple[Floats, Floats]
) -> Floats:
    """Return [Δ·Y + (1 − Δ)·Q(Y)]/G(Y) − ∫ Q·dΛ/G, given step curves as `Cox.curves` returns them."""
    falls, followed = following
    subjects = np.arange(len(time))
    # A subject whose event ties with a censoring time was never at risk of that censoring.
    passed = np.where(censored, np.searchsorted(falls, time, side="right"), np.searchsorted(falls, time, side="left"))
    at_end = np.where(censored, _expected_time(time[:, None], horizon, *surviving)[:, 0], time)
    # For a step curve, dΛ/G is exactly the step in 1/G.
    steps = np.diff(1 / followed, axis=1) * (np.arange(len(falls)) < passed[:, None])
    expected = _expected_time(np.broadcast_to(falls, steps.shape), horizon, *surviving)
    return at_end / followed[subjects, passed] - (expected * steps).sum(axis=1)


def _expected_time(at: Floats, horizon: float, falls: Floats, curve: Floats) -> Floats:
    """Return Q, the expected restricted time of one who is alive just after `at`, which has a row a subject."""
    ends = np.append(falls, horizon)
    areas = curve * np.diff(ends, prepend=0)
    beyond = np.cumsum(areas[:, ::-1], axis=1)[:, ::-1] - areas
    piece = np.searchsorted(falls, at, side="right")
    alive = np.maximum(np.take_along_axis(curve, piece, axis=1), 1e-300)
    return ends[piece] + np.take_along_axis(beyond, piece, axis=1) / alive


def _times(trial: Trial, context: Floats) -> tuple[Times, Times]:
    """Return the seen subjects' times to censoring, and to the event. At a tie the event comes first."""
    seen, context = trial.take(trial.seen), context[trial.seen]
    assert seen.censored is not None
    to_event = Times(context, seen.arm, seen.outcome, seen.events, seen.case_weights, seen.design.strata, True)
    return replace(to_event, ends=seen.censored, others_outlast=False), to_event
