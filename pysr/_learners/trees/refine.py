"""Take a tree from the grid of cuts to one that can be read: cuts placed well, then round, and no idle split."""

from dataclasses import dataclass

import numpy as np

from pysr._limits import TREE_LEAF_ROWS
from pysr._numeric.float32 import same_but_for_float32
from pysr._sample.sample import Sample
from pysr._types import Floats, Ints, Mask
from .cuts import DECIMALS, Ruler, round_numbers
from .grid import Node, Split

_PASSES = 2  # moving one cut can move the best place for another
_ROUNDING_SHARE = 0.05  # of a split's price, which rounding its cut may lose


def polish(tree: Node, sample: Sample, rows: Ints, gains: Floats, price: float) -> Node:
    """`gains` has a row for each of `rows`."""
    subjects = _Subjects(sample, rows, gains)
    for _ in range(_PASSES):
        _move_cuts(tree, subjects, allowance=None)
        tree = _pruned(tree, subjects, price)[1]
    _move_cuts(tree, subjects, allowance=_ROUNDING_SHARE * price)
    return _pruned(tree, subjects, price)[1]


@dataclass(frozen=True)
class _Subjects:
    sample: Sample
    rows: Ints
    gains: Floats

    def z(self, column: int) -> Floats:
        return self.sample.Z[self.rows, column]

    def take(self, which: Ints) -> "_Subjects":
        return _Subjects(self.sample, self.rows[which], self.gains[which])

    def sides(self, split: Split) -> tuple["_Subjects", "_Subjects"]:
        left = self.z(split.column) <= split.threshold
        return self.take(np.flatnonzero(left)), self.take(np.flatnonzero(~left))


def _pruned(node: Node, subjects: _Subjects, price: float) -> tuple[float, Node]:
    """Give each leaf its best arm, and replace a split by a leaf or by one of its children unless it pays."""
    totals = subjects.gains.sum(axis=0)
    options: list[tuple[float, Node]] = [(float(totals.max()), int(totals.argmax()))]
    if isinstance(node, Split):
        options += [_pruned(child, subjects, price) for child in (node.left, node.right)]
        below, above = subjects.sides(node)
        if min(len(below.rows), len(above.rows)) >= TREE_LEAF_ROWS:
            left_worth, left = _pruned(node.left, below, price)
            right_worth, right = _pruned(node.right, above, price)
            options.append((left_worth + right_worth - price, Split(node.column, node.threshold, left, right)))
    return max(options, key=lambda option: option[0])


def _move_cuts(node: Node, subjects: _Subjects, allowance: float | None) -> None:
    """Move each cut to its best place or, given an allowance, to the roundest that loses no more than that."""
    if not isinstance(node, Split):
        return
    ordered = subjects.take(np.argsort(subjects.z(node.column), kind="stable"))
    z, worth = ordered.z(node.column), _worth_by_place(node, ordered)
    place = int(np.searchsorted(z, node.threshold, side="right"))
    if worth[place] < worth.max():
        place = int(worth.argmax())
    if allowance is None:
        node.threshold = float(z[place - 1])
    else:
        ruler = Ruler.of(subjects.sample.trial, subjects.sample.scaling, node.column)
        node.threshold = ruler.threshold(_roundest_cut(ordered, ruler, place, worth, allowance), subjects.sample.X)
    for child, side in zip((node.left, node.right), subjects.sides(node), strict=True):
        _move_cuts(child, side, allowance)


def _worth_by_place(split: Split, ordered: _Subjects) -> Floats:
    """Return the gain when the first 0, 1, ..., n subjects go left, or −∞ where no cut may be."""
    z = ordered.z(split.column)
    worth = _running_worth(split.left, ordered)
    worth += _running_worth(split.right, ordered.take(np.arange(len(z))[::-1]))[::-1]
    worth[1:-1][z[1:] == z[:-1]] = -np.inf
    return worth


def _running_worth(node: Node, subjects: _Subjects, reached: Mask | None = None) -> Floats:
    """Return a subtree's gain on the first 0, 1, ..., n subjects, or −∞ while one of its leaves is too small."""
    if reached is None:
        reached = np.ones(len(subjects.rows), dtype=bool)
    if isinstance(node, Split):
        left = subjects.z(node.column) <= node.threshold
        worth = _running_worth(node.left, subjects, reached & left)
        return worth + _running_worth(node.right, subjects, reached & ~left)
    gained = np.cumsum(np.where(reached, subjects.gains[:, node], 0))
    return np.append(-np.inf, np.where(np.cumsum(reached) >= TREE_LEAF_ROWS, gained, -np.inf))


def _roundest_cut(ordered: _Subjects, ruler: Ruler, place: int, worth: Floats, allowance: float) -> float:
    x, z = ordered.sample.X[ordered.rows, ruler.column], ordered.z(ruler.column)
    last_left, first_right = ruler.to_own(x[:place].max()), ruler.to_own(x[place:].min())

    def worth_of(cut: float) -> float:
        # A cut outside the training range is NaN, which sorts last, where no cut may be.
        count = np.searchsorted(z, np.round(ruler.scaled(cut), DECIMALS), side="right")
        if count < len(x) and same_but_for_float32(ruler.to_own(x[count]), cut):
            return -np.inf  # a reader of the chart would send that subject the other way
        return float(worth[count])

    for cuts in round_numbers(last_left, first_right, max(abs(last_left), abs(first_right))):
        cut = max(cuts, key=worth_of)
        if worth_of(cut) >= worth[place] - allowance:
            return cut
    return last_left
