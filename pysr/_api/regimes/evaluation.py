"""The result of judging a regime."""

from typing import Any

import numpy as np
import pandas as pd

from pysr._api.results.base import View, limits
from pysr._messages.checks import flag
from pysr._report.regimes import plots, tables, verdict
from pysr._report.regimes.record import RegimeEvaluationRecord, RegimeRecord
from pysr._types import Figure, Summary


class RegimeEvaluation(View[RegimeEvaluationRecord]):
    """How a regime does on subjects that it has not seen, beside every fixed sequence of arms.

    Values are in the outcome's own sign and unit, with any costs priced in. A gain is positive when the regime is
    better. Cross-validation evaluates the method, by refitting the regime with each fold left out. If the fitted regime
    is one fixed sequence, the estimates are that sequence's.

    Attributes
    ----------
    value, value_se : float
        The doubly robust mean outcome under the regime, and its standard error.
    gain, gain_se : float
        Its gain over the best fixed sequence, and the standard error.
    value_ci, gain_ci : tuple of float
        Their intervals, at level ``1 - alpha``. The gain's allows for picking the best sequence. Its upper limit and
        standard error are NaN if the regime is itself a fixed sequence that does not clearly lose. If only the
        refitted regimes were, the lower limit is NaN too.
    personalising_helps : bool
        Whether the gain's interval is above zero for every sequence.
    verdict : str
        That finding, in words.
    sequences : pandas.DataFrame
        A row for each fixed sequence: its arm at each decision, its ``value``, the regime's ``gain`` over it, and the
        ``nobs`` who followed it throughout. An arm is given only where its decision arises, and is missing if the
        sequence never reaches it. Intervals are in the columns that end in ``_lower`` and ``_upper``.
    nobs : int
        The number of subjects judged.
    alpha : float
        One minus the intervals' level.
    """

    def __init__(self, regime: RegimeRecord, record: RegimeEvaluationRecord) -> None:
        self._regime, self._record, standing = regime, record, record.standing
        (value, *values), gain = standing.bounds("value"), standing.gain
        self.value, self.value_ci = value.mean, (value.lower, value.upper)
        self.gain, self.gain_ci = gain.mean, (gain.lower, gain.upper)
        self.value_se, self.gain_se = float(np.sqrt(standing.estimates.value.variance[0])), standing.gain_se
        self.personalising_helps, self.verdict = standing.helps, verdict.finding(regime, record)
        arms = [
            pd.Series(list(labels), name=name).reindex(codes).reset_index(drop=True)
            for name, labels, codes in zip(regime.schedule.names, regime.arms, record.sequences.T, strict=True)
        ]
        figures = limits("value", values) | limits("gain", standing.gains_by_arm())
        self.sequences = pd.concat([*arms, pd.DataFrame(figures | {"nobs": record.followers.throughout[1:]})], axis=1)
        self.nobs, self.alpha = standing.estimates.nobs, standing.alpha

    def summary(self, details: bool = False) -> Summary:
        """Give the verdict and what to do, and tabulate the best sequences.

        Parameters
        ----------
        details : bool, default False
            True shows every sequence.

        Returns
        -------
        statsmodels.iolib.summary.Summary
        """
        return tables.of_evaluation(self._regime, self._record, flag("details", details))

    def plot(self, *, ax: Any = None) -> Figure:
        """Draw the values of the regime and of up to 30 fixed sequences, with their intervals.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw.

        Returns
        -------
        matplotlib.figure.Figure
        """
        return plots.sequences(self._regime, self._record, ax)

    def __repr__(self) -> str:
        return f"<pysr.RegimeEvaluation: value {self.value:.4g}. {self.verdict}>"
