import numpy as np
import pytest

import pysr

from .helpers import FORMULA, flat_trial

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
    cap = found.table.loc["tradeoff 1", "harm"]
    assert found.best(cap, cautious=True).predict().mean() < found.best(cap).predict().mean()
    with pytest.raises(pysr.InputError, match="No rule or single arm qualifies.*All 1"):
        found.best(max_risk=-1)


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
