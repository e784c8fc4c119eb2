"""The result of testing whether effects differ."""

import pandas as pd

from pysr._data.trial import Goal
from pysr._evaluation.heterogeneity import EffectTest
from pysr._report import differences
from pysr._report.output import as_summary
from pysr._types import Summary
from .base import View


class Heterogeneity(View[EffectTest]):
    """Whether the arms' effects depend on the covariates. Made by `Results.heterogeneity`.

    Attributes
    ----------
    pvalue : float
        For the hypothesis that each arm's effect, on the outcome's own scale, is the same for everyone.
    table : pandas.DataFrame
        A row for each term, with its `pvalue`, adjusted for multiple testing.
    """

    def __init__(self, test: EffectTest, goal: Goal, notes: tuple[str, ...]) -> None:
        self._record, self._goal, self._notes = test, goal, notes
        self.pvalue = test.pvalue
        self.table = pd.DataFrame({"pvalue": test.by_term}, pd.Index(test.terms, name="term"), copy=True)

    def summary(self) -> Summary:
        """Tabulate the p-values.

        Returns
        -------
        statsmodels.iolib.summary.Summary
        """
        return as_summary([differences.block(self._record, self._goal, every_term=True)], self._notes)

    def __repr__(self) -> str:
        return f"<pysr.Heterogeneity: p = {differences.p_value(self.pvalue)}>"
