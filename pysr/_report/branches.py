"""A tree in words: its conditions in the covariates' own units, branch by branch."""

import textwrap
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from pysr._data.columns.labels import plain
from pysr._learners.rules import ConstantRule, TreeRule
from pysr._learners.trees.cuts import cut_of
from .record import Record
from .summary import WIDEST_CELL, WIDTH, Block

_EVERYONE = "everyone"


class _Turn(NamedTuple):
    column: int
    cut: float
    left: bool


@dataclass(frozen=True)
class Branch:
    """The subjects who reach one node. Only a leaf has an arm and, unless the file was too old, a count."""

    last_condition: str
    condition: str  # all of them from the root, merged
    nobs: int | None
    arm: int | None
    children: tuple["Branch", ...]

    def walk(self, depth: int = 0) -> Iterator[tuple[int, "Branch"]]:
        """Yield this branch and all below it, each after its depth."""
        yield depth, self
        for child in self.children:
            yield from child.walk(depth + 1)

    @property
    def leaves(self) -> list["Branch"]:
        return [branch for _, branch in self.walk() if not branch.children]


def root_of(record: Record) -> Branch | None:
    """Return the rule as branches, or None if it is not a tree."""
    tree = record.rule
    if isinstance(tree, ConstantRule) and record.model in ("ACWL", "Tree", "Auto"):  # with nothing to split on
        return Branch(_EVERYONE, _EVERYONE, int(record.counts.sum()), tree.arm, ())
    if not isinstance(tree, TreeRule):
        return None

    def branch(node: int, turns: list[_Turn]) -> Branch:
        last, whole = _conditions(record, turns[-1:]), _conditions(record, turns)
        column = int(tree.feature[node])
        if column < 0:
            nobs = None if record.tree_facts is None else int(record.tree_facts.nobs[node])
            return Branch(last, whole, nobs, int(tree.arm[node]), ())
        cut = cut_of(record.scaling, column, tree.threshold[node])
        left = branch(tree.left[node], [*turns, _Turn(column, cut, left=True)])
        right = branch(tree.right[node], [*turns, _Turn(column, cut, left=False)])
        return Branch(last, whole, None, None, (left, right))

    return branch(0, [])


def block(root: Branch, arms: Sequence[Any]) -> Block:
    """Return the tree as nested conditions. Bars mark the nesting, since HTML and LaTeX drop spaces."""
    header = ["condition", "give"] if root.leaves[0].nobs is None else ["condition", "give", "nobs"]
    arm_width = min(WIDEST_CELL, max(len(str(arm)) for arm in (*arms, "give")))
    width = WIDTH - arm_width - len("  ") - len("  100,000,000")
    rows = []
    for depth, branch in list(root.walk())[1:]:
        bars = "| " * (depth - 1)
        lines = textwrap.wrap(
            branch.last_condition,
            width,
            initial_indent=f"{bars}if ",
            subsequent_indent=f"{bars}   ",
            break_on_hyphens=False,
        )
        rows += [[line, "", ""] for line in lines]
        if branch.arm is not None:
            rows[-1] = [lines[-1], str(arms[branch.arm]), f"{branch.nobs or 0:,}"]
    return Block("The tree", header, [row[: len(header)] for row in rows], widest=max(width, WIDEST_CELL))


def _conditions(record: Record, turns: list[_Turn]) -> str:
    """Return one condition for each category or number on the path."""
    encoding = record.encoding
    # For each term whose mark is on the path, whether the path is that of its gaps.
    in_gaps = {int(encoding.term_of[turn.column]): not turn.left for turn in turns if encoding.is_mark(turn.column)}
    groups: dict[tuple[str, int], list[_Turn]] = {}
    for turn in (turn for turn in turns if not encoding.is_mark(turn.column)):
        t = int(encoding.term_of[turn.column])
        first, *others = encoding.terms[t].factors
        key = ("category", t) if first.levels and not others else ("number", turn.column)
        groups.setdefault(key, []).append(turn)
    parts = [f"{encoding.terms[t].label} is {'missing' if gaps else 'known'}" for t, gaps in in_gaps.items()]
    for (kind, _), group in groups.items():
        gaps = in_gaps.get(int(encoding.term_of[group[0].column]))
        condition = (_category if kind == "category" else _number)(record, group)
        if gaps is None and _takes_gaps(record, group):
            parts.append(f"{condition} (or missing)")
        elif not gaps:
            parts.append(condition)
    return " and ".join(parts) or _EVERYONE


def _takes_gaps(record: Record, turns: list[_Turn]) -> bool:
    fill = record.scaling.fill
    return fill is not None and all((fill[turn.column] <= turn.cut) == turn.left for turn in turns)


def _category(record: Record, turns: list[_Turn]) -> str:
    encoding = record.encoding
    t = encoding.term_of[turns[0].column]
    term, first_column = encoding.terms[t], np.searchsorted(encoding.term_of, t)
    name, levels = term.label, term.factors[0].levels or ()
    if name == f"C({term.variables[0]})":
        name = term.variables[0]
    possible = list(levels)
    for turn in turns:
        level = levels[term.kept[turn.column - first_column]]
        possible = [each for each in possible if each != level] if turn.left else [level]
    if len(possible) == 1:
        return f"{name} is {possible[0]}"
    excluded = [level for level in levels if level not in possible]
    if len(excluded) == 1:
        return f"{name} is not {excluded[0]}"
    return f"{name} is neither {' nor '.join(excluded)}"


def _number(record: Record, turns: list[_Turn]) -> str:
    encoding, column = record.encoding, turns[0].column
    t = encoding.term_of[column]
    name = encoding.terms[t].names()[column - np.searchsorted(encoding.term_of, t)]
    if record.tree_facts is not None and column in record.tree_facts.binary:
        return f"{name} = {0 if turns[0].left else 1}"
    above, up_to = [turn.cut for turn in turns if not turn.left], [turn.cut for turn in turns if turn.left]
    if not up_to:
        return f"{name} > {plain(max(above))}"
    start = f"{plain(max(above))} < " if above else ""
    return f"{start}{name} <= {plain(min(up_to))}"
