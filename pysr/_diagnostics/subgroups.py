"""Can a subgroup speak for each arm? Each caution finishes the sentence "The group ... "."""

import numpy as np

from pysr._data.guards.design import arms_present, effective_size
from pysr._data.guards.sample_size import FEW_EVENTS, count_events
from pysr._data.guards.times import reaches_horizon
from pysr._data.trial import Trial
from pysr._messages.errors import Note
from pysr._numeric.variance import mean_of
from pysr._observation import censoring, dropout
from pysr._observation.propensity import floored
from pysr._types import Floats, Mask
from .design import rare_probabilities

_FEWEST_OUTCOMES = 10
TOO_FEW = (
    f"is small, with under {_FEWEST_OUTCOMES} outcomes on some arm (allowing for weights), so its intervals are "
    "unreliable; with under two subjects or clusters there is no estimate. Consider merging groups."
)
_NOT_FOLLOWED = (
    "has nobody followed to the horizon on some arm, so there is no estimate for that arm. Use an earlier horizon."
)
_NEVER_GIVEN = "is mostly of subjects who could hardly have had some arm, so there is no estimate for that arm."
_RARELY_GIVEN = "has subjects who were unlikely to get some arm, so that arm's figures there rest on extrapolation."
_FEW_EVENTS = f"has under {FEW_EVENTS} events (or non-events) on some arm, so its intervals are wide and approximate."
_OF_NOTES = {
    censoring.THIN_FOLLOW_UP: "has few subjects followed to the horizon, so its figures are noisy and may be biased.",
    dropout.EXTREME_WEIGHTS: "has subjects whose outcomes were hardly ever seen, so its figures rest on extrapolation.",
}


def check_group(
    trial: Trial, rows: Mask, probabilities: Floats, inverse: Floats, notes: list[Note]
) -> tuple[Mask, list[str]]:
    """Return which arms have an estimate, and the cautions. `inverse` and `notes` are from the group's own scores."""
    own = trial.take(rows)
    by_arm = [own.take(own.seen & (own.arm == k)) for k in range(own.n_arms)]
    weights = [(own.case_weights * inverse)[own.seen & (own.arm == k)] for k in range(own.n_arms)]
    has_noise = np.array([each.n_clusters >= 2 for each in by_arm])  # with fewer, nothing measures it
    is_followed = np.array([_is_followed(each) for each in by_arm])
    # An arm cannot be had in a stratum that lacks it, or where its estimated probability had to be raised.
    never = floored(trial, probabilities, []) > probabilities
    if trial.design.strata is not None:
        never |= ~arms_present(trial.design.strata, trial.arm, trial.n_arms)[trial.design.strata]
    rarely = never | (probabilities < rare_probabilities(probabilities))
    is_possible = mean_of(never[rows], own.design.weights) <= 0.5
    is_small = not has_noise.all() or min(map(effective_size, weights)) < _FEWEST_OUTCOMES - 1e-9
    found = {
        TOO_FEW: is_small,
        _NOT_FOLLOWED: not is_followed.all(),
        _NEVER_GIVEN: not is_possible.all(),
        _RARELY_GIVEN: (is_possible & (mean_of(rarely[rows], own.design.weights) > 0.05)).any(),
        _FEW_EVENTS: not is_small and min(count_events(each, each.outcome) for each in by_arm) < FEW_EVENTS,
    } | {text: is_followed.all() and note in notes for note, text in _OF_NOTES.items()}
    return has_noise & is_followed & is_possible, [text for text, applies in found.items() if applies]


def _is_followed(arm: Trial) -> bool:
    if arm.censored is None or arm.goal.horizon is None or not len(arm):
        return True
    return reaches_horizon(arm.outcome, ~arm.censored, arm.goal.horizon)
