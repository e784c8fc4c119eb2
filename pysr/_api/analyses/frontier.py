"""Benefit against harm, as the trade-off between them varies."""

import copy
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..._checks import error_rate, flag, number, whole_number
from ..._data.audit import is_constant
from ..._diagnostics.design import notes_on_propensities
from ..._errors import DataWarning, InputError, Note, announce
from ..._evaluation.crossval import Contender, check_folds, cross_validate
from ..._evaluation.delivered import departure, moved, spend_of
from ..._evaluation.estimate import Bounds, Estimate
from ..._evaluation.lottery import gain_over_random
from ..._evaluation.prices import PricedRules
from ..._learners.fixed import FixedLearner
from ..._parallel import Work
from ..._random import derive, resolve_seed
from ..._report import tradeoffs as reports
from ..._report.record import Judgement
from ..._sample.scores import Scores
from ..._types import Floats, Ints, Seed
from ..._wording import literal
from ..models.comparators import Fixed
from ..models.model import Model
from ..results.display import ShownAsSummary
from ..results.evaluation import limits
from ..results.results import Results
from .compare import model_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from statsmodels.iolib.summary import Summary

_WELL_SPENT = 0.9  # of what a budget allows above the cheapest arm


@dataclass(frozen=True)
class _Rows:
    """Each trade-off and then each arm. `over_random` is empty unless the risk is a known cost."""

    validated: list[Judgement]
    fitted: list[Judgement]
    over_random: list[Estimate]
    scores: Scores


class Frontier(ShownAsSummary):
    """Cross-validated benefit and harm at each trade-off, beside the single arms. Made by `frontier`.

    Attributes
    ----------
    table : pandas.DataFrame
        A row for each `tradeoff`, then ``"All <arm>"`` for each arm. `benefit`, `harm` and ``share_<arm>`` are as
        `Results.cross_validate` gives them. `fitted_benefit` and `fitted_harm` are those of the rule fitted to
        everyone, and `best` goes by them. All have intervals in the ``_lower`` and ``_upper`` columns.
        With a cost that the arm fixes, `over_random` is the gain in `benefit` over the best random mix of arms that
        spends no more. It is positive when the rule is better.
    random_state : int
        The seed that repeats the frontier, and that `best` fits with.
    """

    def __init__(self, model: Model, tradeoffs: list[float], judged: _Rows, rules: PricedRules, seed: int) -> None:
        judgements, fitted, self._scores, self._rules = judged.validated, judged.fitted, judged.scores, rules
        self._model, self._tradeoffs, self.random_state = model, tradeoffs, seed
        names = [*(f"tradeoff {value:g}" for value in tradeoffs), *(f"All {arm}" for arm in model.order)]
        self._judgements = dict(zip(names, judgements, strict=True))
        self._fitted = dict(zip(names, fitted, strict=True))
        self._over_random = dict(zip(names, judged.over_random, strict=False))
        rows = []
        for i, each in enumerate(judgements):
            row = {"tradeoff": tradeoffs[i] if i < len(tradeoffs) else np.nan}
            row |= limits("benefit", each.bounds("benefit")[0]) | limits("harm", each.bounds("harm")[0])
            for arm, share in zip(model.order, each.bounds("share"), strict=True):
                row |= limits(f"share_{arm}", share)
            for name in ("benefit", "harm"):
                row |= limits(f"fitted_{name}", fitted[i].bounds(name)[0])
            if judged.over_random:
                row |= limits("over_random", reports.gain_bounds(judged.over_random[i], each))
            rows.append(row)
        self.table = pd.DataFrame(rows, index=names)

    def best(
        self, max_risk: float, *, cautious: bool = False, n_jobs: int | None = None, progress: bool | None = None
    ) -> Results:
        """Fit the row with the most benefit among those within a limit on mean harm. It may be a single arm.

        Rows are judged by `fitted_benefit` and `fitted_harm`. The rule's summary gives that harm, with its interval.

        With a cost that the arm fixes, the limit is a budget, and the price is searched finely for the rule that spends
        the most within it. Spend can jump with the price. If that leaves over a tenth of the budget (above the cheapest
        arm's cost) there is a warning, and an affordable single arm is taken if it does better.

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
        if self._rules.trial.arm_costs is not None:
            return self._within_budget(max_risk, cautious, n_jobs, progress)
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
        return reports.report(self._judgements, self._fitted, self._over_random, self.random_state)

    def plot(self, *, ax: Any = None) -> "Figure":
        """Draw the cross-validated benefit against harm, with intervals. With a known cost, also random allocation.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw.

        Returns
        -------
        matplotlib.figure.Figure
        """
        return reports.plot(list(self._judgements.values()), self._tradeoffs, self._rules.trial.arm_costs, ax)

    def __repr__(self) -> str:
        return f"<pysr.Frontier over the trade-offs {self._tradeoffs}>"

    def _within_budget(self, budget: float, cautious: bool, n_jobs: int | None, progress: bool | None) -> Results:
        rules, work, first = self._rules, Work(n_jobs, progress), next(iter(self._fitted.values()))
        trial, costs = rules.trial, rules.costs
        if budget < costs.min() - rules.rounding:
            raise InputError(
                f"No rule or single arm qualifies for max_risk={budget:g}: the cheapest arm, "
                f"{self._model.order[costs.argmin()]}, costs {costs.min():g} a subject. Raise max_risk."
            )

        def spend(chosen: Ints) -> Bounds:
            return spend_of(trial, self._scores, chosen).bounds(first.alpha / 2, first.alpha / 2, trial.n_clusters)[0]

        def limited(chosen: Ints) -> float:
            return spend(chosen).upper if cautious else spend(chosen).mean

        def leaves_much(chosen: Ints) -> bool:
            return bool(limited(chosen) - costs.min() < _WELL_SPENT * (budget - costs.min()))

        price = rules.price_for(budget, lambda each: limited(rules.choices(each, work)), self._tradeoffs, work)
        benefits = trial.sign * self.table["fitted_benefit"].to_numpy()[len(self._tradeoffs) :]
        arm = int(np.argmax(np.where(costs <= budget + rules.rounding, benefits, -np.inf)))
        binds = price != 0
        if price is None or (
            binds and leaves_much(rules.choices(price, work)) and benefits[arm] > self._benefit_at(price, work)
        ):
            price, chosen, model = None, np.full(len(trial), arm), self._model_of_arm(arm)
        else:
            chosen, model = rules.choices(price, work), self._model_at_price(price)
        res = model.fit(self.random_state, n_jobs, progress)
        notes = [Note(reports.budget_note(first, budget, price, spend(chosen), cautious))]
        if binds and leaves_much(chosen):
            notes.append(Note(reports.unspent_warning(budget, spend(chosen).mean), DataWarning))
        announce(notes)
        return res.model._results(replace(res._record, notes=(*res._record.notes, *(note.text for note in notes))))

    def _benefit_at(self, price: float, work: Work) -> float:
        """Return the fitted rule's benefit, signed so that more is better, from the row with the nearest spend."""
        rules, trial = self._rules, self._rules.trial
        chosen, benefits = rules.choices(price, work), trial.sign * self.table["fitted_benefit"].to_numpy()
        if np.ptp(chosen) == 0:
            return float(benefits[len(self._tradeoffs) + chosen[0]])
        row = int(np.argmin([abs(rules.spend(each, work) - rules.spend(price, work)) for each in self._tradeoffs]))
        more, _ = departure(trial, self._scores, chosen, rules.choices(self._tradeoffs[row], work)[:, None])
        return float(benefits[row] + trial.sign * more)

    def _model_at(self, row: int) -> Model:
        arm = row - len(self._tradeoffs)
        return self._model_at_price(self._tradeoffs[row]) if arm < 0 else self._model_of_arm(arm)

    def _model_of_arm(self, arm: int) -> Model:
        model = object.__new__(Fixed)
        vars(model).update(vars(self._model))
        model._learner = FixedLearner(arm)
        return model

    def _model_at_price(self, tradeoff: float) -> Model:
        model = copy.copy(self._model)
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
        standard deviations. With a cost that the arm fixes it is up to eight prices, from 0 to one at which the rule
        spends the least.
    cv, repeats, alpha
        As for `Results.cross_validate`.
    random_state : int or numpy.random.Generator, optional
        The folds are those of ``model.fit(random_state).cross_validate()``. Given results, the default is their seed.
    n_jobs, progress
        As for `Model.fit`.

    Returns
    -------
    Frontier

    Examples
    --------
    >>> donors = pysr.datasets.load_donors()
    >>> options = {"order": [16, 14, 12], "risk": "deferrals", "tradeoff": 2}
    >>> model = pysr.OrdinalQ.from_formula("units ~ ferritin + mcv", donors, "interval", **options)
    >>> pysr.frontier(model, [0, 2], random_state=0).table[["benefit", "harm"]].round(1)
                benefit  harm
    tradeoff 0      6.1   0.3
    tradeoff 2      5.6   0.1
    All 16          5.3   0.1
    All 14          5.7   0.5
    All 12          5.5   1.2
    """
    cv, repeats, alpha = whole_number("cv", cv, 2), whole_number("repeats", repeats, 1), error_rate(alpha)
    if random_state is None and isinstance(model, Results):
        random_state = model.random_state
    model, seed, work = model_of(model, "model"), resolve_seed(random_state), Work(n_jobs, progress)
    check_folds(model._data.trial, cv)
    rules = PricedRules(model._data.trial, model._learner, seed)
    values = _read_tradeoffs(tradeoffs, rules, work)
    return Frontier(model, values, _judge(model, rules, values, cv, repeats, alpha, seed, work), rules, seed)


def _judge(
    model: Model, rules: PricedRules, tradeoffs: list[float], cv: int, repeats: int, alpha: float, seed: int, work: Work
) -> _Rows:
    """Judge each trade-off and then each arm: as cross-validation does, and as fitted to everyone."""
    trial = model._data.trial
    contenders = [Contender(model._learner, trial, tradeoff=value) for value in tradeoffs]
    contenders += [Contender(FixedLearner(k), trial) for k in range(trial.n_arms)]
    delivered = [rules.choices(value, work) for value in tradeoffs]
    delivered += [np.full(len(trial), k) for k in range(trial.n_arms)]
    departures: list[list[Floats]] = []
    gains: list[list[Estimate]] = []

    def compare_rules(scores: Scores, choices: list[Ints], fold: Ints) -> None:
        if trial.arm_costs is not None:
            gains.append([gain_over_random(trial, scores, each, fold) for each in choices])
        departures.append([departure(trial, scores, *pair) for pair in zip(delivered, choices, strict=True)])

    found = cross_validate(trial, contenders, cv, repeats, derive(seed, "cross_validate"), work, on_split=compare_rules)
    notes = [*found.notes, *notes_on_propensities(model._data, found.scores.probabilities)]
    announce(notes)
    judgements, validated, fitted = model._problem.judgements(found, alpha, cv, notes), [], []
    over_random = [Estimate.average(each) for each in zip(*gains, strict=True)]
    for row, (each, chosen, amounts) in enumerate(zip(judgements, delivered, np.mean(departures, axis=0), strict=True)):
        counts = np.bincount(chosen, trial.case_weights, trial.n_arms)
        judgement = replace(each, delivered=counts / counts.sum())
        if judgement.only_arm is None:
            validated.append(judgement)
            figures = moved(each.figures, *amounts)
            if trial.arm_costs is not None:
                figures = replace(figures, harm=spend_of(trial, found.scores, chosen))
            fitted.append(replace(judgement, figures=figures))
        else:  # a rule with one arm is judged as that arm
            of_arm = found.figures[len(tradeoffs) + judgement.only_arm]
            validated.append(replace(judgement, figures=replace(of_arm, share=each.figures.share)))
            fitted.append(validated[-1])
            if over_random:
                over_random[row] = over_random[len(tradeoffs) + judgement.only_arm]
    return _Rows(validated, fitted, over_random, found.scores)


def _read_tradeoffs(tradeoffs: Any, rules: PricedRules, work: Work) -> list[float]:
    trial = rules.trial
    if trial.risk is None or is_constant(trial.risk[trial.seen]):
        raise InputError("frontier needs a harm that varies. Build the model with risk= and any tradeoff=.")
    if tradeoffs is None and trial.arm_costs is not None:
        tradeoffs = rules.default_prices(work)
    elif tradeoffs is None:
        ratios = np.nanstd(trial.outcome) / np.nanstd(trial.risk) * 2.0 ** np.arange(-2, 4)
        tradeoffs = [0, trial.tradeoff, *(float(f"{ratio:.2g}") for ratio in ratios)]
    values = [number("tradeoffs", value, 0) for value in (tradeoffs if np.iterable(tradeoffs) else [tradeoffs])]
    if not values:
        raise InputError(f"tradeoffs is empty. Give at least one, or {literal(None)} for the default.")
    return sorted({f"{value:g}": value for value in values}.values())
