"""A tree in words: its conditions in the covariates' own units, branch by branch."""

import textwrap
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from pysr._data.columns.labels import plain
from pysr._data.formulas.encoding import Term
from pysr._learners.rules import ConstantRule, TreeRule
from pysr._learners.trees.cuts import Ruler
from .names import PLAIN, Names
from .record import Record
from .summary import WIDEST_CELL, WIDTH, Block

_EVERYONE = "everyone"


class _Turn(NamedTuple):
    column: int
    cut: float
    left: bool
    own_cut: float  # on the column behind a term such as log(x), or NaN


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


def root_of(record: Record, names: Names = PLAIN) -> Branch | None:
    """Return the rule as branches, or None if it is not a tree."""
    tree = record.rule
    if isinstance(tree, ConstantRule) and record.model in ("ACWL", "Tree", "Auto"):  # with nothing to split on
        return Branch(_EVERYONE, _EVERYONE, record.cohort.nobs, tree.arm, ())
    if not isinstance(tree, TreeRule):
        return None

    def branch(node: int, turns: list[_Turn]) -> Branch:
        last, whole = _conditions(record, turns[-1:], names), _conditions(record, turns, names)
        column = int(tree.feature[node])
        if column < 0:
            nobs = None if record.tree_facts is None else int(record.tree_facts.nobs[node])
            return Branch(last, whole, nobs, int(tree.arm[node]), ())
        cut, own_cut = cuts_at(record, tree, node)
        left = branch(tree.left[node], [*turns, _Turn(column, cut, True, own_cut)])
        right = branch(tree.right[node], [*turns, _Turn(column, cut, False, own_cut)])
        return Branch(last, whole, None, None, (left, right))

    return branch(0, [])


def cuts_at(record: Record, tree: TreeRule, node: int) -> tuple[float, float]:
    """Return the cut on the node's term, and then on the column behind a term such as log(x), or NaN."""
    own_cut = np.nan if record.tree_facts is None else float(record.tree_facts.own_cuts[node])
    return Ruler(record.scaling, int(tree.feature[node])).cut(tree.threshold[node]), own_cut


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


def _conditions(record: Record, turns: list[_Turn], names: Names) -> str:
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
    parts = [
        f"{names.words(_name_of(encoding.terms[t]))} is {'missing' if gaps else 'known'}" for t, gaps in in_gaps.items()
    ]
    for (kind, _), group in groups.items():
        gaps = in_gaps.get(int(encoding.term_of[group[0].column]))
        condition = (_category if kind == "category" else _number)(record, group, names)
        if gaps is None and _takes_gaps(record, group):
            parts.append(f"{condition} (or missing)")
        elif not gaps:
            parts.append(condition)
    return " and ".join(parts) or _EVERYONE


def _name_of(term: Term) -> str:
    """A term of one column is missing just where that column is."""
    return term.variables[0] if len(term.variables) == 1 else term.label


def _takes_gaps(record: Record, turns: list[_Turn]) -> bool:
    encoding, fill = record.encoding, record.scaling.fill
    if fill is None or not encoding.with_gaps.intersection(encoding.terms[encoding.term_of[turns[0].column]].variables):
        return False
    return all((fill[turn.column] <= turn.cut) == turn.left for turn in turns)


def _category(record: Record, turns: list[_Turn], names: Names) -> str:
    encoding = record.encoding
    t = encoding.term_of[turns[0].column]
    term, first_column = encoding.terms[t], np.searchsorted(encoding.term_of, t)
    name, levels = encoding.category_of(t)
    possible = list(levels)
    for turn in turns:
        level = levels[term.kept[turn.column - first_column]]
        possible = [each for each in possible if each != level] if turn.left else [level]
    return _among(names.words(name), possible, levels)


def _among(name: str, possible: Sequence[str], levels: Sequence[str]) -> str:
    if len(possible) == 1:
        return f"{name} is {possible[0]}"
    excluded = [level for level in levels if level not in possible]
    if len(excluded) == 1:
        return f"{name} is not {excluded[0]}"
    return f"{name} is neither {' nor '.join(excluded)}"


def _number(record: Record, turns: list[_Turn], names: Names) -> str:
    encoding, column, facts = record.encoding, turns[0].column, record.tree_facts
    t = int(encoding.term_of[column])
    name, variable = encoding.column_names[column], encoding.variables_of([t])[0]
    falls = facts is not None and column in facts.falling
    if not np.isnan(turns[0].own_cut):
        name, turns = variable.name, [turn._replace(cut=turn.own_cut) for turn in turns]
    elif facts is not None and column in facts.binary and not (name == variable.name and variable.labels):
        return f"{names.words(name)} = {0 if turns[0].left else 1}"
    # A subject on a cut goes left, which is upwards for a term that falls.
    low = max((turn.cut for turn in turns if turn.left == falls), default=None)
    high = min((turn.cut for turn in turns if turn.left != falls), default=None)
    if name == variable.name and variable.labels and not falls:
        above, up_to = -np.inf if low is None else low, np.inf if high is None else high
        possible = [label for code, label in variable.labels if above < float(code) <= up_to]
        return _among(names.words(name), possible, [label for _, label in variable.labels])
    words, unit = names.words(name), names.unit(name)
    if high is None:
        return f"{words} {'>=' if falls else '>'} {plain(low)}{unit}"
    start = "" if low is None else f"{plain(low)} {'<=' if falls else '<'} "
    return f"{start}{words} {'<' if falls else '<='} {plain(high)}{unit}"
