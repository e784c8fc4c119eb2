"""Parse a formula into terms whose factors are self-contained expressions."""

import ast
import keyword
import re
import unicodedata
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from formulaic import Formula
from formulaic.errors import FormulaicError
from formulaic.parser.algos import tokenize
from formulaic.parser.types import Factor as ParsedFactor
from formulaic.parser.types import Token

from .._errors import InputError, Note, show
from .expressions import KNOWN_NAMES, column_code, column_name, columns_in, function_name, parse
from .frames import Table, clean_name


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
    """A model's outcome and covariate terms. `context` holds the user's functions that they call."""

    outcome: Expression | None
    covariates: tuple[tuple[Expression, ...], ...]
    context: dict[str, Any] = field(default_factory=dict)
    notes: tuple[Note, ...] = ()


def parse_formula(formula: str, table: Table, reserved: Collection[str], scope: Mapping[str, Any]) -> Terms:
    """Parse "outcome ~ covariates". A dot stands for every column that has no other role."""
    if not isinstance(formula, str) or "~" not in formula:
        raise InputError(f"The formula must be text of the form 'outcome ~ x1 + x2', not {show(formula)}.")
    resolver = _Resolver(table, scope)
    left, right = formula.split("~", 1)
    outcomes = resolver.terms(left, [], formula)
    if len(outcomes) != 1 or len(outcomes[0]) != 1:
        raise InputError(f"The left of {formula!r} must be one outcome. For arithmetic write I(a - b).")
    taken = {*reserved, *columns_in(outcomes[0][0].code)}
    covariates = resolver.terms(right, [name for name in table.names if name not in taken], formula)
    return Terms(outcomes[0][0], covariates, resolver.context, tuple(resolver.notes))


class _Resolver(ast.NodeTransformer):
    """Rewrites names in a factor to columns, constants or known transforms."""

    def __init__(self, table: Table, scope: Mapping[str, Any]) -> None:
        self.table, self.scope = table, scope
        self.context: dict[str, Any] = {}
        self.notes: list[Note] = []
        self.aliases: dict[str, str] = {}

    def terms(self, side: str, available: list[str], formula: str) -> tuple[tuple[Expression, ...], ...]:
        try:
            side = re.sub("`([^`]*)`", lambda match: self._alias(match[1]), side)
            dot = {"__formulaic_variables_available__": list(map(self._alias, available))}
            parsed = Formula(side, _context=dot)
            # A misspelt name after a minus would leave the real column in.
            for token in tokenize(side):
                if token.kind is Token.Kind.NAME and token.token != ".":
                    self._column(token.token)
            terms = [[f for f in term.factors if f.eval_method.value != "literal"] for term in parsed]
            resolved = [tuple(map(self._expression, factors)) for factors in terms if factors]
        except (FormulaicError, SyntaxError, AttributeError) as error:
            raise InputError(
                f"The formula {formula!r} cannot be read: {str(error).splitlines()[0]} "
                "A column name with spaces or symbols needs `backticks`."
            ) from None
        return tuple(dict.fromkeys(sorted(resolved, key=len)))

    def _alias(self, name: str) -> str:
        """Stand a plain identifier in for a name, which formulaic would mangle if it held a sign like µ."""
        name = clean_name(name)
        if name.isascii() and name.isidentifier() and not keyword.iskeyword(name):
            return name
        return self.aliases.setdefault(name, f"_column{len(self.aliases)}_")

    def _expression(self, factor: ParsedFactor) -> Expression:
        label = factor.expr
        for name, alias in self.aliases.items():
            label = label.replace(alias, f"`{name}`")
        tree = self._column(factor.expr) if factor.eval_method.value == "lookup" else self.visit(parse(factor.expr))
        if (column := column_name(tree)) is not None:
            return Expression.of_column(column)
        if any(isinstance(node, ast.BitXor) for node in ast.walk(tree)):
            raise InputError(f"The term {label!r} uses ^, which is not a power in Python. Write ** instead.")
        return Expression(label, ast.unparse(tree))

    def _name_of(self, identifier: str) -> str:
        """Undo an alias, or the normalisation that Python applies to identifiers."""
        names = {unicodedata.normalize("NFKC", name): name for name in self.table.names if not name.isascii()}
        names |= {alias: name for name, alias in self.aliases.items()}
        return identifier if identifier in self.table else names.get(identifier, identifier)

    def _column(self, identifier: str) -> ast.expr:
        return parse(column_code(str(self.table.column(self._name_of(identifier)).name)))

    def visit_Name(self, node: ast.Name) -> ast.expr:
        if self._name_of(node.id) in self.table:
            return self._column(node.id)
        value = self.scope.get(node.id)
        if isinstance(value, int | float | str | np.generic | list | tuple | np.ndarray) and np.size(value) <= 50:
            return parse(repr(np.asarray(value).tolist()))
        return self._captured(node) if callable(value) or isinstance(value, dict) else self._column(node.id)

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
        name = re.sub(r"^(np|numpy)\.", "", ast.unparse(node.func))
        if name in KNOWN_NAMES and not self._is_users_own(node):
            node.func = ast.Name(name)
        elif isinstance(node.func, ast.Name):
            node.func = self._captured(node.func)
        else:
            node.func = self.visit(node.func)
        if name == "C" and (len(node.args) > 1 or node.keywords):
            self.notes.append(Note(f"The coding in {ast.unparse(node)} is ignored: every level gets a column."))
            node.args, node.keywords = node.args[:1], []
        node.args = [self.visit(argument) for argument in node.args]
        node.keywords = [self.visit(each) for each in node.keywords]
        return node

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
