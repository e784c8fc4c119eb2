"""Do some rows belong to one subject, or one cluster, that the model has not been told of?"""

import numpy as np
from scipy import stats

from pysr._messages.errors import DataWarning, Note
from pysr._numeric.arrays import distinct_rows
from pysr._types import Floats, Ints

_FALSE_ALARM = 1e-5
_FEWEST_PATTERNS = 12
_SAME_ARM = 0.9


def repeat_notes(X: Floats, arm: Ints, probabilities: Floats) -> list[Note]:
    """Rows that share covariates should share an arm only by chance. Some columns may change between visits."""
    steady = (X[1:] == X[:-1]).mean(axis=0) >= 0.45
    for columns in (X, X[:, steady], *(X[:, [j]] for j in range(min(X.shape[1], 20)))):
        first, place = distinct_rows(columns)
        repeats = np.flatnonzero(first[place] != np.arange(len(X)))
        if len(first) < _FEWEST_PATTERNS or len(repeats) < 0.1 * len(X):
            continue
        earlier = arm[first[place[repeats]]]
        same, chance = int((arm[repeats] == earlier).sum()), float(probabilities[repeats, earlier].mean())
        if same >= _SAME_ARM * len(repeats) and stats.binom.sf(same - 1, len(repeats), chance) < _FALSE_ALARM:
            text = (
                f"{same:,} of {len(X):,} rows repeat an earlier row's covariates and arm, so they look like repeated "
                "visits of a subject, or members of a cluster. Taken as independent, they make the intervals too "
                "narrow and flatter the rule. Pass the subject's or cluster's ID as groups=, or keep one row each."
            )
            return [Note(text, DataWarning)]
    return []
