"""Draw Python's own figures as pictures that fill a region of R's graphics device."""

import base64
import io
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from pysr._api.problem import problem_of
from pysr._api.results import plot_data
from pysr._api.results.base import record_of
from pysr._api.results.results import Results
from pysr._api.results.rule import FittedRule
from pysr._report import gain_plots, plots
from pysr._report.names import Names
from pysr._report.style import OFFSCREEN
from pysr._types import Figure
from .requests import Plain

# A figure can lose this much of its natural size before its labels crowd, and then the type shrinks too.
_TIGHTEST = 0.9


def of_rule(rule: FittedRule, kind: str, arguments: Plain, names: Names, page: Plain) -> str:
    record = record_of(rule)
    if isinstance(rule, Results) and kind == "boundary":
        found = plot_data.boundary(record, problem_of(rule).data, [arguments["x"], arguments["y"]], arguments.get("at"))
        return as_picture(plots.boundary(record, found, OFFSCREEN, names=names), **page)
    if isinstance(rule, Results) and kind == "effects":
        axis, curves = plot_data.effects(record, problem_of(rule).data, arguments["x"])
        return as_picture(plots.effects(record, axis, curves, OFFSCREEN, names), **page)
    return as_picture(getattr(rule, f"plot_{kind}")(ax=OFFSCREEN), **page)


def of_subgroups(rule: FittedRule, table: pd.DataFrame, name: str, alpha: float, names: Names, page: Plain) -> str:
    """Draw the rows that R sends, so that nothing is evaluated again and a part of the table can be drawn."""
    arms = table["arm"].cat.categories.tolist()
    groups = {}
    for label, rows in table.groupby("group", observed=True, sort=False):
        gains = np.full((len(arms), 3), np.nan)
        gains[rows["arm"].cat.codes] = rows[["gain", "gain_lower", "gain_upper"]]
        groups[label] = gain_plots.ForestRow(int(rows["nobs"].iloc[0]), gains)
    pvalues = np.full(len(arms), np.nan)
    if "interaction_pvalue" in table:  # a table that was kept under 0.2.0 has none
        pvalues[table["arm"].cat.codes] = table["interaction_pvalue"]
    return as_picture(
        gain_plots.forest(arms, record_of(rule).goal, alpha, groups, pvalues, name, OFFSCREEN, names), **page
    )


def as_picture(figure: Figure, inches: list[float], dpi: float, labels: Mapping[str, Any] | None) -> str:
    """Return a PNG in base 64."""
    from matplotlib.backends.backend_agg import FigureCanvasAgg

    (ax,) = figure.axes
    for name, value in (labels or {}).items():
        if name == "main":
            figure.suptitle(value, fontweight="bold", parse_math=False)
        elif name in ("xlab", "ylab"):
            (ax.xaxis if name == "xlab" else ax.yaxis).set_label_text(value, parse_math=False)
        else:
            ax.set(**{name: value})
    zoom = max(1.0, *(_TIGHTEST * figure.get_size_inches() / inches))
    figure.set_size_inches(zoom * inches[0], zoom * inches[1])
    figure.set_dpi(dpi / zoom)
    file = io.BytesIO()
    FigureCanvasAgg(figure).print_png(file)
    return base64.b64encode(file.getvalue()).decode()
