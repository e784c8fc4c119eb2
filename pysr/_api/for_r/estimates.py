"""Each result's estimates as one long table, with the column names that R's `tidy` uses."""

from typing import Any

import numpy as np
import pandas as pd

from ..._data.plain import Columns, columns_of
from ..._evaluation.estimate import Bounds
from ..._evaluation.stability import percentile_limits
from ..._report.record import Judgement
from ..analyses.compare import Comparison
from ..analyses.frontier import Frontier
from ..results.evaluation import Evaluation

Row = dict[str, Any]


def _row(term: str, bounds: Bounds, error: float) -> Row:
    return {
        "term": term,
        "estimate": bounds.mean,
        "std.error": error,
        "conf.low": bounds.lower,
        "conf.high": bounds.upper,
    }


def _rows(judgement: Judgement, name: str) -> list[Row]:
    errors = np.sqrt(getattr(judgement.figures, name).variance)
    return [_row(name, *pair) for pair in zip(judgement.bounds(name), errors, strict=True)]


def _gain(found: Evaluation) -> Row:
    return _row("gain", found._judgement.gain, found.gain_se)


def of_evaluation(found: Evaluation) -> Columns:
    judgement = found._judgement
    arms = [f"All {arm}" for arm in judgement.arms]
    rows = [{"policy": "rule", "versus": "best arm"} | _gain(found)]
    rows += [{"policy": "rule", "versus": arm} | row for arm, row in zip(arms, _rows(judgement, "gain"), strict=True)]
    for name in ["value"] if found.outcomes is None else ["value", "benefit", "harm"]:
        rows += [{"policy": each} | row for each, row in zip(["rule", *arms], _rows(judgement, name), strict=True)]
    return columns_of(pd.DataFrame(rows))


def of_comparison(found: Comparison) -> Columns:
    rows = []
    for (name, each), error in zip(found.evaluations.items(), found._difference_se, strict=True):
        behind = Bounds(*found.table.loc[name, ["difference", "difference_lower", "difference_upper"]])
        own = [_rows(each._judgement, "value")[0], _gain(each), _row("difference", behind, error)]
        rows += [{"model": name} | row for row in own]
    return columns_of(pd.DataFrame(rows))


def of_frontier(found: Frontier) -> Columns:
    rows = []
    for name, validated in found._judgements.items():
        for prefix, judgement in (("", validated), ("fitted_", found._fitted[name])):
            for term in ("benefit", "harm"):
                rows.append({"policy": name} | _rows(judgement, term)[0] | {"term": prefix + term})
        if name in found._over_random:
            gain = Bounds(*found.table.loc[name, ["over_random", "over_random_lower", "over_random_upper"]])
            rows.append({"policy": name} | _row("over_random", gain, np.sqrt(found._over_random[name].variance[0])))
    return columns_of(pd.DataFrame(rows))


def of_resamples(terms: list[str], overall: list[float], draws: list[list[float]], alpha: float) -> Columns:
    """`draws` is resamples × terms."""
    table = np.array(draws, dtype=float)
    lower, upper = percentile_limits(table, alpha).T
    columns = {"estimate": overall, "std.error": table.std(axis=0, ddof=1), "conf.low": lower, "conf.high": upper}
    return columns_of(pd.DataFrame(columns, terms, dtype=float), "term")


def overall(found: Evaluation) -> Columns:
    errors = pd.DataFrame({"value_se": [found.value_se], "gain_se": [found.gain_se]})
    return found._tables()["evaluation"] | columns_of(errors)
