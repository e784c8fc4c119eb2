"""The result of testing whether effects differ."""

from typing import TYPE_CHECKING

import pandas as pd

from ..._data.plain import Columns, columns_of
from ..._evaluation.heterogeneity import EffectTest
from ..._report import differences
from ..._report.output import as_summary
from ..._report.record import Goal
from .display import ShownAsSummary

if TYPE_CHECKING:
    from statsmodels.iolib.summary import Summary


class Heterogeneity(ShownAsSummary):
    """Whether the arms' effects depend on the covariates. Made by `Results.heterogeneity`.

    Attributes
    ----------
    pvalue : float
        For the hypothesis that each arm's effect, on the outcome's own scale, is the same for everyone.
    table : pandas.DataFrame
        A row for each term, with its `pvalue`, adjusted for the search over all of them.
    """

    def __init__(self, test: EffectTest, goal: Goal, notes: tuple[str, ...]) -> None:
        self._test, self._goal, self._notes = test, goal, notes
        self.pvalue = test.pvalue
        self.table = pd.DataFrame({"pvalue": test.by_term}, pd.Index(test.terms, name="term"), copy=True)

    def summary(self) -> "Summary":
        """Tabulate the p-values.

        Returns
        -------
        statsmodels.iolib.summary.Summary
        """
        return as_summary([differences.block(self._test, self._goal, every_term=True)], self._notes)

    def _tables(self) -> dict[str, Columns]:
        return {"overall": columns_of(pd.DataFrame({"pvalue": [self.pvalue]})), "table": columns_of(self.table, "term")}

    def __repr__(self) -> str:
        return f"<pysr.Heterogeneity: p = {differences.p_value(self.pvalue)}>"
