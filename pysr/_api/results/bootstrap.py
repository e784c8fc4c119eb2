"""The result of refitting a rule on resamples."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pysr._data.reading.dataset import Dataset
from pysr._evaluation.bootstrap import Stability, percentile_limits
from pysr._report.description import NOT_EVIDENCE
from pysr._report.output import as_summary
from pysr._report.record import Record
from pysr._report.summary import Block, interval, percent
from pysr._types import Floats, Summary
from .base import View


@dataclass(frozen=True)
class BootstrapRecord:
    """`draws` is the importance of resamples × terms, and `notes` are those that the fit itself lacks."""

    token: str
    draws: Floats
    block: Block
    notes: list[str]


class Bootstrap(View[BootstrapRecord]):
    """How stable a rule is. Made by `Results.bootstrap`.

    Attributes
    ----------
    importance : pandas.DataFrame
        For each term, the fit's overall `importance`, and its percentile limits `lower` and `upper`.
    selected : pandas.DataFrame
        The share of resamples in which each term is used, by each step and ``overall``.
    agreement : pandas.Series
        For each subject, the share of resamples whose rule gives them the same arm as the fitted one.
    reps : int
        The number of resamples.
    alpha : float
        One minus the intervals' level.
    """

    def __init__(self, found: Stability, record: Record, overall: Floats, data: Dataset, alpha: float) -> None:
        terms = record.encoding.term_labels
        table = np.column_stack([overall, percentile_limits(found.importance, alpha)])
        self.importance = pd.DataFrame(table, terms, ["importance", "lower", "upper"])
        self.selected = pd.DataFrame(found.selected, terms, record.importance_columns[-found.selected.shape[1] :])
        self.agreement = pd.Series(found.agreement, data.index, name="agreement")
        self._mean_agreement = np.average(found.agreement, weights=data.trial.design.weights)
        self.reps, self.alpha = len(found.importance), alpha
        self._fit_notes = record.notes
        notes = [f"In at least one resample: {note.text}" for note in found.notes if note.text not in record.notes]
        steady = np.average(found.agreement >= 0.8, weights=data.trial.design.weights)
        self._record = BootstrapRecord(record.token, found.importance, self._block(steady), notes)

    def summary(self) -> Summary:
        """Tabulate the intervals, the selection frequencies and the agreement, with the fit's and resamples' warnings.

        Returns
        -------
        statsmodels.iolib.summary.Summary
        """
        return as_summary([self._record.block], [*self._fit_notes, *self._record.notes])

    def _block(self, steady: float) -> Block:
        table = self.importance.assign(used=self.selected["overall"]).sort_values("importance", ascending=False)
        rows = [
            [term, f"{value:.3f}", interval(lower, upper, 3), f"{used:.0%}"]
            for term, value, lower, upper, used in table.itertuples()
        ]
        text = (
            f"A resample's rule agrees with this one for {self._mean_agreement:.0%} of subjects on average. "
            f"{steady:.0%} of subjects keep their recommendation in at least 80% of resamples. "
            f"{NOT_EVIDENCE} A lower limit can be above zero even for a covariate that has no effect."
        )
        header = ["", "importance", f"{percent(1 - self.alpha)} interval", "selected"]
        return Block(f"Stability over {self.reps:,} bootstrap resamples", header, rows, text)

    def __repr__(self) -> str:
        return f"<pysr.Bootstrap: {self.reps:,} resamples, mean agreement {self._mean_agreement:.0%}>"
