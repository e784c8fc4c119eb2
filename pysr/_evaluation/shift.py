"""Check that new subjects' outcomes are new, and on the scale that a rule was fitted on."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pysr._data.guards.fitted_values import mark_of
from pysr._data.trial import Trial
from pysr._messages.errors import DataWarning, Note
from pysr._regression.outcome import predict_arms
from pysr._sample.sample import Sample
from pysr._types import Floats

_ROLES = ("endog", "risk")


@dataclass(frozen=True)
class OutcomeFacts:
    """All that a saved rule knows of its outcomes: their hash, and a row for the outcome and for any risk.

    A row of `moments` holds the number of values, their mean and their standard deviation.
    """

    mark: str
    moments: Floats

    @classmethod
    def of(cls, trial: Trial) -> "OutcomeFacts":
        columns = [each[trial.seen] for each in (trial.outcome, trial.risk) if each is not None]
        return cls(mark_of(trial), np.array([(len(each), each.mean(), each.std()) for each in columns]))


def shift_notes(
    old: OutcomeFacts, names: dict[str, str], new: Trial, pairs: Sequence[tuple[Trial, Trial]]
) -> list[Note]:
    """Warn when the outcome or risk seems to be in another unit than in the fit or, given its data, in another sign.

    `names` are the fit's. The new subjects' columns may have others. `pairs` has each decision's old and new subjects,
    and is empty for a saved rule.
    """
    notes, both = [], zip(_ROLES, old.moments, OutcomeFacts.of(new).moments, strict=False)
    for role, before, after in both:
        varies = min(before[2], after[2]) > 0
        if _has_shifted(before, after):
            how = (
                f"its mean is {after[1]:.3g} against {before[1]:.3g}, and its standard deviation {after[2]:.3g} "
                f"against {before[2]:.3g}"
            )
        elif varies and any(_is_reversed(role, *pair) for pair in pairs):
            how = "it tends to be low where the fit's data predict it to be high"
        else:
            continue
        text = (
            f"In the new subjects, {names[role]!r} behaves unlike it did in the fit: {how}. If it was rescaled, "
            "negated or transformed for the fit, give theirs in that form too."
        )
        notes.append(Note(text, DataWarning))
    return notes


def _has_shifted(old: Floats, new: Floats) -> bool:
    """Compare two rows of `moments`."""
    (n_old, mean_old, spread_old), (n_new, mean_new, spread_new) = old, new
    least, most = sorted([spread_old, spread_new])
    has_moved = abs(mean_old - mean_new) > least + 4 * most / np.sqrt(min(n_old, n_new))
    return bool(least and (has_moved or most > 4 * least))


def _is_reversed(role: str, old: Trial, new: Trial) -> bool:
    old, new = (each.take(each.seen) for each in (old, new))
    before, after = (old.outcome, new.outcome) if role == "endog" else (old.risk, new.risk)
    assert before is not None
    assert after is not None
    sample = Sample(replace(old, censored=None).with_design(adjust=None), seed=0)
    table = predict_arms(sample.Z, old.arm, old.n_arms, before, sample.folds(), sample.scaling(new.X), seed=0)
    expected = table[np.arange(len(new)), new.arm]
    return bool(np.ptp(expected) > 1e-9 * before.std() and np.corrcoef(expected, after)[0, 1] < -4 / np.sqrt(len(new)))


def unchecked_subject_notes(old: OutcomeFacts | None, new: Trial) -> list[Note]:
    """A saved rule keeps only a hash of its outcomes, so it recognises its whole trial but not a part of it."""
    if old is not None and old.mark == mark_of(new):
        text = (
            "These are the subjects that the rule was fitted to, so this evaluation flatters it. Use subjects that "
            "it has not seen."
        )
        return [Note(text, DataWarning)]
    text = "A saved rule holds no subjects, so it was not checked that these are all new, or that the outcome has"
    return [Note(f"{text} the same {'sign' if old else 'unit and sign'}.")]
