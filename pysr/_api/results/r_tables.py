"""Results as tables of plain lists, which is all that crosses to R."""

from typing import Any

import numpy as np
import pandas as pd

from pysr._data.columns.labels import plain
from pysr._types import Mask
from .base import limits, record_of
from .evaluation import Evaluation

Columns = dict[str, dict[str, Any]]


def columns_of(frame: pd.DataFrame, index: str | None = None) -> Columns:
    """Return each column's R `type` and `values`, with None for missing. An ordered one has `levels` too."""
    columns = {} if index is None else {index: _column(pd.Series(frame.index.map(_text), dtype=object))}
    for name, series in frame.items():
        columns[f"{name}_" if str(name) == index else _text(name)] = _column(series)
    return columns


def columns_by_row(frame: pd.DataFrame, kept: Mask) -> Columns:
    """Lead with each `row`'s label. The default index becomes R's row numbers, which count from 1."""
    positions = np.flatnonzero(kept)
    if frame.index.dtype.kind in "iu" and np.array_equal(frame.index, positions):
        return {"row": _column(pd.Series(positions + 1))} | columns_of(frame)
    return columns_of(frame, "row")


def _text(label: Any) -> str:
    """pandas turns the arms 0, 2.5 and 5 into floats, which R users know as "0" and "5"."""
    return str(plain(label) if isinstance(label, float) else label)


def _column(series: pd.Series) -> dict[str, Any]:
    kind = {"b": "logical", "i": "integer", "f": "double"}.get(series.dtype.kind, "character")
    values = [None if pd.isna(each) else _text(each) if kind == "character" else each for each in series.tolist()]
    if isinstance(series.dtype, pd.CategoricalDtype):
        return {"type": kind, "values": values, "levels": list(map(_text, series.cat.categories))}
    return {"type": kind, "values": values}


def as_ordered(arms: pd.Series, order: list[Any]) -> pd.Series:
    return arms.astype(pd.CategoricalDtype(order, ordered=True))


def rule_tables(rule: Any) -> dict[str, Columns]:
    """Tabulate a `FittedRule`. A table that it does not have is there all the same, with no rows."""
    none = pd.DataFrame()
    tables = {
        "coefficients": columns_of(getattr(rule, "params", none), "term"),
        "importance": columns_of(rule.importance, "term"),
        "steps": columns_of(getattr(rule, "steps", none), "step"),
    }
    if hasattr(rule, "leaves"):
        tables["leaves"] = columns_of(rule.leaves.assign(arm=as_ordered(rule.leaves["arm"], rule.order)))
    if members := record_of(rule).members:
        tables["members"] = columns_of(pd.DataFrame(members).set_index("name"), "member")
    if hasattr(rule, "candidates"):
        tables["candidates"] = columns_of(rule.candidates, "candidate")
    return tables


def evaluation_tables(found: Evaluation | None, with_errors: bool = False) -> dict[str, Columns]:
    if found is None:
        return {"evaluation": {}}
    record = record_of(found)
    overall = limits("value", record.bounds("value")[0]) | {"best_arm": str(found.best_arm)}
    overall |= limits("gain", record.gain)
    overall |= {name: getattr(found, name) for name in ("ipw_value", "itr_effect", "personalising_helps", "verdict")}
    overall["heterogeneity_pvalue"] = np.nan if record.effects is None else record.effects.pvalue
    overall["qualitative_pvalue"] = found.qualitative_pvalue
    if with_errors:
        overall |= {"value_se": found.value_se, "gain_se": found.gain_se}
    tables = {"evaluation": columns_of(pd.DataFrame([overall])), "arms": columns_of(found.arms, "arm")}
    return tables if found.outcomes is None else tables | {"outcomes": columns_of(found.outcomes, "policy")}
