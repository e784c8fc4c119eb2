"""What the plots of a rule show, for Python to draw and for R to have as data frames."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from pysr._data.grids import Axis, along, slice_through
from pysr._data.reading.dataset import Dataset
from pysr._learners.rules import GivenRule
from pysr._learners.sr.rule import SequentialRule
from pysr._messages.errors import InputError
from pysr._messages.wording import either
from pysr._report import branches, description
from pysr._report.plots import Slice
from pysr._report.record import Record
from pysr._types import Floats


def boundary(record: Record, data: Dataset, covariates: list[str], at: Mapping[str, Any] | None) -> Slice:
    if isinstance(record.rule, GivenRule):
        raise InputError("A rule that was given is known only by its recommendations, so it has no boundary to draw.")
    terms = record.encoding.terms_using(record.rule.columns)
    (x, *others), X, held = slice_through(data, terms, covariates, {} if at is None else at)
    return Slice(x, others[0] if others else None, record.choose(record.scaling(X)).reshape(-1, len(x.grid)), held)


def leading_boundary(record: Record, data: Dataset, importance: Floats) -> Slice | None:
    """Return the slice through the two covariates that matter most, for a rule that is no tree."""
    terms = description.terms_by_importance(record, importance)
    names = list(dict.fromkeys(name for t in terms for name in record.encoding.terms[t].variables))
    # A column that R computed from others cannot be moved, or held, apart from them.
    is_computed = any(name in data.recipe.origins for name in names)
    if not names or is_computed or isinstance(record.rule, GivenRule) or branches.root_of(record):
        return None
    return boundary(record, data, names[:2], None)


def effects(record: Record, data: Dataset, x: str) -> tuple[Axis, Floats]:
    """Return the axis, and its points × arms."""
    axis, weights, grids = along(data, record.encoding.terms_using(record.stack.columns), x)
    tables = (np.ma.masked_invalid(record.effects(record.scaling(X))) for X in grids)
    return axis, np.array([np.ma.filled(np.ma.average(table, axis=0, weights=weights), np.nan) for table in tables])


def chain_of(record: Record) -> SequentialRule:
    if not isinstance(record.rule, SequentialRule):
        raise InputError(
            f"This {record.model} rule is not a tree, and has no S and R steps to draw. See summary or "
            + either("plot_boundary.", 'plot(fit, type = "boundary").')
        )
    return record.rule
