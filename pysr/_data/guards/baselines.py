"""Which of an outcome's columns were measured before treatment, as a change score's baseline is?"""

import ast
import re
from collections.abc import Collection
from typing import NamedTuple

from pysr._data.formulas.expressions import columns_in, parse

_EARLY = {"base", "baseline", "bl", "before", "pre", "prior", "entry", "initial", "start", "screening", "0", "00"}
_LATE = {"after", "final", "exit", "aval"}
# These also have other meanings, as in end_diastolic, so they count only beside the same name without them.
_LATER_THAN_ITS_TWIN = {"post", "end", "follow", "up", "followup", "fu"}
_UNIT = r"(d|days?|w|wks?|weeks?|m|mo|months?|y|yrs?|years?)"
_TIME_POINT = re.compile(rf"(^| )({_UNIT} 0*[1-9]\d*|0*[1-9]\d* {_UNIT})( |$)")


class Timing(NamedTuple):
    """`assumed` are the `baselines` that are taken for such only because they are covariates.

    `late` surely follow treatment. Any other column may be either, as a reference value or a body size may.
    """

    baselines: set[str]
    assumed: set[str]
    late: set[str]


def timing_of(outcome: str, covariates: Collection[str]) -> Timing:
    """Go by the columns' names, then by the arithmetic, then by which are covariates. `outcome` is code."""
    own, nodes = set(columns_in(outcome)), list(ast.walk(parse(outcome)))
    if all(_only_adds(node) for node in nodes):
        return Timing(set(), set(), own)
    late = _named_late(own)
    early = {name for name in own - late if _EARLY.intersection(_words(name))}
    if early == own:
        early = set()
    if len(own - early) == 1:
        late = own - early
    changes = [node for node in nodes if _is_change(node)]
    # Either side of a change may be its baseline: a fall is before - after.
    opposite = {name for node in changes if late & _names(node) for name in _names(node)}
    divisors, subtracted = _right_of(changes, ast.Div), _right_of(changes, ast.Sub)
    known = (early or opposite or divisors or subtracted) - late
    if (known | subtracted) < own:
        known |= subtracted - late
    assumed = own.intersection(covariates) - late - known
    if known | assumed == own:  # they cannot all be baselines, and only a subtraction can be meant either way round
        is_reversed = known and known <= subtracted and not known.intersection(covariates)
        known, assumed = (set(), assumed) if is_reversed else (known, set())
    return Timing(known | assumed, assumed, late)


def named_last(names: set[str]) -> set[str]:
    """Return those whose names put them after treatment, and before none of the others: r3 among r1, r2 and r3."""
    return _named_late(names) - {earlier for earlier, _ in _twins(names)}


def _named_late(names: set[str]) -> set[str]:
    """Return those such as sbp_after and sbp_wk12, or visit4 beside visit1, or sbp_post beside sbp."""
    twins = _twins(names)
    marked = {name for name in names if _LATE.intersection(_words(name)) or _TIME_POINT.search(" ".join(_words(name)))}
    marked -= {earlier for earlier, _ in twins}
    return (marked if marked < names else set()) or {later for _, later in twins}


def _twins(names: set[str]) -> list[tuple[str, str]]:
    """Pair the names of one measurement at two times, the earlier first."""
    stems = {
        name: [w for w in _words(name) if w not in _EARLY | _LATER_THAN_ITS_TWIN and w.isalpha()] for name in names
    }
    order = {
        name: (bool(_LATER_THAN_ITS_TWIN.intersection(_words(name))), [int(w) for w in _words(name) if w.isdigit()])
        for name in names
    }
    return [(a, b) for a in names for b in names if stems[a] == stems[b] and order[a] < order[b]]


def _words(name: str) -> list[str]:
    """Split sbp_pre, preSBP and sbp0 into their words."""
    return [word.casefold() for word in re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+", name)]


def _names(node: ast.AST) -> set[str]:
    return set(columns_in(ast.unparse(node)))


def _joins_columns(node: ast.AST) -> bool:
    parts = [each for each in ast.iter_child_nodes(node) if isinstance(each, ast.expr)]
    return sum(bool(_names(each)) for each in parts) > 1 and len(_names(node)) > 1


def _only_adds(node: ast.AST) -> bool:
    return not _joins_columns(node) or (isinstance(node, ast.BinOp) and isinstance(node.op, ast.Add | ast.BitOr))


def _is_change(node: ast.AST) -> bool:
    is_arithmetic = isinstance(node, ast.BinOp) and isinstance(node.op, ast.Sub | ast.Div)
    return (is_arithmetic or isinstance(node, ast.Compare)) and _joins_columns(node)


def _right_of(changes: list[ast.AST], kind: type) -> set[str]:
    sides = [node.right for node in changes if isinstance(node, ast.BinOp) and isinstance(node.op, kind)]
    return {name for side in sides for name in _names(side)}
