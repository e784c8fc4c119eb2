"""Expand the right of a formula into products of factors, as R does, stopping early if there are too many."""

import itertools
import re
from collections.abc import Callable, Iterable, Iterator

from formulaic.parser.algos.sanitize_tokens import sanitize_tokens
from formulaic.parser.algos.tokenize import tokenize
from formulaic.parser.types import Token

from .._errors import InputError
from .._limits import MAX_COLUMNS
from .idioms import BAR_HINT

Product = tuple[str, ...]  # the factors' text; the intercept has none
Products = dict[frozenset[str], Product]  # a:b and b:a are one term, which keeps its first spelling

_MOST_TERMS = 4 * MAX_COLUMNS  # on the way, since a minus may yet remove some
_MOST_PAIRS = 200 * MAX_COLUMNS


class Expansion:
    """`products` are the terms. `absent` were subtracted without being there, and `nested` stood before a slash."""

    def __init__(self, text: str, dot: list[str], spelling: Callable[[str, bool], str]) -> None:
        """`spelling` takes a factor's text and whether it is a bare name, and gives the text to know it by."""
        self._tokens, self._dot, self._spelling = _tokens_of(text), dot, spelling
        self._token = next(self._tokens, None)
        self.absent: list[Product] = []
        self.nested: list[Product] = []
        terms = {} if self._token is None else self._sum()
        if self._token is not None:
            raise SyntaxError(f"{self._token.token!r} is out of place.")
        self.products = [product for product in terms.values() if product]
        if len(self.products) > MAX_COLUMNS:
            raise _too_many()

    def _take(self, *symbols: str) -> str | None:
        token = self._token
        if token is None or token.kind not in (Token.Kind.OPERATOR, Token.Kind.CONTEXT) or token.token not in symbols:
            return None
        self._token = next(self._tokens, None)
        return str(token.token)

    def _sum(self) -> Products:
        terms: Products = {}
        sign = self._take("+", "-") or "+"
        while sign:
            while another := self._take("+", "-"):
                sign = "+" if another == sign else "-"
            operand = self._crossing()
            if sign == "+":
                _add(terms, operand.values())
            else:
                self.absent += [product for key, product in operand.items() if terms.pop(key, None) is None and key]
            sign = self._take("+", "-") or ""
        return terms

    def _crossing(self) -> Products:
        terms = self._within()
        while symbol := self._take("*", "/"):
            right = self._within()
            if symbol == "*":
                _add(terms, [*right.values(), *_times(terms, right).values()])
            else:
                self.nested += terms.values()
                _add(terms, _times(_joined(terms), right).values())
        return terms

    def _within(self) -> Products:
        terms = self._interaction()
        while self._take("in"):
            terms = _times(terms, _joined(self._interaction()))
        return terms

    def _interaction(self) -> Products:
        terms = self._power()
        while self._take(":"):
            terms = _times(terms, self._power())
        return terms

    def _power(self) -> Products:
        terms = self._atom()
        while self._take("**", "^"):
            power = "" if self._token is None else self._token.token
            if len(terms) == 1 or not power.isdecimal() or int(power) < 1:
                raise InputError(
                    "Among the covariates, ** and ^ cross several terms to a whole degree, as in (a + b + c)**2. "
                    "For the power of a number write I(x**2)."
                )
            self._token, base = next(self._tokens, None), terms
            for _ in range(min(int(power), len(base)) - 1):
                terms = _times(terms, base)
        return terms

    def _atom(self) -> Products:
        if self._take("("):
            terms = self._sum()
            if not self._take(")"):
                raise SyntaxError("A bracket is not closed.")
            return terms
        if self._take("."):
            return _add({}, ((self._spelling(name, True),) for name in self._dot))
        token = self._token
        if token is None or token.kind in (Token.Kind.OPERATOR, Token.Kind.CONTEXT):
            raise SyntaxError("A term is missing.")
        self._token = next(self._tokens, None)
        if token.kind is not Token.Kind.VALUE:
            return _add({}, [(self._spelling(token.token, token.kind is Token.Kind.NAME),)])
        if token.token not in ("0", "1"):
            raise InputError(
                f"The constant {token.token} cannot be a term. Put arithmetic among the covariates inside I(), as in "
                "I(x / 10), and `backticks` round a column's name."
            )
        return _add({}, [()])


def _tokens_of(text: str) -> Iterator[Token]:
    for token in sanitize_tokens(_with_methods(tokenize(text))):
        if token.kind is not Token.Kind.OPERATOR:
            yield token
        elif "|" in token.token:
            raise InputError(f"The formula has a | among its terms. {BAR_HINT}")
        else:  # formulaic runs neighbouring signs together
            yield from (Token(sign, kind=token.kind) for sign in re.findall(r"\*\*|in|\S", token.token))


def _with_methods(tokens: Iterable[Token]) -> Iterator[Token]:
    """Rejoin log(z).fillna(0), which formulaic cuts after the first call."""
    held = None
    for token in tokens:
        if held is not None and held.kind is token.kind is Token.Kind.PYTHON and token.token.startswith("."):
            held = Token(held.token + token.token, kind=held.kind)
            continue
        if held is not None:
            yield held
        held = token
    if held is not None:
        yield held


def _add(terms: Products, products: Iterable[Product]) -> Products:
    for product in products:
        terms.setdefault(frozenset(product), tuple(dict.fromkeys(product)))
        if len(terms) > _MOST_TERMS:
            raise _too_many()
    return terms


def _times(left: Products, right: Products) -> Products:
    if len(left) * len(right) > _MOST_PAIRS:
        raise _too_many()
    return _add({}, (a + b for a, b in itertools.product(left.values(), right.values())))


def _joined(terms: Products) -> Products:
    return _add({}, [tuple(itertools.chain(*terms.values()))])


def _too_many() -> InputError:
    return InputError(
        f"The covariates make more than {MAX_COLUMNS:,} columns. The limit is {MAX_COLUMNS:,} columns. "
        "Use fewer covariates, categories or interactions."
    )
