"""Which of an outcome's columns were measured before treatment, as a change score's baseline is?"""

import ast
import re
from collections.abc import Collection

from pysr._data.formulas.expressions import columns_in, parse

_EARLY = {"base", "baseline", "bl", "before", "pre", "prior", "entry", "initial", "start", "screening", "0", "00"}
_LATE = {"after", "post", "final", "end", "exit", "follow", "followup", "fu", "aval"}


def baselines_of(outcome: str, covariates: Collection[str]) -> set[str]:
    """Go by the columns' names, then by which are covariates, then by the arithmetic. `outcome` is code."""
    own, nodes = set(columns_in(outcome)), list(ast.walk(parse(outcome)))
    early, late = ({name for name in own if words & _words(name)} for words in (_EARLY, _LATE))
    in_use = own.intersection(covariates)
    # Either side of a change may be its baseline: a fall is before - after.
    in_changes = {name for node in nodes if _is_change(node) for name in columns_in(ast.unparse(node))}
    divisors, subtracted = (_right_of(nodes, kind) for kind in (ast.Div, ast.Sub))
    guesses = [(early | in_use) - late, early - late] if early else []
    guesses += [in_changes - late] if late else []
    guesses += [in_use | subtracted if in_use <= subtracted else set()] if in_use else []
    guesses += [in_use & in_changes, _first_visit(in_changes), divisors, subtracted]
    # An amount for each kilogram, say, may be multiplied by the body weight.
    guesses += [in_use] if any(isinstance(node, ast.Mult) for node in nodes) else []
    return next((each for each in guesses if set() < each < own), set())


def is_plainly_baseline(name: str, outcome: str) -> bool:
    """Say whether a baseline is known to be one, and not just taken for one because it is a covariate."""
    return name in baselines_of(outcome, ())


def _words(name: str) -> set[str]:
    """Split sbp_pre, preSBP and sbp0 into their words."""
    return {word.casefold() for word in re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+", name)}


def _is_change(node: ast.AST) -> bool:
    is_arithmetic = isinstance(node, ast.BinOp) and isinstance(node.op, ast.Sub | ast.Div)
    sides = [each for each in ast.iter_child_nodes(node) if isinstance(each, ast.expr)]
    return (is_arithmetic or isinstance(node, ast.Compare)) and all(columns_in(ast.unparse(each)) for each in sides)


def _right_of(nodes: list[ast.AST], kind: type) -> set[str]:
    changes = [node for node in nodes if isinstance(node, ast.BinOp) and isinstance(node.op, kind) and _is_change(node)]
    return {name for change in changes for name in columns_in(ast.unparse(change.right))}


def _first_visit(names: set[str]) -> set[str]:
    """Of columns such as visit1 and visit4, return the first."""
    if len({re.sub(r"\d+", "0", name) for name in names}) > 1:
        return set()
    return {min(names, key=lambda name: list(map(int, re.findall(r"\d+", name))))} if names else set()
