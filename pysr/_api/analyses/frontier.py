"""Benefit against harm, as the trade-off between them varies."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from statsmodels.iolib.summary import Summary

from ..._checks import error_rate, flag, number, whole_number
from ..._data.audit import is_constant
from ..._data.trial import Trial
from ..._diagnostics.design import notes_on_propensities
from ..._errors import InputError, announce
from ..._evaluation.crossval import Contender, cross_validate
from ..._learners.fixed import FixedLearner
from ..._parallel import Work
from ..._random import resolve_seed
from ..._report import tradeoffs as reports
from ..._report.record import Judgement
from ..._types import Seed
from ..models.comparators import Fixed
from ..models.model import Model
from ..results.evaluation import limits
from ..results.results import Results
from .compare import model_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Frontier:
    """Cross-validated benefit and harm at each trade-off, beside the single arms. Made by `frontier`.

    Attributes
    ----------
    table : pandas.DataFrame
        A row for each `tradeoff`, then ``"All <arm>"`` for each arm. `benefit`, `harm` and ``share_<arm>``
        have intervals in the ``_lower`` and ``_upper`` columns.
    random_state : int
        The seed that repeats the frontier, and that `best` fits with.
    """

    def __init__(self, model: Model, tradeoffs: list[float], judgements: list[Judgement], seed: int) -> None:
        self._model, self._tradeoffs, self.random_state = model, tradeoffs, seed
        names = [*(f"tradeoff {value:g}" for value in tradeoffs), *(f"All {arm}" for arm in model.order)]
        self._judgements = dict(zip(names, judgements, strict=True))
        rows = []
        for i, each in enumerate(judgements):
            row = {"tradeoff": tradeoffs[i] if i < len(tradeoffs) else np.nan}
            row |= limits("benefit", each.bounds("benefit")[0]) | limits("harm", each.bounds("harm")[0])
            for arm, share in zip(model.order, each.bounds("share"), strict=True):
                row |= limits(f"share_{arm}", share)
            rows.append(row)
        self.table = pd.DataFrame(rows, index=names)

    def best(
        self, max_risk: float, *, cautious: bool = False, n_jobs: int | None = None, progress: bool | None = None
    ) -> Results:
        """Fit the row with the most benefit among those within a limit on mean harm. It may be a single arm.

        Parameters
        ----------
        max_risk : float
            The largest acceptable mean of `risk` per subject.
        cautious : bool, default False
            By default the estimated harm must be within the limit, so the true harm can be a little above it.
            True requires the upper end of the harm's interval to be within it.
        n_jobs, progress
            As for `Model.fit`.

        Returns
        -------
        Results

        Raises
        ------
        InputError
            If no row qualifies.
        """
        max_risk, column = number("max_risk", max_risk), "harm_upper" if flag("cautious", cautious) else "harm"
        harm, what = self.table[column].to_numpy(), "upper limit of harm" if cautious else "estimated harm"
        if not (harm <= max_risk).any():
            raise InputError(
                f"No rule or single arm qualifies for max_risk={max_risk:g}: the lowest {what} is {harm.min():.3g} "
                f"({self.table.index[harm.argmin()]}). Raise max_risk, or add larger tradeoffs."
            )
        benefit = self._model._data.trial.sign * self.table["benefit"].to_numpy()
        row = int(np.argmax(np.where(harm <= max_risk, benefit, -np.inf)))
        res = self._model_at(row).fit(self.random_state, n_jobs, progress)
        note = (
            f"This rule ({self.table.index[row]}) was picked from a frontier for the most benefit with an {what} of at "
            f"most {max_risk:g}. The same data made that choice, so its figures are a little optimistic."
        )
        return res.model._results(replace(res._record, notes=(*res._record.notes, note)))

    def summary(self) -> Summary:
        """Tabulate the frontier.

        Returns
        -------
        statsmodels.iolib.summary.Summary
        """
        return reports.report(self._judgements, self.random_state)

    def plot(self, *, ax: Any = None) -> "Figure":
        """Draw benefit against harm, with intervals.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw.

        Returns
        -------
        matplotlib.figure.Figure
        """
        return reports.plot(list(self._judgements.values()), self._tradeoffs, ax)

    def __repr__(self) -> str:
        return f"<pysr.Frontier over the trade-offs {self._tradeoffs}>"

    def _model_at(self, row: int) -> Model:
        arm = row - len(self._tradeoffs)
        model = object.__new__(type(self._model) if arm < 0 else Fixed)
        vars(model).update(vars(self._model))
        if arm >= 0:
            model._learner = FixedLearner(arm)
        else:
            tradeoff = self._tradeoffs[row]
            model._data = replace(model._data, trial=model._data.trial.at_tradeoff(tradeoff))
            model._inputs = replace(model._inputs, tradeoff=tradeoff)
        return model


def frontier(
    model: Model,
    tradeoffs: Any = None,
    *,
    cv: int = 5,
    repeats: int = 1,
    alpha: float = 0.05,
    random_state: Seed = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> Frontier:
    """Cross-validate a model at several trade-offs between benefit and harm, on the same folds.

    Parameters
    ----------
    model : Model
        A model with a `risk`.
    tradeoffs : list of float, optional
        The default is 0, the model's own, and 1/4 to 8 times the ratio of the outcome's and the risk's
        standard deviations.
    cv, repeats, alpha
        As for `Results.cross_validate`.
    random_state, n_jobs, progress
        As for `Model.fit`.

    Returns
    -------
    Frontier
    """
    cv, repeats, alpha = whole_number("cv", cv, 2), whole_number("repeats", repeats, 1), error_rate(alpha)
    model, seed = model_of(model, "model"), resolve_seed(random_state)
    trial = model._data.trial
    values = _read_tradeoffs(tradeoffs, trial)
    contenders = [Contender(model._learner, trial, tradeoff=value) for value in values]
    contenders += [Contender(FixedLearner(k), trial) for k in range(trial.n_arms)]
    found = cross_validate(trial, contenders, cv, repeats, seed, Work(n_jobs, progress))
    notes = [*found.notes, *notes_on_propensities(model._data, found.scores.probabilities)]
    announce(notes)
    return Frontier(model, values, model._problem.judgements(found, alpha, cv, notes), seed)


def _read_tradeoffs(tradeoffs: Any, trial: Trial) -> list[float]:
    if trial.risk is None or is_constant(trial.risk[trial.seen]):
        raise InputError("frontier needs a harm that varies. Build the model with risk= and any tradeoff=.")
    if tradeoffs is None:
        ratios = np.nanstd(trial.outcome) / np.nanstd(trial.risk) * 2.0 ** np.arange(-2, 4)
        tradeoffs = [0, trial.tradeoff, *(float(f"{ratio:.2g}") for ratio in ratios)]
    values = [number("tradeoffs", value, 0) for value in (tradeoffs if np.iterable(tradeoffs) else [tradeoffs])]
    if not values:
        raise InputError("tradeoffs is empty. Give at least one, or None for the default.")
    return sorted({f"{value:g}": value for value in values}.values())
