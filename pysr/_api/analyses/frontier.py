"""Benefit against harm, as the trade-off between them varies."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pysr._api.models.comparators import Fixed
from pysr._api.models.model import Model, model_for
from pysr._api.problem import Problem, problem_of
from pysr._api.results.base import View, limits, record_of
from pysr._api.results.results import Results
from pysr._evaluation.costs import PricedRules, affordable, gain_over_random
from pysr._evaluation.crossval import HeldOutSplit, check_folds, cross_validate, single_arms
from pysr._evaluation.estimate import Estimate, Interval
from pysr._evaluation.fitted_rule import judge_fitted, spend_of
from pysr._evaluation.policy import PolicyEstimates
from pysr._learners.folds import Contender
from pysr._messages.checks import error_rate, flag, number, whole_number
from pysr._messages.errors import DataWarning, InputError, Note, announce, texts_of
from pysr._messages.wording import literal
from pysr._numeric.arrays import is_constant
from pysr._numeric.random import derive, resolve_seed
from pysr._numeric.variance import mean_of
from pysr._report import tradeoffs as reports
from pysr._report.record import Cap
from pysr._report.tradeoffs import FrontierRecord
from pysr._runtime.parallel import Work
from pysr._sample.scores import Scores
from pysr._types import Figure, Ints, Seed, Summary
from .compare import model_of

_WELL_SPENT = 0.9  # of what a budget allows above the cheapest arm


class Frontier(View[FrontierRecord]):
    """Cross-validated benefit and harm at each trade-off, beside the single arms. Made by `frontier`.

    Attributes
    ----------
    table : pandas.DataFrame
        A row for each `tradeoff`, then ``"All <arm>"`` for each arm. `benefit`, `harm` and ``share_<arm>`` are as
        `Results.cross_validate` gives them. `fitted_benefit` and `fitted_harm` are those of the rule fitted to
        everyone, and `best` chooses by them. All have intervals in the ``_lower`` and ``_upper`` columns.
        With a known cost for each arm, `over_random` is the gain in `benefit` over the best random mix of arms that
        spends no more. It is positive when the rule is better.
    random_state : int
        The seed that repeats the frontier, and that `best` fits with.
    """

    def __init__(self, model: Model, record: FrontierRecord, rules: PricedRules, scores: Scores) -> None:
        self._model, self._record, self._rules, self._scores = model, record, rules, scores
        self.random_state, self._tradeoffs = record.seed, record.tradeoffs
        rows = []
        for i, (name, each) in enumerate(record.validated.items()):
            row = {"tradeoff": record.tradeoffs[i] if i < len(record.tradeoffs) else np.nan}
            row |= limits("benefit", each.bounds("benefit")[0]) | limits("harm", each.bounds("harm")[0])
            for arm, share in zip(model.order, each.bounds("share"), strict=True):
                row |= limits(f"share_{arm}", share)
            for figure in ("benefit", "harm"):
                row |= limits(f"fitted_{figure}", record.fitted[name].bounds(figure)[0])
            if record.over_random:
                row |= limits("over_random", reports.gain_bounds(record.over_random[name], each))
            rows.append(row)
        self.table = pd.DataFrame(rows, index=list(record.validated))

    def best(
        self, max_risk: float, *, cautious: bool = False, n_jobs: int | None = None, progress: bool | None = None
    ) -> Results:
        """Fit the row with the most benefit among those within a limit on mean harm. It may be a single arm.

        Rows are judged by `fitted_benefit` and `fitted_harm`. The rule's summary gives that harm, with its interval.

        With a known cost for each arm, the limit is a budget. The trade-off (the price of cost) is then searched for
        the rule that spends the most within it. Spending can change in large steps. If over a tenth of the budget
        (above the cheapest arm's cost) is left, there is a warning, and an affordable single arm is taken if it does
        better.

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
        max_risk, cautious, work = number("max_risk", max_risk), flag("cautious", cautious), Work(n_jobs, progress)
        if self._record.costs is not None:
            return self._within_budget(max_risk, cautious, work)
        column, what = ("fitted_harm_upper", "upper limit of harm") if cautious else ("fitted_harm", "estimated harm")
        harm = self.table[column].to_numpy()
        if not (harm <= max_risk).any():
            raise InputError(
                f"No rule or single arm qualifies for max_risk={max_risk:g}: the lowest {what} is {harm.min():.3g} "
                f"({self.table.index[harm.argmin()]}). Raise max_risk, or add larger tradeoffs."
            )
        benefit = self._rules.trial.goal.sign * self.table["fitted_benefit"].to_numpy()
        row = int(np.argmax(np.where(harm <= max_risk, benefit, -np.inf)))
        name, arm = self.table.index[row], row - len(self._tradeoffs)
        note = Note(reports.choice_note(name, self._record.fitted[name], what, max_risk))
        cap = Cap(max_risk, float(self.table["fitted_harm"].iloc[row]), is_budget=False, is_cautious=cautious)
        return self._fit(self._tradeoffs[row] if arm < 0 else None, arm, cap, [note], work)

    def summary(self) -> Summary:
        """Tabulate the frontier.

        Returns
        -------
        statsmodels.iolib.summary.Summary
        """
        return reports.report(self._record)

    def plot(self, *, ax: Any = None) -> Figure:
        """Draw the cross-validated benefit against harm, with intervals. With a known cost, also random allocation.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw.

        Returns
        -------
        matplotlib.figure.Figure
        """
        return reports.plot(self._record, ax)

    def __repr__(self) -> str:
        return f"<pysr.Frontier over the trade-offs {self._tradeoffs}>"

    def _within_budget(self, budget: float, cautious: bool, work: Work) -> Results:
        rules, first = self._rules, next(iter(self._record.fitted.values()))
        trial, costs = rules.trial, rules.costs
        if not affordable(costs.min(), budget, costs):
            raise InputError(
                f"No rule or single arm qualifies for max_risk={budget:g}: the cheapest arm, "
                f"{self._model.order[costs.argmin()]}, costs {costs.min():g} a subject. Raise max_risk."
            )

        def spend(chosen: Ints) -> Interval:
            return spend_of(trial, self._scores, chosen).bounds(first.alpha / 2, first.alpha / 2, trial.n_clusters)[0]

        def limited(chosen: Ints) -> float:
            return spend(chosen).upper if cautious else spend(chosen).mean

        def leaves_much(chosen: Ints) -> bool:
            return bool(limited(chosen) - costs.min() < _WELL_SPENT * (budget - costs.min()))

        price = rules.price_for(budget, lambda each: limited(rules.choices(each, work)), self._tradeoffs, work)
        benefits = trial.goal.sign * self.table["fitted_benefit"].to_numpy()[len(self._tradeoffs) :]
        arm = int(np.argmax(np.where(affordable(costs, budget, costs), benefits, -np.inf)))
        binds = price != 0
        if price is None or (
            binds and leaves_much(rules.choices(price, work)) and benefits[arm] > self._benefit_at(price, work)
        ):
            price = None
        chosen = np.full(len(trial), arm) if price is None else rules.choices(price, work)
        notes = [Note(reports.budget_note(first, budget, price, spend(chosen), cautious))]
        if binds and leaves_much(chosen):
            notes.append(Note(reports.unspent_warning(budget, spend(chosen).mean), DataWarning))
        cap = Cap(budget, spend(chosen).mean, is_budget=True, is_cautious=cautious)
        return self._fit(price, arm, cap, notes, work)

    def _fit(self, tradeoff: float | None, arm: int, cap: Cap, notes: list[Note], work: Work) -> Results:
        """Fit the model at this trade-off or, without one, give everyone the arm."""
        problem = problem_of(self._model)
        if tradeoff is None:
            model = model_for(Fixed, problem.with_one_arm(arm))
        else:
            model = model_for(type(self._model), problem.at_tradeoff(tradeoff))
        record = record_of(model.fit(self.random_state, work.n_jobs, work.progress))
        announce(notes)
        warnings = record.warnings + texts_of(notes, only_warnings=True)
        return Results(model, replace(record, cap=cap, notes=record.notes + texts_of(notes), warnings=warnings))

    def _benefit_at(self, price: float, work: Work) -> float:
        """Return the fitted rule's benefit, signed so that more is better, from the row with the nearest spend."""
        rules, trial = self._rules, self._rules.trial
        chosen, benefits = rules.choices(price, work), trial.goal.sign * self.table["fitted_benefit"].to_numpy()
        if np.ptp(chosen) == 0:
            return float(benefits[len(self._tradeoffs) + chosen[0]])
        row = int(np.argmin([abs(rules.spend(each, work) - rules.spend(price, work)) for each in self._tradeoffs]))
        (table, _), subjects = self._scores.benefit(trial.goal), np.arange(len(trial))
        nearest = rules.choices(self._tradeoffs[row], work)
        more = mean_of(table[subjects, chosen] - table[subjects, nearest], trial.design.weights)
        return float(benefits[row] + trial.goal.sign * more)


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
        standard deviations. With a known cost for each arm it is up to eight values, from 0 to one at which the
        rule spends the least.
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
    problem = problem_of(model)
    check_folds(problem.trial, cv)
    rules = PricedRules(problem.trial, problem.learner_at, seed)
    values = _read_tradeoffs(tradeoffs, rules, work)
    record, scores = _judge(problem, rules, values, cv, repeats, alpha, seed, work)
    return Frontier(model, record, rules, scores)


def _judge(
    problem: Problem,
    rules: PricedRules,
    prices: list[float],
    cv: int,
    repeats: int,
    alpha: float,
    seed: int,
    work: Work,
) -> tuple[FrontierRecord, Scores]:
    """Judge each trade-off and then each arm: as cross-validation does, and as fitted to everyone."""
    trial = problem.trial
    contenders = [Contender(problem.learner_at(price), trial) for price in prices] + single_arms(trial)
    choices = [rules.choices(price, work) for price in prices] + [np.full(len(trial), k) for k in range(trial.n_arms)]
    as_fitted: list[list[PolicyEstimates]] = []
    gains: list[list[Estimate]] = []

    def compare_rules(split: HeldOutSplit) -> None:
        if trial.arm_costs is not None:
            gains.append([gain_over_random(trial, split.scores, each, split.fold) for each in split.choices])
        pairs = zip(choices, split.choices, strict=True)
        as_fitted.append([judge_fitted(trial, split.scores, *pair, split.fold) for pair in pairs])

    found = cross_validate(trial, contenders, cv, repeats, derive(seed, "cross_validate"), work, compare_rules)
    names = [*(f"tradeoff {price:g}" for price in prices), *(f"All {arm}" for arm in problem.data.arms)]
    over_random = {name: Estimate.average(each) for name, each in zip(names, zip(*gains, strict=True), strict=False)}
    rows = zip(names, problem.evaluations(found, alpha, cv), choices, zip(*as_fitted, strict=True), strict=True)
    validated, fitted = {}, {}
    for name, row, chosen, by_split in rows:
        counts = np.bincount(chosen, trial.case_weights, trial.n_arms)
        row = replace(row, fitted_shares=counts / counts.sum())
        if row.only_arm is None:
            validated[name], fitted[name] = row, replace(row, estimates=PolicyEstimates.average(by_split))
            if over_random and row.unestimated_arm is not None:
                over_random[name] = replace(over_random[name], variance=np.array([np.nan]))
        else:  # a rule with one arm is judged as that arm
            arm = len(prices) + row.only_arm
            estimates = replace(found.estimates[arm], share=row.estimates.share)
            validated[name] = fitted[name] = replace(row, estimates=estimates)
            if over_random:
                over_random[name] = over_random[names[arm]]
    return FrontierRecord(prices, validated, fitted, over_random, trial.arm_costs, seed), found.first.scores


def _read_tradeoffs(tradeoffs: Any, rules: PricedRules, work: Work) -> list[float]:
    trial = rules.trial
    if trial.risk is None or is_constant(trial.risk[trial.seen]):
        raise InputError("frontier needs a harm that varies. Build the model with risk= and any tradeoff=.")
    if tradeoffs is None and trial.arm_costs is not None:
        tradeoffs = rules.default_prices(work)
    elif tradeoffs is None:
        ratios = np.nanstd(trial.outcome) / np.nanstd(trial.risk) * 2.0 ** np.arange(-2, 4)
        tradeoffs = [0, trial.goal.tradeoff, *(float(f"{ratio:.2g}") for ratio in ratios)]
    values = [number("tradeoffs", value, 0) for value in (tradeoffs if np.iterable(tradeoffs) else [tradeoffs])]
    if not values:
        raise InputError(f"tradeoffs is empty. Give at least one, or {literal(None)} for the default.")
    return sorted({f"{value:g}": value for value in values}.values())
