import re
from dataclasses import dataclass

import numpy as np
import pytest

import pysr
from pysr._learners.base import Fit
from tests.helpers import FORMULA, flat_trial

OPTIONS = {"risk": "harm", "tradeoff": 1, "lam": 1e-3}


@pytest.fixture(scope="module")
def data():
    """Arm 2 adds 1 + x2 to the outcome and 1 to the harm, so at trade-off t it suits those with x2 > t − 1."""
    data = flat_trial([0, 1], n=2000, noise=0.2)
    return data.assign(y=data["y"] + data["x2"] * (data["arm"] == 2), harm=data["arm"] - 1 + data["x3"] / 10)


@pytest.fixture(scope="module")
def found(data):
    return pysr.frontier(pysr.SR.from_formula(FORMULA, data, "arm", **OPTIONS), [1.2, 0.8, 1], random_state=0)


def test_the_frontier_follows_the_known_one(found):
    share = np.array([0.6, 0.5, 0.4, 0, 1])
    assert list(found.table.index) == ["tradeoff 0.8", "tradeoff 1", "tradeoff 1.2", "All 1", "All 2"]
    np.testing.assert_allclose(found.table[["share_2", "harm"]].T, [share, share], atol=0.05)
    np.testing.assert_allclose(found.table["benefit"], share * (2 - share), atol=0.07)
    assert (found.table["share_2_lower"] < found.table["share_2_upper"]).tolist() == [True] * 3 + [False] * 2
    assert "tradeoff 0.8" in str(found.summary())


def test_best_is_the_fit_with_most_benefit_within_the_cap(found, data):
    res = found.best(max_risk=0.45)
    direct = pysr.SR.from_formula(FORMULA, data, "arm", **OPTIONS | {"tradeoff": 1.2}).fit(0)
    assert res.params.equals(direct.params)
    assert res.cross_validate(cv=2).value == direct.cross_validate(cv=2).value
    assert "picked from a frontier" in str(res.summary(validate=False))
    assert set(found.best(max_risk=0.1).predict()) == {1}
    assert set(found.best(max_risk=2).predict()) == {2}
    cap = found.table.loc["tradeoff 1", "fitted_harm"]
    assert found.best(cap, cautious=True).predict().mean() < found.best(cap).predict().mean()
    with pytest.raises(pysr.InputError, match="No rule or single arm qualifies.*All 1"):
        found.best(max_risk=-1)


def test_the_fits_own_row_is_its_cross_validation(data):
    model = pysr.SR.from_formula(FORMULA, data.head(300), "arm", **OPTIONS)
    res = model.fit(7)
    own = res.cross_validate().outcomes.loc["rule"].filter(regex="benefit|harm")
    for found in (pysr.frontier(model, [1], random_state=7), pysr.frontier(res, [1])):
        np.testing.assert_allclose(found.table.loc["tradeoff 1", own.index], own)


@dataclass(frozen=True)
class Above:
    """The second arm where the first scaled covariate is above a cut."""

    cut: float
    columns = np.array([0])

    def __call__(self, Z):
        return (Z[:, 0] > self.cut).astype(int)


@dataclass(frozen=True)
class Fickle:
    """Learns one rule from all 2,000 subjects, and in folds another, which treats about 20%."""

    cut: float

    def describe(self):
        return "fickle"

    def learn(self, sample, work):
        return Fit(Above(self.cut if len(sample.trial) == 2000 else np.quantile(sample.Z[:, 0], 0.8)))


def fickle_frontier(data, cut, **options):
    model = pysr.OrdinalQ.from_formula("y ~ x2", data, "arm", risk="harm", tradeoff=1, **options)
    model._problem = model._problem.with_method(Fickle(cut))
    return pysr.frontier(model, [1], cv=2, repeats=2, random_state=0)


@pytest.mark.parametrize("sign", [1, -1])
def test_best_judges_the_rule_that_it_delivers(data, sign):
    found = fickle_frontier(data.assign(y=sign * data["y"]), 0.0, maximize=sign > 0)
    row = found.table.loc["tradeoff 1"]
    np.testing.assert_allclose(row[["harm", "fitted_harm", "fitted_benefit"]], [0.2, 0.5, sign * 0.75], atol=0.05)
    assert set(found.best(0.3).predict()) == {1}
    text = " ".join(str(found.best(0.6).summary(validate=False)).split())
    shown = re.search(r"own harm is estimated at (\S+), 95% CI \[(\S+), (\S+)\]", text).groups()
    np.testing.assert_allclose(np.array(shown, dtype=float), row.filter(like="fitted_harm"), atol=0.005)


def test_a_fitted_rule_with_one_arm_has_that_arms_figures(data):
    found = fickle_frontier(data, -np.inf)
    figures = found.table.filter(regex="benefit|harm")
    assert figures.loc["tradeoff 1"].equals(figures.loc["All 2"])
    assert "gives everyone one arm" in str(found.summary())


def test_a_fitted_rule_that_moves_few_is_about_as_precise_as_one_arm(data):
    table = fickle_frontier(data, 0.98).table
    widths = table["fitted_benefit_upper"] - table["fitted_benefit_lower"]
    assert widths["tradeoff 1"] == pytest.approx(widths["All 1"], rel=0.15)


def test_a_rule_that_overfits_is_not_flattered():
    rng = np.random.default_rng(0)
    X, arm, (y, harm) = rng.normal(size=(400, 60)), np.arange(400) % 2, rng.normal(size=(2, 400))
    res = pysr.SR(y, X, arm, risk=harm, tradeoff=5, lam=1e-4).fit(0)
    assert harm[res.predict() == arm].mean() < -0.25  # though no rule can change the mean harm of 0
    assert abs(pysr.frontier(res, [5]).table.loc["tradeoff 5", "fitted_harm"]) < 0.15


def test_minimising_picks_the_smallest_outcome(data):
    model = pysr.OrdinalQ.from_formula(
        FORMULA, data.assign(y=-data["y"]), "arm", maximize=False, risk="harm", tradeoff=1
    )
    found = pysr.frontier(model, cv=2, random_state=0)
    assert {0, 1} < set(found.table["tradeoff"].dropna())
    assert found.best(max_risk=2).predict().mean() > 1.95


def test_a_model_without_a_risk_is_refused(data):
    with pytest.raises(pysr.InputError, match="risk="):
        pysr.frontier(pysr.SR.from_formula(FORMULA, data, "arm"))
