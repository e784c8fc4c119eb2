"""A fitted regime, apart from the data that it was fitted on."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd

from pysr._api.problem import Problem
from pysr._api.results import plot_data
from pysr._api.results.base import record_of
from pysr._api.results.fitted import Fitted
from pysr._api.results.labels import check_title, read_labels
from pysr._data.columns.frames import Table, clean_name
from pysr._data.regimes.reading import RegimeData
from pysr._messages.checks import error_rate, file_path, flag, one_of
from pysr._messages.errors import InputError, Note, announce, held_warnings
from pysr._report import output
from pysr._report.page import regime as page
from pysr._report.regimes import plots, tables
from pysr._report.regimes.record import RegimeEvaluationRecord, RegimeRecord
from pysr._runtime.files import replacing
from pysr._runtime.parallel import Work
from pysr._storage.document import dumps
from pysr._storage.regimes import SavedRegime
from pysr._types import Figure, Floats, Seed, Summary
from . import judging
from .evaluation import RegimeEvaluation
from .rule import DecisionRule


class FittedRegime(Fitted[RegimeRecord, RegimeEvaluationRecord]):
    """A rule for each decision, which predicts and describes itself, and holds no data.

    `pysr.load` returns one, and `RegimeResults` adds cross-validation.

    Attributes
    ----------
    rules : list of FittedRule
        One for each decision, in order. Each gives an arm whether or not its decision arises: see `predict`.
    nobs : int
        The number of subjects that the regime was fitted on.
    random_state : int
        The seed that repeats the fit.
    evaluation : RegimeEvaluation or None
        The evaluation that a loaded regime was saved with.
    """

    def __init__(
        self,
        record: RegimeRecord,
        sources: Sequence[Floats | Problem],
        evaluation: RegimeEvaluationRecord | None = None,
    ) -> None:
        self._record = record
        self.rules = [DecisionRule(rule, record.schedule, t, sources[t]) for t, rule in enumerate(record.rules)]
        self.evaluation = None if evaluation is None else RegimeEvaluation(record, evaluation)
        self.nobs, self.random_state = record.flow.nobs, record.seed

    def __repr__(self) -> str:
        return (
            f"<pysr.{type(self).__name__}: rules for {', '.join(self._record.schedule.names)}; {self.nobs:,} subjects>"
        )

    def predict(self, data: Any, treatment: str) -> pd.Series:
        """Recommend the next arm for each row.

        Parameters
        ----------
        data : DataFrame
            What is known of the subjects so far, with the arms that they were really given. A dict or a Series is one
            subject.
        treatment : str
            The column of the decision to make. Where decisions share it, each row gets the one that arises.

        Returns
        -------
        pandas.Series
            Arm labels on the index of `data`. They are missing where no decision arises or that is unknown, and where a
            covariate that the rule needs is missing, unless the regime had ``missing="keep"``.
        """
        record, schedule, notes = self._record, self._record.schedule, list[Note]()
        name = one_of("treatment", clean_name(treatment), list(dict.fromkeys(schedule.treatments)))
        known = [each.name for rule in record.rules for each in rule.encoding.variables]
        table = Table.of_new_rows(data, [*known, *(n for when in schedule.whens if when for n in when.names)], False)
        labels, codes = list[Any](), np.full(len(table.frame), -1)
        for t, arises in zip(schedule.sharing(name), (schedule.arising(name, table, notes) == 1).T, strict=True):
            if arises.any():
                with schedule.naming(t), held_warnings() as held:
                    arms = self.rules[t].predict(table.frame[arises])
                notes += [Note(schedule.prefix(t) + note.text, note.category) for note in held]
                places = pd.Index(self.rules[t].order, tupleize_cols=False).get_indexer(pd.Index(arms))
                codes[arises] = np.where(places < 0, -1, places + len(labels))
            labels += self.rules[t].order
        announce(notes)
        return pd.Series(labels, name=name).reindex(codes).set_axis(table.frame.index)

    def evaluate(
        self,
        data: Any,
        *,
        groups: Any = None,
        weights: Any = None,
        propensity: Mapping[str, Any] | None = None,
        strata: Mapping[str, Any] | None = None,
        adjust: Mapping[str, Any] | None = None,
        alpha: float = 0.05,
        random_state: Seed = None,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> RegimeEvaluation:
        """Evaluate the regime, unchanged, on subjects from outside its training data.

        Parameters
        ----------
        data : DataFrame
            A row for each new subject, with columns of the same names as in the fit.
        groups, weights : str or array_like, optional
            Another column name, or the values. An empty list says that these subjects have none.
        propensity, strata, adjust : dict, optional
            For the decisions whose design is not as in the fit, as in ``propensity={"dose2": "logistic"}``. Each value
            is as for `FittedRule.evaluate`. A key is a treatment's column, or a decision's heading in ``sequences``.
        alpha : float, default 0.05
            One minus the intervals' level.
        random_state, n_jobs, progress
            As for `Model.fit`.

        Returns
        -------
        RegimeEvaluation
        """
        given = {"groups": groups, "weights": weights, "propensity": propensity, "strata": strata, "adjust": adjust}
        seed, work = self._seed(random_state, "evaluate"), Work(n_jobs, progress)
        judged = judging.on_new_data(self._record, self._training(), data, given, error_rate(alpha), seed, work)
        return self._evaluation(judged, None if random_state is None else seed)

    def summary(
        self, validate: bool = True, evaluation: RegimeEvaluation | None = None, *, details: bool = False
    ) -> Summary:
        """Say whether personalising helps and what to do, and then describe the rules and the data.

        Parameters
        ----------
        validate : bool, default True
            Without an evaluation, results cross-validate, and a loaded regime gives the saved one. False shows none.
        evaluation : RegimeEvaluation, optional
            An evaluation of this regime, to show in its place.
        details : bool, default False
            True adds every sequence, and each rule's fitting details.

        Returns
        -------
        statsmodels.iolib.summary.Summary
        """
        judged = self._own(evaluation) or (self._default_evaluation() if flag("validate", validate) else None)
        return tables.summary(self._record, self._importance(), judged, flag("details", details))

    def report(
        self,
        path: str | PathLike[str],
        evaluation: RegimeEvaluation | None = None,
        title: str | None = None,
        labels: Mapping[str, str | tuple[str, str]] | None = None,
    ) -> None:
        """Write one HTML file that a clinician can read, with a methods paragraph for a paper.

        Parameters
        ----------
        path, evaluation, title, labels
            As for `FittedRule.report`.
        """
        check_title(title)
        record, names = self._record, read_labels(labels, *self._record.rules)
        with replacing(file_path(path)) as draft:
            judged, importance = self._own(evaluation) or self._default_evaluation(), self._importance()
            datasets = [None] * len(importance) if (training := self._training()) is None else training.datasets
            by_rule = zip(record.rules, datasets, importance, strict=True)
            slices = [
                plot_data.leading_boundary(rule, data, shares) if data else None for rule, data, shares in by_rule
            ]
            draft.write_text(page.render(record, importance, judged, slices, title, names), encoding="utf-8")

    def plot_flow(self, *, ax: Any = None) -> Figure:
        """Draw how the trial's subjects went through the decisions: their arms, who skipped, and who dropped out.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw.

        Returns
        -------
        matplotlib.figure.Figure
        """
        return plots.flow(self._record, self._record.flow, ax)

    def save(self, path: str | PathLike[str], evaluation: RegimeEvaluation | None = None) -> None:
        """Write the regime as JSON, for `pysr.load` or R's ``read_rule``.

        The file holds what `FittedRule.save` writes for each rule, and the number of subjects on each path through the
        decisions.

        Parameters
        ----------
        path : path
            The file to write or replace.
        evaluation : RegimeEvaluation, optional
            An evaluation of this regime, for the loaded regime's summary.
        """
        text = regime_as_json(self, self._own(evaluation or self.evaluation))
        with replacing(file_path(path)) as draft:
            draft.write_text(text, encoding="utf-8")

    def _own(self, evaluation: RegimeEvaluation | None) -> RegimeEvaluationRecord | None:
        if evaluation is None:
            return None
        if not isinstance(evaluation, RegimeEvaluation) or record_of(evaluation).token != self._record.token:
            raise InputError("evaluation must come from cross_validate or evaluate on this same regime.")
        return record_of(evaluation)

    def _default_evaluation(self, only_if_known: bool = False) -> RegimeEvaluationRecord | None:
        return self._own(self.evaluation)

    def _training(self) -> RegimeData | None:
        return None

    def _importance(self) -> list[Floats]:
        return [rule.importance.to_numpy() for rule in self.rules]

    def _opening(self, evaluation: RegimeEvaluationRecord | None) -> Summary:
        return output.as_summary([tables.answer(self._record, self._importance(), evaluation)])

    def _evaluation(self, judged: RegimeEvaluationRecord, seed: int | None) -> RegimeEvaluation:
        return RegimeEvaluation(self._record, replace(judged, standing=replace(judged.standing, seed=seed)))


def regime_from_saved(saved: SavedRegime) -> FittedRegime:
    return FittedRegime(saved.fit, saved.importance, saved.evaluation)


def regime_as_json(regime: FittedRegime, evaluation: RegimeEvaluationRecord | None) -> str:
    return dumps(SavedRegime(record_of(regime), tuple(rule.importance.to_numpy() for rule in regime.rules), evaluation))
