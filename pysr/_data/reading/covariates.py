"""Read the columns that some terms need, and encode them for the rows that are kept."""

import ast
from dataclasses import replace
from itertools import chain

import numpy as np
import pandas as pd

from pysr._data.columns import text_codes
from pysr._data.columns.flags import read_flag
from pysr._data.columns.frames import Table, check_size
from pysr._data.columns.labels import Coded
from pysr._data.columns.numbers import looks_numeric
from pysr._data.columns.values import Values, read_covariate
from pysr._data.formulas.encoding import Encoding
from pysr._data.formulas.expressions import column_name, columns_in, function_name, parse
from pysr._data.formulas.gaps import gaps_by_column
from pysr._data.formulas.in_pandas import in_pandas
from pysr._data.formulas.own_types import own_type_notes
from pysr._data.formulas.parsing import Terms
from pysr._data.guards.recodings import fingerprint
from pysr._messages.errors import Note, listing
from pysr._messages.wording import as_category
from pysr._numeric.arrays import filled, is_constant, medians
from pysr._types import Floats, Mask


class RawCovariates:
    """`in_use` marks the rows that have a treatment."""

    def __init__(self, table: Table, terms: Terms, in_use: Mask, notes: list[Note]) -> None:
        self.terms, self.notes, self._table = terms, notes, table
        check_size(len(table.frame), len(terms.names))
        declared = declared_categorical(terms)
        computed = {
            name for code in terms.codes if not column_name(parse(code)) for name in columns_in(code)
        } - declared
        self._digits = {name: text_codes.digit_texts(table.column(name)) for name in terms.names}
        self.columns = {
            name: _read_column(table.column(name), digits, in_use, name in declared, name in computed, notes)
            for name, digits in self._digits.items()
        }
        notes += own_type_notes(chain(*terms.covariates), table, self.columns, terms.context)

    @property
    def gaps(self) -> dict[str, Mask]:
        return gaps_by_column(self.terms.codes, self.columns, self.terms.context)

    def encode(self, kept: Mask) -> tuple[Encoding, Floats, dict[str, Values]]:
        """Return the encoding, its matrix with NaN in any gaps, and the kept rows' columns."""
        columns, n = {name: _rows_of(values, kept) for name, values in self.columns.items()}, int(kept.sum())
        encoding = _watching_codes(Encoding.fit(self.terms, columns, n), columns, self._digits, self.notes)
        self.notes += _lost_category_notes(encoding, self._table)
        X = encoding.encode(columns, n)
        whole = filled(X, medians(X)) if np.isnan(X).any() else X
        informative = _informative_columns(whole, encoding, self.notes)
        if not informative.all():
            encoding, X = encoding.keeping(informative), np.ascontiguousarray(X[:, informative])
        return encoding, X, columns


def _lost_category_notes(encoding: Encoding, table: Table) -> list[Note]:
    """Own code that pools site codes gives a categorical in pandas, and so does one that maps grades to scores."""
    numeric = {each.label: each.code for term in encoding.terms for each in term.factors if each.levels is None}
    return [
        Note(
            f"The term {label!r} gives numbers, which were read as amounts. For categories, write {as_category(label)}."
        )
        for label, code in numeric.items()
        if isinstance(getattr(in_pandas(parse(code), table, encoding.context), "dtype", None), pd.CategoricalDtype)
    ]


def _read_column(
    series: pd.Series, digits: list[str], in_use: Mask, declared: bool, computed: bool, notes: list[Note]
) -> Values:
    """Read a covariate. One that the formula computes with stays numbers if it can."""
    flag_notes: list[Note] = []
    flag = read_flag(series, in_use, flag_notes)
    if flag is not None and not (computed and looks_numeric(flag.levels[-1])):
        notes += flag_notes
        return flag
    if not declared and not computed and text_codes.are_surely_codes(digits):
        notes.append(text_codes.categories_note(str(series.name), digits))
        declared = True
    return read_covariate(series, notes, declared)


def _watching_codes(
    encoding: Encoding, columns: dict[str, Values], digits: dict[str, list[str]], notes: list[Note]
) -> Encoding:
    """Remember the values of text that became numbers but may be codes, so that a new one is noticed."""
    variables = []
    for variable in encoding.variables:
        values, texts = columns[variable.name], digits[variable.name]
        if not isinstance(values, Coded) and text_codes.may_be_codes(texts):
            notes.append(text_codes.numbers_note(variable.name, texts))
            variables.append(replace(variable, seen=tuple(np.unique(values[~np.isnan(values)]).tolist())))
        else:
            variables.append(variable)
    return replace(encoding, variables=tuple(variables))


def _rows_of(values: Values, rows: Mask) -> Values:
    return values[rows].without_unused() if isinstance(values, Coded) else values[rows]


def declared_categorical(terms: Terms) -> set[str | None]:
    nodes = (node for term in terms.covariates for part in term for node in ast.walk(parse(part.code)))
    return {column_name(n.args[0]) for n in nodes if isinstance(n, ast.Call) and function_name(n) == "C" and n.args}


def _informative_columns(X: Floats, encoding: Encoding, notes: list[Note]) -> Mask:
    """Leave out constant columns, and terms that repeat earlier ones and so would halve their penalty."""
    keep = ~is_constant(X)
    if not keep.all():
        names = [name for name, kept in zip(encoding.column_names, keep, strict=True) if not kept]
        notes.append(Note(f"Left out as constant: {listing(names)}."))
    seen: dict[bytes, str] = {}
    for t, label in enumerate(encoding.term_labels):
        columns = np.flatnonzero(keep & (encoding.term_of == t))
        prints = [fingerprint(X[:, j]) for j in columns]
        if prints and all(each in seen for each in prints):
            keep[columns] = False
            notes.append(Note(f"Left out as a duplicate: {label!r} repeats {seen[prints[0]]!r}."))
        seen = dict.fromkeys(prints, label) | seen
    return keep
