"""Is one arm best for everybody? If so, moving subjects off it can gain nothing, whoever is moved."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pysr._data.trial import Trial
from .crossval import HeldOutSplit
from .estimate import Estimate
from .influence import Sampling


def gains_of_moving(trial: Trial, split: HeldOutSplit) -> Estimate:
    """For each arm, average what moving from it to the predicted best arm gains, times the gain that was predicted.

    Subjects near a boundary add only noise, and that weight leaves them out.
    """
    scores, effects, sampling = split.scores, split.held_out_effects, Sampling(trial, split.scores)
    subjects, best, entries = np.arange(len(trial)), effects.argmax(axis=1), []
    for k in range(trial.n_arms):
        predicted = effects[subjects, best] - effects[:, k]
        entry = sampling.of_values(predicted * (scores.utility[subjects, best] - scores.utility[:, k]))
        sides = (trial.arm == best).astype(float) - (trial.arm == k)
        entries.append(replace(entry, loadings=entry.loadings * predicted * scores.inverse * sides))
    return sampling.estimate(entries, "utility")


def qualitative_pvalue(trial: Trial, by_split: Sequence[Estimate]) -> float | None:
    """Every arm must be ruled out. One from which nobody would be moved cannot be."""
    if not by_split:
        return None
    gains = Estimate.average(by_split)
    halves = gains.pvalues(trial.n_clusters) / 2
    return float(np.nan_to_num(np.where(gains.mean > 0, halves, 1 - halves), nan=1.0).max())
