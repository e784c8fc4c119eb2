"""Compare models on the same folds."""

from collections.abc import Mapping
from dataclasses import replace
from operator import attrgetter
from typing import Any

import numpy as np
import pandas as pd

from pysr._api.models.model import Model
from pysr._api.problem import Problem, problem_of
from pysr._api.results.base import View, limits
from pysr._api.results.evaluation import Evaluation
from pysr._data.columns.labels import label_key
from pysr._data.trial import Trial
from pysr._evaluation.crossval import HeldOutSplit, cross_validate, single_arms
from pysr._evaluation.estimate import Estimate
from pysr._evaluation.policy import paired_differences
from pysr._learners.folds import Contender
from pysr._messages.checks import error_rate, one_of, whole_number
from pysr._messages.errors import InputError, Note, show
from pysr._messages.wording import either, option
from pysr._numeric.arrays import distinct_rows
from pysr._numeric.random import resolve_seed
from pysr._report import comparison
from pysr._report.comparison import ComparisonRecord
from pysr._report.record import EvaluationRecord
from pysr._runtime.parallel import Work
from pysr._types import Figure, Floats, Ints, Seed, Summary

_MUST_AGREE = (
    *("goal.horizon", "outcome", "goal.maximize", "risk", "goal.tradeoff"),
    *("design.groups", "design.weights", "design.strata", "censored"),
)


class Comparison(View[ComparisonRecord]):
    """Models and single arms, cross-validated on the same folds. Made by `compare`.

    Attributes
    ----------
    table : pandas.DataFrame
        A row for each model, then ``"All <arm>"`` for each arm. ``share_<arm>``, `ipw_value` and `itr_effect`
        are means over the splits, with their spread in the ``_sd`` columns. The doubly robust `value`, the
        `gain` over the best single arm and the paired `difference` from the best model have intervals in the
        ``_lower`` and ``_upper`` columns.
    evaluations : dict of str to Evaluation
        Each row in full.
    random_state : int
        The seed that repeats the comparison.
    """

    def __init__(self, record: ComparisonRecord) -> None:
        self._record, self.random_state = record, record.seed
        self.evaluations = {name: Evaluation(each) for name, each in record.rows.items()}
        pairs = zip(record.rows.values(), record.behind, strict=True)
        rows = [_row(each) | limits("difference", behind) for each, behind in pairs]
        self.table = pd.DataFrame(rows, index=list(record.rows))

    def summary(self) -> Summary:
        """Tabulate the comparison.

        Returns
        -------
        statsmodels.iolib.summary.Summary
        """
        return comparison.report(self._record)

    def plot(self, which: str | None = None, *, ax: Any = None) -> Figure:
        """Draw the value with its intervals, and box plots of other figures over the splits.

        Parameters
        ----------
        which : {"value", "ipw_value", "itr_effect", "share"}, optional
            One figure to draw; "share" is the reference arm's. The default is all but "ipw_value".
        ax : matplotlib.axes.Axes or a list of them, optional
            Where to draw. A single Axes gets the first figure only.

        Returns
        -------
        matplotlib.figure.Figure
        """
        known = [*comparison.FIGURES, "share"]
        panels = ["value", "itr_effect", "share"] if which is None else [one_of("which", which, known)]
        return comparison.plot(self._record, panels, ax)

    def __repr__(self) -> str:
        return f"<pysr.Comparison of {', '.join(self.table.index)}>"


def compare(
    models: Mapping[str, Model],
    cv: int = 5,
    repeats: int = 10,
    *,
    alpha: float = 0.05,
    random_state: Seed = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> Comparison:
    """Cross-validate several models, and every single arm, on the same folds.

    Parameters
    ----------
    models : dict of str to Model
        Models built on the same rows, outcome and groups. Their covariates and order may differ.
    cv : int, default 5
        The number of folds.
    repeats : int, default 10
        The number of random splits.
    alpha : float, default 0.05
        One minus the intervals' level.
    random_state, n_jobs, progress
        As for `Model.fit`.

    Returns
    -------
    Comparison

    Examples
    --------
    >>> trial = pysr.simulate.trial(1, 300, random_state=0)
    >>> data = trial.y, trial.filter(like="x"), trial.arm
    >>> comparison = pysr.compare({"SR": pysr.SR(*data), "PLS": pysr.PLS(*data)}, repeats=1, random_state=0)
    >>> comparison.table[["value", "gain"]].round(1)
           value  gain
    SR       4.7   2.4
    PLS      4.4   2.1
    All 1    0.8  -1.5
    All 2    2.3   0.0
    All 3    1.1  -1.2
    """
    cv, repeats, alpha = whole_number("cv", cv, 2), whole_number("repeats", repeats, 1), error_rate(alpha)
    if not isinstance(models, Mapping) or not models:
        wanted = either("a dict of name to model, such as {'SR': model}", "a named list, such as list(SR = fit)")
        raise InputError(f"models must be {wanted}, not {show(models)}.")
    named = {str(name): problem_of(model_of(model, f"models[{name!r}]")) for name, model in models.items()}
    seed = resolve_seed(random_state)
    notes: list[Note] = []
    trial, contenders, judge = _line_up(named, notes)
    names = [*named, *(f"All {arm}" for arm in judge.data.arms)]
    if len(set(names)) < len(models) + trial.n_arms:
        raise InputError(
            f"The names {names} repeat. Give each model its own, and none like 'All {judge.data.arms[0]}'."
        )
    by_split: list[list[Estimate]] = []

    def compare_in(split: HeldOutSplit) -> None:
        by_split.append(paired_differences(trial, split.scores, split.choices, split.fold))

    contenders += single_arms(trial)
    found = cross_validate(trial, contenders, cv, repeats, seed, Work(n_jobs, progress), compare_in)
    rows = judge.evaluations(replace(found, notes=notes + found.notes), alpha, cv, _notes_of_others(named, judge))
    differences = [Estimate.average(each) for each in zip(*by_split, strict=True)]
    leader = int(np.argmax(differences[0].mean[: len(named)]))
    by_name = dict(zip(names, rows, strict=True))
    return Comparison(ComparisonRecord(by_name, len(named), names[leader], differences[leader], seed))


def _notes_of_others(models: dict[str, Problem], judge: Problem) -> list[Note]:
    """Return what was said of the other models as they were built, for the summary."""
    said = [(name, note) for name, model in models.items() for note in model.data.notes]
    return [Note(f"{name}: {note.text}") for name, note in said if note not in judge.data.notes]


def model_of(value: Any, what: str) -> Model:
    """Accept a model, or the results of fitting one."""
    model = getattr(value, "model", value)
    if not isinstance(model, Model):
        example = either("pysr.SR.from_formula(...)", "sr(...)")
        raise InputError(f"{what} must be a model, such as {example}, not {show(value)}.")
    return model


def _row(record: EvaluationRecord) -> dict[str, Any]:
    names = [*comparison.FIGURES, *(f"share_{arm}" for arm in record.arms)]
    splits = pd.DataFrame(np.column_stack(record.estimates.by_split), columns=names)
    row: dict[str, Any] = {}
    for name in [*names[3:], *names[1:3]]:
        row |= {name: splits[name].mean(skipna=False), f"{name}_sd": splits[name].std(skipna=False)}
    row |= limits("value", record.bounds("value")[0]) | {"value_sd": splits["value"].std()}
    return row | limits("gain", record.gain)


def _line_up(models: dict[str, Problem], notes: list[Note]) -> tuple[Trial, list[Contender], Problem]:
    """Return the one trial that judges every model, the contenders, and the model that lends its labels."""
    adjusted = [name for name, model in models.items() if model.trial.design.propensity is not None]
    judge_name = (adjusted or list(models))[0]
    judge = models[judge_name]
    arms = {name: _matching_arms(model, judge, f"{name!r} and {judge_name!r}") for name, model in models.items()}
    own, trials = judge.trial, [model.trial for model in models.values()]
    if not all(_same(trial.design.propensity, own.design.propensity) for trial in trials):
        notes.append(Note(f"The models' propensity options differ. All are judged with that of {judge_name!r}."))
    # The scores adjust for every model's covariates, so that they favour none.
    trial = own.with_design(fills_gaps=any(each.design.fills_gaps for each in trials))
    if not all(_same(each.X, own.X) for each in trials):
        X = _union([each.X for each in trials])
        trial = replace(trial, X=X, term_of=np.arange(X.shape[1]), rescalings={})
    if not all(_same(each.design.adjust, own.design.adjust) for each in trials):
        trial = trial.with_design(adjust=_union([each.design.adjust for each in trials]))
    views, contenders = [trial], []
    for (name, model), each in zip(models.items(), trials, strict=True):
        view = next((other for other in views if _same_view(each, other)), each)
        views.append(view)
        contenders.append(Contender(model.learner, view, arms[name]))
    return trial, contenders, judge


def _union(tables: list[Floats | None]) -> Floats:
    columns = np.vstack([each.T for each in tables if each is not None])
    return np.ascontiguousarray(columns[distinct_rows(np.nan_to_num(columns, nan=np.pi))[0]].T)


def _same_view(left: Trial, right: Trial) -> bool:
    parts = map(attrgetter, ("X", "term_of", "arm", "design.propensity", "design.adjust", "design.fills_gaps"))
    codes = [{j: each.term.factors[0].code for j, each in trial.rescalings.items()} for trial in (left, right)]
    return codes[0] == codes[1] and all(_same(part(left), part(right)) for part in parts)


def _same(left: Any, right: Any) -> bool:
    if isinstance(left, np.ndarray) and isinstance(right, np.ndarray):
        return np.array_equal(left, right, equal_nan=True)
    return not isinstance(left, np.ndarray) and not isinstance(right, np.ndarray) and left == right


def _matching_arms(model: Problem, judge: Problem, pair: str) -> Ints:
    """Return where each of the model's arms stands in the judge's order, or refuse the pair."""
    ours, theirs = model.trial, judge.trial
    keys = [label_key(arm) for arm in judge.data.arms]
    arms = np.array([keys.index(key) if (key := label_key(arm)) in keys else -1 for arm in model.data.arms])
    if len(ours) != len(theirs) or not np.array_equal(arms[ours.arm], theirs.arm):
        raise InputError(
            f"{pair} were built on different rows ({len(ours):,} and {len(theirs):,} used) or treatments. Build them "
            f"on one frame, with {option('missing', 'keep')} or without the rows in which any model's covariates "
            "are missing."
        )
    for part in _MUST_AGREE:
        if not _same(attrgetter(part)(ours), attrgetter(part)(theirs)):
            differing = part.rpartition(".")[2].replace("censored", "event")
            raise InputError(
                f"{pair} differ in {differing}. Models to compare need the same rows, "
                "outcome, maximize, risk, tradeoff, groups, weights, strata, event and horizon."
            )
    return arms
