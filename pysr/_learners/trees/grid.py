"""The best tree over a grid of cuts.

A tree's worth is the sum of its subjects' gains, less a price for each split. So a split is made only where it pays,
alone or through its children. Gains are whole numbers: sums are exact, and a tie goes to the smaller tree, then to the
earlier column, cut and arm.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from pysr._limits import TREE_CUTS, TREE_DEEP_COLUMNS, TREE_DEEP_WORK, TREE_LEAF_ROWS
from pysr._types import Floats, Ints, Mask


@dataclass
class Split:
    """Sends Z[:, column] ≤ threshold left. A child is another split, or an arm."""

    column: int
    threshold: float
    left: "Node"
    right: "Node"


Node = Split | int


def splits_of(node: Node) -> Iterator[Split]:
    if isinstance(node, Split):
        yield node
        yield from splits_of(node.left)
        yield from splits_of(node.right)


def _bin_tops(z: Floats) -> Floats:
    """Return each bin's largest value: every value if there are few, and otherwise quantiles."""
    ordered = np.sort(z)
    distinct = ordered[np.append(ordered[1:] > ordered[:-1], True)]
    if len(distinct) <= TREE_CUTS + 1:
        return distinct
    quantiles = ordered[np.arange(1, TREE_CUTS + 1) * len(z) // (TREE_CUTS + 1)]
    return np.unique(np.append(np.minimum(quantiles, distinct[-2]), distinct[-1]))


@dataclass(frozen=True)
class Grid:
    """Subjects in bins. The cuts, which are the bins' tops, are numbered through all the columns."""

    columns: Ints
    tops: list[Floats]
    bins: Ints  # subjects × columns
    gains: Floats  # subjects × arms
    price: float

    @classmethod
    def of(cls, Z: Floats, columns: Ints, gains: Floats, price: float, tops: list[Floats] | None = None) -> "Grid":
        """Z holds just these columns."""
        tops = tops or [_bin_tops(z) for z in Z.T]
        bins = np.column_stack([np.searchsorted(top, z) for top, z in zip(tops, Z.T, strict=True)])
        return cls(columns, tops, bins.astype(np.int32), gains, price)

    @cached_property
    def starts(self) -> Ints:
        """The number of each column's first cut."""
        return np.cumsum([0, *map(len, self.tops[:-1])], dtype=np.int32)

    @cached_property
    def place(self) -> Ints:
        """Each cut's position in `columns`."""
        return np.repeat(np.arange(len(self.tops)), list(map(len, self.tops)))

    @cached_property
    def _summed(self) -> Floats:
        return np.column_stack([np.ones(len(self.gains)), self.gains])

    def take(self, rows: Mask) -> "Grid":
        return replace(self, bins=self.bins[rows], gains=self.gains[rows])

    def keeping(self, places: Ints) -> "Grid":
        tops = [self.tops[place] for place in places]
        return replace(self, columns=self.columns[places], tops=tops, bins=self.bins[:, places])

    def sides(self, cut: int) -> tuple["Grid", "Grid"]:
        place = self.place[cut]
        left = self.bins[:, place] <= cut - self.starts[place]
        return self.take(left), self.take(~left)

    def split(self, cut: int, left: Node, right: Node) -> Split:
        place = self.place[cut]
        return Split(int(self.columns[place]), float(self.tops[place][cut - self.starts[place]]), left, right)

    def sums_below(self, root: int | None = None) -> Floats:
        """Return (count, then each arm's gain) × the root column's cuts × all cuts, over subjects below both cuts.

        Without a root column, the middle axis has one entry, for everyone.
        """
        (n, p), n_cuts = self.bins.shape, len(self.place)
        cells, n_roots = self.bins + self.starts, 1
        if root is not None:
            cells, n_roots = cells + n_cuts * self.bins[:, [root]], len(self.tops[root])
        firsts = np.arange(0, n * p + 1, p, dtype=np.int32)
        members = sparse.csc_array((np.ones(n * p), cells.ravel(), firsts), shape=(n_roots * n_cuts, n))
        sums = np.ascontiguousarray((members @ self._summed).T).reshape(-1, n_roots, n_cuts)
        for k in range(1, n_roots):
            sums[:, k] += sums[:, k - 1]
        # Every column's bins hold everyone, so taking that off restarts the running sum at each column.
        sums[:, :, self.starts[1:]] -= sums[:, :, : len(self.tops[0])].sum(axis=2, keepdims=True)
        return np.cumsum(sums, axis=2, out=sums)


def _leaf_worth(sums: Floats) -> Floats:
    counts, gains = sums[0], sums[1:]
    return np.where(counts >= TREE_LEAF_ROWS, gains.max(axis=0), -np.inf)


def stump_worth(below: Floats, price: float) -> Floats:
    """Return the worth of each cut with two leaves under it. The last cut has everyone below it."""
    return _leaf_worth(below) + _leaf_worth(below[..., -1:] - below) - price


def _root_worth(grid: Grid, depth: int) -> Floats:
    """Return the worth of the best tree of depth 1 or 2 that starts with each cut."""
    if depth == 1:
        return stump_worth(grid.sums_below(), grid.price)[0]

    def side_worth(below: Floats) -> Floats:
        return np.maximum(_leaf_worth(below[..., -1]), stump_worth(below, grid.price).max(axis=1))

    tables = (grid.sums_below(root) for root in range(len(grid.columns)))
    return np.concatenate([side_worth(left) + side_worth(left[:, -1:] - left) for left in tables]) - grid.price


def best_tree(grid: Grid, depth: int) -> tuple[float, Node]:
    """Return the best tree of depth 0, 1 or 2, after its worth."""
    if depth == 0:
        totals = grid.gains.sum(axis=0)
        return float(totals.max()), int(totals.argmax())
    shallower, worth = best_tree(grid, depth - 1), _root_worth(grid, depth)
    if worth.max() <= shallower[0]:
        return shallower
    return _rooted_at(grid, int(worth.argmax()), depth)


def _rooted_at(grid: Grid, cut: int, depth: int) -> tuple[float, Split]:
    (left_worth, left), (right_worth, right) = (best_tree(side, depth - 1) for side in grid.sides(cut))
    return left_worth + right_worth - grid.price, grid.split(cut, left, right)


def best_deep_tree(grid: Grid) -> tuple[Node, bool]:
    """Return a tree of depth up to 3 that is no worse than the best of depth 2, and whether the search was exact."""
    found, promise = [best_tree(grid, 2)], _root_worth(grid, 2)
    roots = np.flatnonzero(np.isfinite(promise))
    exact = len(roots) <= _affordable_roots(grid)
    if not exact:
        found.append(_rooted_at(grid, int(promise.argmax()), 3))
        used = [split.column for _, tree in found for split in splits_of(tree)]
        roots = np.array([_promising_root(grid, promise, used)])
    found += [_rooted_at(grid, int(root), 3) for root in roots]
    return max(found, key=lambda each: (each[0], -len(list(splits_of(each[1])))))[1], exact


def _affordable_roots(grid: Grid) -> int:
    """Count work in additions. A pair of cuts costs about 30 an arm, and a column's overhead 500,000."""
    (n, p), width = grid.bins.shape, grid.gains.shape[1] + 1
    return max(1, TREE_DEEP_WORK // ((n * p**2 + 30 * len(grid.place) ** 2) * width + 500_000 * (p + 2)))


def _promising_root(grid: Grid, promise: Floats, used: list[int]) -> int:
    """Return the best first cut at depth 3, among the columns and cuts that do best at depth 2."""
    by_column = np.where(np.isin(grid.columns, used), np.inf, np.maximum.reduceat(promise, grid.starts))
    places = np.sort(np.argsort(-by_column, kind="stable")[:TREE_DEEP_COLUMNS])
    narrow, cuts = grid.keeping(places), np.flatnonzero(np.isin(grid.place, places))
    # Each column's best cut comes before any column's second best, since neighbouring cuts are much alike.
    rank = np.concatenate([np.argsort(np.argsort(-promise[grid.place == place], kind="stable")) for place in places])
    order = np.lexsort((-promise[cuts], rank))
    roots = order[np.isfinite(promise[cuts][order])][: _affordable_roots(narrow)]
    worth = [sum(_worth_at_depth_2(side) for side in narrow.sides(root)) for root in roots]
    return int(cuts[roots[np.argmax(worth)]])


def _worth_at_depth_2(grid: Grid) -> float:
    return float(max(grid.gains.sum(axis=0).max(), _root_worth(grid, 2).max()))
