import numpy as np
import pytest

import pysr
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
