"""A collaborator judges a saved rule on their own trial."""

import json

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import LogisticRegression

import pysr
from benchmarks import figures
from benchmarks.designs import SWITCHES, Design
from tests.helpers import fit
from tests.storage.test_storage import SAVED, write_with_checksum


@pytest.fixture
def reloaded(tmp_path):
    def save_and_load(res):
        res.save(tmp_path / "rule.json")
        return pysr.load(tmp_path / "rule.json")

    return save_and_load


@pytest.fixture
def others(new_subjects):
    return new_subjects[:300]


@pytest.mark.filterwarnings("ignore::pysr.PysrWarning")
@pytest.mark.parametrize("switches", [SWITCHES, ["cost", "binary"]], ids=["all", "cost"])
def test_a_loaded_rule_gives_the_fits_own_evaluation(switches, reloaded):
    design, rng = Design.of(switches), np.random.default_rng(0)
    old, new = (design.draw(300, rng).assign(stratum=lambda d: d["stratum"] % 2) for _ in range(2))
    res = figures.fit(design, old, pysr.PLS, 0)
    found, expected = reloaded(res).evaluate(new), res.evaluate(new)
    pd.testing.assert_frame_equal(found.arms, expected.arms)
    pd.testing.assert_frame_equal(found.outcomes, expected.outcomes)
    assert found.verdict == expected.verdict
    assert "judged on 300 new subjects" in str(reloaded(res).summary(evaluation=found))


def test_transforms_crossed_strata_and_known_propensities_are_kept(trial, others, reloaded):
    def extended(data):
        return data.assign(a=data["x4"] > 0, b=data["x5"] > 0, p1=0.3, p2=0.3, p3=0.4)

    for propensity in ({3: "p3", 1: "p1", 2: "p2"}, {3: 0.4, 1: 0.3, 2: 0.3}):
        res = fit(extended(trial), "scale(y - x1) ~ x2 + x3", pysr.PLS, strata=["a", "b"], propensity=propensity)
        found = reloaded(res).evaluate(extended(others))
        told = {
            "endog": (others["y"] - others["x1"] - (trial["y"] - trial["x1"]).mean()) / (trial["y"] - trial["x1"]).std()
        }
        told |= {
            "strata": 2 * (others["x4"] > 0) + (others["x5"] > 0),
            "propensity": np.tile([0.3, 0.3, 0.4], (300, 1)),
        }
        pd.testing.assert_frame_equal(found.arms, res.evaluate(others, **told).arms)


def test_what_a_file_cannot_hold_is_asked_for(trial, others, reloaded):
    def half(values):
        return values / 2

    options = {"adjust": "half(x5)", "propensity": LogisticRegression(), "groups": np.arange(300) // 2}
    rule, told = reloaded(pysr.PLS.from_formula("half(y) ~ x1 + x2", trial, "arm", **options).fit(0)), {}
    for name, value in {"endog": others["y"] / 2, "groups": [], "adjust": [], "propensity": []}.items():
        with pytest.raises(pysr.InputError, match=f"[Pp]ass {name}="):
            rule.evaluate(others, **told)
        told[name] = value
    weights = (rule.predict(others) == others["arm"]) / others["arm"].map(others["arm"].value_counts())
    assert rule.evaluate(others, **told).ipw_value == pytest.approx(np.average(others["y"] / 2, weights=weights))


def test_its_own_trial_and_another_unit_are_noticed(trial, others, reloaded):
    rule = reloaded(fit(trial, model=pysr.PLS))
    with pytest.warns(pysr.DataWarning, match="subjects that the rule was fitted to"):
        rule.evaluate(trial[::-1])
    with pytest.warns(pysr.DataWarning, match="'y' behaves unlike"):
        rule.evaluate(others.assign(y=30 * others["y"]))


def test_a_rule_in_format_1_is_judged_once_told_its_columns(new_subjects):
    rule, new = pysr.load(SAVED / "format-1" / "pls.json"), new_subjects[:600].rename(columns={"y": "score"})
    new = new.assign(harm=np.arange(600) % 2, site=pd.read_csv(SAVED / "format-1" / "subjects.csv").get("site", "a")[0])
    new["arm"] = new["arm"].map(dict(enumerate(rule.order, 1)))
    with pytest.raises(pysr.InputError, match="Pass endog=.*Pass risk="):
        rule.evaluate(new)
    found = rule.evaluate(new, endog="score", risk="harm")
    truth = 5 - 4 * (rule.predict(new).map(rule.order.index).astype(int) + 1 - new["best_arm"]).abs().mean()
    benefit, lower, upper = found.outcomes.loc["rule", ["benefit", "benefit_lower", "benefit_upper"]]
    assert lower < truth < upper < benefit + 0.6
    assert "Mean score" in str(found.summary())


def test_a_censored_rule_in_format_2_keeps_its_horizon():
    rule, rng = pysr.load(SAVED / "format-2" / "censored.json"), np.random.default_rng(0)
    horizon = float(
        json.loads((SAVED / "format-2" / "censored.json").read_text())["fit"]["goal"]["outcome"].split()[-1]
    )
    new = pd.read_csv(SAVED / "format-2" / "subjects.csv").sample(400, replace=True, random_state=0, ignore_index=True)
    time, end = rng.exponential(horizon, (2, 400)) * [[1], [3]]
    given = {"endog": np.minimum(time, end), "event": time <= end, "treatment": rng.choice(rule.order, 400)}
    found = rule.evaluate(new, **given)
    assert abs(found.value - horizon * (1 - np.exp(-1))) < 3 * found.value_se
    assert "Restricted mean survival" in str(found.summary())


@pytest.mark.parametrize("part", ["outcome", "adjust"])
def test_code_in_the_outcome_or_the_adjustment_is_never_run(part, trial, tmp_path):
    fit(trial, "y ~ x1", pysr.Fixed, adjust="x2").save(path := tmp_path / "rule.json")
    document = json.loads(path.read_text())
    recipe = document["fit"]["recipe"]
    (recipe["outcome"] if part == "outcome" else recipe["adjust"]["covariates"][0][0])["code"] = "print(Q('y'))"
    write_with_checksum(path, document)
    with pytest.raises(pysr.InputError, match="not a known transform"):
        pysr.load(path)
