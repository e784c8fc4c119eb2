"""A fitted rule together with the data that it was fitted on."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pysr._api.problem import HoldsProblem, effect_test, problem_of
from pysr._data.grids import along, slice_through
from pysr._data.guards.fitted_values import mark_of
from pysr._data.reading.inputs import ROLES
from pysr._data.reading.new_data import old_subject_notes, read_for_evaluation
from pysr._diagnostics.design import notes_on_propensities, with_design_notes
from pysr._effects.baseline import expected_utility
from pysr._evaluation import crossval
from pysr._evaluation.bootstrap import refit_on_resamples
from pysr._evaluation.heterogeneity import EffectTest
from pysr._evaluation.importance import importance
from pysr._evaluation.shift import shift_notes
from pysr._learners.comparators.fixed import FixedLearner, GivenLearner
from pysr._learners.folds import Contender
from pysr._learners.rules import GivenRule
from pysr._learners.sr.learner import SRLearner
from pysr._learners.sr.rule import SequentialRule
from pysr._messages.checks import error_rate, flag, whole_number
from pysr._messages.errors import InputError, announce
from pysr._messages.wording import either, option
from pysr._numeric.random import derive, resolve_seed
from pysr._report import plots, tree_plots
from pysr._report.record import EvaluationRecord, Record
from pysr._runtime.parallel import Work, single_threaded
from pysr._sample.sample import Sample
from pysr._types import Figure, Floats, Seed, Summary
from .bootstrap import Bootstrap
from .evaluation import Evaluation
from .extrapolation import extrapolation_notes
from .r_tables import Columns, as_ordered, columns_by_row
from .rule import FittedRule
from .subjects import Subjects


class Results(FittedRule, HoldsProblem):
    """What `fit` returns: the rule, and ways to judge it.

    It has everything that a `FittedRule` has. Each method that resamples takes its seed from the fit's
    unless given one, so no answer depends on which calls came before. Results pickle, for use within one version.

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
        is_learnt = not isinstance(record.rule, GivenRule)
        self._mark = mark_of(self._problem.trial) if is_learnt else "not fitted"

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
        """Judge the rule by refitting it, tuning and all, without each fold.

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
        data, seed = self._problem.data, self._seed(random_state, "cross_validate")
        trial, record = data.trial, self._record
        fitted_shares = np.bincount(self._choose(self._scaled(None)[0]), trial.case_weights, trial.n_arms)
        contenders = [Contender(self._problem.learner, trial)]
        if has_one_arm := np.count_nonzero(fitted_shares) == 1:
            contenders.append(Contender(FixedLearner(int(fitted_shares.argmax())), trial))
        found = crossval.cross_validate(trial, contenders, cv, repeats, seed, Work(n_jobs, progress))
        announce(found.notes)
        method = self._problem.method
        is_given = isinstance(method, GivenLearner)
        judged = EvaluationRecord(
            # A rule with one arm can be judged as it is, where the folds' rules would describe another.
            replace(found.estimates[-1], share=found.estimates[0].share),
            record.goal,
            record.arms,
            alpha,
            cv,
            tuple(dict.fromkeys([*record.notes, *(note.text for note in found.notes)])),
            record.token,
            fitted_shares=fitted_shares / fitted_shares.sum(),
            picked=bool(has_one_arm and not is_given and method != contenders[-1].learner),
            effects=self._effect_test() if data.encoding.terms else None,
        )
        return self._evaluation(judged, Subjects.of(data, found.first, record))

    def evaluate(
        self,
        data: Any,
        *,
        endog: Any = None,
        treatment: Any = None,
        risk: Any = None,
        groups: Any = None,
        propensity: Any = None,
        adjust: Any = None,
        strata: Any = None,
        weights: Any = None,
        event: Any = None,
        alpha: float = 0.05,
        random_state: Seed = None,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> Evaluation:
        """Judge this very rule on subjects from outside its training data.

        A Series keeps its name when it is transformed, so if you fitted ``np.log(data.y)``, pass
        ``endog=np.log(new.y)``.

        Parameters
        ----------
        data : DataFrame or array_like
            The new subjects' covariates, with their outcome, treatment and so on in columns of the
            same names as in the fit.
        endog, treatment, risk, groups, strata, weights, event : str or array_like, optional
            Another column name, or the values. Needed where the model was given unnamed arrays.
        adjust : list of str, str or DataFrame, optional
            As for `Model`. The default is the model's own terms, and an empty list is none.
        propensity : optional
            As for `Model`, for the new subjects. The default is the model's own option; an estimated
            propensity is fitted afresh on the new data.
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
        >>> model = pysr.SR.from_formula("units ~ ferritin + mcv", donors[:600], "interval", order=[16, 14, 12])
        >>> evaluation = model.fit(random_state=0).evaluate(donors[600:])
        >>> evaluation.nobs, round(evaluation.value, 1)
        (284, 6.1)
        """
        alpha, record = error_rate(alpha), self._record
        roles = dict(zip(ROLES, (endog, treatment, risk, groups, weights, strata, event), strict=True))
        roles |= {"propensity": propensity, "adjust": adjust}
        training, needed = self._problem.data, record.rule.columns
        new = with_design_notes(read_for_evaluation(self._problem.inputs, training, needed, data, roles))
        notes = [*new.notes, *old_subject_notes(training, new, needed), *shift_notes(training, new.trial)]
        Z = record.scaling(new.trial.X)
        seed = self._seed(random_state, "evaluate")
        found = crossval.evaluate(new.trial, self._choose(Z), seed, Work(n_jobs, progress))
        notes += [*extrapolation_notes(record, new.covariates, Z), *found.notes]
        notes += notes_on_propensities(new, found.first.scores.probabilities)
        announce(notes)
        texts = tuple(note.text for note in notes)
        judged = EvaluationRecord(found.estimates[0], record.goal, record.arms, alpha, None, texts, record.token)
        # A test without some of the covariates would clear them unseen.
        if any(name not in new.covariates for term in new.encoding.terms for name in term.variables):
            judged = replace(judged, notes=(*texts, "Whether effects differ is tested only with every covariate."))
        elif new.encoding.terms:
            judged = replace(judged, effects=effect_test(new, seed))
        return self._evaluation(judged, Subjects.of(new, found.first, None))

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
        chosen, n_steps = self._choose(self._scaled(None)[0]), 0 if record.choice else len(record.steps)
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
        alpha: float = 0.05,
        random_state: Seed = None,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> Summary:
        """Describe the data and the rule, and say whether personalising helps.

        Parameters
        ----------
        validate : bool, default True
            Whether to cross-validate, when no evaluation is given. It costs about five fits.
        evaluation : Evaluation, optional
            An evaluation of these results, to show in place of a new one.
        bootstrap : Bootstrap, optional
            A bootstrap of these results, to show the rule's stability.
        alpha, random_state, n_jobs, progress
            Passed to `cross_validate`.

        Returns
        -------
        statsmodels.iolib.summary.Summary
            It prints as text and shows as HTML in a notebook. It has ``as_text()``, ``as_html()`` and ``as_latex()``,
            which needs booktabs.
        """
        if isinstance(evaluation, Evaluation) and alpha not in (0.05, evaluation.alpha):
            raise InputError(f"alpha={alpha} is not the evaluation's, {evaluation.alpha}. Pass it when you evaluate.")
        if evaluation is None and flag("validate", validate):
            evaluation = default_evaluation(
                self, alpha=alpha, random_state=random_state, n_jobs=n_jobs, progress=progress
            )
        return super().summary(validate, evaluation, bootstrap)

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
        record = self._record
        if isinstance(record.rule, GivenRule):
            raise InputError(
                "A rule that was given is known only by its recommendations, so it has no boundary to draw."
            )
        terms = record.encoding.terms_using(record.rule.columns)
        across, up, X, held = slice_through(self._problem.data, terms, x, y, {} if at is None else at)
        chosen = self._choose(record.scaling(X)).reshape(len(up.grid), len(across.grid))
        return plots.boundary(record, across, up, chosen, held, ax)

    def predict_outcomes(self, exog: Any = None) -> pd.DataFrame:
        """For `Stack`: estimate the expected outcome under each arm.

        Differences between the columns are those of `effects`, except that a probability stays within 0 to 1, and a
        time within its horizon. With a risk, the outcome has the risk priced in.

        Parameters
        ----------
        exog : DataFrame or array_like, optional
            New subjects, with every covariate of the model. The default is the rows used in the fit.

        Returns
        -------
        pandas.DataFrame
            Subjects by arms. A row is missing where a covariate is.
        """
        model, sample = self._effect_model(), self._sample()
        Z, index = self._scaled(exog, np.arange(sample.Z.shape[1]))
        with single_threaded():
            utility = expected_utility(sample, model, np.nan_to_num(Z))
        utility[np.isnan(Z).any(axis=1)] = np.nan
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
        record = self._record
        terms = record.encoding.terms_using(self._effect_model().columns)
        axis, weights, grids = along(self._problem.data, terms, x)
        tables = (np.ma.masked_invalid(self._effects(record.scaling(X))) for X in grids)
        curves = np.array([np.ma.filled(np.ma.average(table, axis=0, weights=weights), np.nan) for table in tables])
        return plots.effects(record, axis, curves, ax)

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
        record = self._record
        if not isinstance(record.rule, SequentialRule):
            raise InputError(
                f"This {record.model} rule is not a tree, and has no S and R steps to draw. See summary or "
                + either("plot_boundary.", 'plot(fit, type = "boundary").')
            )
        return tree_plots.steps(record, record.rule, self._scaled(None)[0], ax)

    def _tables(self, evaluation: Evaluation | None) -> dict[str, Columns]:
        arms = as_ordered(self.predict(), self.order).to_frame("arm")
        recommendations = columns_by_row(arms, self._problem.data.kept)
        return super()._tables(evaluation or default_evaluation(self)) | {"recommendations": recommendations}

    def _seed(self, random_state: Seed, purpose: str) -> int:
        return derive(self.random_state, purpose) if random_state is None else resolve_seed(random_state)

    def _evaluation(self, judged: EvaluationRecord, subjects: Subjects) -> Evaluation:
        if isinstance(self._problem.method, SRLearner) and judged.effects_differ and not judged.helps:
            guided = option("guided", True)
            advice = f"The effects differ, but plain SR found no gain. It needs a strong signal: try {guided}."
            judged = replace(judged, notes=(advice, *judged.notes))
        return Evaluation(judged, subjects)

    def _effect_test(self) -> EffectTest:
        if self._known_test is None:
            self._known_test = effect_test(self._problem.data, self.random_state)
        return self._known_test

    def _sample(self) -> Sample:
        return Sample(self._problem.trial, self.random_state)

    def _importance(self) -> Floats:
        if self._known_importance is None:
            with single_threaded():
                self._known_importance = importance(self._record.rule, self._sample())
        return self._known_importance

    def _training_rows(self) -> tuple[Floats, pd.Index]:
        return self._problem.trial.X, self._problem.data.index


def default_evaluation(res: Results, **options: Any) -> Evaluation:
    return res.cross_validate(min(5, problem_of(res).trial.n_clusters), **options)
