"""A fitted rule together with the data that it was fitted on."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pysr._api.problem import HoldsProblem, effect_test, problem_of
from pysr._data.guards.fitted_values import mark_of, remember
from pysr._data.reading.dataset import Dataset
from pysr._effects.baseline import expected_utility
from pysr._evaluation.bootstrap import refit_on_resamples
from pysr._evaluation.heterogeneity import EffectTest
from pysr._learners.rules import GivenRule
from pysr._messages.checks import error_rate, flag, whole_number
from pysr._messages.errors import announce
from pysr._report import plots, tree_plots
from pysr._report.record import EvaluationRecord, Record
from pysr._runtime.parallel import Work, single_threaded
from pysr._sample.sample import Sample
from pysr._types import Figure, Floats, Seed, Summary
from . import judging, plot_data
from .base import record_of
from .bootstrap import Bootstrap
from .evaluation import Evaluation
from .fitted import check_level
from .r_tables import Columns, as_ordered, columns_by_row
from .rule import FittedRule
from .subjects import Subjects


class Results(FittedRule, HoldsProblem):
    """What `fit` returns: the rule, and ways to judge it.

    It has everything that a `FittedRule` has. Each method that resamples takes its seed from the fit's
    unless given one, so no answer depends on which calls came before. Results pickle, for use within one version.

    Printing them gives the summary's opening, for which they cross-validate once. A notebook shows that opening too,
    but starts no cross-validation.

    Attributes
    ----------
    model : Model
        The model that was fitted.
    """

    def __init__(self, model: Any, record: Record) -> None:
        super().__init__(record, None)
        self.model = model  # for the user only: the methods here read the problem
        self._problem = problem_of(model)
        self._known_test: EffectTest | None = None
        self._known_default: tuple[EvaluationRecord, Subjects] | None = None
        self._mark = "not fitted" if isinstance(record.rule, GivenRule) else mark_of(self._problem.trial)

    def cross_validate(
        self,
        cv: int = 5,
        repeats: int = 1,
        *,
        alpha: float = 0.05,
        random_state: Seed = None,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> Evaluation:
        """Evaluate the rule by refitting it, including any tuning, with each fold left out.

        Parameters
        ----------
        cv : int, default 5
            The number of folds.
        repeats : int, default 1
            The number of random splits. Estimates and their variances are averaged over them.
        alpha : float, default 0.05
            One minus the intervals' level.
        random_state, n_jobs, progress
            As for `Model.fit`.

        Returns
        -------
        Evaluation

        Examples
        --------
        >>> donors = pysr.datasets.load_donors()
        >>> model = pysr.SR.from_formula("units ~ ferritin + mcv", donors, "interval", order=[16, 14, 12])
        >>> evaluation = model.fit(random_state=0).cross_validate()
        >>> evaluation.arms[["value", "gain"]].round(1)
             value  gain
        arm
        16     5.3   0.8
        14     5.7   0.4
        12     5.5   0.5
        """
        cv, repeats, alpha = whole_number("cv", cv, 2), whole_number("repeats", repeats, 1), error_rate(alpha)
        seed, work = self._seed(random_state, "cross_validate"), Work(n_jobs, progress)
        judged, subjects = judging.in_folds(self._record, self._problem, cv, repeats, alpha, seed, work)
        test = self._effect_test() if self._record.encoding.terms else None
        found = self._evaluation(replace(judged, effects=test, seed=None if random_state is None else seed), subjects)
        if (cv, repeats, alpha, random_state) == (_default_folds(self), 1, 0.05, None):
            self._known_default = record_of(found), subjects
        return found

    def bootstrap(
        self,
        reps: int = 200,
        *,
        alpha: float = 0.05,
        random_state: Seed = None,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> Bootstrap:
        """Refit everything on resamples of the subjects (within arms) or of the clusters.

        Parameters
        ----------
        reps : int, default 200
            The number of resamples. Each costs one fit.
        alpha : float, default 0.05
            One minus the intervals' level.
        random_state, n_jobs, progress
            As for `Model.fit`.

        Returns
        -------
        Bootstrap

        Examples
        --------
        >>> donors = pysr.datasets.load_donors()
        >>> model = pysr.SR.from_formula("units ~ ferritin + mcv", donors, "interval", order=[16, 14, 12])
        >>> stability = model.fit(random_state=0).bootstrap(reps=20)  # use the default for a paper
        >>> print(stability.agreement.mean().round(1))
        0.8
        """
        reps, alpha = whole_number("reps", reps, 2), error_rate(alpha)
        record, data, seed = self._record, self._problem.data, self._seed(random_state, "bootstrap")
        # An automatic choice may have other steps, or none, in each resample.
        chosen, n_steps = record.choose(self._scaled(None)[0]), 0 if record.choice else len(record.steps)
        work = Work(n_jobs, progress)
        found = refit_on_resamples(data.trial, self._problem.learner, chosen, n_steps, reps, seed, work)
        announce(found.notes)
        return Bootstrap(found, record, self._importance()[:, -1], data, alpha)

    def summary(
        self,
        validate: bool = True,
        evaluation: Evaluation | None = None,
        bootstrap: Bootstrap | None = None,
        *,
        details: bool = False,
        alpha: float = 0.05,
        random_state: Seed = None,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> Summary:
        """Say whether personalising helps and what to do, and then describe the rule and the data.

        Parameters
        ----------
        validate : bool, default True
            Whether to cross-validate, when no evaluation is given. It costs about five fits.
        evaluation : Evaluation, optional
            An evaluation of these results, to show in place of a new one.
        bootstrap : Bootstrap, optional
            A bootstrap of these results, to show the rule's stability.
        details : bool, default False
            True adds the fitting details: the solvers, the stack's members and the candidates.
        alpha, random_state, n_jobs, progress
            Passed to `cross_validate`.

        Returns
        -------
        statsmodels.iolib.summary.Summary
            It prints as text and shows as HTML in a notebook. It has ``as_text()``, ``as_html()`` and ``as_latex()``,
            which needs booktabs. Its ``tables`` include the fitting details, with or without `details`.
        """
        check_level(alpha, evaluation)
        if evaluation is None and flag("validate", validate):
            options = {"alpha": alpha, "random_state": random_state, "n_jobs": n_jobs, "progress": progress}
            is_known = self._known_default is not None and (alpha, random_state) == (0.05, None)
            evaluation = self._default_evaluation() if is_known else default_evaluation(self, **options)
        return super().summary(validate, evaluation, bootstrap, details=details)

    def plot_boundary(self, x: str, y: str, *, at: Mapping[str, Any] | None = None, ax: Any = None) -> Figure:
        """Draw the recommended arm over two covariates, and say where the others are held.

        Parameters
        ----------
        x, y : str
            Columns of the data.
        at : dict, optional
            Values at which to hold other columns. The default is the median, or the commonest category.
        ax : matplotlib.axes.Axes, optional
            Where to draw.

        Returns
        -------
        matplotlib.figure.Figure
        """
        return plots.boundary(self._record, plot_data.boundary(self._record, self._problem.data, [x, y], at), ax)

    def predict_outcomes(self, exog: Any = None) -> pd.DataFrame:
        """For `Stack`: estimate the expected outcome under each arm.

        Differences between the columns are those of `effects`, except that a probability stays within 0 to 1, and a
        time within its horizon. With a risk, the outcome is the utility, which includes ``tradeoff * risk``.

        Parameters
        ----------
        exog : DataFrame or array_like, optional
            New subjects, with every covariate of the model. The default is the rows used in the fit.

        Returns
        -------
        pandas.DataFrame
            Subjects by arms. A row is missing where a covariate is.
        """
        model, sample = self._record.stack.effects, self._sample()
        Z, index = self._scaled(exog, np.arange(sample.Z.shape[1]))
        with single_threaded():
            utility = expected_utility(sample, model, np.nan_to_num(Z))
        utility[np.isnan(Z).any(axis=1)] = np.nan
        data = self._problem.data
        if index.equals(data.index):
            own = utility[data.sketch.rows]
            remember(data.sketch, own.argmax(axis=1), own, data.covariates.values())
        return self._by_arm(sample.trial.goal.sign * utility, index)

    def plot_effects(self, x: str, *, ax: Any = None) -> Figure:
        """For `Stack`: draw each arm's effect along one covariate, averaged over the subjects' other covariates.

        Parameters
        ----------
        x : str
            A column of the data.
        ax : matplotlib.axes.Axes, optional
            Where to draw.

        Returns
        -------
        matplotlib.figure.Figure
        """
        return plots.effects(self._record, *plot_data.effects(self._record, self._problem.data, x), ax)

    def plot_overlap(self, *, ax: Any = None) -> Figure:
        """Draw each arm's propensity among those who were given it and those who were not.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw.

        Returns
        -------
        matplotlib.figure.Figure
        """
        sample = self._sample()
        return plots.overlap(self._record, sample.probabilities, sample.trial.arm, ax)

    def _plot_steps(self, ax: Any) -> Figure:
        return tree_plots.steps(self._record, plot_data.chain_of(self._record), self._scaled(None)[0], ax)

    def _tables(self, evaluation: Evaluation | None) -> dict[str, Columns]:
        arms = as_ordered(self.predict(), self.order).to_frame("arm")
        recommendations = columns_by_row(arms, self._problem.data.kept)
        return super()._tables(evaluation or self._default_evaluation()) | {"recommendations": recommendations}

    def _default_evaluation(self, only_if_known: bool = False) -> Evaluation | None:
        if self._known_default is not None:
            return Evaluation(*self._known_default)
        return None if only_if_known else default_evaluation(self)

    def _training(self) -> Dataset:
        return self._problem.data

    def _effect_test(self) -> EffectTest:
        if self._known_test is None:
            self._known_test = effect_test(self._problem.data, self.random_state)
        return self._known_test

    def _sample(self) -> Sample:
        return Sample(self._problem.trial, self.random_state)

    def _importance(self) -> Floats:
        if self._known_importance is None:
            self._known_importance = self._problem.importance(self._record)
        return self._known_importance


def default_evaluation(res: Results, **options: Any) -> Evaluation:
    return res.cross_validate(_default_folds(res), **options)


def _default_folds(res: Results) -> int:
    return min(5, problem_of(res).trial.n_clusters)
