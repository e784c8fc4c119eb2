"""Each result's estimates as one long table, with the column names that R's `tidy` uses."""

from typing import Any

import numpy as np
import pandas as pd

from pysr._api.results.r_tables import Columns, columns_of
from pysr._evaluation.bootstrap import percentile_limits
from pysr._evaluation.estimate import Interval
from pysr._report.comparison import ComparisonRecord
from pysr._report.record import EvaluationRecord
from pysr._report.regimes.record import RegimeEvaluationRecord, RegimeRecord
from pysr._report.regimes.tables import short_label
from pysr._report.tradeoffs import FrontierRecord, gain_bounds

Row = dict[str, Any]
_COLUMNS = ("term", "estimate", "std.error", "conf.low", "conf.high")


def _row(term: str, bounds: Interval, error: float) -> Row:
    return dict(zip(_COLUMNS, (term, bounds.mean, error, bounds.lower, bounds.upper), strict=True))


def _rows(record: EvaluationRecord, name: str) -> list[Row]:
    errors = np.sqrt(getattr(record.estimates, name).variance)
    intervals = record.gains_by_arm() if name == "gain" else record.bounds(name)
    errors = np.where(np.isnan([each.lower for each in intervals]), np.nan, errors)
    return [_row(name, *pair) for pair in zip(intervals, errors, strict=True)]


def of_evaluation(record: EvaluationRecord) -> Columns:
    arms = [f"All {arm}" for arm in record.arms]
    rows = [{"policy": "rule", "versus": "best arm"} | _row("gain", record.gain, record.gain_se)]
    rows += [{"policy": "rule", "versus": arm} | row for arm, row in zip(arms, _rows(record, "gain"), strict=True)]
    for name in ["value"] if record.estimates.harm is None else ["value", "benefit", "harm"]:
        rows += [{"policy": each} | row for each, row in zip(["rule", *arms], _rows(record, name), strict=True)]
    return columns_of(pd.DataFrame(rows))


def of_regime(record: RegimeRecord, evaluation: RegimeEvaluationRecord) -> Columns:
    standing, labels = evaluation.standing, [short_label(record, arms) for arms in evaluation.sequences]
    rows = [{"policy": "regime", "versus": "best sequence"} | _row("gain", standing.gain, standing.gain_se)]
    rows += [
        {"policy": "regime", "versus": each} | row for each, row in zip(labels, _rows(standing, "gain"), strict=True)
    ]
    rows += [{"policy": each} | row for each, row in zip(["regime", *labels], _rows(standing, "value"), strict=True)]
    return columns_of(pd.DataFrame(rows))


def of_comparison(record: ComparisonRecord) -> Columns:
    rows, errors = [], np.sqrt(record.differences.variance)
    for (name, each), behind, error in zip(record.rows.items(), record.behind, errors, strict=True):
        own = [_rows(each, "value")[0], _row("gain", each.gain, each.gain_se), _row("difference", behind, error)]
        rows += [{"model": name} | row for row in own]
    return columns_of(pd.DataFrame(rows))


def of_frontier(record: FrontierRecord) -> Columns:
    rows = []
    for name, validated in record.validated.items():
        for prefix, each in (("", validated), ("fitted_", record.fitted[name])):
            rows += [{"policy": name} | _rows(each, term)[0] | {"term": prefix + term} for term in ("benefit", "harm")]
        if gain := record.over_random.get(name):
            rows.append({"policy": name} | _row("over_random", gain_bounds(gain, validated), np.sqrt(gain.variance[0])))
    return columns_of(pd.DataFrame(rows))


def of_resamples(terms: list[str], overall: list[float], draws: list[list[float]], alpha: float) -> Columns:
    """`draws` is resamples × terms."""
    table = np.array(draws, dtype=float)
    lower, upper = percentile_limits(table, alpha).T
    columns = {"estimate": overall, "std.error": table.std(axis=0, ddof=1), "conf.low": lower, "conf.high": upper}
    return columns_of(pd.DataFrame(columns, terms, dtype=float), "term")
