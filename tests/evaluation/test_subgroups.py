"""A subgroup is a small trial, with its own weights, follow-up and events."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import pysr
from pysr._data.guards.fitted_values import remember
from tests.evaluation.test_heterogeneity import with_effect
from tests.helpers import fit, flat_trial


def scores_normalised_within(groups, scores, data):
    """Take the outcome model out of the scores, and weight its residuals by the arms' shares in each group."""
    data, groups = data.loc[scores.index], groups.loc[scores.index]
    given = pd.get_dummies(data["arm"]).astype(float)
    inverse, observed = given / given.mean(), given.mul(data["y"], axis=0)
    expected = (scores - inverse * observed) / (1 - inverse)
    return expected + given * (observed - expected) / given.groupby(groups).transform("mean")


@pytest.mark.parametrize("sign", [1, -1])
def test_subgroups_are_means_of_the_scores_normalised_within_them(sign):
    data = with_effect(lambda d: 2 * d.x2).assign(y=lambda d: sign * d.y, sex=np.resize(["f", "m", None], 600))
    data = data.set_axis(data.index[::-1] + 5).assign(x1=lambda d: d.x1.mask(d.index == 9))
    found = fit(data, model=pysr.OrdinalQ, maximize=sign > 0).cross_validate()
    assert found.scores.index.equals(data.index.drop(9))
    np.testing.assert_allclose(found.scores.mean(), found.arms["value"])
    for by, groups in ((None, found.recommendations), ("sex", data["sex"].fillna("missing"))):
        table = found.subgroups(by).set_index(["group", "arm"])
        by_hand = scores_normalised_within(groups, found.scores, data).groupby(groups)
        np.testing.assert_allclose(table["value"].unstack(), by_hand.mean())
        np.testing.assert_allclose(table["gain"].xs(2, level="arm"), sign * table["value"].unstack().diff(axis=1)[2])
        assert table["nobs"].xs(1, level="arm").tolist() == by_hand.size().tolist()
    np.testing.assert_allclose((table["value_upper"] - table["value"]).unstack(), 1.98 * by_hand.sem(), rtol=0.04)
    quartiles = found.subgroups("x2").query("arm == 2")
    assert quartiles["gain"].is_monotonic_increasing
    assert quartiles["nobs"].iloc[0] == (data.drop(9)["x2"] <= float(quartiles["group"].iloc[0][3:])).sum()
    assert found.subgroups(data["x2"].to_numpy()).equals(found.subgroups(data["x2"].sort_index()))
    np.testing.assert_allclose(found.plot_subgroups("x2").axes[0].lines[0].get_xdata(), quartiles["gain"])
    with pytest.warns(pysr.DataWarning, match="is small"):
        found.subgroups(data["x2"] > 0.97)
    with pytest.raises(pysr.InputError, match="not known before treatment"):
        found.subgroups("y")


def test_groups_keep_every_subject_and_their_own_labels():
    data = flat_trial([0, 0], n=300)
    found = fit(data, model=pysr.Fixed).cross_validate(repeats=1)
    table = found.subgroups(pd.Series(np.resize(["yes", "missing", None], 300))).query("arm == 1")
    assert dict(zip(table["group"], table["nobs"], strict=True)) == {"missing": 100, "yes": 100, "(missing)": 100}
    assert found.subgroups(data["x1"] > 0)["group"].astype(str).unique().tolist() == ["False", "True"]
    with pytest.raises(pysr.InputError, match="not known before treatment"):
        found.subgroups(data["y"] > 0)


def judged(data, formula="y ~ 1", **options):
    return fit(data, formula, pysr.Fixed, arm=1, **options).cross_validate()


def test_a_complete_site_has_its_plain_means_whatever_was_lost_elsewhere():
    data = flat_trial([0, 1], n=2000).assign(site=np.resize(["a", "b"], 2000))
    data["y"] = (data["y"] + 3 * (data["site"] == "a")).mask(data.index % 4 == 1)
    table = judged(data, missing="keep").subgroups("site").set_index(["group", "arm"])
    by_hand = data.groupby(["site", "arm"])["y"].agg(["mean", "sem"])
    np.testing.assert_allclose(table["value"], by_hand["mean"], atol=0.01)
    np.testing.assert_allclose(table["value_upper"] - table["value"], 1.97 * by_hand["sem"], rtol=0.03)


def test_a_group_that_was_not_followed_to_the_horizon_has_no_estimate():
    data = flat_trial([0, 0], n=400).assign(cohort=np.resize(["early", "late"], 400))
    death, end = np.random.default_rng(0).exponential(4, 400), np.resize([6, 1], 400)
    found = judged(data.assign(y=np.minimum(death, end), died=death < end), event="died", horizon=5)
    with pytest.warns(pysr.DataWarning, match="'late' has nobody followed to the horizon"):
        table = found.subgroups("cohort")
    assert table["value"].isna().tolist() == [False, False, True, True]


def test_a_stratum_that_never_had_an_arm_has_no_estimate_for_it():
    data = flat_trial([0, 0, 0], n=400).assign(site=np.arange(400) % 4)
    data.loc[(data["site"] == 0) & (data["arm"] == 3), "arm"] = 2
    with pytest.warns(pysr.PropensityWarning, match="lack an arm"):
        found = judged(data, strata="site")
    with pytest.warns(pysr.DataWarning) as caught:
        table = found.subgroups("site")
    assert any("could hardly have had some arm" in str(each.message) for each in caught)
    assert table.loc[table["value"].isna(), ["group", "arm"]].to_numpy().astype(float).tolist() == [[0, 3]]


@pytest.mark.parametrize("events", [0, 1, 3])
def test_few_events_give_nearly_the_exact_binomial_limit(events):
    data = pd.DataFrame({"arm": np.resize([1, 2], 600), "site": np.arange(600) // 200, "y": 0.0})
    data.loc[[*range(0, 2 * events, 2), *range(300, 340)], "y"] = 1
    with pytest.warns(pysr.DataWarning, match="under 5 events"):
        row = judged(data).subgroups("site").iloc[0]
    assert row["value_upper"] == pytest.approx(stats.beta.isf(0.025, events + 1, 100 - events), rel=0.15)


def test_a_harm_that_was_never_seen_is_not_known_to_be_zero():
    data = flat_trial([0, 0], n=300).assign(harm=lambda d: 1.0 * (d.index % 20 == 0))
    res, new = fit(data, "y ~ x1", pysr.Fixed, risk="harm", tradeoff=1), flat_trial([0, 0], n=120, seed=1)
    with pytest.warns(pysr.DataWarning, match="'harm' has under 5 events"):
        upper = res.evaluate(new.assign(harm=0.0)).outcomes["harm_upper"]
    exact = stats.beta.isf(0.025, 1, new["arm"].value_counts().sort_index())
    np.testing.assert_allclose(upper[[1, 2]], exact, rtol=0.15)


def test_groups_that_were_fitted_to_these_outcomes_are_refused():
    data = with_effect(lambda d: 2 * d.x2 + d.x3, n=200)
    res = fit(data, "y ~ x2 + x3", pysr.Stack)
    found, effect = res.cross_validate(2), res.effects()[2]
    bare = (effect.to_numpy() > 0, res.predict().to_numpy())
    for by in (effect > effect.median(), pd.qcut(effect, 3), res.predict(), found.recommendations, *bare):
        with pytest.raises(pysr.InputError, match="fitted to this trial's outcomes"):
            found.subgroups(by)
    new = with_effect(lambda d: 2 * d.x2 + d.x3, n=200, seed=1)
    assert res.evaluate(new).subgroups(res.predict(new))["nobs"].sum() == 2 * 200


def test_the_outcome_is_called_hindsight_even_if_a_rule_happened_to_follow_it():
    data = flat_trial([0, 0], n=300)
    res = fit(data, model=pysr.Fixed)
    sketch, is_high = res._problem.data.sketch, data["y"] > 0
    remember(sketch, 1 * is_high.to_numpy()[sketch.rows], np.empty((len(sketch.rows), 0)), [])
    with pytest.raises(pysr.InputError, match="not known before treatment"):
        res.cross_validate(2).subgroups(is_high)


def test_a_covariate_is_a_group_even_if_the_rule_follows_it():
    data = with_effect(lambda d: 4 * (d.x2 > 0) - 2, n=200).assign(marker=lambda d: 1 + (d.x2 > 0))
    found = fit(data, "y ~ marker", pysr.OrdinalQ).cross_validate(2)
    assert found.recommendations.tolist() == data["marker"].tolist()
    assert found.subgroups(data["marker"].to_numpy())["group"].tolist() == [1, 1, 2, 2]


def test_codes_that_the_model_takes_as_categories_are_not_cut():
    data = flat_trial([0, 0], n=480).assign(site=701 + np.arange(480) % 8)
    assert judged(data, "y ~ C(site)").subgroups("site")["group"].nunique() == 8
    assert judged(data).subgroups("site")["group"].nunique() == 4


def test_counts_and_the_test_of_interaction_are_those_of_a_forest_plot():
    data = with_effect(lambda d: 0.6 * d.x2, means=(0, 0, 0)).assign(y=lambda d: d.y > 0, high=lambda d: d.x2 > 0)
    found = fit(data, "y ~ x1", pysr.Fixed).cross_validate(2)
    table, by_hand = found.subgroups("high"), data.groupby(["high", "arm"])["y"]
    assert (table["arm_nobs"].tolist(), table["events"].tolist()) == (by_hand.size().tolist(), by_hand.sum().tolist())
    for arm, rows in table.groupby("arm"):
        z = rows["gain"].diff().iloc[1] / (np.linalg.norm((rows["gain_upper"] - rows["gain"]) / 1.97) or np.nan)
        np.testing.assert_allclose(stats.norm.isf(rows["interaction_pvalue"] / 2), abs(z), rtol=0.03)
        assert (rows["interaction_pvalue"] < 0.01).all() or arm < 3
    title = found.plot_subgroups("high").axes[0].get_title("left")
    assert f"Interaction: 2, p = {table['interaction_pvalue'][1]:.2f}"[:-1] in title
    assert "events" not in fit(flat_trial([0, 0]), "y ~ x1", pysr.Fixed).cross_validate(2).subgroups("x1")


def test_the_interaction_within_clusters_is_judged_as_paired():
    rng = np.random.default_rng(0)
    data = pd.DataFrame({"g": np.arange(960) // 24, "sex": np.arange(960) % 2})
    data["arm"] = data["g"] % 2
    data["y"] = 3 * rng.normal(size=40)[data["g"]] + 0.3 * data["arm"] * data["sex"] + rng.normal(size=960)
    within = data.groupby(["arm", "g", "sex"])["y"].mean().unstack().diff(axis=1)[1]
    table = fit(data, "y ~ 1", pysr.Fixed, groups="g").cross_validate(2).subgroups("sex")
    paired = stats.ttest_ind(within[1], within[0]).pvalue
    assert stats.norm.isf(table["interaction_pvalue"].iloc[1] / 2) == pytest.approx(stats.norm.isf(paired / 2), 0.15)
    assert paired < 0.2
