"""Could every subject have been given every arm?"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._errors import Note, PropensityWarning, show
from .._types import Floats
from .._wording import either


def overlap_notes(probabilities: Floats, arms: Sequence[Any]) -> list[Note]:
    thresholds = np.minimum(0.05, probabilities.mean(axis=0) / 5)
    rare = (probabilities < thresholds).mean(axis=0)
    k = int(np.argmax(rare))
    if rare[k] <= 0.05 and probabilities.min() >= thresholds.min() / 50:
        return []
    plot = either("plot_overlap()", 'plot(fit, type = "overlap")')
    text = (
        f"Overlap is poor: {rare[k]:.1%} of subjects had a probability below {thresholds[k]:.2g} of arm "
        f"{show(arms[k])}, and the smallest of any arm is {probabilities.min():.2g}. For them the rule and its value "
        f"rest on extrapolation. See {plot}, and consider keeping only subjects who could have had every arm."
    )
    return [Note(text, PropensityWarning)]
