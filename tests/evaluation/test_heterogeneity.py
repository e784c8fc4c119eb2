"""Whether effects differ, with what, and against a guideline."""

import numpy as np
import pandas as pd
import pytest

import pysr
from pysr._evaluation.heterogeneity import _Scores
from tests.helpers import FORMULA, confounded_trial, fit, flat_trial


def with_effect(effect, n=600, means=(0, 0), seed=0):
    data = flat_trial(list(means), n=n, seed=seed)
    return data.assign(y=data["y"] + (data["arm"] - 1) * effect(data))


def test_scores_and_their_flips_are_those_of_a_plain_regression():
    data = with_effect(lambda d: d.x2, n=90, means=(0, 0, 0)).assign(g=np.arange(90) // 3, w=lambda d: 2 + d.x1)
    scores = _Scores(fit(data, model=pysr.Fixed, groups="g", weights="w")._sample())
    problem, found = scores._problem, np.array(scores.squares(np.zeros(len(scores.basis), dtype=bool)))

    def beyond_the_arms(values):
        return values - problem.codes @ np.linalg.lstsq(problem.codes, values, rcond=None)[0]

    leverage = scores._units @ np.diag(problem.codes @ np.linalg.pinv(problem.codes))
    signs = np.array([np.ones(30), scores._signs[1] / (1 - leverage)])
    for feature in (0, 40, len(scores.basis) - 1):
        h, expected = scores.basis(problem.rows)[:, feature], np.zeros((2, 2))
        for degree, discount in enumerate([0.9, 0.5]):
            terms = scores._units @ (beyond_the_arms(h * problem.codes[:, degree]) * beyond_the_arms(problem.target))
            expected += np.outer([discount, 1], (signs @ terms) ** 2 / (terms @ terms))
        np.testing.assert_allclose(found[:, :2, feature], expected)
    assert (scores._units.toarray().sum(axis=1) == 3).all()


@pytest.mark.parametrize(
    ("effect", "terms"),
    [
        (lambda d: 1.5 * (d.x2 > 0.3), ["x2"]),
        (lambda d: 2.5 * d.x3 * d.x4, ["x3", "x4"]),
        (lambda d: d.x1 + 3 * d.x5**2, ["x1", "x5"]),
    ],
)
def test_the_terms_that_matter_are_named_and_a_correlated_one_is_not(effect, terms):
    data = with_effect(effect, n=1000).assign(twin=lambda d: d.x2 + np.random.default_rng(1).normal(0, 0.5, 1000))
    found = fit(data, FORMULA + " + twin", pysr.Fixed).heterogeneity()
    assert found.pvalue <= 0.002
    assert list(found.table.index[found.table["pvalue"] <= 0.05]) == terms
    assert "own scale" in " ".join(str(found.summary()).split())


def test_a_pattern_that_is_not_smooth_over_the_arms_is_seen():
    data = flat_trial([0, 0, 0, 0], n=500)
    data["y"] += data["x2"] * data["arm"].map({1: 0, 2: 2, 3: -1, 4: 1})  # which has no slope and no bend
    assert fit(data, "y ~ x2", pysr.Fixed).heterogeneity().pvalue == 0.001


def test_constant_effects_give_roughly_uniform_p_values_with_copies_and_confounding():
    def pvalue(seed):
        data, truth = confounded_trial(120, seed)
        rows = data.index.repeat(3)
        data = data.assign(y=data["y"] + data["arm"]).loc[rows].reset_index()
        return fit(data, "y ~ x1 + x2", pysr.Fixed, groups="index", propensity=truth[rows]).heterogeneity().pvalue

    pvalues = np.array([pvalue(seed) for seed in range(20)])
    assert 0.35 < pvalues.mean() < 0.7
    assert (pvalues <= 0.05).sum() <= 3


def test_the_verdict_has_three_forms_and_survives_saving(tmp_path):
    assert fit(with_effect(lambda d: 3 * d.x2)).cross_validate().verdict.startswith("Personalising helps")
    res = fit(with_effect(lambda d: 2 + 1.5 * d.x2))
    found = res.cross_validate()
    assert "Effects differ with x2 (p = 0.001), but there is no evidence that personalising helps" in found.verdict
    assert "guided=True" in str(found.summary())
    res.save(tmp_path / "rule.json", found)
    assert pysr.load(tmp_path / "rule.json").evaluation.verdict == found.verdict
    assert pysr.load(tmp_path / "rule.json").heterogeneity().table.equals(res.heterogeneity().table)
    nothing = fit(flat_trial([0, 0]), model=pysr.Fixed, rule=lambda d: 1 + (d.x2 > 0)).cross_validate()
    assert "or that effects differ" in nothing.verdict
    assert f"a gain of at most {nothing.gain_ci[1]:.3f}" in nothing.verdict


def test_a_loaded_test_names_the_outcome_and_the_subjects_that_it_was_made_on(tmp_path):
    res = fit(with_effect(lambda d: 3 * d.x2), model=pysr.PLS)
    new = with_effect(lambda d: 3 * d.x2, seed=1).rename(columns={"y": "sleep"})
    new.loc[0, "sleep"] = np.nan
    res.save(tmp_path / "rule.json", res.evaluate(new, endog="sleep"))
    text = " ".join(str(pysr.load(tmp_path / "rule.json").heterogeneity().summary()).split())
    assert "in mean sleep" in text
    assert "were dropped" in text


def test_a_guideline_is_judged_as_given(trial, new_subjects, tmp_path):
    def guideline(d):
        return np.where(d["x2"] > 0, 3, 1)

    data = trial.assign(usual=guideline(trial))
    by_function, by_column = (fit(data, model=pysr.Fixed, rule=each) for each in (guideline, "usual"))
    found = by_function.cross_validate()
    assert found.recommendations.tolist() == data["usual"].tolist()
    assert found.value == pytest.approx(np.mean([found.scores.loc[row, arm] for row, arm in data["usual"].items()]))
    assert found.value == by_column.cross_validate().value
    assert by_function.predict(new_subjects).tolist() == guideline(new_subjects).tolist()
    assert by_function.evaluate(new_subjects).recommendations.tolist() == guideline(new_subjects).tolist()
    by_column.save(tmp_path / "rule.json")
    assert pysr.load(tmp_path / "rule.json").predict(pd.DataFrame({"usual": [2, 1, 3]})).tolist() == [2, 1, 3]
    table = pysr.compare({"ours": fit(data), "usual": by_column}, repeats=1, random_state=0).table
    assert table.loc["usual", "difference"] == pytest.approx(table.loc["usual", "value"] - table.loc["ours", "value"])
    assert table.loc["usual", "difference_upper"] < 0
    with pytest.raises(pysr.InputError, match="holds no code"):
        by_function.save(tmp_path / "rule.json")
    with pytest.raises(pysr.InputError, match="gives the arm 4, but the trial's arms are 1, 2, 3"):
        fit(data, model=pysr.Fixed, rule=lambda d: guideline(d) + 1)


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        (lambda d: np.where(d["y"] > 0, 1, 2), "reads 'y'"),
        (lambda d: np.where(d["x1"] > 0, d["arm"], 2), "reads 'arm'"),
        ("copy", "the treatment that was given"),
    ],
)
def test_a_guideline_cannot_use_hindsight(rule, message):
    with pytest.raises(pysr.InputError, match=message):
        fit(flat_trial([0, 0]).assign(copy=lambda d: d["arm"]), model=pysr.Fixed, rule=rule)


def test_the_verdict_does_not_clear_covariates_that_it_never_saw():
    data, new = (with_effect(lambda d: 3 * d.x2, n=200, seed=seed) for seed in (0, 1))
    res = fit(data, model=pysr.Fixed, arm=1)
    assert "Effects differ with x2" in res.evaluate(new).verdict
    assert "effects differ" not in res.evaluate(new.drop(columns="x2")).verdict
    assert "effects differ" not in fit(data, "y ~ 1", pysr.Fixed).cross_validate(repeats=1).verdict


def test_rules_that_never_personalise_set_no_limit_on_the_gain():
    for seed in range(4):
        found = fit(flat_trial([0, 0, 0], n=150, seed=seed), model=pysr.Fixed).cross_validate(repeats=1)
        assert "at most" not in found.verdict
