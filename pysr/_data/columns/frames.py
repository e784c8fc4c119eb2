"""Accept the containers that users bring, and find columns in them by name."""

import math
import unicodedata
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from pysr._limits import MAX_CELLS, MAX_COLUMNS
from pysr._messages.errors import InputError, listing, show, suggestion


def clean_name(name: object) -> str:
    """Remove what is invisible in a header: a byte-order mark, outer spaces, decomposed accents."""
    return unicodedata.normalize("NFC", str(name)).replace("\ufeff", "").removeprefix("ï»¿").strip()


def is_indexed(value: object) -> bool:
    return isinstance(value, pd.Series | pd.DataFrame)


def _from_polars(column: Any) -> pd.Series:
    # Column by column, because polars' own conversion needs pyarrow.
    kind = str(column.dtype.base_type())
    values = column.to_numpy() if column.dtype.is_numeric() else column.to_list()
    if kind == "Enum":
        values = pd.Categorical(values, categories=column.dtype.categories.to_list(), ordered=True)
    elif kind == "Categorical":
        values = pd.Categorical(values)
    return pd.Series(values, name=column.name or None)


def as_frame(data: Any, what: str) -> pd.DataFrame:
    """Return a DataFrame. Columns without names get the positions 0, 1, ..."""
    return _with_usable_types(_to_frame(data, what))


def _is_awkward(dtype: Any) -> bool:
    """pandas can hold big-endian numbers and Arrow's views, but can neither count nor select them."""
    return not dtype.isnative if isinstance(dtype, np.dtype) else "_view" in str(dtype)


def _converted(values: Any) -> Any:
    if isinstance(values.dtype, np.dtype):
        return np.asarray(values).astype(values.dtype.newbyteorder("="))
    return pd.Series(values.array.__arrow_array__().to_pylist(), dtype=object).to_numpy()


def _with_usable_types(frame: pd.DataFrame) -> pd.DataFrame:
    if _is_awkward(frame.index.dtype):
        frame = frame.set_axis(pd.Index(_converted(frame.index), name=frame.index.name))
    if not any(map(_is_awkward, set(frame.dtypes))):
        return frame
    columns = [_converted(each) if _is_awkward(each.dtype) else each.array for _, each in frame.items()]
    return pd.DataFrame(dict(enumerate(columns)), index=frame.index).set_axis(frame.columns, axis=1)


def _from_arrow(data: Any) -> pd.DataFrame:
    frame = pd.DataFrame(data.to_pandas())
    for j, (_, column) in enumerate(list(frame.items())):
        # Arrow lists an unordered dictionary's values as they first appear, which is no order of arms.
        if isinstance(column.dtype, pd.CategoricalDtype) and not column.dtype.ordered:
            frame.isetitem(j, column.cat.reorder_categories(sorted(column.cat.categories, key=str)).array)
    return frame


def check_size(rows: int, columns: int) -> None:
    if columns > MAX_COLUMNS or rows * columns > MAX_CELLS:
        raise InputError(
            f"The covariates make {columns:,} columns for {rows:,} rows. The limit is {MAX_COLUMNS:,} columns and "
            f"{MAX_CELLS:,} cells. Use fewer covariates, categories or interactions, or a random sample of the rows."
        )


def _to_frame(data: Any, what: str) -> pd.DataFrame:
    if isinstance(data, pd.DataFrame):
        return data
    if sparse.issparse(data):
        check_size(data.shape[0], math.prod(data.shape[1:]))
        return pd.DataFrame(data.toarray())
    if isinstance(data, pd.Series):
        return data.to_frame()
    if type(data).__module__.startswith("polars"):
        data = data.collect() if hasattr(data, "collect") else data
        columns = data.get_columns() if hasattr(data, "get_columns") else [data]
        return pd.DataFrame({column.name: _from_polars(column) for column in columns})
    if hasattr(data, "to_pandas"):
        return _from_arrow(data)
    if isinstance(data, Mapping):
        if all(np.ndim(value) == 0 for value in data.values()):
            return pd.DataFrame([dict(data)])
        arrays = {f"column {show(name)}": value for name, value in data.items() if np.ndim(value)}
        check_lengths(arrays)
        shared_index(arrays)
    try:
        len(data)  # pandas would take None as an empty frame
        return pd.DataFrame(data)
    except (TypeError, ValueError):
        raise InputError(
            f"{what} must be a DataFrame or an array with a row for each subject, not {show(data)}."
        ) from None


def as_series(value: Any, what: str) -> pd.Series:
    if isinstance(value, pd.Series):
        return _with_usable_types(value.to_frame()).iloc[:, 0].rename(value.name)
    frame = as_frame(value, what)
    if frame.shape[1] != 1:
        raise InputError(f"{what} has shape {frame.shape}. It must hold one value for each subject.")
    return frame.iloc[:, 0].rename(None if is_unnamed(frame) else frame.columns[0])


def is_unnamed(frame: pd.DataFrame) -> bool:
    return frame.shape[1] > 0 and list(frame.columns) == list(range(frame.shape[1]))


def check_lengths(inputs: Mapping[str, Any]) -> None:
    lengths = {name: np.shape(value)[0] if hasattr(value, "shape") else len(value) for name, value in inputs.items()}
    if len(set(lengths.values())) > 1:
        found = ", ".join(f"{name} has {length:,}" for name, length in lengths.items())
        raise InputError(f"The inputs have unequal lengths: {found}. Give each one row for each subject.")


def shared_index(inputs: Mapping[str, Any]) -> pd.Index | None:
    """Require one index among the inputs that came with any, and return it."""
    indexes = [(name, value.index) for name, value in inputs.items() if is_indexed(value)]
    check_lengths(dict(indexes))
    for name, index in indexes[1:]:
        first_name, first = indexes[0]
        if not index.equals(first):
            at = next((i for i, (a, b) in enumerate(zip(first, index, strict=True)) if str(a) != str(b)), 0)
            raise InputError(
                f"The indexes of {first_name} and {name} disagree: position {at} is {show(first[at])} in one "
                f"and {show(index[at])} in the other. Align them with .loc or .reindex, or pass "
                ".to_numpy() if the rows already match."
            )
    return indexes[0][1] if indexes else None


class Table:
    """A frame whose columns are found by their cleaned names."""

    def __init__(self, frame: pd.DataFrame, names: Sequence[str] | None = None) -> None:
        self.frame = frame
        self.names = list(names) if names is not None else [clean_name(name) for name in frame.columns]

    @classmethod
    def of_covariates(cls, exog: Any) -> "Table":
        frame = as_frame(exog, "exog")
        return cls(frame, [f"x{j + 1}" for j in range(frame.shape[1])] if is_unnamed(frame) else None)

    @classmethod
    def of_new_rows(cls, exog: Any, variables: Sequence[str], positional: bool) -> "Table":
        """Read rows to predict for. Unnamed columns are matched by position if the fit had arrays."""
        if isinstance(exog, pd.Series) and set(map(clean_name, exog.index[:10_000])) & set(variables):
            return cls(pd.DataFrame([exog.to_dict()], index=[0 if exog.name is None else exog.name]))
        frame = as_frame(exog, "The data")
        if not is_unnamed(frame) or (set(map(clean_name, frame.columns)) & set(variables)):
            return cls(frame)
        if not positional:
            raise InputError(f"The rule came from a formula, so it needs named columns: {listing(variables)}.")
        if frame.shape == (len(variables), 1) and len(variables) > 1:
            frame = pd.DataFrame([frame.iloc[:, 0].tolist()])
        if frame.shape[1] != len(variables):
            raise InputError(
                f"The data have {frame.shape[1]} columns, but the rule was fitted on {len(variables)}: "
                f"{listing(variables)}. Pass them all in that order, or a DataFrame with their names."
            )
        return cls(frame, variables)

    def snapshot(self) -> "Table":
        """Return a copy that the user's later edits cannot reach. From pandas 3 that costs no memory."""
        return Table(self.frame.copy(deep=pd.__version__.startswith("2.")), self.names)

    def __contains__(self, name: str) -> bool:
        return clean_name(name) in self.names

    def column(self, name: str) -> pd.Series:
        name = clean_name(name)
        count = self.names.count(name)
        if count == 0:
            raise InputError(
                f"Column {name!r} is missing from the data, which have {listing(self.names, 12) or 'no columns'}."
                + (suggestion(name, self.names) or self._reading_hint())
            )
        copies = [self.frame.iloc[:, j] for j, other in enumerate(self.names) if other == name]
        if not all(copy.equals(copies[0]) for copy in copies[1:]):
            raise InputError(f"{count} different columns are named {name!r}. Rename or drop all but one.")
        return copies[0].rename(name)

    def _reading_hint(self) -> str:
        if len(self.names) == 1 and (separators := [mark for mark in ";\t|" if mark in self.names[0]]):
            return f" The file seems to be separated by {separators[0]!r}: read it with sep={separators[0]!r}."
        if 2 * sum(name.startswith("Unnamed: ") for name in self.names) > len(self.names):
            return " The header may be below a title: read the file with skiprows=."
        return " Add it, or correct the name; a formula needs `backticks` round a name with spaces."
