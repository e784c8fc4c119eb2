"""Build R data frames from plain lists."""

from collections.abc import Mapping
from typing import Any

from ._session import evaluate, session

_FRAME = "function(columns, names) list2DF(structure(columns, names = names))"
_ORDERED = "function(values, levels) factor(values, levels = levels, ordered = TRUE)"


def data_frames(tables: Mapping[str, Mapping[str, Mapping[str, Any]]]) -> Any:
    """Return a named R list of data frames. Names and labels are passed as values, never as code.

    Each column is a mapping with its R `type`, its `values` (None is NA) and, for an ordered factor, `levels`.
    """
    with session() as r:
        from rpy2.robjects.vectors import ListVector

        frame = evaluate(r, _FRAME)
        frames = r.ListSexpVector(
            [
                frame(r.ListSexpVector([_vector(r, column) for column in table.values()]), r.StrSexpVector(list(table)))
                for table in tables.values()
            ]
        )
        frames.names = r.StrSexpVector(list(tables))
        return ListVector(frames)


def _vector(r: Any, column: Mapping[str, Any]) -> Any:
    build, missing = {
        "logical": (r.BoolSexpVector, r.NA_Logical),
        "integer": (r.IntSexpVector, r.NA_Integer),
        "double": (r.FloatSexpVector, r.NA_Real),
        "character": (r.StrSexpVector, r.NA_Character),
    }[column["type"]]
    vector = build([missing if value is None else value for value in column["values"]])
    return evaluate(r, _ORDERED)(vector, r.StrSexpVector(column["levels"])) if "levels" in column else vector
