"""Results as plain lists, which is all that crosses to R."""

from typing import TYPE_CHECKING, Any

import pandas as pd

from .._data.labels import plain

if TYPE_CHECKING:
    from .evaluation import Evaluation
    from .rule import FittedRule

Columns = dict[str, dict[str, Any]]


def columns_of(frame: pd.DataFrame, index: str | None = None) -> Columns:
    """Return each column's R `type` and `values`, with None for missing. An ordered one has `levels` too."""
    columns = {} if index is None else {index: _column(pd.Series(frame.index.map(_text), dtype=object))}
    for name, series in frame.items():
        columns[f"{name}_" if str(name) == index else _text(name)] = _column(series)
    return columns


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


def evaluation_tables(evaluation: "Evaluation") -> dict[str, Columns]:
    overall = {
        "value": evaluation.value,
        "value_lower": evaluation.value_ci[0],
        "value_upper": evaluation.value_ci[1],
        "best_arm": str(evaluation.best_arm),
        "gain": evaluation.gain,
        "gain_lower": evaluation.gain_ci[0],
        "gain_upper": evaluation.gain_ci[1],
    }
    overall |= {
        name: getattr(evaluation, name) for name in ("ipw_value", "itr_effect", "personalising_helps", "verdict")
    }
    tables = {"evaluation": columns_of(pd.DataFrame([overall])), "arms": columns_of(evaluation.arms, "arm")}
    if evaluation.outcomes is not None:
        tables["outcomes"] = columns_of(evaluation.outcomes, "policy")
    return tables


def rule_tables(rule: "FittedRule", evaluation: "Evaluation | None") -> dict[str, Columns]:
    """A table that the rule does not have is there all the same, with no rows."""
    none = pd.DataFrame()
    tables = {
        "coefficients": columns_of(getattr(rule, "params", none), "term"),
        "importance": columns_of(rule.importance, "term"),
        "steps": columns_of(getattr(rule, "steps", none), "step"),
    }
    if hasattr(rule, "candidates"):
        tables["candidates"] = columns_of(rule.candidates, "candidate")
    return tables | ({"evaluation": {}} if evaluation is None else evaluation_tables(evaluation))
