"""Parse a formula into terms whose factors are self-contained expressions."""

import ast
import keyword
import re
import sys
import unicodedata
from collections import ChainMap
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from formulaic.errors import FormulaicError

from pysr._data.columns.frames import Table, clean_name
from pysr._data.columns.numbers import has_number_type
from pysr._messages.errors import DataWarning, InputError, Note, listing, show
from .calls import as_meant
from .expansion import Expansion
from .expressions import (
    KNOWN_NAMES,
    ORDERS,
    column_code,
    column_name,
    columns_in,
    function_name,
    parse,
    unknown_part,
)
from .idioms import FUNCTION_HINTS, SYNONYMS
from .ordered_text import order_of
from .own_functions import find_own_filling
from .rewriting import as_literal, by_order
from .size_order import size_order_notes

_QUOTED = "'[^']*'|\"[^\"]*\""
_DICT = rf"\{{\s*(?:{_QUOTED}|[-\w.]+)\s*:[^{{}}]*\}}"  # other braces are brackets, as in formulaic


@dataclass(frozen=True)
class Expression:
    """A factor as the user wrote it, and as code that names columns only through Q("name")."""

    label: str
    code: str

    @classmethod
    def of_column(cls, name: str) -> "Expression":
        return cls(name, column_code(name))


@dataclass(frozen=True)
class Terms:
    """A model's outcome and covariate terms. `context` holds the user's functions that they call.

    `origins` gives, as code, how R computed any of the table's columns from the user's. `value_labels` gives what
    the codes in a column stand for, as pairs of a code and its label.
    """

    outcome: Expression | None
    covariates: tuple[tuple[Expression, ...], ...]
    context: dict[str, Any] = field(default_factory=dict)
    notes: tuple[Note, ...] = ()
    origins: Mapping[str, str] = field(default_factory=dict)
    value_labels: Mapping[str, tuple[tuple[str, ...], ...]] = field(default_factory=dict)

    @classmethod
    def of_columns(cls, names: Iterable[str]) -> "Terms":
        return cls(None, tuple((Expression.of_column(name),) for name in dict.fromkeys(names)))

    @cached_property
    def codes(self) -> list[str]:
        return list(dict.fromkeys(part.code for term in self.covariates for part in term))

    @cached_property
    def names(self) -> list[str]:
        """The columns that the covariates read."""
        return list(dict.fromkeys(name for code in self.codes for name in columns_in(code)))


def callers_scope() -> Mapping[str, Any]:
    """Return the names that a formula may use: those of whoever called the public method that calls this."""
    caller = sys._getframe(2)
    return ChainMap(dict(caller.f_locals), caller.f_globals)


def parse_formula(formula: str, table: Table, reserved: Collection[str], scope: Mapping[str, Any]) -> Terms:
    """Parse "outcome ~ covariates". A dot stands for every column that has no other role."""
    if not isinstance(formula, str) or "~" not in formula:
        raise InputError(f"The formula must be text of the form 'outcome ~ x1 + x2', not {show(formula)}.")
    resolver = _Resolver(table, scope)
    left, right = formula.split("~", 1)
    with _reading(formula):
        outcome = resolver.outcome(left)
        covariates = resolver.covariates(right, {*reserved, *columns_in(outcome.code)})
    return Terms(outcome, covariates, resolver.context, tuple(dict.fromkeys(resolver.notes)))


def parse_covariates(side: str, table: Table, reserved: Collection[str], scope: Mapping[str, Any]) -> Terms:
    """Parse a formula's right side alone."""
    resolver = _Resolver(table, scope)
    with _reading(side):
        covariates = resolver.covariates(side, reserved)
    return Terms(None, covariates, resolver.context, tuple(dict.fromkeys(resolver.notes)))


def parse_arithmetic(text: str, table: Table, scope: Mapping[str, Any]) -> Terms:
    """Parse a formula's left side alone, or take a column's name as it is."""
    if text in table:
        return Terms(Expression.of_column(clean_name(text)), ())
    resolver = _Resolver(table, scope)
    with _reading(text):
        expression = resolver.outcome(text)
    return Terms(expression, (), resolver.context, tuple(dict.fromkeys(resolver.notes)))


@contextmanager
def _reading(formula: str) -> Iterator[None]:
    try:
        yield
    except (FormulaicError, SyntaxError, AttributeError, RecursionError) as error:
        advice = FUNCTION_HINTS["c"] if "%in%" in formula else "A column name with spaces or symbols needs `backticks`."
        cause = re.sub(r"(Operator \S+) has insuf.*", r"\1 lacks a term.", str(error).splitlines()[0])
        raise InputError(f"The formula {formula!r} cannot be read: {cause} {advice}") from None


class _Resolver(ast.NodeTransformer):
    """Rewrites names in a factor to columns, constants or known transforms."""

    def __init__(self, table: Table, scope: Mapping[str, Any]) -> None:
        self.table, self.scope = table, scope
        self.context: dict[str, Any] = {}
        self.notes: list[Note] = []
        self.aliases: dict[str, str] = {}
        self.factors: dict[str, Expression] = {}
        self.spellings: dict[str, str] = {}
        # Python normalises identifiers, which turns a sign like µ into another.
        self.normalised = {unicodedata.normalize("NFKC", name): name for name in table.names if not name.isascii()}

    def outcome(self, side: str) -> Expression:
        """Read the left side, which is arithmetic."""

        def in_python(match: re.Match[str]) -> str:
            if match["name"] and match["name"] in self.table and not match["call"]:
                return self._alias(match["name"])
            return {"^": "**", "{": "(", "}": ")"}.get(match[0], match[0])

        pieces = _QUOTED, _DICT, r"(?P<name>[^\W\d][\w.]*)(?P<call>\s*\()?", "[{}^]"
        side = re.sub("|".join(pieces), in_python, self._prepared(side))
        if not side.strip() or isinstance(tree := parse(f"({side})"), ast.Tuple | ast.List):
            raise InputError("The left of the formula must be one outcome, as in 'y ~ x' or 'after - before ~ x'.")
        return self._expression(ast.unparse(tree), isinstance(tree, ast.Name))

    def covariates(self, side: str, taken: Collection[str]) -> tuple[tuple[Expression, ...], ...]:
        dot = [self._alias(name) for name in self.table.names if name not in taken]
        expansion = Expansion(self._prepared(side), dot, self._factor)
        terms, absent, nested = (
            [tuple(self.factors[text] for text in product) for product in products]
            for products in (expansion.products, expansion.absent, expansion.nested)
        )
        # Removing a column that has another role, as in `. - arm`, is harmless.
        if labels := [_label(term) for term in absent if not any(part.label in taken for part in term)]:
            text = (
                f"The formula removes {listing(labels)}, which is not among its terms. For a difference write I(a - b)."
            )
            self.notes.append(Note(text, DataWarning))
        if labels := [_label(term) for term in nested if all(map(self._is_numeric, term))]:
            text = f"The / after {listing(labels)} nests terms: a / b is a + a:b. For a ratio write I(a / b)."
            self.notes.append(Note(text, DataWarning))
        return tuple(sorted(terms, key=len))

    def _prepared(self, side: str) -> str:
        """Respell what Python cannot parse: backticks, and R's as.factor and is.na."""
        side = re.sub("`([^`]*)`", lambda match: self._alias(match[1]), side)
        return re.sub(r"\b(as\.factor|is\.na)\(", lambda match: match[0].replace(".", "_"), side)

    def _factor(self, text: str, is_name: bool) -> str:
        """Resolve a factor once, and return the first text that gave the same code."""
        if text not in self.factors:
            self.factors[text] = self._expression(text, is_name)
        return self.spellings.setdefault(self.factors[text].code, text)

    def _is_numeric(self, part: Expression) -> bool:
        columns = map(self.table.column, columns_in(part.code))
        return function_name(parse(part.code)) != "C" and all(map(has_number_type, columns))

    def _alias(self, name: str) -> str:
        """Stand a plain identifier in for a name, which formulaic would mangle if it held a sign like µ."""
        name = clean_name(name)
        if name.isascii() and name.isidentifier() and not keyword.iskeyword(name):
            return name
        return self.aliases.setdefault(name, f"_column{len(self.aliases)}_")

    def _expression(self, text: str, is_name: bool) -> Expression:
        text = text if is_name else ast.unparse(parse(text.strip()))  # one spacing, for the label
        tree = self._column(text) if is_name else self.visit(parse(text))
        if (column := column_name(tree)) is not None:
            return Expression.of_column(column)
        label = text.replace("as_factor(", "as.factor(").replace("is_na(", "is.na(")
        for name, alias in self.aliases.items():
            label = label.replace(alias, f"`{name}`")
        if unknown_part(tree) is not None:
            for name in columns_in(ast.unparse(tree)):
                if order := order_of(self.table.column(name)):
                    self.context.setdefault(ORDERS, {})[name] = order
        self.notes += find_own_filling(tree, label, self.table, self.context)
        self.notes += size_order_notes(tree, label, self.table, self.context)
        if any(isinstance(node, ast.BitXor) for node in ast.walk(tree)):
            raise InputError(f"The term {label!r} uses ^, which is not a power in Python. Write ** instead.")
        return Expression(label, ast.unparse(tree))

    def _name_of(self, identifier: str) -> str:
        """Undo an alias, or the normalisation that Python applies to identifiers."""
        names = self.normalised | {alias: name for name, alias in self.aliases.items()}
        return identifier if identifier in self.table else names.get(identifier, identifier)

    def _column(self, identifier: str) -> ast.expr:
        return parse(column_code(str(self.table.column(self._name_of(identifier)).name)))

    def visit_Name(self, node: ast.Name) -> ast.expr:
        if self._name_of(node.id) in self.table:
            return self._column(node.id)
        if node.id in ("int", "float", "bool", "str") and node.id not in self.scope:  # as in (z > 0).astype(int)
            return node
        value = self.scope.get(node.id)
        if isinstance(value, int | float | str | np.generic | list | tuple | np.ndarray) and np.size(value) <= 50:
            return as_literal(value)
        if callable(value) or isinstance(value, dict | set | frozenset | range):
            return self._captured(node)
        if value is not None and np.ndim(value):
            raise InputError(
                f"The formula uses {node.id!r}, which is not a column of the data. Add it as a column, or if it is a "
                "set of values or a table to look them up in, make it a set or a dict."
            )
        return self._column(node.id)

    def visit_Compare(self, node: ast.Compare) -> ast.AST:
        """Python works out & and | before a comparison, which R and SAS do the other way round."""
        advice = "Bracket each comparison, as in I((a > 0) & (b > 0))."
        if len(node.ops) > 1 and any(map(self._has_column, ast.walk(node))):
            raise InputError(f"{ast.unparse(node)} chains comparisons. {advice}")
        for side, nearest in ((node.left, "right"), (node.comparators[0], "left")):
            is_logical = isinstance(side, ast.BinOp) and isinstance(side.op, ast.BitAnd | ast.BitOr)
            if is_logical and not isinstance(getattr(side, nearest), ast.Compare):
                text = f"In {ast.unparse(node)}, Python works out {ast.unparse(side)} first. {advice}"
                self.notes.append(Note(text, DataWarning))
        self.generic_visit(node)
        return by_order(node, self.table)

    def _has_column(self, node: ast.AST) -> bool:
        return isinstance(node, ast.Name) and self._name_of(node.id) in self.table

    def visit_Attribute(self, node: ast.Attribute) -> ast.AST:
        dotted = ast.unparse(node)
        if dotted in self.table:
            return self._column(dotted)
        if dotted in ("np.pi", "np.e"):
            return ast.Constant(getattr(np, node.attr))
        if isinstance(node.value, ast.Name) and self._name_of(node.value.id) not in self.table:
            self._captured(node.value)
            return node
        return self.generic_visit(node)

    def visit_Call(self, node: ast.Call) -> ast.expr:
        if (column := column_name(node)) is not None:
            return self._column(clean_name(column))
        written, name = ast.unparse(node), re.sub(r"^(np|numpy)\.", "", ast.unparse(node.func))
        function, is_own = self._function(node.func), self._is_users_own(node)
        if name in FUNCTION_HINTS and not is_own and (name == "Surv" or not callable(function)):
            raise InputError(f"The formula uses {name}(), which pysr does not have. {FUNCTION_HINTS[name]}")
        name = SYNONYMS.get(name, name)
        if name in KNOWN_NAMES and not is_own:
            node.func, function = ast.Name(name), None
        elif isinstance(node.func, ast.Name):
            node.func = self._captured(node.func)
        else:
            node.func = self.visit(node.func)
        if function_name(node) == "C" and (len(node.args) > 1 or node.keywords):
            self.notes.append(Note(f"The coding in {written} is ignored: every level gets a column."))
            node.args, node.keywords = node.args[:1], []
        node.args = [self.visit(argument) for argument in node.args]
        node.keywords = [self.visit(each) for each in node.keywords]
        return as_meant(node, function, written)

    def _function(self, node: ast.expr) -> Any:
        """Return the object that a name such as np.hypot stands for, or None."""
        if isinstance(node, ast.Attribute):
            return getattr(self._function(node.value), node.attr, None)
        return {"np": np, "pd": pd}.get(node.id, self.scope.get(node.id)) if isinstance(node, ast.Name) else None

    def _is_users_own(self, node: ast.Call) -> bool:
        function = self.scope.get(function_name(node) or "")
        return callable(function) and getattr(function, "__module__", None) == self.scope.get("__name__")

    def _captured(self, node: ast.Name) -> ast.expr:
        if node.id in ("np", "pd"):
            return node
        if node.id not in self.scope:
            raise InputError(f"The formula uses {node.id!r}, which is not a column, a known transform or defined.")
        # The prefix keeps a user's own `log` from passing for the known one.
        name, node.id = node.id, f"own_{node.id}"
        self.context[node.id] = self.scope[name]
        return node


def _label(term: tuple[Expression, ...]) -> str:
    return ":".join(part.label for part in term)
