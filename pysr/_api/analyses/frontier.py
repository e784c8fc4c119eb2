"""Benefit against harm, as the trade-off between them varies."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..._checks import error_rate, flag, number, whole_number
from ..._data.audit import is_constant
from ..._data.trial import Trial
from ..._diagnostics.design import notes_on_propensities
from ..._errors import InputError, announce
from ..._evaluation.crossval import Contender, check_folds, cross_validate
from ..._evaluation.delivered import choices_along, departure, moved
from ..._learners.fixed import FixedLearner
from ..._parallel import Work
from ..._random import derive, resolve_seed
from ..._report import tradeoffs as reports
from ..._report.record import Judgement
from ..._sample.scores import Scores
from ..._types import Floats, Ints, Seed
from ..models.comparators import Fixed
from ..models.model import Model
from ..results.display import ShownAsSummary
from ..results.evaluation import limits
from ..results.results import Results
from .compare import model_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from statsmodels.iolib.summary import Summary


class Frontier(ShownAsSummary):
    """Cross-validated benefit and harm at each trade-off, beside the single arms. Made by `frontier`.

    Attributes
    ----------
    table : pandas.DataFrame
        A row for each `tradeoff`, then ``"All <arm>"`` for each arm. `benefit`, `harm` and ``share_<arm>`` are as
        `Results.cross_validate` gives them. `fitted_benefit` and `fitted_harm` are those of the rule fitted to
        everyone, and `best` goes by them. All have intervals in the ``_lower`` and ``_upper`` columns.
    random_state : int
        The seed that repeats the frontier, and that `best` fits with.
    """

    def __init__(
        self, model: Model, tradeoffs: list[float], judgements: list[Judgement], fitted: list[Judgement], seed: int
    ) -> None:
        self._model, self._tradeoffs, self.random_state = model, tradeoffs, seed
        names = [*(f"tradeoff {value:g}" for value in tradeoffs), *(f"All {arm}" for arm in model.order)]
        self._judgements = dict(zip(names, judgements, strict=True))
        self._fitted = dict(zip(names, fitted, strict=True))
        rows = []
        for i, each in enumerate(judgements):
            row = {"tradeoff": tradeoffs[i] if i < len(tradeoffs) else np.nan}
            row |= limits("benefit", each.bounds("benefit")[0]) | limits("harm", each.bounds("harm")[0])
            for arm, share in zip(model.order, each.bounds("share"), strict=True):
                row |= limits(f"share_{arm}", share)
            for name in ("benefit", "harm"):
                row |= limits(f"fitted_{name}", fitted[i].bounds(name)[0])
            rows.append(row)
        self.table = pd.DataFrame(rows, index=names)

    def best(
        self, max_risk: float, *, cautious: bool = False, n_jobs: int | None = None, progress: bool | None = None
    ) -> Results:
        """Fit the row with the most benefit among those within a limit on mean harm. It may be a single arm.

        Rows are judged by `fitted_benefit` and `fitted_harm`. The rule's summary gives that harm, with its interval.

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
        max_risk, column = (
            number("max_risk", max_risk),
            "fitted_harm_upper" if flag("cautious", cautious) else "fitted_harm",
        )
        harm, what = self.table[column].to_numpy(), "upper limit of harm" if cautious else "estimated harm"
        if not (harm <= max_risk).any():
            raise InputError(
                f"No rule or single arm qualifies for max_risk={max_risk:g}: the lowest {what} is {harm.min():.3g} "
                f"({self.table.index[harm.argmin()]}). Raise max_risk, or add larger tradeoffs."
            )
        benefit = self._model._data.trial.sign * self.table["fitted_benefit"].to_numpy()
        row = int(np.argmax(np.where(harm <= max_risk, benefit, -np.inf)))
        res = self._model_at(row).fit(self.random_state, n_jobs, progress)
        name = self.table.index[row]
        note = reports.choice_note(name, self._fitted[name], what, max_risk)
        return res.model._results(replace(res._record, notes=(*res._record.notes, note)))

    def summary(self) -> "Summary":
        """Tabulate the frontier.

        Returns
        -------
        statsmodels.iolib.summary.Summary
        """
        return reports.report(self._judgements, self._fitted, self.random_state)

    def plot(self, *, ax: Any = None) -> "Figure":
        """Draw the cross-validated benefit against harm, with intervals.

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
    model: Model | Results,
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
    model : Model or Results
        A model with a `risk`, or its fit.
    tradeoffs : list of float, optional
        The default is 0, the model's own, and 1/4 to 8 times the ratio of the outcome's and the risk's
        standard deviations.
    cv, repeats, alpha
        As for `Results.cross_validate`.
    random_state : int or numpy.random.Generator, optional
        The folds are those of ``model.fit(random_state).cross_validate()``. Given results, the default is their seed.
    n_jobs, progress
        As for `Model.fit`.

    Returns
    -------
    Frontier
    """
    cv, repeats, alpha = whole_number("cv", cv, 2), whole_number("repeats", repeats, 1), error_rate(alpha)
    if random_state is None and isinstance(model, Results):
        random_state = model.random_state
    model, seed, work = model_of(model, "model"), resolve_seed(random_state), Work(n_jobs, progress)
    values = _read_tradeoffs(tradeoffs, model._data.trial)
    return Frontier(model, values, *_judge(model, values, cv, repeats, alpha, seed, work), seed)


def _judge(
    model: Model, tradeoffs: list[float], cv: int, repeats: int, alpha: float, seed: int, work: Work
) -> tuple[list[Judgement], list[Judgement]]:
    """Judge each trade-off and then each arm: as cross-validation does, and as fitted to everyone."""
    trial = model._data.trial
    check_folds(trial, cv)
    contenders = [Contender(model._learner, trial, tradeoff=value) for value in tradeoffs]
    contenders += [Contender(FixedLearner(k), trial) for k in range(trial.n_arms)]
    delivered = choices_along(trial, model._learner, tradeoffs, seed, work)
    delivered += [np.full(len(trial), k) for k in range(trial.n_arms)]
    departures: list[list[Floats]] = []

    def compare_rules(scores: Scores, choices: list[Ints]) -> None:
        departures.append([departure(trial, scores, *pair) for pair in zip(delivered, choices, strict=True)])

    found = cross_validate(trial, contenders, cv, repeats, derive(seed, "cross_validate"), work, on_split=compare_rules)
    notes = [*found.notes, *notes_on_propensities(model._data, found.scores.probabilities)]
    announce(notes)
    judgements, validated, fitted = model._problem.judgements(found, alpha, cv, notes), [], []
    for each, chosen, amounts in zip(judgements, delivered, np.mean(departures, axis=0), strict=True):
        counts = np.bincount(chosen, trial.case_weights, trial.n_arms)
        judgement = replace(each, delivered=counts / counts.sum())
        if judgement.only_arm is None:
            validated.append(judgement)
            fitted.append(replace(judgement, figures=moved(each.figures, *amounts)))
        else:  # a rule with one arm is judged as that arm
            of_arm = found.figures[len(tradeoffs) + judgement.only_arm]
            validated.append(replace(judgement, figures=replace(of_arm, share=each.figures.share)))
            fitted.append(validated[-1])
    return validated, fitted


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
