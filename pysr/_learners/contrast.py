"""Turn a two-way choice between sets of arms into labels and weights for a classifier."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._random import derive
from .._sample.sample import Sample
from .._types import Floats, Ints
from . import baseline


@dataclass(frozen=True)
class Contrast:
    """The lower arms against the higher ones."""

    lower: range
    higher: range

    def subjects(self, arm: Ints) -> Ints:
        return np.flatnonzero(np.isin(arm, [*self.lower, *self.higher]))

    def sides(self, sample: Sample, rows: Ints) -> tuple[Floats, Floats]:
        """Return each subject's side, ±1, and their weight over its probability given either side."""
        probabilities = sample.probabilities[rows]
        lower, higher = (probabilities[:, arms].sum(axis=1) for arms in (self.lower, self.higher))
        is_higher = sample.trial.arm[rows] >= self.higher.start
        inverse = (lower + higher) / np.where(is_higher, higher, lower)
        return np.where(is_higher, 1.0, -1.0), inverse * sample.trial.case_weights[rows]


@dataclass(frozen=True)
class Labelled:
    """y = side·sign(e) and weights |e|/π with mean 1, or all zero if the baseline leaves nothing."""

    y: Floats
    weights: Floats
    baseline: str


def label(sample: Sample, contrast: Contrast, rows: Ints, fold: Ints, method: Any) -> Labelled:
    def compute() -> Labelled:
        seed, rough = derive(sample.seed, "baseline"), None
        if isinstance(method, str) and method == "auto":
            rough = baseline.rough_part(sample)
            rough = None if rough is None else rough[rows]
        side, inverse = contrast.sides(sample, rows)
        residual, name = baseline.residuals(
            sample.context[rows], sample.utility[rows], inverse, fold, method, rough, seed
        )
        weights = np.abs(np.round(residual, 9)) * inverse
        return Labelled(np.where(residual > 0, side, -side), weights / (weights.mean() or 1.0), name)

    if len(rows) < len(sample.trial):
        return compute()
    return sample.shared((contrast, fold.max(), method if isinstance(method, str) else id(method)), compute)
