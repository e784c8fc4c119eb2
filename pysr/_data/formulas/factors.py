"""One factor of a formula: a column or a transform, as numbers or as categories."""

import contextlib
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np

from pysr._data.columns.labels import Coded
from pysr._data.columns.values import Values, check_level_count, is_missing, match_levels, with_gaps
from pysr._messages.errors import InputError, VersionError
from pysr._messages.wording import either, na
from pysr._types import Floats, Ints
from .expressions import Context, Evaluator, columns_in, parse, unknown_part
from .gaps import undefined_rows
from .own_types import WHAT_IT_GETS
from .parsing import Expression

_SINGLE_NUMBERS = 20


@dataclass(frozen=True)
class Factor:
    """An expression with what it learnt from the training rows."""

    label: str
    code: str
    state: dict[str, Any]
    levels: tuple[str, ...] | None
    width: int

    @classmethod
    def fit(cls, expression: Expression, columns: Mapping[str, Values], context: Context) -> "Factor":
        state: dict[str, Any] = {}
        inputs = {name: columns[name] for name in columns_in(expression.code)}
        if (gaps := undefined_rows(expression.code, inputs, context)).any():
            if gaps.all():
                raise InputError(f"The term {expression.label!r} is missing in every row. Leave it out.")
            inputs = {name: values[~gaps] for name, values in inputs.items()}
        values = _evaluate(expression.label, expression.code, inputs, state, context)
        if isinstance(values, Coded):
            check_level_count(values, expression.label, declared=True)
            levels = tuple(map(str, values.levels))
            return cls(expression.label, expression.code, state, levels, len(levels))
        return cls(expression.label, expression.code, state, None, values.shape[1])

    def names(self) -> list[str]:
        if self.levels is None and self.width == 1:
            return [self.label]
        return [f"{self.label}[{part}]" for part in self.levels or range(1, self.width + 1)]

    def encode(self, columns: Mapping[str, Values], context: Context) -> Floats:
        """Return a column for every level or component, with NaN where a missing input leaves no value."""
        inputs = {name: columns[name] for name in columns_in(self.code)}
        present = ~undefined_rows(self.code, inputs, context)
        block = np.full((len(present), self.width), np.nan)
        if present.any():
            inputs = {name: values[present] for name, values in inputs.items()}
            values = _evaluate(self.label, self.code, inputs, self.state, context)
            if isinstance(values, Coded):
                values = np.eye(self.width)[match_levels(values, self.levels or (), self.label).codes]
            block[present] = values
        return block

    def check_row_by_row(self, columns: Mapping[str, Values], context: Context) -> None:
        if self.reads_other_rows(columns, context):
            raise InputError(
                f"The term {self.label!r} depends on the other rows, so it would change at prediction. Use "
                f"{either('center(), scale()', 'scale()')} or fixed cut points, or compute it beforehand as a column."
            )

    def reads_other_rows(self, columns: Mapping[str, Values], context: Context) -> bool:
        """Find user code, like x - x.mean(), that would give a new row another value than in training."""
        if unknown_part(parse(self.code)) is None:
            return False
        inputs = {name: columns[name] for name in columns_in(self.code)}
        whole = self.encode(inputs, context)
        every, middle = np.arange(len(whole)), len(whole) // 2
        checks = [(inputs, whole, rows) for rows in (every[1::2], *chain(*map(_telling_rows, inputs.values())))]
        # New rows may have gaps where these have none, and what fills them must not come from other rows.
        for name, values in inputs.items():
            with_gap = inputs | {name: with_gaps(values, every == middle)}
            with contextlib.suppress(InputError):  # prediction would raise it too
                checks.append((with_gap, self.encode(with_gap, context), every[[middle]]))
        for source, expected, rows in checks:
            try:
                part = self.encode({name: values[rows] for name, values in source.items()}, context)
            except InputError:
                part = np.full(1, np.nan)
            if not np.allclose(part, expected[rows], rtol=1e-9, atol=0, equal_nan=True):
                return True
        return False


def _telling_rows(values: Values) -> list[Ints]:
    """Return the lower half, the upper half, and single rows from end to end: a rare value may be the one to change."""
    known = np.flatnonzero(~is_missing(values))
    sizes = (values.codes if isinstance(values, Coded) else values)[known]
    singles = known[np.unique(sizes, return_index=True)[1]]
    if not isinstance(values, Coded) and len(singles) > _SINGLE_NUMBERS:
        singles = singles[np.linspace(0, len(singles) - 1, _SINGLE_NUMBERS, dtype=int)]
    return [*np.array_split(known[np.argsort(sizes)], 2), *singles[:, None]]


def _evaluate(label: str, code: str, columns: Mapping[str, Values], state: dict[str, Any], context: Context) -> Values:
    """Evaluate on rows that have a value. Numbers come back with two dimensions."""
    names, is_own = columns_in(code), unknown_part(parse(code)) is not None
    if not names:
        raise InputError(f"The term {label!r} uses no column of the data. Remove it, or correct the name.")
    try:
        with np.errstate(all="ignore"):
            values = Evaluator(columns, state, context)(parse(code))
        if not isinstance(values, Coded):
            values = np.asarray(values, dtype=float).reshape(len(columns[names[0]]), -1)
    except VersionError:
        raise
    except Exception as error:  # the user's own functions can raise anything
        hint = f". {WHAT_IT_GETS}" if is_own and isinstance(error, TypeError | AttributeError) else ""
        raise InputError(f"The term {label!r} cannot be computed: {error}{hint}") from error
    bad = is_missing(values) if isinstance(values, Coded) else ~(np.abs(values) < 1e150).all(axis=1)
    if bad.any():
        first = np.flatnonzero(bad)[:1]
        where = ", ".join(f"{name} = {_value_of(columns[name][first])}" for name in names)
        advice = f". {WHAT_IT_GETS}" if is_own else ", such as " + either("np.log1p.", "log1p().")
        raise InputError(
            f"The term {label!r} is infinite or undefined in {bad.sum():,} row(s), the first with {where}. "
            f"Correct those values, set them to {na()}, or use a transform that is defined there{advice}"
        )
    return values


def _value_of(single: Values) -> str:
    if is_missing(single)[0]:
        return "NaN"
    return repr(single.levels[single.codes[0]]) if isinstance(single, Coded) else f"{single[0]:g}"
