"""Effects of any number of strata, added to a model that has been fitted without them."""

import numpy as np

from pysr._types import Floats, Ints


def stratum_effects(strata: Ints, arm: Ints, excess: Floats, exposure: Floats, shape: tuple[int, int]) -> Floats:
    """Return strata × arms: the excess over the model's prediction, for each unit of exposure.

    Each stratum's effect comes first, then each arm's own part of it.
    """
    shared = _shrunk_rates(strata, excess, exposure, shape[0])
    rest = excess - shared[strata] * exposure
    return shared[:, None] + _shrunk_rates(strata * shape[1] + arm, rest, exposure, shape[0] * shape[1]).reshape(shape)


def _shrunk_rates(cell: Ints, excess: Floats, exposure: Floats, count: int) -> Floats:
    """Shrink each cell's rate as far as the cells' differences look like noise: Bühlmann's credibility."""
    excesses, exposures = np.bincount(cell, excess, count), np.bincount(cell, exposure, count)
    # Only pairs of subjects in one cell can show that cells differ.
    shared, pairs = excesses @ excesses - excess @ excess, exposures @ exposures - exposure @ exposure
    if min(shared, pairs) <= 1e-9:
        return np.zeros(count)
    between = shared / pairs
    noise = max(excess @ excess - between * (exposure @ exposure), 0.01 * (excess @ excess)) / exposure.sum()
    return excesses / (exposures + noise / between)
