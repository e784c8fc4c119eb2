"""The shallow tree that gains most under the stack's effects."""

from dataclasses import dataclass

import numpy as np

from pysr._learners.base import Fit
from pysr._learners.rules import TreeRule
from pysr._learners.stack.learner import effects_of
from pysr._limits import SCREENING_CELLS, TREE_COLUMNS, TREE_LEAF_ROWS, TREE_ROWS
from pysr._messages.errors import Note
from pysr._numeric.arrays import row_blocks
from pysr._numeric.random import derive, subsample
from pysr._runtime.parallel import Work
from pysr._sample.sample import Sample
from pysr._types import Floats, Ints
from .grid import Grid, Node, Split, best_deep_tree, best_tree, splits_of, stump_worth
from .refine import polish

_LARGEST_GAIN = 2**24  # sums of whole numbers up to this are exact


@dataclass(frozen=True)
class TreeLearner:
    depth: int = 2

    def describe(self) -> str:
        return f"a tree of depth up to {self.depth}, fitted to a stack of effect models"

    def learn(self, sample: Sample, work: Work) -> Fit:
        effects = effects_of(sample, work)
        notes: list[Note] = []
        return effects.behind(grow(sample, effects.weighted, self.depth, effects.negligible, notes), notes)


def grow(sample: Sample, effects: Floats, depth: int, negligible: float, notes: list[Note]) -> TreeRule:
    """Return the tree of depth up to 1, 2 or 3 with the highest mean effect, less `negligible` for each split.

    `effects` is subjects × arms, and higher is better. The cuts are round numbers in the covariates' own units.
    """
    rows = subsample(len(effects), TREE_ROWS, derive(sample.seed, "tree rows"))
    if len(rows) < len(effects):
        notes.append(Note(f"The tree was fitted to a random subsample of {len(rows):,} subjects."))
    gains, price = _in_whole_numbers(effects[rows], negligible)
    columns = np.flatnonzero(sample.scaling.gain)
    tree: Node = int(gains.sum(axis=0).argmax())
    on_offer = gains.max(axis=1).sum() - gains.sum(axis=0).max()
    if len(columns) and len(rows) >= 2 * TREE_LEAF_ROWS and on_offer > price:
        if len(columns) > TREE_COLUMNS:
            notes.append(
                Note(f"The tree was sought among the {TREE_COLUMNS} most promising of {len(columns):,} columns.")
            )
            columns = _screened(sample, rows, columns, gains)
        grid = Grid.of(sample.Z[np.ix_(rows, columns)], columns, gains, price)
        tree = polish(_search(grid, depth, notes), sample, rows, gains, price)
        if len(list(splits_of(tree))) > 1:
            # Where the grid just missed a cut, extra splits made up for it. With the true cut they may be idle.
            rearranged = _search(_grid_of_own_cuts(tree, sample, rows, gains, price), depth, notes)
            tree = polish(rearranged, sample, rows, gains, price)
    return _as_rule(tree)


def _in_whole_numbers(effects: Floats, negligible: float) -> tuple[Floats, float]:
    """Return the gains over the first arm and the price of a split, free of the outcome's unit."""
    gains: Floats = effects - effects[:, :1]
    unit = float(np.abs(gains).max()) / _LARGEST_GAIN or 1.0
    # A split must at least gain more than this rounding could.
    return np.round(gains / unit), float(len(gains) * max(np.round(negligible / unit), 1.0))


def _screened(sample: Sample, rows: Ints, columns: Ints, gains: Floats) -> Ints:
    """Keep the columns where one cut gains most, and those where one explains most of how the gains vary."""
    few = subsample(len(rows), SCREENING_CELLS // len(columns), derive(sample.seed, "tree columns"))
    rows, gains = rows[few], gains[few]
    gained, explained = [], []
    for block in row_blocks(len(columns), len(rows)):
        grid = Grid.of(sample.Z[np.ix_(rows, columns[block])], columns[block], gains, 0.0)
        below = grid.sums_below()[:, 0]
        counts, sums = below[0], below[1:]
        excess = sums - np.outer(gains.mean(axis=0), counts)
        between = excess.var(axis=0) / np.maximum(counts * (len(rows) - counts), 1)
        gained.append(np.maximum.reduceat(stump_worth(below, 0.0), grid.starts))
        explained.append(np.maximum.reduceat(between, grid.starts))
    by_explained = np.argsort(-np.concatenate(explained), kind="stable")
    by_gained = by_explained[np.argsort(-np.concatenate(gained)[by_explained], kind="stable")]
    rank = np.minimum(np.argsort(by_explained), np.argsort(by_gained))
    return np.sort(columns[np.argsort(rank, kind="stable")[:TREE_COLUMNS]])


def _grid_of_own_cuts(tree: Node, sample: Sample, rows: Ints, gains: Floats, price: float) -> Grid:
    splits = list(splits_of(tree))
    columns = np.unique([split.column for split in splits])
    tops = [np.unique([np.inf, *(each.threshold for each in splits if each.column == column)]) for column in columns]
    return Grid.of(sample.Z[np.ix_(rows, columns)], columns, gains, price, tops)


def _search(grid: Grid, depth: int, notes: list[Note]) -> Node:
    if depth < 3:
        return best_tree(grid, depth)[1]
    tree, exact = best_deep_tree(grid)
    if not exact:
        notes.append(Note("At depth 3, only the most promising first splits were tried."))
    return tree


def _as_rule(tree: Node) -> TreeRule:
    nodes = [tree]
    for node in nodes:  # grows as it is read, so parents come before children
        if isinstance(node, Split):
            nodes += [node.left, node.right]
    feature = np.array([node.column if isinstance(node, Split) else -1 for node in nodes])
    threshold = np.array([node.threshold if isinstance(node, Split) else 0.0 for node in nodes])
    arm = np.array([0 if isinstance(node, Split) else node for node in nodes])
    splits = feature >= 0
    right = 2 * np.cumsum(splits)
    return TreeRule(feature, threshold, np.where(splits, right - 1, -1), np.where(splits, right, -1), arm)
