"""Trials as they were run: gaps, dropout, strata, weights and confounders."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV
from sklearn.neighbors import KNeighborsClassifier

import pysr
from pysr._observation import dropout, propensity
from pysr._sample import scores
from tests.helpers import FORMULA, fit, flat_trial, said
from tests.models import MODELS


def values(data, formula="y ~ x1 + x2", **options):
    return fit(data, formula, pysr.Fixed, arm=1, **options).cross_validate().arms


def centres(n=2000):
    """No effect. Half of the centres give arm 2 twice as often, and have better outcomes."""
    data, rng = flat_trial([0, 0], n=n), np.random.default_rng(1)
    data["centre"] = np.arange(n) // 50
    data["arm"] = 1 + (rng.random(n) < (1 + data["centre"] % 2) / 3)
    return data.assign(y=data["y"] + 2 * (data["centre"] % 2))


def with_dropout(n=6000):
    """No effect, and a mean of 0. On arm 2, those with a poor outlook are often lost."""
    data = flat_trial([0, 0], n=n, noise=0.5)
    lost = (data["arm"] == 2) & (np.random.default_rng(1).random(n) < expit(-0.5 - 2 * data["x1"]))
    return data.assign(y=data["y"].mask(lost))


@pytest.fixture
def no_outcome_model(monkeypatch):
    monkeypatch.setattr(scores, "predict_arms", lambda Z, arm, n_arms, y, fold, new, *_: np.zeros((len(new), n_arms)))


def test_allocation_by_centre_is_noticed_and_strata_give_the_stratified_means(no_outcome_model):
    data = centres()
    assert "strata=" in said(lambda: fit(data, groups="centre"))
    assert not said(lambda: fit(data, groups="centre", strata="centre"))
    by_hand = data.groupby(["centre", "arm"])["y"].mean().groupby("arm").mean()
    np.testing.assert_allclose(values(data, strata="centre")["value"], by_hand)
    crossed = data.assign(a=data["centre"] // 8, b=data["centre"] % 8)
    np.testing.assert_allclose(values(crossed, strata=["a", "b"])["value"], by_hand)


def test_cluster_randomisation_is_no_fault_but_is_not_stratification():
    data = centres().assign(arm=lambda d: 1 + d["centre"] % 2)
    assert not said(lambda: fit(data, groups="centre"))
    with pytest.raises(pysr.InputError, match="lack an arm.*groups="):
        fit(data, strata="centre")


@pytest.mark.filterwarnings("ignore::pysr.DataWarning")
@pytest.mark.parametrize("wrong", ["outcome", "dropout", "both"])
def test_dropout_is_doubly_robust(wrong, monkeypatch, request):
    if wrong != "dropout":
        request.getfixturevalue("no_outcome_model")
    if wrong != "outcome":
        monkeypatch.setattr(dropout.Dropout, "chances", lambda self, arm, *_: self._rates[arm])
    bias = abs(values(with_dropout(), missing="keep").loc[2, "value"])
    assert bias > 0.15 if wrong == "both" else bias < 0.05


def test_uneven_dropout_is_shown_and_still_warned_of_when_kept():
    data = with_dropout(1000)
    lost, total = data["y"].isna().sum(), (data["arm"] == 2).sum()
    assert "missing='keep'" in said(lambda: fit(data))
    with pytest.warns(pysr.DataWarning, match="Uneven dropout"):
        res = fit(data, missing="keep")
    assert res.nobs == len(res.predict()) == 1000
    text = " ".join(str(res.cross_validate().summary()).split())
    assert f"2: {lost} of {total}" in text
    assert "not on the outcome itself" in text


@pytest.mark.filterwarnings("ignore::pysr.PropensityWarning")
@pytest.mark.parametrize("wrong", ["outcome", "propensity", "both"])
def test_adjusting_for_a_confounder_is_doubly_robust(wrong, monkeypatch, request):
    data, rng = flat_trial([0, 0], n=6000, noise=0.5), np.random.default_rng(1)
    data["arm"] = 1 + (rng.random(6000) < expit(2 * data["x5"]))
    data["y"] += data["x5"]
    if wrong != "propensity":
        request.getfixturevalue("no_outcome_model")
    if wrong != "outcome":
        monkeypatch.setattr(propensity.Estimated, "__call__", lambda self, X: np.full((len(X), 2), 0.5))
    bias = abs(values(data, adjust="x5", propensity="logistic").loc[2, "gain"])
    assert bias > 0.4 if wrong == "both" else bias < 0.08


def test_logistic_takes_curvature_and_a_classifier_without_it_is_caught(no_outcome_model):
    data = flat_trial([0, 0], n=4000, noise=0.5)
    curve = 3 * data["x2"] ** 2 - 1
    data = data.assign(arm=1 + (np.random.default_rng(1).random(4000) < expit(curve)), y=data["y"] + curve)
    assert abs(values(data, propensity="logistic").loc[2, "gain"]) < 0.1
    assert "still differ in the square of 'x2'" in said(lambda: fit(data, propensity=LogisticRegression()))


@pytest.mark.parametrize("options", [{}, {"propensity": "logistic"}])
def test_a_row_for_each_visit_is_named_as_that(options):
    data = flat_trial([0, 0, 0], n=120)
    data = data.loc[data.index.repeat(4)].rename_axis("who").reset_index().assign(x5=np.arange(480) % 4)
    message = said(lambda: fit(data, **options))
    assert "groups=" in message
    assert "confounded" not in message
    assert "groups=" not in said(lambda: fit(data, groups="who"))


def test_adjust_has_three_forms_and_is_never_needed_to_predict(trial):
    trial["y"] += 5 * np.sin(trial.index)
    trial["site"] = np.sin(trial.index)
    rows = trial.drop(columns="best_arm")
    found = [fit(rows, "y ~ .", adjust=each) for each in (["site"], "~ site", trial[["site"]])]
    found.append(pysr.SR(trial["y"], rows.drop(columns=["y", "arm"]), trial["arm"], adjust="site").fit(0))
    for res in found:
        assert res.params.equals(found[0].params)
        assert "site" not in res.covariates
    assert found[0].cross_validate().gain_se < 0.6 * fit(trial).cross_validate().gain_se
    with pytest.raises(pysr.InputError, match="'x1' is both"):
        fit(trial, adjust="x1")
    with pytest.raises(pysr.InputError, match="is the outcome"):
        fit(trial, adjust="y")
    with pytest.raises(pysr.InputError, match="adjusts for 'site'"):
        found[0].evaluate(trial.drop(columns="site"))


@pytest.mark.parametrize("name", MODELS)
def test_weights_decide_the_rule_and_their_scale_does_not(name):
    data = flat_trial([0, 0], n=400, noise=0.3)
    few = data["x5"] > 0.5
    data = data.assign(y=data["y"] + (data["arm"] - 1) * np.where(few, 1, -1), w=np.where(few, 15.0, 1.0))
    model, options = MODELS[name]
    res, tenfold = (
        fit(each, "y ~ x1", model, weights="w", **options) for each in (data, data.assign(w=data["w"] * 10))
    )
    assert (res.predict() == 2).mean() > 0.8
    assert res.predict().equals(tenfold.predict())


def test_weighted_values_and_errors_are_those_of_a_weighted_mean(no_outcome_model):
    data = flat_trial([0, 1], n=300).assign(w=lambda d: np.exp(d["x1"]))
    found = fit(data, model=pysr.Fixed, arm=1, weights="w", propensity={1: 0.5, 2: 0.5}).cross_validate()
    score, share = 2 * data["y"] * (data["arm"] == 1), data["w"] / data["w"].sum()
    assert found.value == pytest.approx(share @ score, rel=1e-5)
    assert found.value_se == pytest.approx(np.linalg.norm(share * (score - share @ score)), rel=0.02)
    with pytest.raises(pysr.InputError, match="'w' hold -1"):
        fit(data.assign(w=data["w"].mask(data.index == 3, -1)), weights="w")


def test_a_gap_can_decide_the_arm_and_the_tree_says_so(tmp_path):
    data = flat_trial([0, 0], n=1200, noise=0.3)
    gap = data["x5"] > 0.5
    data["y"] += (data["arm"] - 1) * np.where(gap | (data["x2"] > 0.5), 1, -1)
    data["x2"] = data["x2"].mask(gap)
    res = fit(data, "y ~ x1 + x2", pysr.Tree, missing="keep")
    assert any("x2 is missing" in text for text in res.leaves.query("arm == 2")["condition"])
    res.save(tmp_path / "rule.json")
    new = pd.DataFrame({"x2": [np.nan, 0, 0.9]})
    assert pysr.load(tmp_path / "rule.json").predict(new).tolist() == [2, 1, 2]


def test_a_gap_that_training_never_had_gets_the_median_and_a_warning(trial):
    res = fit(trial, missing="keep")
    with pytest.warns(pysr.DataWarning, match="'x1' is missing in 2 row"):
        found = res.decision_function(trial.head(2).assign(x1=np.nan))
    assert found.equals(res.decision_function(trial.head(2).assign(x1=trial["x1"].quantile(0.5, "lower"))))


def test_weights_reach_a_propensity_inside_a_search_or_are_said_not_to():
    data = flat_trial([0, 0], n=300).assign(w=lambda d: np.where(d["arm"] == 1, 9.0, 1.0))
    search = GridSearchCV(LogisticRegression(), {"C": [1.0]}, cv=2)
    plain, searched = (values(data, weights="w", propensity=each) for each in (LogisticRegression(), search))
    np.testing.assert_allclose(searched, plain)
    assert "takes no sample weights" in said(lambda: fit(data, weights="w", propensity=KNeighborsClassifier(60)))


def test_uneven_allocation_alone_is_not_taken_for_a_difference_between_clusters():
    data = flat_trial([0, 0], n=12_000).assign(ward=np.arange(12_000) // 6)
    data["arm"] = 1 + (np.random.default_rng(1).random(12_000) < 0.85)
    assert not said(lambda: pysr.Fixed.from_formula("y ~ 1", data, "arm", groups="ward"))


@pytest.mark.parametrize("name", ["period", "block"])
def test_a_stepped_wedge_is_named_until_the_periods_are_the_strata(name):
    rng, cells = np.random.default_rng(0), [(ward, period) for ward in range(24) for period in range(7)]
    data = pd.DataFrame(cells * 6, columns=["ward", name]).assign(arm=lambda d: 1 * (d[name] > d["ward"] % 6))
    data["y"] = 0.2 * data[name] + rng.normal(0, 0.3, len(data))
    for options in ({}, {"strata": "ward"}):
        assert f"shares change with {name!r}" in said(partial(fit, data, "y ~ 1", pysr.Fixed, groups="ward", **options))
    mixed = partial(values, data[data[name].between(1, 5)], "y ~ 1", groups="ward", strata=name)
    assert "shares" not in said(mixed)
    assert abs(mixed().loc[0, "gain"]) < 0.06


def test_an_arm_that_was_added_later_is_named():
    data = flat_trial([0, 0, 0], n=400).assign(rand_date=pd.date_range("2020-01-01", periods=400))
    assert not said(lambda: fit(data, "y ~ x1", pysr.Fixed))
    late = data[(data["arm"] < 3) | (data.index > 200)]
    assert "shares change with 'rand_date'" in said(lambda: fit(late, "y ~ x1", pysr.Fixed))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::pysr.PysrWarning")
@pytest.mark.parametrize("name", ["sr-linear", "pls", "dlearn", "acwl-min", "ordinalq", "stack", "auto"])
def test_every_option_combines_with_every_other(name):
    def draw(seed):
        data, rng = pysr.simulate.trial(1, 240, random_state=seed), np.random.default_rng(seed)
        return data.assign(
            y=(data["y"] + 12).mask(rng.random(240) < 0.1),
            x1=data["x1"].mask(rng.random(240) < 0.2),
            kind=pd.Series(rng.choice(["a", "b", "c"], 240)).mask(rng.random(240) < 0.1),
            z=pd.Series(rng.normal(size=240)).mask(rng.random(240) < 0.1),
            seen=rng.random(240) < 0.8,
            w=rng.uniform(1, 2, 240),
            site=np.arange(240) % 3,
            family=np.arange(240) // 2,
            harm=rng.poisson(1, 240),
        )

    options = {"missing": "keep", "adjust": "z", "strata": "site", "weights": "w", "event": "seen", "horizon": 17}
    options |= {"groups": "family", "risk": "harm", "tradeoff": 0.1, "propensity": "logistic", **MODELS[name][1]}
    res = fit(draw(0), FORMULA + " + kind + poly(x1, 2)", MODELS[name][0], **options)
    found = res.evaluate(draw(1))
    assert found.nobs == 240
    assert 12 < found.value < 17 + 2 * found.value_se
    assert "(y, up to 17" in str(res.summary(evaluation=found))
    if name == "pls":
        assert res.bootstrap(2).agreement.mean() > 0.5
        table = pysr.compare({"a": res, "b": fit(draw(0), "y ~ x2", pysr.Fixed, **options)}, 2, 1, random_state=0).table
        assert table.loc["a", "value"] > table.loc["All 1", "value"]
        assert pysr.frontier(res, [0, 1], cv=2, random_state=0).best(5).nobs == 240
