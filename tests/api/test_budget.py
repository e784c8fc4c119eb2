import re

import numpy as np
import pytest
from scipy import stats
from scipy.optimize import linprog

import pysr
from pysr._evaluation.costs import affordable, best_mix, gain_over_random
from pysr._evaluation.estimate import Estimate
from pysr._report.tradeoffs import gain_bounds
from pysr._runtime.parallel import SERIAL
from pysr._sample.scores import Scores
from tests.helpers import FORMULA, flat_trial
from tests.plain import changed, small_trial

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


@pytest.mark.parametrize("sign", [1, -1])
def test_an_arm_that_no_price_picks_is_taken_when_it_is_the_best_affordable(sign):
    data = flat_trial(sign * np.array([0, 0.3, 2]), n=300, noise=0.1)
    found = pysr.frontier(priced(data, pysr.Fixed, risk={1: 0, 2: 1, 3: 2}, maximize=sign > 0), cv=2, random_state=0)
    assert set(found.best(1).predict()) == {2}
    # Half on the first arm and half on the last do better for the same spend.
    benefits = found.table["benefit"]
    line = found.plot().axes[0].lines[-1].get_ydata()
    assert line[1] == pytest.approx((benefits["All 1"] + benefits["All 3"]) / 2)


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


def test_a_budget_is_for_the_weighted_population(data):
    weights = np.where(data["x2"] > 0, 4.0, 1.0)
    found = pysr.frontier(priced(data, weights=weights), [0], cv=2, random_state=0)
    costs = found.best(0.8).predict().map(COSTS)
    assert 0.76 < np.average(costs, weights=weights) <= 0.8
    spent = np.average(found._rules.costs[found._rules.choices(0.4, SERIAL)], weights=weights)
    assert found._rules.spend(0.4, SERIAL) == pytest.approx(spent)


def test_a_budgets_interval_is_that_of_a_mean_cost(found):
    res = found.best(1)
    said = re.search(r"like them \[(\S+), (\S+)\]", " ".join(str(res.summary(validate=False)).split()))
    costs = res.predict().map(COSTS)
    expected = stats.t.interval(0.95, 599, costs.mean(), costs.sem())
    np.testing.assert_allclose(np.array(said.groups(), float), expected, atol=2e-3)


def test_a_budget_that_equals_a_cost_affords_it_despite_rounding():
    assert affordable(0.1 + 0.2, 0.3, np.array([0, 0.3]))
    assert not affordable(0.3001, 0.3, np.array([0, 0.3]))


def test_the_search_takes_the_most_spend_even_where_spend_rises_with_the_price(found):
    spends = {0.0: 2.0, 1.0: 0.2, 2.0: 0.9, 3.0: 0.1}
    assert found._rules.price_for(1, lambda price: spends.get(price, 2.0), spends, SERIAL) == 2


def test_a_rule_that_leaves_much_unspent_is_kept_if_it_beats_the_affordable_arms():
    data = flat_trial([0, 0], n=400, noise=0.1).assign(x2=lambda d: 1.0 * (d["x2"] > 0.6))
    data["y"] += np.where(data["x2"], 2, -1) * (data["arm"] == 2) + 1.5 * (data["arm"] == 2)
    model = pysr.OrdinalQ.from_formula("y ~ x2", data, "arm", risk=COSTS, tradeoff=0)
    with pytest.warns(pysr.DataWarning, match="spends only"):
        res = pysr.frontier(model, [0], cv=2, random_state=0).best(1.5)
    assert res.predict().equals((1 + data["x2"].astype(int)).rename("arm"))


def test_the_gain_over_random_allows_for_the_spend_being_estimated():
    trial = small_trial(clusters=False, weights=False, maximize=True, tradeoff=3)
    trial = changed(trial, risk=1.0 * trial.arm, arm_costs=np.arange(3.0))
    # Every subject gains exactly 2 for each unit of cost, so any rule is exactly as good as its mix.
    table, none = np.tile(2.0 * np.arange(3), (60, 1)) - 3 * np.arange(3), np.zeros(60)
    scores = Scores(table, none, None, None, trial.design.propensity, none, none + 3, ())
    gain = gain_over_random(trial, scores, (np.arange(60) % 4 == 0)[:, None] * 1, np.zeros(60, dtype=int))
    assert [*gain.mean, *gain.variance] == pytest.approx([0, 0], abs=1e-12)


def test_the_claim_to_beat_random_allocation_allows_for_the_rules_tried(found):
    row = found._record.validated["tradeoff 0"]
    gain = Estimate(np.zeros(1), np.ones(1))
    assert gain_bounds(gain, row, looks=5).upper == pytest.approx(stats.t.isf(0.005, 599))
