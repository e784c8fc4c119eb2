"""The variance of events that may happen, though few or none were seen.

With no events a sample variance is zero, and with few it is smallest just when the estimate is too low.
"""

from dataclasses import dataclass

import numpy as np

from pysr._data.trial import Trial
from pysr._types import Floats

# With this many events added to the variance, none among n gives the exact 95% limit of 3.69/n.
_UNSEEN = (np.log(40) / 1.96) ** 2
_COMMON = 0.1  # the share of all subjects that one value must have, for any to count as the usual one


@dataclass(frozen=True)
class Events:
    """An outcome or a harm in which the subjects often share one value. Any other value is then an event.

    `values` are the subjects', and `everyone` those of the whole trial, which show how large an event is. `least` is a
    floor under the mean square of that size, and `followed` the share of the time for which each subject was at risk.
    """

    values: Floats
    everyone: Floats
    least: float = 0.0
    followed: Floats | None = None

    @classmethod
    def of_outcome(cls, trial: Trial, whole: Trial) -> "Events | None":
        horizon = trial.goal.horizon
        if horizon is None or trial.censored is None:
            return cls.of_values(trial.outcome, whole.outcome)
        values, everyone = (np.where(each.events, each.outcome, horizon) for each in (trial, whole))
        return cls(values, everyone, horizon**2 / 3, trial.outcome / horizon)  # as for an event at any time

    @classmethod
    def of_values(cls, values: Floats, everyone: Floats) -> "Events | None":
        everyone = everyone[~np.isnan(everyone)]
        most = np.unique(everyone, return_counts=True)[1].max()
        return cls(values, everyone) if most > max(1, _COMMON * len(everyone)) else None

    def variance(self, loadings: Floats) -> float:
        """`loadings` are the subjects' weights in a mean or a difference, of which the less certain side counts."""
        return max(self._of_side(np.maximum(sign * loadings, 0)) for sign in (1, -1))

    def _of_side(self, loadings: Floats) -> float:
        rows = np.flatnonzero(loadings)
        if not len(rows):
            return 0.0
        distinct, counts = np.unique(self.values[rows], return_counts=True)
        usual = distinct[counts.argmax()]
        sizes = self.everyone[self.everyone != usual] - usual
        mean_square = max(np.mean(sizes**2) if len(sizes) else 0.0, self.least) or 1.0  # if never seen, it is a flag
        step = loadings @ loadings / loadings.sum()
        if self.followed is not None:
            step /= max(np.mean(np.where(self.values[rows] == usual, self.followed[rows], 1)), 0.1)
        # The allowance fades as events become common, and is gone once half of the subjects have one.
        rarity = max(2 * counts.max() / len(rows) - 1, 0) ** 2
        return float(min(_UNSEEN, len(rows)) * rarity * mean_square * step**2)
