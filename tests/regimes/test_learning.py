"""Working back through the decisions finds regimes that are known to be best."""

import numpy as np
import pandas as pd
import pytest

import pysr
from pysr._api.problem import Problem
from pysr._learners import induction
from .trials import decisions, fitted, responders


def delayed(n=800, seed=0):
    """Arm 1 first costs 0.3, but lets the second arm gain 1.5·|x|, which is 1.2 on average, if it suits the subject."""
    rng = np.random.default_rng(seed)
    data = pd.DataFrame({"x": rng.normal(size=n), "a1": rng.integers(2, size=n), "a2": rng.integers(2, size=n)})
    gain = data["a1"] * (1.5 * data["x"] * (2 * data["a2"] - 1) - 0.3)
    return data.assign(y=gain + 0.5 * rng.normal(size=n))


@pytest.mark.parametrize("second", ["a2 ~ x + a1", "a2 ~ x"])
def test_a_first_arm_that_pays_only_through_the_second_decision_is_chosen(second):
    data = delayed()
    assert data.groupby("a1")["y"].mean().idxmax() == 0
    res = fitted(data, [pysr.Decision("a1 ~ 1", model=pysr.Fixed), pysr.Decision(second, model=pysr.SR)])
    assert (res.predict(data, "a1") == 1).all()
    assert (res.predict(data.assign(a1=1), "a2") == (data["x"] > 0)).mean() > 0.9


def test_a_later_cost_counts_against_the_first_arm_that_leads_to_it():
    """Without costs arm 0 is better by 0.2. But it leaves 30% more of the subjects to pay 2 each."""
    data = responders(1000).assign(y=lambda d: -(0.2 * (d.a1 == 0) + 0.1 * d.s))

    def first_arm(**cost):
        res = fitted(data, decisions("a1 ~ 1", "a2 ~ 1", pysr.Fixed, **cost), maximize=False)
        return res.predict({"x": 0}, "a1").item()

    assert (first_arm(), first_arm(risk={0: 4, 1: 5}, tradeoff=0.5)) == (0, 1)


@pytest.mark.parametrize(("through_s", "direct", "expected"), [(2, 0, True), (2, 1, False), (0, 0, False)])
def test_noise_is_left_out_only_if_the_first_arm_works_through_what_is_measured(through_s, direct, expected):
    rng, data = np.random.default_rng(0), delayed()
    effect = data["x"] * (2 * data["a1"] - 1)
    stage = pysr.Regime("y", decisions(second="a2 ~ x", when=None), data)._problem.data.trial.stages[0]
    residual = (direct * effect + rng.normal(size=800)).to_numpy()
    utility = (through_s * effect + 3 * data["a1"] + rng.normal(size=800)).to_numpy() + residual
    assert induction._acts_through_history(stage, np.arange(800), utility, residual) == expected


def test_the_outcome_that_is_handed_back_is_the_formulas():
    data = responders(300)
    res = fitted(data, decisions(second="a2 ~ x + a1 + s", model=pysr.Stack, when="again == 1"))
    again, source = data[data["again"]], res.rules[0]._source
    assert isinstance(source, Problem)
    effects, expected = res.rules[1].effects(again).to_numpy(), data["y"].to_numpy(copy=True)
    expected[data["again"]] += effects.max(axis=1) - effects[np.arange(len(again)), again["a2"].astype(int)]
    np.testing.assert_allclose(source.trial.outcome, expected, atol=1e-9)


def test_a_skipped_treatment_is_a_category_whatever_its_column_holds():
    rng, data = np.random.default_rng(1), responders(500)
    data["a3"] = rng.integers(2, size=500)
    data["y"] += 2 * data["a3"] * np.where(data["again"], -1, 1)
    steps = [*decisions(), pysr.Decision("a3 ~ a2", model=pysr.OrdinalQ)]
    carried = data.assign(a2=data["a2"].fillna(data["a1"]))
    res = fitted(carried, steps)
    assert "'a2' was ignored for the" in res.summary(False).as_text()
    for frame in (data, carried, data.assign(a2=data["a2"].astype(object).fillna("none"))):
        assert (res.predict(frame, "a3") == ~data["again"]).all()
        assert (res.rules[2].predict(frame) == ~data["again"]).all()
    assert res.predict(data.assign(a2=np.nan), "a3").isna().equals(data["again"])
    assert res.predict(data, "a2").isna().equals(~data["again"])
    with pytest.warns(pysr.DataWarning, match="'a2' was read as missing in 1 row"):
        assert res.predict({"a2": 1, "again": np.nan}, "a3").isna().all()
    with pytest.raises(pysr.InputError, match="row 0 skipped that decision, but its when says"):
        res.predict({"a2": "(skipped)", "again": True}, "a3")
    with pytest.raises(pysr.InputError, match="who skipped 'a2'"):
        res.rules[2].save("never.json")


def test_a_decision_keeps_the_values_that_its_names_had():
    data, made = responders(200), []
    for cut in (-0.5, 0.5):  # noqa: B007 - the condition reads it
        made.append(pysr.Decision("a1 ~ 1", when="x > cut", model=pysr.Fixed))
    assert fitted(data, made[:1]).predict(data, "a1").notna().equals(data["x"] > -0.5)
