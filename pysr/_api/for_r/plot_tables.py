"""The data behind each of the figures that Python draws for R, in long form."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from pysr._api.problem import problem_of
from pysr._api.results import plot_data
from pysr._api.results.base import record_of
from pysr._api.results.r_tables import as_ordered
from pysr._api.results.results import Results
from pysr._data.grids import Axis
from pysr._report.tree_plots import paths
from pysr._runtime.parallel import single_threaded
from pysr._sample.sample import Sample
from pysr._types import Ints


def of_boundary(res: Results, x: str, y: str, at: Mapping[str, Any] | None = None) -> pd.DataFrame:
    found = plot_data.boundary(record_of(res), problem_of(res).data, [x, y], at)
    assert found.y is not None
    up, across = np.indices(found.chosen.shape).reshape(2, -1)
    return _beside(_points(found.x, across) | _points(found.y, up), {"arm": _arms(res, found.chosen.ravel())})


def of_effects(res: Results, x: str) -> pd.DataFrame:
    axis, curves = plot_data.effects(record_of(res), problem_of(res).data, x)
    arm, point = np.indices(curves.T.shape).reshape(2, -1)
    return _beside(_points(axis, point), {"arm": _arms(res, arm), "effect": curves.T.ravel()})


def of_overlap(res: Results) -> pd.DataFrame:
    with single_threaded():
        sample = Sample(problem_of(res).trial, res.random_state)
        arm, subject = np.indices(sample.probabilities.T.shape).reshape(2, -1)
    given = sample.trial.arm[subject] == arm
    return pd.DataFrame({"arm": _arms(res, arm), "given": given, "probability": sample.probabilities.T.ravel()})


def of_tree(res: Results) -> pd.DataFrame:
    """Return SR's arrows. Each leads to another step or to an arm."""
    record = record_of(res)
    rows = [
        (start, *((end, None) if isinstance(end, str) else (None, str(res.order[end]))), count)
        for start, end, count in paths(plot_data.chain_of(record), record.scaling(problem_of(res).trial.X))
    ]
    return pd.DataFrame(rows, columns=["step", "next_step", "arm", "nobs"])


def _points(axis: Axis, places: Ints) -> dict[str, Any]:
    return {axis.name: axis.grid[places] if axis.levels is None else pd.Categorical.from_codes(places, axis.levels)}


def _arms(res: Results, codes: Ints) -> pd.Series:
    return as_ordered(pd.Series(res.order).reindex(codes).reset_index(drop=True), res.order)


def _beside(covariates: dict[str, Any], results: dict[str, Any]) -> pd.DataFrame:
    """A covariate may itself be called arm or effect."""
    return pd.DataFrame({name + "_" * (name in results): values for name, values in covariates.items()} | results)
