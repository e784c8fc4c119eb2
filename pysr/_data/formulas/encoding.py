"""The encoding of covariates as a matrix: fixed by the training rows, and applied to new ones."""

import ast
import itertools
import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, reduce
from typing import Any

import numpy as np

from pysr._data.columns.frames import Table, check_size
from pysr._data.columns.labels import Coded, label_key, plain
from pysr._data.columns.text_codes import unseen_notes
from pysr._data.columns.values import Values, read_as_fitted
from pysr._messages.errors import Note
from pysr._types import Floats, Ints, Mask
from .expressions import Context, column_code, columns_in, parse
from .factors import Factor
from .gaps import gaps_by_column
from .parsing import Terms


@dataclass(frozen=True)
class Variable:
    """A column of the user's data. It has levels if it holds categories, and otherwise its training range.

    `seen` lists its training values if they were text that was read as numbers, but may be codes. `labels` pairs
    each of its codes with what that stands for. The `levels` are text, and `typed_levels` are the same as the data
    held them. Only the user's own code can tell 1 from "1", so like that code they are never saved.
    """

    name: str
    levels: tuple[str, ...] | None
    range: tuple[float, ...] | None
    seen: tuple[float, ...] | None = None
    labels: tuple[tuple[str, ...], ...] = ()
    typed_levels: tuple[Any, ...] | None = field(default=None, compare=False)

    @classmethod
    def of(cls, name: str, values: Values) -> "Variable":
        if isinstance(values, Coded):
            return cls(name, tuple(map(str, values.levels)), None, typed_levels=values.levels)
        known = values[~np.isnan(values)]
        return cls(name, None, (float(known.min()), float(known.max())) if len(known) else None)

    def label_of(self, value: object) -> str:
        return next((label for code, label in self.labels if label_key(code) == label_key(value)), str(plain(value)))

    def read(self, table: Table, notes: list[Note]) -> Values:
        values = read_as_fitted(table.column(self.name), self.levels, notes)
        if isinstance(values, Coded):
            return Coded(values.codes, self.typed_levels or values.levels)
        if self.seen:
            notes += unseen_notes(self.name, values, self.seen)
        return values


@dataclass(frozen=True)
class Term:
    """A product of factors. `kept` lists which of the product's columns enter the matrix.

    The position after the product's last column stands for a mark, which is 1 where the term has no value.
    """

    factors: tuple[Factor, ...]
    kept: tuple[int, ...]

    @property
    def label(self) -> str:
        return ":".join(factor.label for factor in self.factors)

    @cached_property
    def variables(self) -> list[str]:
        return list(dict.fromkeys(name for factor in self.factors for name in columns_in(factor.code)))

    def names(self) -> list[str]:
        names = [":".join(parts) for parts in itertools.product(*(factor.names() for factor in self.factors))]
        names.append(f"{self.label}[missing]")
        return [names[j] for j in self.kept]

    @property
    def marks_gaps(self) -> bool:
        return self.kept[-1] == math.prod(factor.width for factor in self.factors)

    def encode(self, columns: Mapping[str, Values], context: Context) -> Floats:
        blocks = [factor.encode(columns, context) for factor in self.factors]
        product = reduce(lambda a, b: (a[:, :, None] * b[:, None, :]).reshape(len(a), a.shape[1] * b.shape[1]), blocks)
        if self.marks_gaps:
            product = np.column_stack([product, np.isnan(product[:, 0])])
        return product[:, list(self.kept)]


@dataclass(frozen=True)
class Encoding:
    """`positional` is true when the fit had arrays, whose columns can be matched by position."""

    variables: tuple[Variable, ...]
    terms: tuple[Term, ...]
    positional: bool
    context: dict[str, Any] | None = None  # the user's own functions, which are never saved
    derive: Callable[[Table], Table] | None = None  # adds the last variable, where the user's function gives it

    @classmethod
    def fit(cls, terms: Terms, columns: Mapping[str, Values], n: int) -> "Encoding":
        parts = dict.fromkeys(itertools.chain(*terms.covariates))
        factors = {part: Factor.fit(part, columns, terms.context) for part in parts}
        for factor in factors.values():
            factor.check_row_by_row(columns, terms.context)
        widths = [math.prod(factors[part].width for part in term) for term in terms.covariates]
        check_size(n, sum(widths))
        fitted, marked = [], set()
        gaps = {part: gaps_by_column([part.code], columns, terms.context) for part in parts}
        for term, width in zip(terms.covariates, widths, strict=True):
            # Alone, a two-level factor needs one column. In a product, one would favour a level.
            alone_with_two = len(term) == 1 and factors[term[0]].levels is not None and width == 2
            kept = [1] if alone_with_two else list(range(width))
            # Terms that share their gaps, as x and its square do, need one mark between them.
            with_gaps = frozenset(name for part in term for name, gap in gaps[part].items() if gap.any())
            if with_gaps and with_gaps not in marked:
                kept.append(width)
                marked.add(with_gaps)
            fitted.append(Term(tuple(factors[part] for part in term), tuple(kept)))
        variables = tuple(
            replace(Variable.of(name, values), labels=terms.value_labels.get(name, ()))
            for name, values in columns.items()
        )
        return cls(variables, tuple(fitted), terms.outcome is None, terms.context)

    @cached_property
    def term_of(self) -> Ints:
        """Each column's position in `terms`."""
        return np.repeat(np.arange(len(self.terms)), [len(term.kept) for term in self.terms])

    @property
    def term_labels(self) -> list[str]:
        return [term.label for term in self.terms]

    @property
    def column_names(self) -> list[str]:
        return [name for term in self.terms for name in term.names()]

    @property
    def with_gaps(self) -> set[str]:
        """The variables that had gaps in training."""
        return {name for term in self.terms if term.marks_gaps for name in term.variables}

    def is_mark(self, column: int) -> bool:
        """Say whether this column marks a term's gaps."""
        t = self.term_of[column]
        return self.terms[t].marks_gaps and bool(column == np.searchsorted(self.term_of, t, side="right") - 1)

    def category_of(self, t: int) -> tuple[str, list[str]]:
        """Return what to call a term of one categorical factor, and its levels. C(sex) is plain sex, by its labels."""
        factor, variable = self.terms[t].factors[0], self.variables_of([t])[0]
        if ast.unparse(parse(factor.code)) not in (column_code(variable.name), f"C({column_code(variable.name)})"):
            return factor.label, list(factor.levels or ())
        return variable.name, list(map(variable.label_of, factor.levels or ()))

    def terms_using(self, columns: Ints) -> list[int]:
        return np.unique(self.term_of[columns]).tolist()

    def variables_of(self, terms: Iterable[int]) -> list[Variable]:
        names = {name for t in terms for name in self.terms[t].variables}
        return [variable for variable in self.variables if variable.name in names]

    def table_of(self, data: Any) -> Table:
        names = [variable.name for variable in self.variables]
        if self.derive is None:
            return Table.of_new_rows(data, names, self.positional)
        return self.derive(Table.of_new_rows(data, names[:-1], self.positional))

    def read(self, table: Table, terms: Iterable[int], notes: list[Note]) -> dict[str, Values]:
        """Read the columns that these terms need from new rows."""
        return {variable.name: variable.read(table, notes) for variable in self.variables_of(terms)}

    def encode(self, columns: Mapping[str, Values], n: int, terms: Iterable[int] | None = None) -> Floats:
        """Return the matrix. Given a choice of terms, the other terms' columns are zero."""
        X = np.zeros((n, len(self.term_of)))
        for t in range(len(self.terms)) if terms is None else terms:
            X[:, slice(*np.searchsorted(self.term_of, [t, t + 1]))] = self.terms[t].encode(columns, self.context)
        return X

    def keeping(self, columns: Mask) -> "Encoding":
        terms = [
            replace(term, kept=tuple(np.array(term.kept)[columns[self.term_of == t]].tolist()))
            for t, term in enumerate(self.terms)
        ]
        return replace(self, terms=tuple(term for term in terms if term.kept))
