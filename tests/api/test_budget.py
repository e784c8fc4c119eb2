import re

import numpy as np
import pytest
from scipy.optimize import linprog

import pysr
from pysr._evaluation.costs import best_mix
from tests.helpers import FORMULA, flat_trial

COSTS = {1: 0, 2: 2.5}


@pytest.fixture(scope="module")
def data():
    """Arm 2 adds 1 + x2 to the outcome, and x2 is uniform on -1 to 1."""
    data = flat_trial([0, 1], n=600, noise=0.2)
    return data.assign(y=data["y"] + data["x2"] * (data["arm"] == 2), village=np.arange(600) // 10)


def priced(data, kind=pysr.OrdinalQ, **options):
    return kind.from_formula(FORMULA, data, "arm", **{"risk": COSTS, "tradeoff": 0.4} | options)


@pytest.mark.parametrize("options", [{}, {"groups": "village"}, {"propensity": "logistic"}])
def test_a_cost_is_exact(data, options):
    found = priced(data, **options).fit(0).cross_validate(cv=2)
    harm = found.outcomes.filter(like="harm").to_numpy()
    assert harm[1:].tolist() == [[0] * 3, [2.5] * 3]
    assert harm[0, 0] == pytest.approx(2.5 * found.arms["share"].iloc[1])
    assert harm[0, 1] < harm[0, 0] < harm[0, 2]
    plain = pysr.OrdinalQ.from_formula(FORMULA, data, "arm", **options).fit(0).cross_validate(cv=2)
    np.testing.assert_allclose(found.outcomes["benefit"].iloc[1:], plain.arms["value"])


def test_costs_go_by_label_and_equal_a_column(data):
    by_label = priced(data, risk={"2": 2.5, 1.0: 0}).fit(0).cross_validate(cv=2)
    column = priced(data.assign(paid=data["arm"].map(COSTS)), risk="paid").fit(0).cross_validate(cv=2)
    assert by_label.outcomes.equals(column.outcomes)


def test_evaluate_reuses_the_costs(data):
    res, new = priced(data.head(300)).fit(0), data.tail(300)
    assert res.evaluate(new).outcomes.loc["rule", "harm"] == pytest.approx(res.predict(new).map(COSTS).mean())
    assert res.evaluate(new, risk={1: 1, 2: 3}).outcomes["harm"].iloc[1:].tolist() == [1, 3]


@pytest.mark.parametrize(
    ("risk", "message"),
    [
        ({1: 0}, "no amount for the arm 2"),
        ({1: 0, 2: 1, 3: 2}, "names the arm 3"),
        ({1: 0, 2: 1, "2": 2}, "arm 2 twice"),
        ({1: 0, 2: "dear"}, r"risk\[2\].*dear"),
        ({1: 0, 2: np.nan}, r"risk\[2\]"),
    ],
)
def test_bad_costs_are_refused(data, risk, message):
    with pytest.raises(pysr.InputError, match=message):
        priced(data, risk=risk)


def spend(res):
    return res.predict().map(COSTS).mean()


@pytest.fixture(scope="module")
def found(data):
    return pysr.frontier(priced(data), cv=2, random_state=0)


def test_default_prices_run_from_free_to_the_least_spend(found):
    rules = found.table.dropna()
    assert rules["tradeoff"].iloc[0] == 0
    assert rules["fitted_harm"].iloc[0] > 2.4
    assert rules["fitted_harm"].iloc[-1] == 0
    assert rules["fitted_harm"].diff().min() > -0.8


@pytest.mark.parametrize("kind", [pysr.OrdinalQ, pysr.Stack, pysr.SR])
def test_a_budget_is_spent_on_those_who_gain_most(data, kind):
    res = pysr.frontier(priced(data, kind), [0], cv=2, random_state=0).best(0.8)
    assert 0.76 < spend(res) <= 0.8
    assert np.mean((res.predict() == 2) == (data["x2"] > data["x2"].quantile(0.68))) > 0.9
    said = re.search(r"It\s+spends\s+(\S+)", str(res.summary(validate=False)))
    assert float(said[1]) == pytest.approx(spend(res), abs=1e-3)


def test_budgets_at_the_ends(found):
    assert "does not bind" in " ".join(str(found.best(9).summary(validate=False)).split())
    assert spend(found.best(0)) == 0
    assert spend(found.best(1, cautious=True)) < 0.95 < spend(found.best(1))
    with pytest.raises(pysr.InputError, match="the cheapest arm, 1, costs 0"):
        found.best(-0.1)


def test_a_jump_in_spend_warns(data):
    found = pysr.frontier(priced(data, pysr.Fixed), cv=2, random_state=0)
    with pytest.warns(pysr.DataWarning, match="spends only 0 of the budget of 1"):
        assert spend(found.best(1)) == 0


def test_an_arm_that_no_price_picks_is_taken_when_it_is_the_best_affordable():
    model = priced(flat_trial([0, 0.3, 2], n=300, noise=0.1), pysr.Fixed, risk={1: 0, 2: 1, 3: 2})
    assert set(pysr.frontier(model, cv=2, random_state=0).best(1).predict()) == {2}


@pytest.mark.parametrize("sign", [1, -1])
def test_the_gain_over_random_allocation_is_the_known_one(data, sign):
    found = pysr.frontier(priced(data.assign(y=sign * data["y"]), maximize=sign > 0), [0.4], random_state=0)
    row = found.table.iloc[0]
    assert row["over_random_lower"] < 0.25 < row["over_random_upper"] < 0.35  # the upper half gains 1.5, and not 1
    assert "Targeting beats random allocation" in str(found.summary())


def test_constant_effects_do_not_beat_random_allocation():
    found = pysr.frontier(priced(flat_trial([0, 1], n=600, noise=1)), random_state=0)
    assert "no evidence that targeting beats" in str(found.summary())


def test_the_best_mix_solves_the_linear_programme():
    for costs, benefits in np.random.default_rng(0).random((20, 2, 5)):
        solved = linprog(-benefits, [costs], [costs.mean()], [np.ones(5)], [1])
        np.testing.assert_allclose(best_mix(costs, benefits, costs.mean()), solved.x, atol=1e-9)
