"""The result of judging a rule."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..._data.plain import Columns, columns_of
from ..._errors import InputError
from ..._evaluation.estimate import Bounds
from ..._evaluation.subgroups import Subgroup
from ..._report import forest, verdict
from ..._report.output import as_summary
from ..._report.record import Judgement
from .display import ShownAsSummary
from .subjects import Subjects

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from statsmodels.iolib.summary import Summary


def limits(name: str, bounds: Bounds | list[Bounds]) -> dict[str, Any]:
    """Name the parts of one or more intervals."""
    return dict(zip([name, f"{name}_lower", f"{name}_upper"], np.transpose(bounds), strict=True))


class Evaluation(ShownAsSummary):
    """How a rule does on subjects that it has not seen.

    Made by `Results.cross_validate` and `Results.evaluate`. Values are in the outcome's own sign and
    unit. Gains and the ITR effect are positive when the rule is better.

    Cross-validation judges the method, through the folds' rules. If the fitted rule gives everyone one arm, the
    figures are that arm's instead, apart from the shares and the recommendations.

    Attributes
    ----------
    value, value_se : float
        The doubly robust mean outcome (or utility) under the rule, and its standard error.
    gain, gain_se : float
        The rule's smallest gain over a single arm, and its standard error.
    value_ci, gain_ci : tuple of float
        Their intervals, at level ``1 - alpha``. The gain's is for the truly best arm, and allows for picking it.
    best_arm : label
        The single arm with the best value, which `gain` refers to.
    personalising_helps : bool
        Whether the gain's interval is above zero for every arm.
    verdict : str
        That personalising helps; that effects differ, but the rule is not shown to help; or that there is no evidence
        of either.
    ipw_value, itr_effect : float
        The inverse-weighted mean among subjects who were given the rule's arm, and its advantage over
        the same mean among the others.
    arms : pandas.DataFrame
        A row for each arm: the `share` assigned to it, its `value` if given to all, and the rule's `gain`
        over it. Intervals are in the columns that end in ``_lower`` and ``_upper``.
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
        any subjects chosen by their covariates and with any sampling weights, estimates that arm's value for them.
        It is not saved with a rule.
    nobs : int
        The number of subjects judged.
    alpha : float
        One minus the intervals' level.
    """

    def __init__(self, judgement: Judgement, subjects: Subjects | None = None) -> None:
        self._subjects = subjects
        self._judgement, self._token = judgement, judgement.token
        figures, best = judgement.figures, judgement.best_arm
        value, gain = judgement.bounds("value")[0], judgement.gain
        self.value, self.value_ci = value.mean, (value.lower, value.upper)
        self.gain, self.gain_ci = gain.mean, (gain.lower, gain.upper)
        self.value_se = float(np.sqrt(figures.value.variance[0]))
        self.gain_se = float(np.sqrt(figures.gain.variance[best]))
        self.best_arm = judgement.arms[best]
        self.personalising_helps = judgement.helps
        self.verdict = verdict.sentence(judgement)
        value, ipw_value, itr_effect, *_ = figures.by_split.T
        self.splits = pd.DataFrame({"value": value, "ipw_value": ipw_value, "itr_effect": itr_effect})
        self.spread = self.splits.std()
        self.ipw_value, self.itr_effect = float(ipw_value.mean()), float(itr_effect.mean())
        values = judgement.bounds("value")
        self.arms = pd.DataFrame(
            {"share": figures.share.mean, **limits("value", values[1:]), **limits("gain", judgement.bounds("gain"))},
            index=pd.Index(judgement.arms, name="arm", tupleize_cols=False),
        )
        self.outcomes = None
        if figures.harm is not None:
            columns = limits("benefit", judgement.bounds("benefit")) | limits("harm", judgement.bounds("harm"))
            columns |= limits("utility", values)
            self.outcomes = pd.DataFrame(columns, index=["rule", *judgement.arms])
        self.recommendations = None if subjects is None else subjects.recommendations()
        self.scores = None if subjects is None else subjects.score_table()
        self.nobs, self.alpha = figures.nobs, judgement.alpha

    def summary(self) -> "Summary":
        """Tabulate the comparison.

        Returns
        -------
        statsmodels.iolib.summary.Summary
        """
        return as_summary(verdict.blocks(self._judgement), verdict.notes(self._judgement))

    def subgroups(self, by: Any = None) -> pd.DataFrame:
        """Estimate each arm's value, and its gain over the reference arm, within groups of subjects.

        The intervals are for one comparison each: among many, some will exclude zero by chance.

        Parameters
        ----------
        by : str or array_like, optional
            A column of the data, or a value for each row, known before treatment. A number with over five values is
            cut at its quartiles. The default groups subjects by their held-out recommendation.

        Returns
        -------
        pandas.DataFrame
            A row for each ``group`` and ``arm``, with ``nobs`` (of the whole group), ``value`` and ``gain``. Their
            intervals are in the columns that end in ``_lower`` and ``_upper``.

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
        return self._subgroup_table(self._subgroups(by)[0])

    def _subgroup_table(self, groups: dict[Any, Subgroup]) -> pd.DataFrame:
        rows = [
            {"group": label, "arm": arm, "nobs": group.nobs} | limits("value", value) | limits("gain", gain)
            for label, group in groups.items()
            for arm, value, gain in zip(self._judgement.arms, group.values, group.gains, strict=True)
        ]
        return pd.DataFrame(rows)

    def plot_subgroups(self, by: Any = None, *, ax: Any = None) -> "Figure":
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
        groups, name = self._subgroups(by)
        rows = {label: forest.Row(group.nobs, np.array(group.gains)) for label, group in groups.items()}
        return forest.draw(self._judgement.arms, self._judgement.goal, self.alpha, rows, name, ax)

    def _subgroups(self, by: Any) -> tuple[dict[Any, Subgroup], str]:
        if self._subjects is None:
            raise InputError(
                "This evaluation holds no subjects, as after loading. Use one from cross_validate or evaluate."
            )
        return self._subjects.subgroups(by, self.alpha)

    def _tables(self) -> dict[str, Columns]:
        overall = {
            "value": self.value,
            "value_lower": self.value_ci[0],
            "value_upper": self.value_ci[1],
            "best_arm": str(self.best_arm),
            "gain": self.gain,
            "gain_lower": self.gain_ci[0],
            "gain_upper": self.gain_ci[1],
        }
        overall |= {name: getattr(self, name) for name in ("ipw_value", "itr_effect", "personalising_helps", "verdict")}
        test = self._judgement.effects
        overall["heterogeneity_pvalue"] = np.nan if test is None else test.pvalue
        tables = {"evaluation": columns_of(pd.DataFrame([overall])), "arms": columns_of(self.arms, "arm")}
        if self.outcomes is not None:
            tables["outcomes"] = columns_of(self.outcomes, "policy")
        return tables

    def __repr__(self) -> str:
        return f"<pysr.Evaluation: value {self.value:.4g}. {self.verdict}>"
