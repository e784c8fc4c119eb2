"""Check that new subjects' outcomes are on the scale that a rule was fitted on."""

from dataclasses import replace

import numpy as np

from pysr._data.reading.dataset import Dataset
from pysr._data.trial import Trial
from pysr._messages.errors import DataWarning, Note
from pysr._regression.outcome import predict_arms
from pysr._sample.sample import Sample


def shift_notes(training: Dataset, new: Trial) -> list[Note]:
    """Warn when the outcome or risk seems to be in another unit or sign than in the fit."""
    old, new = (each.take(each.seen) for each in (training.trial, new))
    sample, changed = Sample(replace(old, censored=None).with_design(adjust=None), seed=0), []
    for role, before, after in (("endog", old.outcome, new.outcome), ("risk", old.risk, new.risk)):
        if before is None or after is None or not (before.std() and after.std()):
            continue
        spreads = before.std(), after.std()
        moved = abs(before.mean() - after.mean()) > min(spreads) + 4 * max(spreads) / np.sqrt(min(len(old), len(new)))
        table = predict_arms(sample.Z, old.arm, old.n_arms, before, sample.folds(), sample.scaling(new.X), seed=0)
        expected = table[np.arange(len(new)), new.arm]
        reversed_ = np.ptp(expected) > 1e-9 * spreads[0] and np.corrcoef(expected, after)[0, 1] < -4 / np.sqrt(len(new))
        if moved or reversed_ or max(spreads) > 4 * min(spreads):
            changed.append(
                f"{training.names[role]!r} behaves unlike it did in the fit (mean {after.mean():.3g} against "
                f"{before.mean():.3g}). If it was rescaled, negated or transformed there, pass {role}= in that form."
            )
    return [Note(text, DataWarning) for text in changed]
