"""Extremely randomised trees (Geurts, Ernst and Wehenkel, 2006), for effects that no formula of ours describes."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse
from scipy.special import ndtr, ndtri

from pysr._limits import FOREST_LEAVES, MOST_DEGREES, SEARCH_ROWS, TREE_LEAF_ROWS
from pysr._types import Floats, Ints
from .features import Rows
from .regression import Part, Regression

_TREES = 60
_TRIED = 1 / 3  # the share of the columns among which each split is chosen


@dataclass(frozen=True)
class Leaves:
    """An indicator of each leaf of some trees, in the order of their nodes.

    From each of the `roots`, go to `right` where V[feature] > threshold and otherwise to `left`. A leaf has feature −1.
    """

    roots: Ints
    feature: Ints
    threshold: Floats
    left: Ints
    right: Ints

    @property
    def columns(self) -> Ints:
        return np.unique(self.feature[self.feature >= 0])

    def __call__(self, rows: Rows) -> Any:
        n, trees, is_leaf = len(rows.V), len(self.roots), self.feature < 0
        node = np.tile(self.roots, n)
        moving = np.flatnonzero(~is_leaf[node])
        while len(moving):
            at = node[moving]
            goes_right = rows.V[moving // trees, self.feature[at]] > self.threshold[at]
            node[moving] = at = np.where(goes_right, self.right[at], self.left[at])
            moving = moving[~is_leaf[at]]
        leaf = (np.cumsum(is_leaf) - 1)[node]
        return sparse.csr_array((np.ones(len(leaf)), leaf, trees * np.arange(n + 1)), shape=(n, is_leaf.sum()))


def forest(training: Regression, subjects: int, folds: int, seed: int) -> Part:
    """Grow one fold's share of the trees. `subjects` counts those of all the folds.

    Splits go by each subject's own noisy estimate of the effects. The regression is then solved within each leaf.
    """
    problem, trees = training.up_to_degree(MOST_DEGREES).at_most(SEARCH_ROWS), _TREES // folds
    fewest = max(TREE_LEAF_ROWS, math.ceil(min(subjects, SEARCH_ROWS) / FOREST_LEAVES))
    products, degrees = problem.codes * problem.target[:, None], problem.codes.shape[1]
    leaves = _grow(problem.rows.V, np.round(products, 6), trees, fewest, seed)
    members = leaves(problem.rows).T
    squares = (problem.codes[:, :, None] * problem.codes[:, None, :]).reshape(len(problem), -1)
    # One imagined subject with no effect keeps a leaf that lacks an arm in bounds.
    information = (members @ squares + squares.mean(axis=0)).reshape(-1, degrees, degrees) + 1e-9 * np.eye(degrees)
    return Part(leaves, np.linalg.solve(information, (members @ products)[:, :, None])[:, :, 0] / trees)


def _grow(V: Floats, targets: Floats, trees: int, fewest: int, seed: int) -> Leaves:
    from sklearn import config_context
    from sklearn.tree import ExtraTreeRegressor

    # Cuts are drawn evenly over a column's range. In long tails most would leave too few, which ends the branch.
    columns = np.asfortranarray(ndtr(V), dtype=np.float32)
    options = {"max_features": _TRIED, "min_samples_leaf": fewest, "random_state": np.random.RandomState(seed)}
    with config_context(skip_parameter_validation=True):
        grown = [ExtraTreeRegressor(**options).fit(columns, targets, check_input=False).tree_ for _ in range(trees)]
    sizes = [tree.node_count for tree in grown]
    roots = np.cumsum([0, *sizes[:-1]])
    feature, threshold, left, right = (
        np.concatenate([getattr(tree, name) for tree in grown])
        for name in ("feature", "threshold", "children_left", "children_right")
    )
    splits, offset = left >= 0, np.repeat(roots, sizes)
    return Leaves(
        roots,
        np.where(splits, feature, -1),
        ndtri(np.where(splits, threshold, 0.5)),
        np.where(splits, left + offset, -1),
        np.where(splits, right + offset, -1),
    )
