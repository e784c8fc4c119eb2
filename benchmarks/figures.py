"""Every figure that a user can get from one synthetic trial, beside its true value."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import statsmodels.api as sm
from scipy.stats import qmc

import pysr
from pysr._api.problem import problem_of
from pysr._effects.stacking import Stacking
from pysr._sample.sample import Sample
from .designs import ARMS, FORMULA, Design
from .scenarios import Array

# An even grid stands for the population, to well within any trial's error.
POPULATION = pd.DataFrame(2 * qmc.Sobol(2, seed=0).random(4096) - 1, columns=["x1", "x2"])


class Figure(NamedTuple):
    kind: str
    name: str
    truth: float
    estimate: float
    lower: float
    upper: float


def fit(design: Design, data: pd.DataFrame, model: Any, seed: int) -> pysr.Results:
    return model.from_formula(FORMULA, data, "arm", **design.options).fit(random_state=seed)


def of_evaluation(design: Design, res: pysr.Results, found: pysr.Evaluation) -> Iterator[Figure]:
    values = design.values(POPULATION)
    rule = _mean_under(res, values)
    yield Figure("rule", "value", rule, found.value, *found.value_ci)
    for arm, value in enumerate(values.mean(axis=0)):
        yield _figure("arm", f"arm {arm}", value, found.arms.loc[arm], "value")
        yield _figure("gain", f"over {arm}", design.sign * (rule - value), found.arms.loc[arm], "gain")
    if found.outcomes is not None:
        for column, table in (("benefit", design.outcomes(POPULATION)), ("harm", design.risks(POPULATION))):
            yield _figure("benefit or harm", column, _mean_under(res, table), found.outcomes.loc["rule"], column)


def of_subgroups(design: Design, data: pd.DataFrame, found: pysr.Evaluation) -> Iterator[Figure]:
    """One grouping is by a covariate of the rule, and the other by what drives sampling, which no model is given."""
    for name, by in (("x1", data["x1"] > 0), ("sought", data["sought"] > 0)):
        for _, row in found.subgroups(by).iterrows():
            side, arm = (1 if row["group"] else -1), row["arm"]
            values = (
                design.values(POPULATION[side * POPULATION["x1"] > 0])
                if name == "x1"
                else design.values(POPULATION, side)
            )
            means, label = values.mean(axis=0), f"{name} {side:+}, arm {arm}"
            yield _figure("subgroup value", label, means[arm], row, "value")
            if arm:
                yield _figure("subgroup gain", label, design.sign * (means[arm] - means[0]), row, "gain")


def of_projections(design: Design, found: pysr.Evaluation) -> Iterator[Figure]:
    """The effects are not linear in exp(2·x1), and no model is given what drives sampling."""
    rows = pd.concat([POPULATION.assign(sought=side) for side in (-1.0, 1.0)], ignore_index=True)
    columns = np.column_stack([np.ones(len(rows)), np.exp(2 * rows["x1"]), rows["x2"], rows["sought"]])
    values = design.values(rows, rows["sought"].to_numpy())
    truth = np.linalg.lstsq(columns, (values - values[:, :1])[:, 1:], rcond=None)[0].T.ravel()
    for true_coef, (_, row) in zip(truth, found.projection("np.exp(2 * x1) + x2 + sought").iterrows(), strict=True):
        yield _figure("projection", f"{row['term']}, arm {row['arm']}", true_coef, row, "coef")
    for arm, curve in found.effect_curve("x1").groupby("arm"):
        for place in (0, 10, 20, 30, 40):
            means = design.values(POPULATION.assign(x1=curve["at"].iloc[place])).mean(axis=0)
            gain = design.sign * (means[arm] - means[0])
            yield _figure("effect curve", f"point {place}, arm {arm}", gain, curve.iloc[place], "gain")


def of_stack(design: Design, res: pysr.Results, data: pd.DataFrame, found: pysr.Evaluation) -> Iterator[Figure]:
    """The mean of each arm's effect and predicted outcome, and their slopes on the covariates.

    These have no intervals, so they are lent those of the same regression on the held-out scores in `found`.
    """
    assert found.scores is not None
    values, scores = design.values(POPULATION), found.scores.to_numpy()
    grid, own = (sm.add_constant(each[["x1", "x2"]]) for each in (POPULATION, data))
    clusters = {"cov_type": "cluster", "cov_kwds": {"groups": data["cluster"]}}
    for kind, truth, table, noisy in (
        ("effect", values - values[:, :1], res.effects(POPULATION), scores - scores[:, :1]),
        ("predicted outcome", values, res.predict_outcomes(POPULATION), scores),
    ):
        for arm in ARMS[1:] if kind == "effect" else ARMS:
            true_line, line = (sm.OLS(each, grid).fit().params for each in (truth[:, arm], table[arm]))
            margin = 1.96 * sm.WLS(noisy[:, arm], own, data.get("weight", 1.0)).fit(**clusters).bse
            for term, value in line.items():
                yield Figure(
                    kind, f"{term}, arm {arm}", true_line[term], value, value - margin[term], value + margin[term]
                )


def of_loss(design: Design, res: pysr.Results) -> Iterator[Figure]:
    """The lines that minimise the stack's own loss, with no prior. They tell a design's bias from shrinkage."""
    sample = Sample(problem_of(res).trial, res.random_state)
    stacking, lines = Stacking(sample), sm.add_constant(sample.X)
    crossed = (stacking.problem.codes[:, :, None] * lines[:, None, :]).reshape(len(lines), -1)
    clusters = np.arange(len(lines)) if sample.trial.design.groups is None else sample.trial.design.groups
    fitted = sm.OLS(stacking.problem.target, crossed).fit(cov_type="cluster", cov_kwds={"groups": clusters})
    by_arm = design.sign * sample.trial.utility.std() * (stacking.profiles - stacking.profiles[0])[1:]
    found, values = fitted.t_test(np.kron(by_arm, np.eye(3))), design.values(POPULATION)
    truth = np.linalg.lstsq(sm.add_constant(POPULATION), (values - values[:, :1])[:, 1:], rcond=None)[0].T.ravel()
    names = [f"{term}, arm {arm}" for arm in ARMS[1:] for term in ("const", "x1", "x2")]
    for name, *numbers in zip(names, truth, found.effect, *found.conf_int().T, strict=True):
        yield Figure("effect, unshrunk", name, *numbers)


def of_frontier(design: Design, res: pysr.Results, cv: int = 5) -> Iterator[Figure]:
    """The frontier's row for the fitted rule's own price."""
    row = pysr.frontier(res, [design.tradeoff], cv=cv, random_state=res.random_state).table.iloc[0]
    for column, table in (("benefit", design.outcomes(POPULATION)), ("harm", design.risks(POPULATION))):
        for name in (column, f"fitted_{column}"):
            yield _figure("frontier", name, _mean_under(res, table), row, name)


def z_scores(table: pd.DataFrame) -> pd.Series:
    """Return each figure's error over the standard error that its interval implies."""
    return (table["estimate"] - table["truth"]) / ((table["upper"] - table["lower"]) / (2 * 1.96))


def _mean_under(res: pysr.Results, table: Array) -> float:
    return float(table[np.arange(len(table)), res.predict(POPULATION).to_numpy(int)].mean())


def _figure(kind: str, name: str, truth: float, row: pd.Series, column: str) -> Figure:
    return Figure(kind, name, truth, row[column], row[f"{column}_lower"], row[f"{column}_upper"])
