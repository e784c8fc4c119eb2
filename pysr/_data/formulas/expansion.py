"""Expand the right of a formula into products of factors, as R does, stopping early if there are too many."""

import itertools
from collections.abc import Callable, Iterable
from functools import reduce

from pysr._compat.formulaic import in_postfix
from pysr._limits import MAX_COLUMNS
from pysr._messages.errors import InputError
from .idioms import BAR_HINT

Product = tuple[str, ...]  # the factors' text; the intercept has none
Products = dict[frozenset[str], Product]  # a:b and b:a are one term, which keeps its first spelling

_MOST_TERMS = 4 * MAX_COLUMNS  # on the way, since a minus may yet remove some
_MOST_PAIRS = 200 * MAX_COLUMNS


class Expansion:
    """`products` are the terms. `absent` were subtracted without being there, and `nested` stood before a slash."""

    def __init__(self, text: str, dot: list[str], spelling: Callable[[str, bool], str]) -> None:
        """`spelling` takes a factor's text and whether it is a bare name, and gives the text to know it by."""
        self._dot, self._spelling = dot, spelling
        self.absent: list[Product] = []
        self.nested: list[Product] = []
        stack: list[Products] = [{}]
        for kind, written in in_postfix(text):
            if kind in ("name", "python", "value"):
                stack.append(self._operand(kind, written))
            elif kind == "^":
                stack.append(_power(stack.pop(), written))
            else:
                right, left = stack.pop(), {} if kind.startswith("unary") else stack.pop()
                stack.append(self._combined(left, kind.removeprefix("unary "), right))
        self.products = [product for product in stack[-1].values() if product]
        if len(self.products) > MAX_COLUMNS:
            raise _too_many()

    def _operand(self, kind: str, written: str) -> Products:
        if written == ".":
            return _add({}, ((self._spelling(name, True),) for name in self._dot))
        if kind != "value":
            return _add({}, [(self._spelling(written, kind == "name"),)])
        if written not in ("0", "1"):
            raise InputError(
                f"The constant {written} cannot be a term. Put arithmetic among the covariates inside I(), as in "
                "I(x / 10), and `backticks` round a column's name."
            )
        return _add({}, [()])

    def _combined(self, left: Products, symbol: str, right: Products) -> Products:
        match symbol:
            case "+":
                return _add(left, right.values())
            case "-":
                self.absent += [product for key, product in right.items() if left.pop(key, None) is None and key]
                return left
            case "*":
                return _add(left, [*right.values(), *_times(left, right).values()])
            case "/":
                self.nested += left.values()
                return _add(left, _times(_joined(left), right).values())
            case "in":
                return _times(left, _joined(right))
            case ":":
                return _times(left, right)
        raise InputError(f"The formula has a | among its terms. {BAR_HINT}")


def _power(base: Products, power: str) -> Products:
    if len(base) == 1 or not power.isdecimal() or int(power) < 1:
        raise InputError(
            "Among the covariates, ** and ^ cross several terms to a whole degree, as in (a + b + c)**2. "
            "For the power of a number write I(x**2)."
        )
    return reduce(_times, [base] * (min(int(power), len(base)) - 1), base)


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
        f"The covariates make more than {MAX_COLUMNS:,} columns, which is the limit. "
        "Use fewer covariates, categories or interactions."
    )
