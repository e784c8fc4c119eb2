"""Mistakes that would give a wrong number are named, and their innocent neighbours are not."""

import re
from functools import partial

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import pysr
from pysr._data.guards.baselines import timing_of
from pysr._data.guards.unused_risk import _exact_pvalue
from tests.helpers import fit, flat_trial, said

TIMED = {"event": "dead", "horizon": 2}


def build(data, formula="y ~ x1", **options):
    return pysr.Fixed.from_formula(formula, data, "arm", **options)


@pytest.fixture
def timed():
    rng = np.random.default_rng(0)
    death, loss = rng.exponential(2, 300), rng.exponential(4, 300)
    return flat_trial([0, 0], n=300).assign(y=np.minimum(death, loss), dead=1 * (death < loss))


@pytest.mark.parametrize(
    "recode",
    [
        lambda d: 30.4 * d.y,
        lambda d: np.log(d.y),
        lambda d: pd.qcut(d.y, 3, labels=["b", "c", "a"]).astype(str),
        lambda d: d.dead.map({0: "alive", 1: "gone"}),
        lambda d: 1 * ((d.dead == 1) & (d.y < 1)),
        lambda d: d.x2.where(d.dead == 1),
    ],
    ids=["days", "log", "bands", "status", "early death", "cause of death"],
)
def test_a_recoding_of_the_time_or_event_is_no_covariate(timed, recode):
    with pytest.raises(pysr.InputError, match="The covariate 'copy' is the (outcome|event)"):
        build(timed.assign(copy=recode), "y ~ x1 + copy", missing="keep", **TIMED)


def test_a_recoding_is_no_group_or_guideline_but_a_strong_predictor_is(timed):
    timed = timed.assign(close=timed["y"] + 0.3 * timed["x2"], long=1 + (timed["y"] > 1))
    found = fit(timed, "y ~ close", pysr.Fixed, **TIMED).cross_validate(2)
    assert found.subgroups(timed["x1"] > 0)["nobs"].sum() == 600
    for by in ("long", "dead", 1 - timed["dead"].to_numpy()):
        with pytest.raises(pysr.InputError, match="not known before treatment"):
            found.subgroups(by)
    with pytest.raises(pysr.InputError, match="its values follow the outcome 'y'"):
        build(timed, rule="long", **TIMED)


@pytest.mark.parametrize(
    ("outcome", "covariates", "expected"),
    [
        ("after - before", [], {"before"}),
        ("before - after", [], {"before"}),
        ("before - after", ["after"], {"before"}),
        ("(a - b) / b", [], {"b"}),
        ("b - a", ["b"], {"b"}),
        ("cd4_20 - cd4_0", [], {"cd4_0"}),
        ("visit1 - visit4", [], {"visit1"}),
        ("dose * kilos", ["kilos"], {"kilos"}),
        ("first + second", ["first"], set()),
        ("weight - weight_1y", [], {"weight"}),
        ("sbp - sbp_post", [], {"sbp"}),
        ("attacks / followup_years", ["attacks"], {"followup_years"}),
        ("fev1_wk12 - fev1_post_bd", [], {"fev1_post_bd"}),
        ("a - b", ["a", "b"], {"b"}),
        ("(w2 - w1) / height ** 2", [], {"w1", "height"}),
        ("log(y)", ["y"], set()),
    ],
)
def test_a_change_scores_baseline_is_told_from_its_end(outcome, covariates, expected):
    assert timing_of(re.sub(r"\b(?!log)([a-z]\w*)", r"Q('\1')", outcome), covariates).baselines == expected


def test_a_guideline_may_read_a_baseline_and_no_other_part_of_the_outcome():
    data = flat_trial([0, 0]).rename(columns={"y": "after", "x2": "before"})
    assert not said(lambda: build(data, "after - before ~ before", rule=lambda d: 1 + (d["before"] > 0)))
    for outcome in ("after - before", "np.exp(after)"):
        with pytest.raises(pysr.InputError, match="rule reads 'after'"):
            build(data, f"{outcome} ~ x1", rule=lambda d: 1 + (d["after"] + d["x1"] > 0))


def test_a_fitted_rule_is_no_guideline_for_its_own_trial(trial, new_subjects):
    res = fit(trial, model=pysr.OrdinalQ)
    for rule in (res.predict, res.predict()):
        assert "fitted to these same outcomes" in said(lambda rule=rule: build(trial, rule=rule))
    assert not said(lambda: build(new_subjects.head(300), rule=res.predict))


def test_an_arm_that_loses_all_its_rows_is_named():
    data = flat_trial([0, 0, 0])
    count = (data["arm"] == 3).sum()
    assert f"Arm 3 of 'arm' lost all of its {count} rows" in said(
        lambda: build(data.assign(x1=data.x1.mask(data.arm == 3)))
    )


def test_times_that_are_missing_because_of_censoring_are_named(timed):
    with pytest.raises(pysr.InputError, match="Censored subjects need their time too"):
        build(timed.assign(y=timed["y"].where(timed["dead"] == 1)), **TIMED)
    some = timed.index % 3 == 0
    assert "biases the mean" in said(lambda: build(timed.assign(y=timed.y.mask(some & (timed.dead == 0))), **TIMED))
    assert "biases the mean" not in said(lambda: build(timed.assign(y=timed.y.mask(some)), **TIMED))


@pytest.mark.parametrize(("name", "warns"), [("CNSR", True), ("os_censored", True), ("uncensored", False)])
def test_a_flag_whose_name_says_that_1_is_censored(timed, name, warns):
    data = timed.rename(columns={"dead": name})
    assert ("1 is censored" in said(lambda: build(data, event=name, horizon=2))) == warns
    assert ("1 is censored" in said(lambda: pysr.restricted_mean(data["y"], data[name], 2))) == warns


@pytest.mark.parametrize(("yes", "no"), [("Yes", "no"), ("TRUE", "False"), ("Y", "N")])
def test_answers_in_words_are_1_and_0(timed, yes, no):
    timed["flag"] = 1 * (timed["x2"] > 0)
    words = timed.assign(**{name: timed[name].map({1: yes, 0: no}) for name in ("dead", "flag")})
    for formula, options in (("y ~ x1", TIMED), ("dead ~ x1", {"risk": "flag", "tradeoff": 1})):
        by_words, by_numbers = (build(each, formula, **options)._problem.trial for each in (words, timed))
        np.testing.assert_array_equal(by_words.utility, by_numbers.utility)
        np.testing.assert_array_equal(by_words.censored, by_numbers.censored)


def test_a_table_of_counts_is_told_from_sampling_weights():
    data = flat_trial([0, 0], n=4000).assign(y=lambda d: 1 * (d.y > 0))
    data[["x1", "x2"]] = (3 * data[["x1", "x2"]]).round()
    table = data.groupby(["x1", "x2", "arm", "y"]).size()
    for name in ("count", "w"):
        assert "look like counts" in said(lambda name=name: build(table.reset_index(name=name), weights=name))
    assert not said(lambda: build(data.assign(w=1 + data.index % 3), weights="w"))
    assert not said(lambda: build(data[["x3", "arm", "y"]].assign(w=1 + data.index % 3), "y ~ x3", weights="w"))


def test_the_same_subjects_are_not_new_but_the_same_numbers_may_be():
    old, other = (flat_trial([0, 0], n=150, seed=seed).assign(patient=range(150)) for seed in (0, 1))
    res = fit(old, "y ~ x1", pysr.OrdinalQ)
    later_visit = old.assign(y=other["y"], x1=old["x1"] + 0.1 * other["x1"])
    assert "150 of the 150 values of 'patient' are in the training data" in said(lambda: res.evaluate(later_visit))
    assert "covariates and the arm of a row" in said(
        lambda: res.evaluate(old.assign(y=other.y).drop(columns="patient"))
    )
    assert not said(lambda: res.evaluate(other))
    by_arm = [each.sort_values("arm").assign(patient=range(150)) for each in (old, other)]
    assert not said(lambda: fit(by_arm[0], "y ~ x1", pysr.OrdinalQ).evaluate(by_arm[1]))


def test_a_reference_value_in_the_outcome_leaves_its_covariate_usable():
    data = flat_trial([0, 0]).assign(male=lambda d: 1 * (d.x2 > 0), cutoff=lambda d: 0.5 * d.male)
    assert not said(lambda: build(data, "I(y < cutoff) ~ male"))
    assert "only if it precedes" in said(lambda: build(data, "np.where(male, y < 0.5, y < 0) ~ male"))


def test_the_event_is_no_stratum_and_a_recoded_harm_no_covariate(timed):
    with pytest.raises(pysr.InputError, match="strata='dead' is not known before treatment"):
        build(timed, strata="dead", **TIMED)
    with pytest.raises(pysr.InputError, match="'any_harm' is the risk 'x5'"):
        build(timed.assign(any_harm=timed["x5"] > 0), "y ~ any_harm", risk="x5", tradeoff=1)


def test_clusters_that_lose_more_and_differ_in_outcome_are_named():
    data = flat_trial([0, 0], n=800).assign(ward=np.arange(800) // 20)
    data["y"] = data["y"].mask((data["ward"] % 2 == 1) & (data["x5"] > 0))
    assert not said(lambda: build(data, groups="ward", missing="keep"))
    data["y"] += data["ward"] % 2
    assert "clusters that lose more" in said(lambda: build(data, groups="ward", missing="keep"))


def test_a_harm_that_is_missing_at_random_does_not_set_clusters_apart():
    data = flat_trial([0, 0], n=800).assign(ward=np.arange(800) // 20)
    data = data.assign(y=data["y"] + 10, harm=data["x4"].mask(data["x5"] > 0.5))
    assert not said(lambda: build(data, groups="ward", risk="harm", tradeoff=1, missing="keep"))


@pytest.mark.filterwarnings("ignore:The group")
@pytest.mark.parametrize("binary", [False, True])
def test_another_fits_values_are_known_as_a_plain_column_though_other_rows_are_dropped(binary):
    data = flat_trial([0, 0, 0], n=300, seed=11)
    data["y"] = data["y"] > 0 if binary else data["y"]
    res = fit(data, lam=1e-4)
    arms, held_out = res.predict().to_numpy(), res.cross_validate(2).recommendations.to_numpy()
    data = data.assign(advice=arms, renamed=np.array(["", "c", "a", "b"])[arms], honest=np.roll(arms, 1))
    data = data.assign(held_out=held_out, f=res.decision_function()["S1"].to_numpy(), x1=data["x1"].drop([3, 50]))
    assert "fitted to these same outcomes" in said(lambda: build(data.sample(frac=1, random_state=0), rule="advice"))
    assert not said(lambda: build(data, rule="honest"))
    found = fit(data, "y ~ x1", pysr.Fixed).cross_validate(2)
    for by in ("renamed", "held_out", "f"):
        with pytest.raises(pysr.InputError, match="fitted to this trial's outcomes"):
            found.subgroups(by)
    assert found.subgroups("honest")["nobs"].sum() == 3 * 298


def test_a_cell_that_a_rule_recovers_is_still_a_group_with_a_warning():
    data = flat_trial([0, 0], n=400, seed=12).assign(f=np.arange(400) % 2, dm=np.arange(400) // 2 % 2)
    data = data.assign(cell=data["f"] * data["dm"]).eval("y = y + arm * (3 * cell - 1.5 + 0.3 * x2)")
    res = fit(data, "y ~ x2 + f * dm", pysr.PLS)
    assert "x2" in res.covariates
    with pytest.warns(pysr.DataWarning, match="does no harm if you chose these groups beforehand"):
        assert len(res.cross_validate(2).subgroups("cell")) == 4


def test_a_flag_for_a_missing_outcome_is_no_group_or_guideline():
    data = flat_trial([0, 0], n=300).assign(site=np.arange(300) % 3)
    data = data.assign(y=data["y"].mask(data["site"] == 0), r=1 * (data["site"] > 0))
    found = fit(data, "y ~ x1", pysr.Fixed, missing="keep").cross_validate(2)
    for action in (lambda: found.subgroups("r"), lambda: build(data, missing="keep", rule=data["r"] + 1)):
        with pytest.raises(pysr.InputError, match="says whose outcome 'y' is missing"):
            action()
    with pytest.warns(pysr.DataWarning, match="is small|every outcome is missing or none is") as warned:
        assert found.subgroups("site")["value"].isna().tolist() == [True] * 2 + [False] * 4
    assert len(warned) == 2
    with pytest.raises(pysr.InputError, match="covariate 'r' is not known before treatment: it says whose outcome"):
        build(data, "y ~ x1 + r", missing="keep")
    assert build(data.assign(rare=data.index.isin([0, 3])), "y ~ x1 + rare", missing="keep").nobs == 300


def test_the_order_of_the_rows_may_be_calendar_time():
    rng, stage = np.random.default_rng(0), np.repeat(["pilot", "main"], 200)
    data = flat_trial([0, 0]).assign(stage=stage, arm=1 * (rng.random(400) < np.where(stage == "main", 0.8, 0.4)))
    assert "shares change along the rows" in said(lambda: build(data))
    assert not said(lambda: build(data, strata="stage"))
    for column in ("arm", "y"):
        assert not said(partial(build, flat_trial([0, 1]).sort_values(column)))


def test_a_covariate_stays_an_honest_group_when_a_rule_follows_it():
    data = flat_trial([0, 0], n=300).assign(sex=np.resize(["f", "m"], 300))
    data["y"] += data["arm"] * (3 * (data["sex"] == "f") - 1.5 + 0.4 * data["x1"])
    assert fit(data, "y ~ x1 + sex", pysr.PLS).predict().groupby(data["sex"]).unique().map(list).tolist() == [[2], [1]]
    assert fit(data, "y ~ x1 + sex", pysr.Stack).effects()[2].nunique() == 300
    assert len(fit(data, "y ~ x1", pysr.Fixed).cross_validate(2).subgroups("sex")) == 4


def test_small_mistakes_get_their_own_words():
    data = flat_trial([0, 0], n=2000).assign(p=0.5, site=["tiny"] + ["few"] * 8 + ["north"] * 1991)
    res = fit(data, "y ~ x1", pysr.Fixed, strata="site")
    text = " ".join(str(res.summary(False)).split())
    assert "1 subject(s) are in" in text
    assert "biased" not in text
    found = res.cross_validate(2)
    assert "Each of the groups 'few', 'tiny' is small" in said(lambda: found.subgroups("site"))
    with pytest.raises(pysr.InputError, match="by takes one column"):
        found.subgroups(["x1", "site"])
    with pytest.raises(pysr.InputError, match="needs a column for each arm"):
        build(data, propensity="p")


def test_fitted_values_are_no_covariate_and_no_group_by_a_roundabout_route():
    data = flat_trial([0, 0, 0], n=200, seed=13).eval("y = y + (arm - 2) * x2 + (arm == 2) * x3")
    res = fit(data, "y ~ x1 + x2 + x3", pysr.Stack)
    effects, found = res.effects(), fit(data, "y ~ x1", pysr.Fixed).cross_validate(2)
    for values in (effects[3], 1 * (effects[3] > effects[3].median())):
        assert "'benefit' was fitted to this trial's own" in said(
            partial(build, data.assign(benefit=values), "y ~ benefit")
        )
    assert not said(lambda: build(data.assign(near=data["x2"] + 0.1 * data["x4"]), "y ~ near + x3"))
    scores = found.scores
    for by in (
        pd.qcut(effects[[2, 3]].mean(axis=1), 3),
        res.predict_outcomes()[1],
        scores[3] - scores[1],
        scores.idxmax(axis=1),
    ):
        with pytest.raises(pysr.InputError, match="fitted to this trial's outcomes"):
            found.subgroups(by.to_numpy())


@pytest.mark.parametrize("missing", ["keep", "drop"])
def test_a_harm_that_is_commoner_among_those_without_an_outcome_is_a_warning(missing):
    data, rng = flat_trial([0, 0], n=600), np.random.default_rng(0)
    data["harm"] = 1.0 * (rng.random(600) < 0.3)

    def build(chance_lost):
        some = data.assign(y=data["y"].mask(rng.random(600) < chance_lost))
        return pysr.Fixed.from_formula("y ~ x1", some, "arm", risk="harm", tradeoff=1, missing=missing)

    assert "the estimated harms are biased" in said(lambda: build(0.02 + 0.2 * data["harm"]))
    assert not said(lambda: build(0.05))
    assert "'harm' was recorded for" in build(0.05).fit(0).summary(False).as_text()


def with_losses(data, **options):
    return pysr.Fixed.from_formula("y ~ x1", data, "arm", risk="harm", tradeoff=1, missing="keep", **options)


def test_harms_that_predict_dropout_oppositely_on_two_arms_are_a_warning():
    data, rng = flat_trial([0, 0], n=1000), np.random.default_rng(0)
    data["harm"] = 1.0 * (rng.random(1000) < 0.5)
    lost = rng.random(1000) < np.where(data["harm"] == data["arm"] - 1, 0.3, 0.05)
    arm, among_lost = re.search(
        r"on arm (\d) is ([\d.]+) among them", said(lambda: with_losses(data.assign(y=data["y"].mask(lost))))
    ).groups()
    assert float(among_lost) == pytest.approx(data["harm"][lost & (data["arm"] == int(arm))].mean(), abs=1e-3)


def test_a_harm_that_predicts_dropout_is_a_warning_with_few_sites():
    data, rng = flat_trial([0, 0], n=600), np.random.default_rng(0)
    data = data.assign(harm=1.0 * (rng.random(600) < 0.3), site=np.arange(600) // 200)
    data["y"] = data["y"].mask(rng.random(600) < 0.05 + 0.35 * data["harm"])
    assert "harms are biased" in said(lambda: with_losses(data, groups="site"))


@pytest.mark.parametrize("groups", [None, "site"])
def test_a_rare_harm_that_nearly_always_ends_follow_up_is_a_warning(groups):
    data = flat_trial([0, 0], n=800).assign(harm=lambda d: 1.0 * (d.index < 9), site=np.arange(800) % 5)
    linked, unlinked = (data.assign(y=data["y"].mask(data.index.isin(range(k, k + 30)))) for k in (1, 8))
    assert "harms are biased" in said(lambda: with_losses(linked, groups=groups))
    assert "harms are biased" not in said(lambda: with_losses(unlinked, groups=groups))


def test_the_exact_test_of_a_rare_harm_is_fishers():
    harmed, lost = np.arange(200) < 9, np.isin(np.arange(200), range(5, 35))
    fisher = stats.fisher_exact([[4, 5], [26, 165]], alternative="greater").pvalue
    assert _exact_pvalue(harmed, lost, np.zeros(200, dtype=int)) == pytest.approx(2 * fisher)


def test_sites_that_differ_in_harm_and_in_dropout_by_chance_are_no_warning():
    data, warned = flat_trial([0, 0], n=2000).assign(site=np.arange(2000) // 200), {True: 0, False: 0}
    for seed in range(8):
        rng = np.random.default_rng(seed)
        harm, lost = rng.random((2, 2000)) < rng.uniform(0, 0.7, (2, 10))[:, data["site"]]
        some = data.assign(harm=1.0 * harm, y=data["y"].mask(lost))
        for clustered in warned:
            build = partial(with_losses, some, groups="site" if clustered else None)
            warned[clustered] += "harms are biased" in said(build)
    assert warned[True] == 0 < warned[False]


def test_effects_along_a_column_that_the_arm_predicts_are_a_warning():
    data = flat_trial([0, 0], n=600).assign(later=lambda d: d.x2 + 0.4 * d.arm)
    found = fit(data, "y ~ x1", pysr.Fixed).cross_validate(2)
    for method in (found.subgroups, found.projection, found.effect_curve):
        with pytest.warns(pysr.PropensityWarning, match="If that was measured after treatment"):
            method("later")
        assert not said(lambda: method("x2"))  # noqa: B023 - it is called at once
