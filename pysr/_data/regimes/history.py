"""All that was known of each subject by each decision, as one matrix whose columns are in time order."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np

from pysr._data.columns.frames import Table
from pysr._data.columns.labels import Coded, read_labels
from pysr._data.columns.values import Values, read_covariate
from pysr._data.reading.dataset import Dataset
from pysr._numeric.arrays import filled, is_constant, medians
from pysr._types import Floats, Ints, Mask
from .schedule import Schedule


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
        widths, categorical = [], {name for data in datasets for name in data.categorical}
        for t, (data, when) in enumerate(zip(datasets, schedule.whens, strict=True)):
            for name in (*schedule.before(t), *(when.names if when else ()), *read_by(data)):
                if name in blocks:
                    continue
                if name in schedule.treatments:
                    given = treated[:, schedule.sharing(name)].any(axis=1)
                    arms = read_labels(table.column(name).astype(object).where(given), [])
                    blocks[name] = np.nan_to_num(_columns(arms, every_level=not given.all()))  # no arm is no gap
                else:
                    blocks[name] = _columns(read_covariate(table.column(name), [], name in categorical))
            widths.append(sum(block.shape[1] for block in blocks.values()))
        source = tuple(name for name, block in blocks.items() for _ in block.T)
        return cls(np.hstack([np.empty((len(treated), 0)), *blocks.values()]), source, tuple(widths))

    def adjusting(self, data: Dataset, t: int, rows: Ints) -> Dataset:
        """Have decision t adjust for whatever was known by then that it does not read already."""
        wanted = [j for j, name in enumerate(self.source[: self.widths[t]]) if name not in read_by(data)]
        columns, names = usable(self.matrix[:, wanted][rows], [self.source[j] for j in wanted])
        if not names:
            return data
        own = data.trial.design.adjust
        trial = data.trial.with_design(adjust=columns if own is None else np.hstack([own, columns]))
        facts = (*data.facts, ("Earlier history", ", ".join(dict.fromkeys(names))))
        return replace(data, trial=trial, adjusted=(*data.adjusted, *names), facts=facts)


def read_by(data: Dataset) -> list[str]:
    """Return the columns that a decision's rule may read, and those that it adjusts for."""
    adjusted = data.recipe.adjust.names if data.recipe.adjust else []
    return [name for name in (*data.covariates, *adjusted) if name in data.table]


def _columns(values: Values, every_level: bool = False) -> Floats:
    if not isinstance(values, Coded):
        return values[:, None]
    block = np.vstack([np.eye(len(values.levels)), np.full(len(values.levels), np.nan)])[values.codes]
    return block[:, 1:] if len(values.levels) == 2 and not every_level else block


def usable(columns: Floats, names: Collection[str]) -> tuple[Floats, list[str]]:
    """Fill any gaps and mark them, and leave out what is constant."""
    gaps = np.isnan(columns)
    both = np.hstack([filled(columns, medians(columns)), gaps])
    varies = ~is_constant(both)
    return both[:, varies], [name for name, kept in zip([*names, *names], varies, strict=True) if kept]
