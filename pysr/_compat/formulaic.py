"""formulaic's parser, and its transforms that learn from the training rows.

A transform keeps what it learns in a private dict, and learns afresh whatever it does not find there. So a renamed key
would make a saved rule relearn from new rows without a word. Each is therefore given a small trial run first.
"""

import re
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from formulaic.parser.algos import tokenize, tokens_to_ast
from formulaic.parser.types import ASTNode, Operator, OperatorResolver, Token
from formulaic.transforms import TRANSFORMS

from pysr._messages.errors import VersionError
from pysr._types import Floats

_SCALE = {"centre": "center", "divisor": "scale"}
_SPLINE = {"lower": "lower_bound", "upper": "upper_bound", "knots": "knots"}
# What each transform learns: our name for it, and formulaic's key.
STATEFUL = {
    **dict.fromkeys(("center", "scale", "standardize"), _SCALE),
    "poly": {"shifts": "alpha", "squared_norms": "norms2"},
    "bs": _SPLINE,
    **dict.fromkeys(("cr", "cc"), _SPLINE | {"constraints": "constraints"}),
}
_PRECEDENCE = {"|": 0, "+": 1, "-": 1, "*": 2, "/": 2, "in": 3, ":": 4, "^": 5}  # as in R


def transform(name: str, learnt: dict[str, Any], *args: Any, **options: Any) -> Floats:
    """Apply a transform with what it has `learnt`. If that is empty, learn from these rows and fill it in."""
    if not _keeps_state(name, TRANSFORMS[name]):
        raise VersionError.of("formulaic", f"its {name}() keeps what it learns from the training rows in another way")
    return _transform(name, learnt, *args, **options)


@cache
def _keeps_state(name: str, function: Any) -> bool:
    """The function is an argument so that one which takes its place is tried too."""
    values, options = np.arange(9.0) ** 2, {"df": 4} if "knots" in STATEFUL[name] else {}
    try:
        state: dict[str, Any] = {}
        whole = _transform(name, state, values, **options)
        return bool(np.allclose(_transform(name, state, values[2:7], **options), whole[2:7]))
    except (TypeError, ValueError, KeyError):
        return False


def _transform(name: str, learnt: dict[str, Any], *args: Any, **options: Any) -> Floats:
    state = {STATEFUL[name][ours]: value for ours, value in learnt.items()}
    if name == "poly":  # it holds dicts by degree, or nothing for raw powers
        state = {key: dict(enumerate(value)) for key, value in state.items() if value is not None}
    result = TRANSFORMS[name](*args, **options, _state=state)
    if not learnt:
        for ours, key in STATEFUL[name].items():
            value = state.get(key) if name == "poly" else state[key]
            learnt[ours] = [value[degree] for degree in sorted(value)] if isinstance(value, dict) else value
    result = getattr(result, "__wrapped__", result)
    return np.column_stack(list(result.values())) if isinstance(result, dict) else np.asarray(result)


class Piece(NamedTuple):
    """`kind` is "name", "python" or "value"; an operator; "unary +" or "unary -"; or "^", with its power as `text`."""

    kind: str
    text: str = ""


class _Operators(OperatorResolver):
    """formulaic's own operators differ from R's, and would expand a formula of any size."""

    @property
    def operators(self) -> list[Operator]:
        binary = [Operator(each, arity=2, precedence=rank, associativity="left") for each, rank in _PRECEDENCE.items()]
        return binary + [Operator(sign, arity=1, precedence=1, fixity="prefix") for sign in "+-"]


def in_postfix(text: str) -> list[Piece]:
    """Parse a formula's right side, and return its pieces with each operator after its operands."""
    root = tokens_to_ast(_tokens(text), _Operators())
    pieces, waiting = [], [] if root is None else [root]
    while waiting:  # a long sum is too deep for recursion
        node = waiting.pop()
        if not isinstance(node, ASTNode):
            pieces.append(Piece(node.kind.value if node.kind else "", node.token))
            continue
        symbol, operands = node.operator.symbol, list(node.args)
        if symbol == "^":
            pieces.append(Piece(symbol, getattr(operands.pop(), "token", "")))
        else:
            pieces.append(Piece(symbol if len(operands) == 2 else f"unary {symbol}"))
        waiting += operands
    return pieces[::-1]


def _tokens(text: str) -> list[Token]:
    tokens: list[Token] = []
    for token in tokenize(text):
        if token.kind is Token.Kind.OPERATOR:  # formulaic runs neighbouring signs together
            for signs in re.findall(r"\*\*|in|[+-]+|\S", token.token.replace("||", "|")):
                symbol = "+-"[signs.count("-") % 2] if signs[0] in "+-" else signs.replace("**", "^")
                tokens.append(Token(symbol, kind=token.kind))
        elif tokens and tokens[-1].kind is token.kind is Token.Kind.PYTHON and token.token.startswith("."):
            tokens[-1].token += token.token  # and cuts log(z).fillna(0) after the first call
        else:
            tokens.append(token)
    return tokens
