"""The seed hardly matters, and what is constant in effect is reported as constant."""

import numpy as np
import pytest

import pysr
from pysr._learners.sr.idle_steps import without_idle_steps
from pysr._learners.sr.rule import SequentialRule, Step
from pysr._svm import admm
from pysr._svm.machine import Machine
from pysr._svm.solve import solve


@pytest.fixture
def readme_model(donors):
    formula = "units ~ age + bmi + np.log(ferritin) + mcv"
    return pysr.SR.from_formula(formula, donors, "interval", order=[16, 14, 12], risk="deferrals", tradeoff=2)


def test_an_unlucky_split_does_not_change_the_rule(readme_model):
    usual = readme_model.fit(0).predict()
    for seed in (7, 8, 15):  # their first splits favour another rule
        assert (readme_model.fit(seed).predict() == usual).mean() > 0.98


def test_splits_solved_together_match_splits_solved_apart():
    rng, costs = np.random.default_rng(0), np.array([0.1, 10.0])
    X, weights, splits = rng.normal(size=(80, 3)), rng.uniform(0.5, 1.5, 80), rng.integers(0, 4, (3, 80))
    y = np.sign(X[:, 0] + rng.normal(size=80))
    apart = [admm.held_out_values(X, y, weights, fold, costs) for fold in splits]
    np.testing.assert_allclose(admm.values_by_split(X, y, weights, splits, costs), apart, atol=1e-3)


def test_a_one_way_step_is_reported_as_constant(readme_model):
    res = readme_model.fit(0)
    assert res.steps["constant"].tolist() == [False, False, True]
    assert not res.importance["S2"].any()
    assert res.params["S2"].tolist() == [1, 0, 0, 0, 0]
    assert "S2 is constant, because its machine sends all who reach it one way" in " ".join(
        str(res.summary(details=True)).split()
    )


def test_a_step_whose_sides_lead_to_one_arm_is_constant():
    Z = np.random.default_rng(0).uniform(-1, 1, (50, 1))
    # R1 moves up exactly those whom S1 stops, and S2 stops the others, so everyone gets the middle arm.
    up, down = Machine.linear(0.0, np.ones(1)), Machine.linear(0.0, -np.ones(1))
    rule = SequentialRule((Step("S", 0, up, 50), Step("R", 0, down, 25), Step("S", 1, down, 25)))
    settled = without_idle_steps(rule, Z)
    assert (settled(Z) == 1).all()
    assert not len(settled.columns)
    assert settled.steps[0].constant == "its choice changes nobody's arm"


def test_solver_noise_is_exactly_zero():
    rng = np.random.default_rng(0)
    X = np.column_stack([rng.choice([-1.0, 1.0], 400), rng.uniform(-1, 1, (400, 3))])
    y = X[:, 0] * rng.choice([1, -1], 400, p=[0.8, 0.2])
    found = solve(X, y, np.ones(400), 1e-3, None, None)
    assert found.machine.columns.tolist() == [0]
    np.testing.assert_allclose(found.machine(X), X[:, 0], atol=1e-6)
    assert found.gap < 1e-6
