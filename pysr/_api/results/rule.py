"""A fitted rule, apart from the data that it was fitted on."""

from collections.abc import Mapping
from dataclasses import replace
from os import PathLike
from typing import TYPE_CHECKING, Any

import pandas as pd

from pysr._data.guards.fitted_values import marked
from pysr._data.reading.dataset import Dataset
from pysr._data.reading.inputs import ROLES
from pysr._evaluation.heterogeneity import EffectTest
from pysr._learners.rules import GivenRule
from pysr._messages.checks import error_rate, file_path, flag, one_of
from pysr._messages.errors import InputError, Note, announce, show
from pysr._messages.wording import either
from pysr._report import branches, opening, output, plots, tree_plots
from pysr._report.page import page
from pysr._report.record import EvaluationRecord, Record
from pysr._report.summary import percent
from pysr._runtime.files import replacing
from pysr._runtime.parallel import Work, single_threaded
from pysr._storage.document import dumps
from pysr._storage.schema import Saved
from pysr._types import Figure, Floats, Ints, Seed, Summary
from . import judging, plot_data
from .base import View, record_of
from .bootstrap import Bootstrap
from .evaluation import Evaluation
from .extrapolation import extrapolation_notes
from .fitted import Fitted
from .heterogeneity import Heterogeneity
from .labels import check_title, read_labels
from .r_tables import Columns, evaluation_tables, rule_tables
from .report_figures import effect_figures
from .subjects import Subjects


class FittedRule(Fitted[Record, Evaluation]):
    """A treatment rule that predicts and describes itself, and holds no data.

    `pysr.load` returns one, and `Results` adds what needs the data. A loaded rule has no rows of its own, so its
    `predict`, `decision_function` and `effects` need ``exog``.

    Attributes
    ----------
    order : list
        The arms' labels, reference first.
    nobs : int
        The number of subjects that the rule was fitted on.
    random_state : int
        The seed that repeats the fit.
    evaluation : Evaluation or None
        The evaluation that a loaded rule was saved with.
    """

    def __init__(self, record: Record, importance: Floats | None, evaluation: Evaluation | None = None) -> None:
        self._record, self._known_importance, self.evaluation = record, importance, evaluation
        # Says, on what the rule returns, which outcomes it was fitted to.
        is_learnt = not isinstance(record.rule, GivenRule)
        self._mark = record.outcomes.mark if record.outcomes and is_learnt else "a loaded rule"
        self.order = list(record.arms)
        self.nobs = record.cohort.nobs
        self.random_state = record.seed

    def __repr__(self) -> str:
        record = self._record
        return f"<pysr.{type(self).__name__}: {record.model} rule for {record.treatment}, {self.nobs:,} subjects>"

    if not TYPE_CHECKING:  # or type checkers would accept any attribute

        def __getattr__(self, name: str) -> Any:
            if not name.startswith("_") and any(name in vars(each) for each in FittedRule.__subclasses__()):
                raise AttributeError(f"A loaded rule holds no data, so it has no {name}. Use the results of fit.")
            return object.__getattribute__(self, name)

    def predict(self, exog: Any = None) -> pd.Series:
        """Recommend an arm for each row.

        Parameters
        ----------
        exog : DataFrame or array_like, optional
            New subjects, with at least the columns in `covariates`. A dict or a Series is one subject.
            The default is the rows used in the fit.

        Returns
        -------
        pandas.Series
            Arm labels on the index of `exog`, missing where a covariate that the rule needs is missing, unless
            the model had ``missing="keep"``.
        """
        Z, index = self._scaled(exog)
        labels = pd.Series(list(self._record.arms), name=self._record.treatment)
        return marked(labels.reindex(self._record.choose(Z)).set_axis(index), self._mark)

    def decision_function(self, exog: Any = None) -> pd.DataFrame:
        """Compute each step's f for each row. A step chooses its lower side when f <= 0.

        Parameters
        ----------
        exog : DataFrame or array_like, optional
            As for `predict`.

        Returns
        -------
        pandas.DataFrame
            A column for each step: ``S1``, ``R1``, ``S2``, ...
        """
        if not self._record.steps:
            raise InputError(f"This {self._record.model} rule has no steps, so no decision function. Use predict.")
        Z, index = self._scaled(exog)
        with single_threaded(fitting=False):
            values = {step.name: step.machine(Z) for step in self._record.steps}
        return marked(pd.DataFrame(values, index=index), self._mark)

    def effects(self, exog: Any = None) -> pd.DataFrame:
        """For `Stack`: estimate each arm's expected outcome minus the reference arm's.

        The estimates are shrunk towards each other, and have no intervals. With a risk they are effects on the
        utility, which includes ``tradeoff * risk``.

        Parameters
        ----------
        exog : DataFrame or array_like, optional
            As for `predict`.

        Returns
        -------
        pandas.DataFrame
            Subjects by arms, in the outcome's own sign and unit. A row is missing where a needed covariate is.
        """
        Z, index = self._scaled(exog, self._record.stack.columns)
        return self._by_arm(self._record.effects(Z), index)

    @property
    def params(self) -> pd.DataFrame:
        """A linear rule's intercepts and coefficients, in the covariates' own units, by step (or by arm)."""
        coefficients = self._record.coefficients()
        if coefficients is None:
            raise AttributeError("This rule is not a linear score, so it has no params. Its summary describes it.")
        columns, values = coefficients
        return pd.DataFrame(values, index=["Intercept", *self._record.encoding.column_names], columns=columns)

    @property
    def importance(self) -> pd.DataFrame:
        """Terms by steps and ``overall``. It describes the rule, and is not evidence that effects differ.

        Each column sums to 1, or is all zero where no covariate matters. It sums to less where the rule depends on
        a term of several columns, such as a site, which is scaled down to allow for overfitting.
        """
        record = self._record
        return pd.DataFrame(self._importance(), record.encoding.term_labels, record.importance_columns, copy=True)

    @property
    def steps(self) -> pd.DataFrame:
        """A row for each SR step: what it compares, its size, tuning, solver and relative duality gap.

        Among the columns are ``comparison``, ``nobs``, ``lam``, ``bandwidth``, ``n_support``, ``solver`` and ``gap``.
        """
        record = self._record
        if not record.steps:
            raise AttributeError(f"This {record.model} rule has no steps.")
        fields = ["nobs", "lam", "bandwidth", "n_support", "solver", "gap", "baseline"]
        rows = [
            [" vs ".join(record.sides(s)), *(getattr(s, name) for name in fields), bool(s.constant)]
            for s in record.steps
        ]
        table = pd.DataFrame(rows, [step.name for step in record.steps], ["comparison", *fields, "constant"])
        return table.astype({"lam": float, "bandwidth": float})

    @property
    def leaves(self) -> pd.DataFrame:
        """A row for each leaf of a tree: its ``condition`` in the covariates' own units, ``arm`` and ``nobs``.

        The conditions have the exact cuts that the rule uses, and one on ``log(x)`` is a cut on ``x``.
        A rule from a file in format 1 lacks ``nobs``.
        """
        root = branches.root_of(self._record)
        if root is None:
            raise AttributeError(f"This {self._record.model} rule is not a tree, so it has no leaves. See summary.")
        rows = [(leaf.condition, self.order[leaf.arm], leaf.nobs) for leaf in root.leaves if leaf.arm is not None]
        return pd.DataFrame(rows, columns=["condition", "arm", "nobs"]).astype({"nobs": "Int64"})

    @property
    def selected(self) -> dict[str, list[str]]:
        """The terms that each step uses. A rule without steps has the one key ``"overall"``."""
        record = self._record
        by_step = {step.name: record.terms_of(step.machine.columns) for step in record.steps}
        return by_step or {"overall": record.terms_of(record.rule.columns)}

    @property
    def candidates(self) -> pd.DataFrame:
        """For `Auto`: each candidate's `value`, its `gain` over the best single arm, and which was `chosen`.

        With ``candidates=`` they are cross-validated, over `folds` folds. Otherwise the stack predicts them,
        `folds` is 0, and `gain_se` is the standard error with which this trial could measure such a rule's gain.
        """
        if self._record.choice is None:
            raise AttributeError(f"This {self._record.model} rule was not chosen among candidates.")
        return pd.DataFrame(self._record.choice.candidates).set_index("name")

    @property
    def covariates(self) -> list[str]:
        """The columns that new data must have."""
        encoding = self._record.encoding
        if encoding.derive is not None:  # the user's function may read any column
            return [variable.name for variable in encoding.variables[:-1]]
        return [variable.name for variable in encoding.variables_of(encoding.terms_using(self._record.rule.columns))]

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
        """Evaluate the rule, unchanged, on subjects from outside its training data.

        A loaded rule can be judged too, on another trial. If it was saved by pysr 0.2 or earlier, name the columns:
        ``endog``, and any of the others that its model had.

        A Series keeps its name when it is transformed, so if you fitted ``np.log(data.y)``, pass
        ``endog=np.log(new.y)``.

        Parameters
        ----------
        data : DataFrame or array_like
            The new subjects' covariates, with their outcome, treatment and so on in columns of the
            same names as in the fit.
        endog, treatment, risk, groups, strata, weights, event : str or array_like, optional
            Another column name, or the values. Needed where the model was given unnamed arrays. An empty list says
            that these subjects have no `groups`, `strata` or `weights`.
        adjust : list of str, str or DataFrame, optional
            As for `Model`. The default is the model's own terms, and an empty list is none.
        propensity : optional
            As for `Model`, for the new subjects. The default is the model's own option; an estimated
            propensity is fitted afresh on the new data. An empty list says that they were randomised.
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
        given = dict(zip(ROLES, (endog, treatment, risk, groups, weights, strata, event), strict=True))
        given |= {"propensity": propensity, "adjust": adjust}
        seed, work = self._seed(random_state, "evaluate"), Work(n_jobs, progress)
        judged, subjects = judging.on_new_data(
            self._record, self._training(), data, given, error_rate(alpha), seed, work
        )
        return self._evaluation(replace(judged, seed=None if random_state is None else seed), subjects)

    def heterogeneity(self) -> Heterogeneity:
        """Test whether the arms' effects depend on the covariates at all, and on which.

        This has far more power than showing that a rule gains. It concerns the model's data and not the rule, and
        respects the propensity, clusters, weights and the other options. It tests on the outcome's own (additive)
        scale, so an effect that is a constant ratio can count as differing. A loaded rule gives the test of its saved
        evaluation.

        Returns
        -------
        Heterogeneity
            ``pvalue``; ``table``, with each term's ``pvalue``, adjusted for multiple testing; and ``summary()``.

        Examples
        --------
        >>> donors = pysr.datasets.load_donors()
        >>> model = pysr.SR.from_formula("units ~ ferritin + mcv", donors, "interval", order=[16, 14, 12])
        >>> model.fit(random_state=0).heterogeneity().pvalue < 0.05
        True
        """
        source: Record | EvaluationRecord = self._record
        if self.evaluation is not None and record_of(self.evaluation).folds is None:
            source = record_of(self.evaluation)  # the saved test is of new subjects, and perhaps of another outcome
        return Heterogeneity(self._effect_test(), source.goal, source.notes)

    def summary(
        self,
        validate: bool = True,
        evaluation: Evaluation | None = None,
        bootstrap: Bootstrap | None = None,
        *,
        details: bool = False,
    ) -> Summary:
        """Describe the rule, with the evaluation that was saved beside it.

        Parameters
        ----------
        validate : bool, default True
            False leaves out the saved evaluation.
        evaluation : Evaluation, optional
            An evaluation of this rule, to show in its place.
        bootstrap : Bootstrap, optional
            A bootstrap of this rule, to show its stability.
        details : bool, default False
            True adds the fitting details: the solvers, the stack's members and the candidates.

        Returns
        -------
        statsmodels.iolib.summary.Summary
        """
        if evaluation is not None or flag("validate", validate):
            evaluation = self._own_evaluation(evaluation)
        stability, notes = [], []
        if bootstrap is not None:
            self._check_own("bootstrap", bootstrap, Bootstrap)
            stability, notes = [record_of(bootstrap).block], record_of(bootstrap).notes
        judged = None if evaluation is None else record_of(evaluation)
        return output.of_rule(self._record, self._importance(), judged, flag("details", details), stability, notes)

    def report(
        self,
        path: str | PathLike[str],
        evaluation: Evaluation | None = None,
        title: str | None = None,
        labels: Mapping[str, str | tuple[str, str]] | None = None,
    ) -> None:
        """Write one HTML file that a clinician can read, with a methods paragraph for a paper.

        It works offline and can be printed. It holds no individual data, except that it gives each covariate's range
        and a warning may quote an extreme value. If writing fails, an existing file is left whole.

        Parameters
        ----------
        path : path
            The file to write or replace.
        evaluation : Evaluation, optional
            An evaluation of this rule. By default results cross-validate, and a loaded rule gives the saved one.
        title : str, optional
            The heading.
        labels : dict, optional
            Maps a column's name to the words to use for it, or to a pair of those words and its unit.

        Examples
        --------
        >>> donors = pysr.datasets.load_donors()
        >>> model = pysr.PLS.from_formula("units ~ ferritin + mcv", donors, "interval", order=[16, 14, 12])
        >>> labels = {"units": "blood given", "ferritin": ("Ferritin", "µg/L"), "interval": ("interval", "weeks")}
        >>> model.fit(random_state=0).report("analysis.html", title="Synthetic donors", labels=labels)
        """
        check_title(title)
        record, names, training = self._record, read_labels(labels, self._record), self._training()
        with replacing(file_path(path)) as draft:
            evaluation = self._own_evaluation(evaluation) or self._default_evaluation()
            judged, importance = None if evaluation is None else record_of(evaluation), self._importance()
            found = None if training is None else plot_data.leading_boundary(record, training, importance)
            figures = effect_figures(evaluation)
            draft.write_text(page.render(record, importance, judged, found, figures, title, names), encoding="utf-8")

    def plot_importance(self, bootstrap: Bootstrap | None = None, *, step: str = "overall", ax: Any = None) -> Figure:
        """Draw the importance of up to 20 terms.

        Parameters
        ----------
        bootstrap : Bootstrap, optional
            A bootstrap of this rule, to draw intervals for the overall importance.
        step : str, default "overall"
            A column of `importance`.
        ax : matplotlib.axes.Axes, optional
            Where to draw.

        Returns
        -------
        matplotlib.figure.Figure
        """
        values = self.importance[one_of("step", step, self._record.importance_columns)].to_numpy()
        limits, caption = None, "The whole rule" if step == "overall" else f"Step {step}"
        if bootstrap is not None:
            self._check_own("bootstrap", bootstrap, Bootstrap)
            if step != "overall":
                raise InputError(f"Bootstrap intervals are for the whole rule, not step={step!r}. Leave one out.")
            limits = bootstrap.importance[["lower", "upper"]].to_numpy()
            caption += f", with {percent(1 - bootstrap.alpha)} bootstrap intervals"
        return plots.importance(self._record.encoding.term_labels, values, limits, caption, ax)

    def plot_tree(self, *, ax: Any = None) -> Figure:
        """Draw a tree's conditions and leaves, or SR's steps, with the numbers of training subjects.

        A loaded rule can draw a tree, but not SR's steps.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw.

        Returns
        -------
        matplotlib.figure.Figure
        """
        root = branches.root_of(self._record)
        return self._plot_steps(ax) if root is None else tree_plots.branches(root, self.order, ax)

    def save(self, path: str | PathLike[str], evaluation: Evaluation | None = None) -> None:
        """Write the rule as JSON, for `pysr.load` or R's ``read_rule``.

        The file holds no outcomes or training rows, but the support vectors of a Gaussian rule, or of a stack with
        a Gaussian member, are subjects' covariates: protect such a file as you would the data.
        If saving fails, an existing file is left whole.

        Parameters
        ----------
        path : path
            The file to write or replace.
        evaluation : Evaluation, optional
            An evaluation of this rule, for the loaded rule's summary.
        """
        text = as_json(self, self._own_evaluation(evaluation))
        with replacing(file_path(path)) as draft:
            draft.write_text(text, encoding="utf-8")

    def to_r(self, evaluation: Evaluation | None = None) -> Any:
        """Hand the results to R through rpy2, as a list of plain data frames that ``saveRDS`` can keep.

        Parameters
        ----------
        evaluation : Evaluation, optional
            An evaluation of this rule. By default results cross-validate, and a loaded rule gives the saved one.

        Returns
        -------
        rpy2.robjects.ListVector
            ``coefficients``, ``importance``, ``steps``, ``evaluation`` and ``recommendations``, each without
            rows where the rule has none. ``arms``, ``outcomes``, ``leaves`` and ``candidates`` are there when they
            apply.
        """
        from r_bridge import _export, _session

        _session.require_r()
        return _export.data_frames(self._tables(self._own_evaluation(evaluation)))

    def _tables(self, evaluation: Evaluation | None) -> dict[str, Columns]:
        return rule_tables(self) | evaluation_tables(evaluation) | {"recommendations": {}}

    def _own_evaluation(self, evaluation: Evaluation | None) -> Evaluation | None:
        if evaluation is None:
            return self.evaluation
        self._check_own("evaluation", evaluation, Evaluation)
        return evaluation

    def _check_own(self, name: str, value: Any, kind: type[View[Any]]) -> None:
        if not isinstance(value, kind):
            raise InputError(f"{name} must be a pysr.{kind.__name__}, not {show(value)}.")
        if record_of(value).token != self._record.token:
            raise InputError(f"This {name} belongs to a different fit. Compute it from these results.")

    def _effect_test(self) -> EffectTest:
        test = None if self.evaluation is None else record_of(self.evaluation).effects
        if test is None:
            raise InputError("This rule was saved without a test of its effects. Use the results of fit.")
        return test

    def _importance(self) -> Floats:
        assert self._known_importance is not None
        return self._known_importance

    def _plot_steps(self, ax: Any) -> Figure:
        advice = either("plot_tree draws only trees. Use the results of fit", "only a tree can be drawn. Use the fit")
        raise AttributeError(f"A loaded rule holds no data, so {advice}.")

    def _training(self) -> Dataset | None:
        return None

    def _default_evaluation(self, only_if_known: bool = False) -> Evaluation | None:
        return self.evaluation

    def _opening(self, evaluation: Evaluation | None) -> Summary:
        judged = None if evaluation is None else record_of(evaluation)
        return output.as_summary([opening.of_rule(self._record, self._importance(), judged)])

    def _evaluation(self, judged: EvaluationRecord, subjects: Subjects) -> Evaluation:
        return Evaluation(judging.with_advice(self._record, judged), subjects)

    def _scaled(self, exog: Any, needed: Ints | None = None) -> tuple[Floats, pd.Index]:
        record, encoding = self._record, self._record.encoding
        if exog is None:
            if (training := self._training()) is None:
                raise InputError("A loaded rule holds no data. Pass the rows to predict for.")
            return record.scaling(training.trial.X), training.index
        notes: list[Note] = []
        table, terms = encoding.table_of(exog), encoding.terms_using(record.rule.columns if needed is None else needed)
        columns = encoding.read(table, terms, notes)
        Z = record.scaling(encoding.encode(columns, len(table.frame), terms))
        announce([*notes, *extrapolation_notes(record, columns, Z)])
        return Z, table.frame.index

    def _by_arm(self, values: Floats, index: pd.Index) -> pd.DataFrame:
        arms = pd.Index(self.order, name=self._record.treatment, tupleize_cols=False)
        return marked(pd.DataFrame(values, index, arms), self._mark)


def from_saved(saved: Saved) -> FittedRule:
    return FittedRule(saved.fit, saved.importance, Evaluation(saved.evaluation) if saved.evaluation else None)


def as_json(rule: FittedRule, evaluation: Evaluation | None) -> str:
    return dumps(Saved(record_of(rule), rule.importance.to_numpy(), record_of(evaluation) if evaluation else None))
