"""From effects to expected outcomes."""

import numpy as np

from .._sample.sample import Sample
from .._types import Floats
from .baseline import Baseline
from .features import Rows
from .model import EffectModel


def expected_utility(sample: Sample, effects: EffectModel, Z: Floats) -> Floats:
    """Return subjects × arms for the rows Z.

    The baseline is fitted to each utility less its own arm's effect, so it needs no propensity for new subjects.
    """
    trial, scores = sample.trial, effects.normal_scores
    rest = trial.utility - effects(sample.Z)[np.arange(len(trial)), trial.arm]
    unit = rest.std() or 1.0
    baseline = Baseline(Rows(sample.Z, scores(sample.Z)), rest / unit, trial.case_weights, sample.folds(), sample.seed)
    level, table = unit * baseline(Rows(Z, scores(Z))), effects(Z)
    if (trial.risk is not None and trial.tradeoff) or not np.isin(trial.outcome, (0, 1)).all():
        return level[:, None] + table
    # Moving the level, not single arms, keeps a probability within 0 to 1 and the effects as they are.
    low, high = sorted((0, trial.sign))
    level = np.clip(level, low - table.min(axis=1), high - table.max(axis=1))
    return np.clip(level[:, None] + table, low, high)
