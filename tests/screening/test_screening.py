import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

import pysr
from tests.helpers import error_rate, fit, flat_trial

FOLDER = Path(__file__).parents[1] / "data" / "soda"
CASES = json.loads((FOLDER / "expected.json").read_text())


def read(name):
    data = pd.read_csv(FOLDER / name)
    return data.drop(columns="y"), data["y"]


@pytest.mark.parametrize("case", CASES, ids=lambda case: f"{case['file']}-{case['gamma']}")
def test_soda_reproduces_sodavis(case):
    found = pysr.soda(*read(case["file"]), gamma=case["gamma"])
    assert found.terms == case["terms"]
    assert found.ebic == pytest.approx(case["ebic"], abs=0.01)
    assert set(found.covariates) == {name for term in case["terms"] for name in term.split("*")}


def test_the_weighted_deviance_matches_a_glm():
    X, y = read("main_effects.csv")
    weights = np.random.default_rng(0).exponential(7, len(y))
    found = pysr.soda(X, y, weights=weights, gamma=0.5, interactions=False)
    effective = weights * weights.sum() / (weights**2).sum()
    glm = sm.GLM(y, sm.add_constant(X[found.terms]), sm.families.Binomial(), freq_weights=effective).fit()
    assert found.terms
    assert found.ebic == pytest.approx(glm.deviance + (1 + len(found.terms)) * np.log(len(y) * 10), abs=1e-4)


def test_separation_and_collinear_or_binary_columns():
    X, y = read("main_effects.csv")
    separated = pysr.soda(X, X["x4"] > 0.1)
    assert (separated.terms, separated.ebic) == (["x4"], pytest.approx(2 * np.log(len(y)), abs=0.01))
    assert pysr.soda(X.assign(copy=X["x1"], constant=3.0), y).terms == pysr.soda(X, y).terms
    for flag in (np.sign(X["x1"]), X["x1"] > 0):
        assert pysr.soda(pd.DataFrame({"flag": flag, "x9": X["x9"]}), y).terms == ["flag"]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"labels": [1, 1, 1]}, "two classes"),
        ({"engine": "r", "weights": [1, 1, 1]}, "no weights"),
        ({"gamma": -1}, "gamma"),
    ],
)
def test_bad_soda_input_is_named(change, message):
    with pytest.raises(pysr.InputError, match=message):
        pysr.soda(**{"X": [[0], [1], [2]], "labels": [0, 1, 0], **change})


@pytest.mark.parametrize("screen", ["soda", "pooled"])
def test_a_screened_rule_needs_only_what_it_kept(screen):
    data, new = (pysr.simulate.trial(8, n, p=15, random_state=n) for n in (600, 2000))
    res = fit(data.drop(columns="best_arm"), "y ~ .", kernel="gaussian", screen=screen)
    assert {"x1", "x2"} <= set(res.covariates)
    assert len(res.covariates) <= 6
    assert error_rate(res, new[[*res.covariates, "best_arm"]]) < 0.12
    assert res.predict(new.assign(**dict.fromkeys(set(data.filter(like="x")) - set(res.covariates)))).notna().all()
    assert res.evaluate(new[[*res.covariates, "y", "arm"]]).personalising_helps
    assert f"S1: {', '.join(res.selected['S1'])}" in str(res.summary(validate=False, details=True))


def test_pooled_screening_leaves_out_a_covariate_that_only_predicts_the_outcome():
    kept = {"pooled": [], "soda": []}
    for seed in range(6):
        data = flat_trial([0] * 4, n=1500, seed=seed)
        logit = 3 * data["x1"] + 0.7 * data["x2"] * (data["arm"] - 2.5)
        data["y"] = np.random.default_rng(seed + 99).random(1500) < 1 / (1 + np.exp(-logit - 1))
        for screen, found in kept.items():
            found.append(fit(data, screen=screen, lam=1e-4).covariates)
    assert kept["pooled"] == [["x2"]] * 6
    assert sum("x1" in names for names in kept["soda"]) >= 3


def test_a_callable_screens_each_step_and_categories_are_kept_whole(trial):
    calls = []

    def screen(X, labels, weights):
        calls.append((X.shape, set(labels), weights.mean()))
        return [1, 2]

    res = fit(trial.assign(site=np.resize(list("abc"), 300)), "y ~ x1 + x2 + site", screen=screen, lam=1e-3)
    assert calls[0] == ((300, 5), {-1, 1}, pytest.approx(1))
    assert res.selected["S1"] == ["x2", "site"]
    assert list(res.params["S1"] != 0) == [True, False, True, True, True, True]
    with pytest.raises(pysr.InputError, match="positions from 0 to 4"):
        fit(trial, screen=lambda *args: [5])


def test_an_empty_selection_gives_a_constant_step():
    res = fit(flat_trial([0, 2]), screen=lambda *args: [])
    assert (res.selected, set(res.predict())) == ({"S1": []}, {2})
    assert "screening kept no covariate" in str(res.summary(validate=False, details=True))
