"""A censored time as an outcome whose mean is right if either the censoring or the survival curve is."""

import numpy as np

from pysr._data.trial import Trial
from pysr._limits import SURVIVAL_COLUMNS
from pysr._messages.errors import DataWarning, Note
from pysr._numeric.arrays import row_blocks
from pysr._regression.cox import Cox
from pysr._types import Floats, Mask

FLOOR = 0.02
_SMALL, _MANY = 0.1, 0.05
THIN_FOLLOW_UP = Note(
    f"For over {_MANY:.0%} of subjects, the chance of still being followed at the horizon is under {_SMALL}. A few "
    f"then stand for many, so the estimates are noisy, and chances under {FLOOR} were raised to that. Use an earlier "
    "horizon.",
    DataWarning,
)
SCREENED = Note(f"The censoring and survival models each use the {SURVIVAL_COLUMNS} most prognostic columns.")


class Censoring:
    def __init__(self, trial: Trial, context: Floats) -> None:
        assert trial.censored is not None
        assert trial.goal.horizon is not None
        self._horizon, seen = trial.goal.horizon, trial.seen
        data = _with_weight(trial, context)[seen], trial.arm[seen], trial.n_arms, trial.outcome[seen]
        died = ~trial.censored & (trial.outcome < trial.goal.horizon)
        # At a tie the event comes first.
        self._following = Cox(*data, trial.censored[seen], others_outlast=False)
        self._surviving = Cox(*data, died[seen], others_outlast=True)

    def outcomes(self, trial: Trial, context: Floats, notes: list[Note]) -> Floats:
        """Return each subject's transformed time, or NaN where the time is missing."""
        assert trial.censored is not None
        X, values, thin = _with_weight(trial, context), np.full(len(trial), np.nan), 0
        for k in range(trial.n_arms):
            own = np.flatnonzero((trial.arm == k) & trial.seen)
            for rows in (own[block] for block in row_blocks(len(own), 1_000)):
                falls, followed = self._following.curves(X[rows], k)
                thin += int((followed[:, -1] < _SMALL).sum())
                following, surviving = (falls, np.maximum(followed, FLOOR)), self._surviving.curves(X[rows], k)
                values[rows] = transform(trial.outcome[rows], trial.censored[rows], self._horizon, following, surviving)
        if thin > _MANY * len(trial):
            notes.append(THIN_FOLLOW_UP)
        if X.shape[1] > SURVIVAL_COLUMNS:
            notes.append(SCREENED)
        return values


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


def _with_weight(trial: Trial, context: Floats) -> Floats:
    """Curves given the weight are the same in the sample and the population, so the fits need no weights."""
    return context if trial.design.weights is None else np.column_stack([context, np.log(trial.design.weights)])
