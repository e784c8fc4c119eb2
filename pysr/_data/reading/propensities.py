"""Read the `propensity` option."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from pysr._data.columns.frames import Table, as_frame, is_unnamed
from pysr._data.columns.labels import label_key
from pysr._limits import MAX_ARMS
from pysr._messages.checks import number, one_of
from pysr._messages.errors import InputError, listing, show
from pysr._messages.wording import either, option
from pysr._types import Floats
from .arms import find_arm

_SUM_TOLERANCE = 2e-3  # allows probabilities printed to three decimals


def column_names(propensity: Any) -> list[str]:
    """Return the names, if the option lists columns of the data: a list, or a dict by arm."""
    values = list(propensity.values()) if isinstance(propensity, Mapping) else propensity
    named = isinstance(values, list | tuple) and values and all(isinstance(value, str) for value in values)
    return list(values) if named else []


def names_in_arm_order(propensity: Any, arms: Sequence[Any]) -> tuple[str, ...]:
    names = column_names(propensity)
    if names and isinstance(propensity, Mapping):
        return tuple(names[j] for j in _positions(list(propensity), arms, "propensity"))
    return tuple(names)


def by_arm(propensity: Any) -> bool:
    """Say whether the option gives one probability for each arm, in a dict or a short Series."""
    if isinstance(propensity, pd.Series):
        return len(propensity) <= MAX_ARMS
    return isinstance(propensity, Mapping) and all(np.ndim(value) == 0 for value in propensity.values())


def per_subject_table(propensity: Any, table: Table) -> pd.DataFrame | None:
    """Return the option as a frame with a row for each subject, if it is one."""
    if isinstance(propensity, str) and propensity != "logistic" and propensity in table:
        raise InputError(
            f"propensity names the one column {propensity!r}, but needs a column for each arm. Give their names in "
            f"the arms' order, as in {option('propensity', ['p_low', 'p_high'])}."
        )
    if names := column_names(propensity):
        keys = list(propensity) if isinstance(propensity, Mapping) else range(len(names))
        return pd.DataFrame({key: table.column(name).array for key, name in zip(keys, names, strict=True)})
    if by_arm(propensity) or propensity is None or isinstance(propensity, str) or hasattr(propensity, "fit"):
        return None
    frame = as_frame(propensity, "propensity")
    if frame.shape[1] == 1:
        raise InputError(
            f"propensity has one column of {len(frame):,} values. Give a table with a column for each arm, "
            + either("or a dict of arm to probability.", "or a vector of probabilities named by arm.")
        )
    return frame


def in_arm_order(given: Any, frame: pd.DataFrame, values: Floats, arms: Sequence[Any], index: pd.Index) -> Floats:
    """Check a table of known probabilities. Named columns are matched to arms by label."""
    if frame.shape[1] != len(arms):
        raise InputError(f"propensity has {frame.shape[1]} columns. It needs one for each arm: {listing(arms, 20)}.")
    # Columns 0, 1, ... are only positions, unless a dict or frame has them and they are the arms.
    labelled = isinstance(given, Mapping) or (isinstance(given, pd.DataFrame) and _same_labels(frame.columns, arms))
    if labelled or not is_unnamed(frame):
        values = values[:, _positions(list(frame.columns), arms, "A column of propensity")]
    _check_rows(values, arms, index)
    return values


def resolve(propensity: Any, arms: Sequence[Any], n: int) -> Any:
    """Return None, "logistic", a classifier, or a dict's probabilities as an n × K table."""
    if isinstance(propensity, str):
        otherwise = either(", a dict, a table, a classifier or None", ", a named vector, a matrix or NULL")
        return one_of("propensity", propensity, ["logistic"], otherwise)
    if by_arm(propensity):
        given = [number(f"The propensity of arm {show(arm)}", value) for arm, value in propensity.items()]
        row = np.array([given])[:, _positions(list(propensity.keys()), arms, "propensity")]
        _check_rows(row, arms, None)
        return np.repeat(row, n, axis=0)
    if propensity is not None and (isinstance(propensity, type) or not hasattr(propensity, "predict_proba")):
        raise InputError(
            f"propensity={show(propensity)} must be "
            + either("an instance of a scikit-learn classifier with predict_proba.", '"logistic", or probabilities.')
        )
    return propensity


def _same_labels(labels: Any, arms: Sequence[Any]) -> bool:
    return set(map(label_key, labels)) == set(map(label_key, arms))


def _positions(labels: list[Any], arms: Sequence[Any], what: str) -> list[int]:
    found = [find_arm(label, arms, what) for label in labels]
    if wrong := [arm for k, arm in enumerate(arms) if found.count(k) != 1]:
        raise InputError(f"propensity must give the arm {listing(wrong)} exactly one probability.")
    return [found.index(k) for k in range(len(arms))]


def _check_rows(values: Floats, arms: Sequence[Any], index: pd.Index | None) -> None:
    def where(row: int) -> str:
        return "" if index is None else f" in row {show(index[row])}"

    if (values <= 0).any():
        row, arm = np.argwhere(values <= 0)[0]
        raise InputError(
            f"propensity is {values[row, arm]:g} for arm {show(arms[arm])}{where(row)}. Every probability must be "
            "above zero: leave out subjects who could not have been given every arm."
        )
    totals = values.sum(axis=1)
    if (off := np.flatnonzero(np.abs(totals - 1) > _SUM_TOLERANCE)).size:
        raise InputError(
            f"The probabilities in propensity sum to {totals[off[0]]:g}{where(off[0])}. They must sum to one."
        )
