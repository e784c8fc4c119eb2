"""All that was known of each subject by each decision, as one matrix whose columns are in time order."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np

from pysr._data.columns.frames import Table
from pysr._data.columns.labels import Coded, read_labels
from pysr._data.columns.values import read_covariate
from pysr._data.reading.dataset import Dataset
from pysr._limits import MAX_LEVELS
from pysr._numeric.arrays import filled, is_constant, medians
from pysr._types import Floats, Ints, Mask
from .schedule import Schedule, arms_given


@dataclass(frozen=True)
class History:
    """`source` names the user's column behind each of the matrix's. Decision t knows the first `widths[t]` of them."""

    matrix: Floats
    source: tuple[str, ...]
    widths: tuple[int, ...]

    @classmethod
    def of(cls, schedule: Schedule, table: Table, datasets: Sequence[Dataset], treated: Mask) -> "History":
        """`treated` is subjects × decisions."""
        blocks: dict[str, Floats] = {}
        widths, categorical = list[int](), {name for data in datasets for name in data.categorical}
        for treatment in dict.fromkeys(schedule.treatments):
            decisions = schedule.sharing(treatment)  # which are made at one time, and so know the same
            unnamed: list[Floats] = []  # the strata that these decisions were given as values
            for t in decisions:
                when, data = schedule.whens[t], datasets[t]
                for name in (*(when.names if when else ()), *read_by(data)):
                    if name not in blocks and name in table:
                        blocks[name] = _of_column(table, name, name in categorical)
                if (strata := data.trial.design.strata) is not None and not _strata_columns(data):
                    codes = np.full(len(treated), -1)
                    codes[treated[:, t]] = strata
                    unnamed.append(_of_categories(Coded(codes, tuple(range(strata.max() + 1)))))
                    blocks[_unnamed_strata(data)] = np.hstack(unnamed)
            widths += [sum(block.shape[1] for block in blocks.values())] * len(decisions)
            given = np.any(treated[:, decisions], axis=1)
            arms = arms_given(table, treatment, given)
            blocks[treatment] = np.nan_to_num(_of_categories(arms, every_level=not given.all()))  # no arm is no gap
        source = tuple(name for name, block in blocks.items() for _ in block.T)
        return cls(np.hstack([np.empty((len(treated), 0)), *blocks.values()]), source, tuple(widths))

    def adjusting(self, data: Dataset, t: int, rows: Ints) -> Dataset:
        """Have decision t adjust for whatever was known by then that it does not read already."""
        read = set(read_by(data))
        wanted = [j for j, name in enumerate(self.source[: self.widths[t]]) if name not in read]
        columns, names = usable(self.matrix[:, wanted][rows], [self.source[j] for j in wanted])
        if not names:
            return data
        own = data.trial.design.adjust
        trial = data.trial.with_design(adjust=columns if own is None else np.hstack([own, columns]))
        facts = (*data.facts, ("Earlier history", ", ".join(dict.fromkeys(names))))
        return replace(data, trial=trial, adjusted=(*data.adjusted, *names), facts=facts)


def read_by(data: Dataset) -> list[str]:
    """Return the columns that a decision's rule may read, those that it adjusts for, and its strata."""
    adjusted = data.recipe.adjust.names if data.recipe.adjust else []
    return [*data.covariates, *adjusted, *(_strata_columns(data) or [_unnamed_strata(data)])]


def _strata_columns(data: Dataset) -> list[str]:
    recipe = data.recipe
    is_column = "strata" in recipe.names and "strata" not in recipe.unknown and recipe.names["strata"] in data.table
    return list(recipe.strata) or ([recipe.names["strata"]] if is_column else [])


def _unnamed_strata(data: Dataset) -> str:
    return f"the strata of {data.names['treatment']}"


def _of_column(table: Table, name: str, is_categorical: bool) -> Floats:
    values = read_labels(table.column(name), []) if is_categorical else read_covariate(table.column(name), [])
    return _of_categories(values) if isinstance(values, Coded) else values[:, None]


def _of_categories(values: Coded, every_level: bool = False) -> Floats:
    count = len(values.levels)
    if count > MAX_LEVELS:  # only strata can be so many, and they are then too small to tell anything later
        return np.empty((len(values), 0))
    block = np.vstack([np.eye(count), np.full(count, np.nan)])[values.codes]
    return block[:, 1:] if count == 2 and not every_level else block


def usable(columns: Floats, names: Collection[str]) -> tuple[Floats, list[str]]:
    """Fill any gaps and mark them, and leave out what is constant."""
    gaps = np.isnan(columns)
    both = np.hstack([filled(columns, medians(columns)), gaps])
    varies = ~is_constant(both)
    return both[:, varies], [name for name, kept in zip([*names, *names], varies, strict=True) if kept]
