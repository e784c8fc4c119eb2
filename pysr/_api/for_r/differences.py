"""Answer R's questions on who gains: subgroups, projections, curves and calibration."""

from dataclasses import replace
from typing import Any

import pandas as pd

from pysr._api.results import modifiers
from pysr._api.results.r_tables import Columns, as_ordered, columns_of
from pysr._api.results.subjects import Subjects
from pysr._data.columns.frames import Table
from pysr._data.formulas.expressions import columns_in
from pysr._data.formulas.parsing import Terms
from .requests import Plain, read_frame, read_origins, read_terms
from .restoring import judged_subjects


def _read_column(option: str, sent: Plain, subjects: Subjects) -> pd.Series:
    subjects.data.sources.refuse_hindsight(option, columns_in(sent["origin"] or "0"))
    return read_frame(sent["columns"]).iloc[:, 0]


def effects(kind: str, arguments: Plain | None, **judging: Any) -> dict[str, Any]:
    subjects, alpha, given = judged_subjects(**judging), judging["options"]["alpha"], arguments or {}
    axis = None
    if kind == "calibration":
        table = modifiers.calibration(subjects, given["groups"], alpha)
    elif kind == "effect_curve":
        table, axis = modifiers.effect_curve(subjects, _read_column("along", given["x"], subjects), alpha, "along")
        table["at"] = table["at"] if axis.levels is None else pd.Categorical(table["at"], axis.levels)
    else:
        table = modifiers.projection(*_with_terms(subjects, given.get("terms")), alpha, {})
    table["arm"] = as_ordered(table["arm"], list(subjects.data.arms))
    return {"table": columns_of(table), "is_log": axis is not None and axis.is_log}


def _with_terms(subjects: Subjects, sent: Plain | None) -> tuple[Subjects, Terms | None]:
    """R sends the terms' own columns, some of which it may have computed."""
    if sent is None:
        return subjects, None
    data = replace(subjects.data, table=Table(read_frame(sent["columns"]))) if sent["columns"] else subjects.data
    return replace(subjects, data=data), Terms(None, read_terms(sent["terms"]), origins=read_origins(sent["origins"]))


def subgroups(by: Plain | None, **judging: Any) -> Columns:
    subjects = judged_subjects(**judging)
    groups, _ = subjects.subgroups(by and _read_column("by", by, subjects), judging["options"]["alpha"])
    table = subjects.subgroup_table(groups, with_errors=True)
    table["group"] = pd.Categorical(table["group"], list(groups))
    table["arm"] = as_ordered(table["arm"], list(subjects.data.arms))
    return columns_of(table)
