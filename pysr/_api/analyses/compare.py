"""Compare models on the same folds."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..._arrays import distinct_rows
from ..._checks import error_rate, one_of, whole_number
from ..._data.labels import label_key
from ..._data.trial import Trial
from ..._diagnostics.design import notes_on_propensities
from ..._errors import InputError, Note, announce, show
from ..._evaluation.crossval import Contender, cross_validate
from ..._evaluation.estimate import Estimate
from ..._learners.fixed import FixedLearner
from ..._parallel import Work
from ..._random import resolve_seed
from ..._report import comparison
from ..._report.record import Judgement
from ..._types import Floats, Ints, Seed
from ..._wording import either, option
from ..models.model import Model
from ..results.display import ShownAsSummary
from ..results.evaluation import Evaluation, limits

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from statsmodels.iolib.summary import Summary


class Comparison(ShownAsSummary):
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

    def __init__(
        self, judgements: dict[str, Judgement], n_models: int, leader: str, differences: Estimate, seed: int
    ) -> None:
        tail, n_clusters = judgements[leader].alpha / 2, judgements[leader].figures.n_clusters
        behind = differences.bounds(tail, tail, n_clusters)
        self._difference_se = np.sqrt(differences.variance)
        self._parts = judgements, n_models, leader, behind, seed
        self.evaluations = {name: Evaluation(each) for name, each in judgements.items()}
        self.random_state = seed
        rows = [_row(each) | limits("difference", row) for each, row in zip(judgements.values(), behind, strict=True)]
        self.table = pd.DataFrame(rows, index=list(judgements))

    def summary(self) -> "Summary":
        """Tabulate the comparison.

        Returns
        -------
        statsmodels.iolib.summary.Summary
        """
        return comparison.report(*self._parts)

    def plot(self, which: str | None = None, *, ax: Any = None) -> "Figure":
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
        return comparison.plot(
            *self._parts[:2], ["value", "itr_effect", "share"] if which is None else [one_of("which", which, known)], ax
        )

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
    named = {str(name): model_of(model, f"models[{name!r}]") for name, model in models.items()}
    seed = resolve_seed(random_state)
    notes: list[Note] = []
    trial, contenders, judge = _line_up(named, notes)
    names = [*named, *(f"All {arm}" for arm in judge.order)]
    if len(set(names)) < len(models) + trial.n_arms:
        raise InputError(f"The names {names} repeat. Give each model its own, and none like 'All {judge.order[0]}'.")
    contenders += [Contender(FixedLearner(k), trial) for k in range(trial.n_arms)]
    found = cross_validate(trial, contenders, cv, repeats, seed, Work(n_jobs, progress), paired=True)
    notes += [*found.notes, *notes_on_propensities(judge._data, found.scores.probabilities)]
    announce(notes)
    notes += _notes_of_others(named, judge)
    judgements = dict(zip(names, judge._problem.judgements(found, alpha, cv, notes), strict=True))
    leader = int(np.argmax(found.differences[0].mean[: len(named)]))
    return Comparison(judgements, len(named), names[leader], found.differences[leader], seed)


def _notes_of_others(models: dict[str, Model], judge: Model) -> list[Note]:
    """Return what was said of the other models as they were built, for the summary."""
    said = {name: [*model._problem.data.notes, *model._problem.design_notes] for name, model in models.items()}
    shown = {*judge._problem.data.notes, *judge._problem.design_notes}
    return [Note(f"{name}: {note.text}") for name, notes in said.items() for note in notes if note not in shown]


def model_of(value: Any, what: str) -> Model:
    """Accept a model, or the results of fitting one."""
    model = getattr(value, "model", value)
    if not isinstance(model, Model):
        example = either("pysr.SR.from_formula(...)", "sr(...)")
        raise InputError(f"{what} must be a model, such as {example}, not {show(value)}.")
    return model


def _row(judgement: Judgement) -> dict[str, Any]:
    names = [*comparison.FIGURES, *(f"share_{arm}" for arm in judgement.arms)]
    splits = pd.DataFrame(judgement.figures.by_split, columns=names)
    row: dict[str, Any] = {}
    for name in [*names[3:], *names[1:3]]:
        row |= {name: splits[name].mean(skipna=False), f"{name}_sd": splits[name].std(skipna=False)}
    row |= limits("value", judgement.bounds("value")[0]) | {"value_sd": splits["value"].std()}
    return row | limits("gain", judgement.gain)


def _line_up(models: dict[str, Model], notes: list[Note]) -> tuple[Trial, list[Contender], Model]:
    """Return the one trial that judges every model, the contenders, and the model that lends its labels."""
    adjusted = [name for name, model in models.items() if model._data.trial.propensity is not None]
    judge_name = (adjusted or list(models))[0]
    judge = models[judge_name]
    arms = {name: _matching_arms(model, judge, f"{name!r} and {judge_name!r}") for name, model in models.items()}
    own, trials = judge._data.trial, [model._data.trial for model in models.values()]
    if not all(_same(trial.propensity, own.propensity) for trial in trials):
        notes.append(Note(f"The models' propensity options differ. All are judged with that of {judge_name!r}."))
    # The scores adjust for every model's covariates, so that they favour none.
    trial = replace(own, fills_gaps=any(each.fills_gaps for each in trials))
    if not all(_same(each.X, own.X) for each in trials):
        X = _union([each.X for each in trials])
        trial = replace(trial, X=X, term_of=np.arange(X.shape[1]), has_given_rule=False)
    if not all(_same(each.adjust, own.adjust) for each in trials):
        trial = replace(trial, adjust=_union([each.adjust for each in trials if each.adjust is not None]))
    views, contenders = [trial], []
    for (name, model), each in zip(models.items(), trials, strict=True):
        view = next((other for other in views if _same_view(each, other)), each)
        views.append(view)
        contenders.append(Contender(model._learner, view, arms[name]))
    return trial, contenders, judge


def _union(tables: list[Floats]) -> Floats:
    columns = np.vstack([each.T for each in tables])
    return np.ascontiguousarray(columns[distinct_rows(np.nan_to_num(columns, nan=np.pi))[0]].T)


def _same_view(left: Trial, right: Trial) -> bool:
    parts = ("X", "term_of", "arm", "propensity", "risk_apart", "adjust", "fills_gaps", "has_given_rule")
    return all(_same(getattr(left, part), getattr(right, part)) for part in parts)


def _same(left: Any, right: Any) -> bool:
    if isinstance(left, np.ndarray) and isinstance(right, np.ndarray):
        return np.array_equal(left, right, equal_nan=True)
    return not isinstance(left, np.ndarray) and not isinstance(right, np.ndarray) and left == right


def _matching_arms(model: Model, judge: Model, pair: str) -> Ints:
    """Return where each of the model's arms stands in the judge's order, or refuse the pair."""
    ours, theirs = model._data.trial, judge._data.trial
    keys = [label_key(arm) for arm in judge.order]
    arms = np.array([keys.index(key) if (key := label_key(arm)) in keys else -1 for arm in model.order])
    if len(ours) != len(theirs) or not np.array_equal(arms[ours.arm], theirs.arm):
        raise InputError(
            f"{pair} were built on different rows ({len(ours):,} and {len(theirs):,} used) or treatments. Build them "
            f"on one frame, with {option('missing', 'keep')} or without the rows in which any model's covariates "
            "are missing."
        )
    options = {"sign": "maximize", "censored": "event"}
    for part in ("horizon", "outcome", "sign", "risk", "tradeoff", "groups", "weights", "strata", "censored"):
        if not _same(getattr(ours, part), getattr(theirs, part)):
            raise InputError(
                f"{pair} differ in {options.get(part, part)}. Models to compare need the same rows, "
                "outcome, maximize, risk, tradeoff, groups, weights, strata, event and horizon."
            )
    return arms
