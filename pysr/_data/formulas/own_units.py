"""Terms that only change a column's scale, as log(ferritin) does. A tree's cut on one is a cut on the column."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.optimize import brentq

from pysr._data.columns.labels import Coded
from pysr._data.columns.values import Values
from pysr._messages.errors import InputError
from pysr._types import Floats
from .encoding import Encoding, Term
from .expressions import column_name, parse, unknown_part
from .gaps import undefined_rows

_SLACK = 1e-13  # another machine's logarithm may differ in its last digit, which must not move a subject across a cut


@dataclass(frozen=True)
class Rescaling:
    """A term of one numeric column, with that column's training `values`."""

    term: Term
    values: Floats

    @cached_property
    def _table(self) -> tuple[Floats, Floats] | None:
        """The term's values in ascending order, and the column's beside them, if the term only rises or only falls."""
        distinct = np.unique(self.values[~np.isnan(self.values)])
        own = np.union1d(distinct, (distinct[1:] + distinct[:-1]) / 2)
        try:
            term = self._apply(own)
        except InputError:  # as for 1 / x, between a negative and a positive value
            return None
        order = slice(None, None, 1 if term[-1] > term[0] else -1)
        return (term[order], own[order]) if len(own) > 1 and (np.diff(term[order]) > 0).all() else None

    @property
    def is_monotone(self) -> bool:
        return self._table is not None

    @property
    def falls(self) -> bool:
        assert self._table is not None
        return bool(self._table[1][-1] < self._table[1][0])

    def of_cut(self, cut: float) -> float:
        """Return the term's value at this value of the column, or NaN if that is outside the training range."""
        assert self._table is not None
        term, own = self._table
        if not own.min() <= cut <= own.max():
            return np.nan
        return float(self._apply(np.array([cut]))[0] + _SLACK * np.abs(term[[0, -1]]).max())

    def to_own(self, value: float) -> float:
        assert self._table is not None
        term, own = self._table
        above = min(int(np.searchsorted(term, value)), len(term) - 1)
        if above == 0 or term[above] <= value:
            return float(own[above])
        return float(brentq(lambda x: self._apply(np.array([x]))[0] - value, own[above - 1], own[above], xtol=1e-300))

    def _apply(self, own: Floats) -> Floats:
        return self.term.encode({self.term.variables[0]: own}, None)[:, 0]


def rescalings(encoding: Encoding, columns: Mapping[str, Values]) -> dict[int, Rescaling]:
    """Return the terms that may be such, by their column of the matrix. Only a tree needs to find out."""
    found = {}
    for t, term in enumerate(encoding.terms):
        factor, values = term.factors[0], columns[term.variables[0]]
        is_single = len(term.factors) == len(term.variables) == factor.width == 1 and term.kept[0] == 0
        if not is_single or factor.levels is not None or isinstance(values, Coded):
            continue
        code = parse(factor.code)
        if column_name(code) is None and unknown_part(code) is None and _keeps_gaps(term):
            found[int(np.searchsorted(encoding.term_of, t))] = Rescaling(term, values)
    return found


def _keeps_gaps(term: Term) -> bool:
    """A term that fills a gap sends it one way, which a cut on the column would not show."""
    return bool(undefined_rows(term.factors[0].code, {term.variables[0]: np.array([np.nan])}, None)[0])
