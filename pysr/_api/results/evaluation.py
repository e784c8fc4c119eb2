"""The result of judging a rule."""

from typing import Any

import numpy as np
import pandas as pd

from pysr._data.formulas.parsing import callers_scope
from pysr._evaluation.interaction import interaction_pvalues
from pysr._messages.checks import flag
from pysr._messages.errors import InputError
from pysr._report import comparison, gain_plots, output, verdict
from pysr._report.record import EvaluationRecord
from pysr._types import Figure, Summary
from . import modifiers
from .base import View, limits
from .subjects import Subjects


class Evaluation(View[EvaluationRecord]):
    """How a rule does on subjects that it has not seen.

    Made by `Results.cross_validate` and `Results.evaluate`. Values are in the outcome's own sign and
    unit. Gains and the ITR effect are positive when the rule is better.

    Cross-validation evaluates the method, by refitting the rule with each fold left out. If the fitted rule gives
    everyone one arm, the estimates are that arm's instead, apart from the shares and the recommendations.

    Attributes
    ----------
    value, value_se : float
        The doubly robust mean outcome (or utility) under the rule, and its standard error.
    gain, gain_se : float
        The rule's smallest gain over a single arm, and its standard error.
    value_ci, gain_ci : tuple of float
        Their intervals, at level ``1 - alpha``. The gain's allows for uncertainty about which arm is best.
        A rule that gives everyone one arm cannot show how much personalising might gain, so its gain's upper limit and
        standard error are NaN, unless it is clearly worse than another arm. If the rule personalises but every
        refitted rule gave everyone the same arm, the lower limit is NaN too.
    best_arm : label
        The single arm with the best value, which `gain` refers to.
    personalising_helps : bool
        Whether the gain's interval is above zero for every arm.
    verdict : str
        That personalising helps; that effects differ, but the rule is not shown to help; or that there is no evidence
        of either. With `effects`, it adds whether one arm may be best for everybody.
        For a budget's rule it first says whether the rule beats spending the same at random.
    ipw_value, itr_effect : float
        The inverse-weighted mean among subjects who were given the rule's arm, and its advantage over
        the same mean among the others.
    arms : pandas.DataFrame
        A row for each arm: the `share` assigned to it, its `value` if given to all, and the rule's `gain`
        over it. Intervals are in the columns that end in ``_lower`` and ``_upper``. A gain that cross-validation could
        not estimate has NaN limits.
    outcomes : pandas.DataFrame or None
        With a risk: `benefit`, `harm` and `utility` with intervals, for ``"rule"`` and each arm.
    splits : pandas.DataFrame
        `value`, `ipw_value` and `itr_effect` in each repeat.
    spread : pandas.Series
        Their standard deviation over the repeats. It is not a standard error.
    recommendations : pandas.Series or None
        Each subject's held-out recommendation, in the first repeat. It is not saved with a rule.
    scores : pandas.DataFrame or None
        Subjects by arms: the doubly robust scores of the first repeat, in the outcome's own sign. A column's mean, over
        any subjects chosen by their covariates and with any sampling weights, estimates that arm's value for them. For
        other groups use `subgroups`. It is not saved with a rule.
    effects : pandas.DataFrame or None
        Subjects by arms: each arm's effect against the reference, in the outcome's own sign, from the first repeat's
        stack that did not see the subject. For `Stack`, `Tree`, guided `SR`, and `Auto` without candidates; on new
        subjects, only for a rule that is the stack itself. `calibration` checks them. They are not saved with a rule.
    qualitative_pvalue : float
        For the hypothesis that one arm is best for everybody. It is NaN for a model that has no `effects`.
    nobs : int
        The number of subjects judged.
    alpha : float
        One minus the intervals' level.
    """

    def __init__(self, record: EvaluationRecord, subjects: Subjects | None = None) -> None:
        self._record, self._subjects = record, subjects
        estimates, values = record.estimates, record.bounds("value")
        value, gain = values[0], record.gain
        self.value, self.value_ci = value.mean, (value.lower, value.upper)
        self.gain, self.gain_ci = gain.mean, (gain.lower, gain.upper)
        self.value_se = float(np.sqrt(estimates.value.variance[0]))
        self.gain_se = record.gain_se
        self.best_arm = record.arms[record.best_arm]
        self.personalising_helps = record.helps
        self.verdict = verdict.sentence(record)
        self.splits = pd.DataFrame({name: getattr(estimates.by_split, name) for name in comparison.FIGURES})
        self.spread = self.splits.std()
        self.ipw_value, self.itr_effect = map(float, self.splits[["ipw_value", "itr_effect"]].mean(skipna=False))
        self.arms = pd.DataFrame(
            {"share": estimates.share.mean, **limits("value", values[1:]), **limits("gain", record.gains_by_arm())},
            index=pd.Index(record.arms, name="arm", tupleize_cols=False),
        )
        self.outcomes = None
        if estimates.harm is not None:
            columns = limits("benefit", record.bounds("benefit")) | limits("harm", record.bounds("harm"))
            columns |= limits("utility", values)
            self.outcomes = pd.DataFrame(columns, index=["rule", *record.arms])
        self.recommendations = None if subjects is None else subjects.recommendations()
        self.scores = None if subjects is None else subjects.score_table()
        self.effects = None if subjects is None else subjects.effect_table()
        self.qualitative_pvalue = np.nan if record.qualitative is None else record.qualitative
        self.nobs, self.alpha = estimates.nobs, record.alpha

    def summary(self, details: bool = False) -> Summary:
        """Give the verdict and what to do, and tabulate the comparison.

        Parameters
        ----------
        details : bool, default False
            True adds every term's p-value, and the paper's inverse-weighted figures.

        Returns
        -------
        statsmodels.iolib.summary.Summary
        """
        return output.of_evaluation(self._record, flag("details", details))

    def subgroups(self, by: Any = None) -> pd.DataFrame:
        """Estimate each arm's value, and its gain over the reference arm, within groups of subjects.

        Each group is analysed as a small trial, with its own dropout, censoring and weights. An arm with too little
        data in a group has NaN, with a warning. The intervals are not adjusted for multiple comparisons: among many,
        some will exclude zero by chance.

        Parameters
        ----------
        by : str or array_like, optional
            A column of the data, or a value for each row, known before treatment and not fitted to these outcomes. A
            number with over five values is cut at its quartiles, unless the model takes it as categories. The default
            groups subjects by their held-out recommendation.

        Returns
        -------
        pandas.DataFrame
            A row for each ``group`` and ``arm``, with ``nobs`` (of the whole group), ``value`` and ``gain``. Their
            intervals are in the columns that end in ``_lower`` and ``_upper``. ``arm_nobs`` counts the group's subjects
            on that arm, and ``events`` their events, for a 0/1 or a censored outcome. ``interaction_pvalue`` tests
            whether that arm's gain is the same in every group.

        Examples
        --------
        >>> donors = pysr.datasets.load_donors()
        >>> model = pysr.OrdinalQ.from_formula("units ~ ferritin + mcv", donors, "interval", order=[16, 14, 12])
        >>> table = model.fit(random_state=0).cross_validate().subgroups(by="donor_status")
        >>> table.loc[table.arm == 12, ["group", "nobs", "gain"]].round(1)
               group  nobs  gain
        2        new   184   0.0
        5  returning   700   0.3
        """
        subjects = held_out_subjects(self)
        return subjects.subgroup_table(subjects.subgroups(by, self.alpha)[0])

    def plot_subgroups(self, by: Any = None, *, ax: Any = None) -> Figure:
        """Draw the gains in `subgroups` as a forest plot.

        Parameters
        ----------
        by : str or array_like, optional
            As for `subgroups`.
        ax : matplotlib.axes.Axes, optional
            Where to draw.

        Returns
        -------
        matplotlib.figure.Figure
        """
        groups, name = held_out_subjects(self).subgroups(by, self.alpha)
        rows = {label: gain_plots.ForestRow(group.nobs, np.array(group.gains)) for label, group in groups.items()}
        pvalues = interaction_pvalues(list(groups.values()))
        return gain_plots.forest(self._record.arms, self._record.goal, self.alpha, rows, pvalues, name, ax)

    def projection(self, terms: str | list[str] | None = None) -> pd.DataFrame:
        """Regress each arm's effect against the reference on some terms, with robust standard errors.

        This is the best linear summary of the effects, whether or not they are linear. It is least squares on the
        differences of `scores`, so it allows for the whole design, and a coefficient is in the outcome's own sign.
        The p-values are not adjusted for multiple testing; those of `Results.heterogeneity` are.

        Parameters
        ----------
        terms : str or list of str, optional
            A formula's right side, or names of columns, all known before treatment. The default is the model's terms.
            There is always an intercept, and each category is compared with its column's first level (in a categorical
            column's own order). Subjects with a missing term are left out, with a warning.

        Returns
        -------
        pandas.DataFrame
            A row for each ``arm`` but the reference and each ``term``, with ``coef``, ``se``, ``coef_lower``,
            ``coef_upper`` and ``pvalue``. A row for which an arm has no subjects is NaN, with a warning.

        Examples
        --------
        >>> donors = pysr.datasets.load_donors()
        >>> model = pysr.OrdinalQ.from_formula("units ~ ferritin + mcv", donors, "interval", order=[16, 14, 12])
        >>> table = model.fit(random_state=0).cross_validate().projection("np.log2(ferritin) + mcv")
        >>> table.loc[table.arm == 12, ["term", "coef", "se"]].round(2)
                        term   coef    se
        3          Intercept -16.85  1.89
        4  np.log2(ferritin)   1.02  0.11
        5                mcv   0.14  0.02
        """
        return modifiers.projection(held_out_subjects(self), terms, self.alpha, callers_scope())

    def effect_curve(self, x: Any) -> pd.DataFrame:
        """Estimate each arm's mean gain over the reference along one column, with pointwise intervals.

        It is the mean among the subjects who have that value, whatever else differs between them. A number with over
        five values gets a natural spline of three to five knots, so a sharp step is smoothed, and the intervals are for
        the smoothed curve. Any other column gets an estimate for each value.

        Parameters
        ----------
        x : str or array_like
            A column of the data, or a value for each row, known before treatment and not fitted to these outcomes.

        Returns
        -------
        pandas.DataFrame
            A row for each ``arm`` but the reference and each value ``at`` which the curve is given, over the middle 95%
            of the subjects. ``gain`` is positive where the arm is better, and has ``gain_lower`` and ``gain_upper``.

        Examples
        --------
        >>> donors = pysr.datasets.load_donors()
        >>> model = pysr.OrdinalQ.from_formula("units ~ ferritin + mcv", donors, "interval", order=[16, 14, 12])
        >>> curve = model.fit(random_state=0).cross_validate().effect_curve("mcv")
        >>> curve[curve.arm == 12].iloc[::20].round(1)
            arm    at  gain  gain_lower  gain_upper
        41   12  80.5  -1.0        -1.7        -0.3
        61   12  89.0   0.2        -0.1         0.4
        81   12  97.6   1.8         1.3         2.3
        """
        return modifiers.effect_curve(held_out_subjects(self), x, self.alpha)[0].drop(columns="gain_se")

    def plot_effect_curve(self, x: Any, *, ax: Any = None) -> Figure:
        """Draw `effect_curve`, with its intervals.

        Parameters
        ----------
        x : str or array_like
            As for `effect_curve`.
        ax : matplotlib.axes.Axes, optional
            Where to draw.

        Returns
        -------
        matplotlib.figure.Figure
        """
        table, axis = modifiers.effect_curve(held_out_subjects(self), x, self.alpha)
        return gain_plots.effect_curve(self._record, axis, modifiers.points_by_arm(table, self._record.arms, axis), ax)

    def calibration(self, groups: int = 4) -> pd.DataFrame:
        """Check whether those who are predicted to gain more from an arm really gain more.

        Within each fold, the subjects are ranked by their held-out `effects` and cut into equal groups. Those who tie
        stay together. The intervals allow for the groups being estimated, but not for multiple comparisons.

        Parameters
        ----------
        groups : int, default 4
            How many groups to make, for each arm.

        Returns
        -------
        pandas.DataFrame
            A row for each ``arm`` but the reference and each ``group``, from 1 for those who are predicted to gain
            least. ``predicted`` is the mean predicted gain over the reference among its ``nobs`` subjects.
            ``gain`` is the gain estimated from their outcomes, with ``gain_lower`` and ``gain_upper``. Both are
            positive where the arm is better.

        Examples
        --------
        >>> donors = pysr.datasets.load_donors()
        >>> model = pysr.Stack.from_formula("units ~ ferritin + mcv", donors, "interval", order=[16, 14, 12])
        >>> table = model.fit(random_state=0).cross_validate(cv=2).calibration(groups=2)
        >>> table.loc[table.arm == 12, ["group", "predicted", "gain"]].round(1)
           group  predicted  gain
        2      1       -1.0  -1.0
        3      2        1.2   1.4
        """
        return modifiers.calibration(held_out_subjects(self), groups, self.alpha).drop(columns="gain_se")

    def plot_calibration(self, groups: int = 4, *, ax: Any = None) -> Figure:
        """Draw `calibration`: each group's gain, with its interval, against what was predicted.

        Parameters
        ----------
        groups : int, default 4
            As for `calibration`.
        ax : matplotlib.axes.Axes, optional
            Where to draw.

        Returns
        -------
        matplotlib.figure.Figure
        """
        table, record = self.calibration(groups), self._record
        return gain_plots.calibration(record, modifiers.points_by_arm(table, record.arms), ax)

    def __repr__(self) -> str:
        return f"<pysr.Evaluation: value {self.value:.4g}. {self.verdict}>"


def subjects_if_any(evaluation: Evaluation) -> Subjects | None:
    return evaluation._subjects  # noqa: SLF001 - the package's one way in


def held_out_subjects(evaluation: Evaluation) -> Subjects:
    if (subjects := subjects_if_any(evaluation)) is None:
        raise InputError(
            "This evaluation holds no subjects, as after loading. Use one from cross_validate or evaluate."
        )
    return subjects
