"""Seeds and folds. Every draw comes from a seed derived by name, so no call depends on an earlier one."""

import zlib

import numpy as np

from pysr._messages.checks import whole_number
from pysr._types import Ints, Seed

_SEED_RANGE = 2**31 - 1  # fits an R integer and scikit-learn's random_state


def resolve_seed(random_state: Seed) -> int:
    if random_state is None:
        random_state = np.random.default_rng()
    if isinstance(random_state, np.random.Generator):
        return int(random_state.integers(_SEED_RANGE))
    if isinstance(random_state, np.random.RandomState):
        return int(random_state.randint(_SEED_RANGE))
    return whole_number("random_state", random_state, 0)


def derive(seed: int, *purpose: object) -> int:
    """Return a new seed that depends only on this seed and the purpose."""
    keys = [zlib.crc32(str(part).encode()) for part in purpose]
    return int(np.random.SeedSequence(seed, spawn_key=keys).generate_state(1)[0]) % _SEED_RANGE


def assign_folds(strata: Ints, groups: Ints | None, n_folds: int, seed: int) -> Ints:
    """Give each subject a fold, balancing the strata and keeping groups whole.

    There are fewer folds than asked for only when there are fewer groups. scikit-learn's
    StratifiedGroupKFold loops over groups in Python, which is too slow for bootstrap copies.
    """
    if groups is not None:
        _, first, group_of = np.unique(groups, return_index=True, return_inverse=True)
        return assign_folds(strata[first], None, n_folds, seed)[group_of]
    order = np.random.default_rng(seed).permutation(len(strata))
    order = order[np.argsort(strata[order], kind="stable")]
    fold = np.empty(len(strata), dtype=np.intp)
    fold[order] = np.arange(len(strata)) % n_folds
    return fold


def subsample(n: int, size: int, seed: int) -> Ints:
    """Return all n positions, or a sorted random choice of them when n is above size."""
    if n <= size:
        return np.arange(n)
    return np.sort(np.random.default_rng(seed).choice(n, size, replace=False))
