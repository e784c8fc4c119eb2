"""Projections and curves of the effects, against statsmodels on the scores and against a known truth."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy import linalg

import pysr
from tests.evaluation.test_heterogeneity import with_effect
from tests.helpers import fit, said


@pytest.fixture(scope="module")
def data():
    data = with_effect(lambda d: 2 * d.x2, means=(0, 0, 0))
    return data.assign(site=np.resize(list("bca"), 600), w=2 + data["x3"], g=np.arange(600) // 20)


@pytest.fixture(scope="module")
def found(data):
    return fit(data, "y ~ x1 + x2 + site", pysr.Fixed).cross_validate(2)


def regression(found, data, terms, weights=1.0):
    return smf.wls(f"gain ~ {terms}", data.assign(gain=found.scores[3] - found.scores[1]), weights=weights)


@pytest.mark.parametrize("maximize", [True, False])
def test_the_table_is_a_robust_regression_of_the_scores(data, maximize):
    found = fit(data, "y ~ x1 + x2 + site", pysr.Fixed, weights="w", maximize=maximize).cross_validate(2, alpha=0.1)
    table = found.projection().query("arm == 3").set_index("term")
    peer = regression(found, data, "x1 + x2 + site", data["w"]).fit(cov_type="HC2")
    order = ["Intercept", "x1", "x2", "site[T.b]", "site[T.c]"]
    assert table.index.tolist() == [name.replace("T.", "") for name in order]
    np.testing.assert_allclose(table["coef"], peer.params[order], atol=1e-6)
    np.testing.assert_allclose(table["se"], peer.bse[order], atol=1e-6)
    np.testing.assert_allclose(table[["coef_lower", "coef_upper"]], peer.conf_int(0.1).loc[order], atol=0.01)
    np.testing.assert_allclose(table["pvalue"], peer.pvalues[order], atol=0.01)
    assert abs(table.loc["x2", "coef"] - 4) < 3 * table.loc["x2", "se"] < 1


def test_clusters_get_the_bias_reduced_variance_and_few_degrees_of_freedom(data):
    found = fit(data, "y ~ x2", pysr.Fixed, groups="g").cross_validate(2)
    table, peer = found.projection("x2 + g").query("arm == 3"), regression(found, data, "x2 + g").fit()
    X, residual = peer.model.exog, peer.resid.to_numpy()
    bread = np.linalg.inv(X.T @ X)
    parts = [
        bread @ X[rows].T @ linalg.inv(linalg.sqrtm(np.eye(20) - X[rows] @ bread @ X[rows].T)) @ residual[rows]
        for rows in np.arange(600).reshape(30, 20)
    ]
    np.testing.assert_allclose(table["se"], np.linalg.norm(parts, axis=0))
    assert ((table["coef_upper"] - table["coef"]) / table["se"]).between(2.04, 2.3).all()


def test_an_intercept_alone_is_the_difference_between_the_arms(found):
    table = found.projection("1")
    np.testing.assert_allclose(table["coef"], found.arms["value"][1:] - found.arms.loc[1, "value"])
    assert found.projection(["x2", "site"]).equals(found.projection("~ x2 + site"))


@pytest.mark.parametrize("lacking", ["a", "c"])
def test_a_category_that_lacks_an_arm_gets_no_estimate_there(data, lacking):
    data = data[(data["site"] != lacking) | (data["arm"] != 3)]
    with pytest.warns(pysr.PysrWarning):
        found = fit(data, "y ~ x2 + site", pysr.Fixed).cross_validate(2)
    with pytest.warns(pysr.DataWarning, match=f"no estimate for 'site = {lacking}'"):
        table, curve = found.projection().set_index(["arm", "term"]), found.effect_curve("site")
    unknown = ["Intercept", "site[b]", "site[c]"] if lacking == "a" else ["site[c]"]
    assert table.index[table["coef"].isna()].tolist() == [(3, term) for term in unknown]
    assert curve.loc[curve["gain"].isna(), ["arm", "at"]].to_numpy().tolist() == [[3, lacking]]


def test_no_events_do_not_make_an_effect_certain(data):
    data = data.assign(y=(data["y"] > 0) & (data["site"] == "a"))
    curve = fit(data, "y ~ site", pysr.Fixed).cross_validate(2).effect_curve("site").query("at == 'b'")
    assert (curve["gain_upper"] - curve["gain_lower"] > 2 * 3 / 80).all()


def test_gaps_and_repeated_terms_are_announced(data):
    data = data.assign(x3=data["x3"].mask(data.index < 90), site=data["site"].mask(data.index % 7 == 0))
    found = fit(data, "y ~ x2", pysr.Fixed).cross_validate(2)
    with pytest.warns(pysr.DataWarning, match="leaves out 163 subject.* whose 'x3', 'site' is missing"):
        table = found.projection("x3 * site").query("arm == 3").set_index("term")["coef"]
    peer = regression(found, data, "x3 * site").fit().params
    np.testing.assert_allclose(table, peer.rename(lambda name: name.replace("T.", ""))[table.index])
    assert len(table) == len(peer)
    assert "'I(x1 + x2)', which the other terms determine" in said(lambda: found.projection("x1 + x2 + I(x1 + x2)"))
    with pytest.warns(pysr.DataWarning, match="leaves out 90 subject"):
        curve = found.effect_curve("x3").query("arm == 3")
    knots = data["x3"].quantile([0.05, 0.35, 0.65, 0.95], "nearest").tolist()
    spline = f"0 + cr(x3, knots={knots[1:3]}, lower_bound={knots[0]}, upper_bound={knots[3]})"
    expected = regression(found, data.dropna(subset="x3"), spline).fit().predict(pd.DataFrame({"x3": curve["at"]}))
    np.testing.assert_allclose(curve["gain"], expected)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_curve_follows_a_bend_in_the_log_of_a_skewed_column(sign):
    data = with_effect(lambda d: 3 * d.x2**2, n=1500).assign(y=lambda d: sign * d.y, marker=lambda d: np.exp(4 * d.x2))
    found = fit(data, "y ~ np.log(marker)", pysr.Fixed, maximize=sign > 0).cross_validate(2)
    curve = found.effect_curve("marker")
    error = curve["gain"] - 3 * (np.log(curve["at"]) / 4) ** 2
    assert (error.abs() < 0.8 * (curve["gain_upper"] - curve["gain_lower"])).all()
    assert (curve["gain_upper"] - curve["gain"]).max() < 0.6
    ax = found.plot_effect_curve("marker").axes[0]
    np.testing.assert_allclose(ax.lines[0].get_xydata(), curve[["at", "gain"]])
    assert ax.get_xscale() == "log"


def test_what_followed_treatment_or_was_fitted_to_the_outcomes_is_refused(data, found):
    for call in (lambda: found.projection("x1 + y"), lambda: found.effect_curve(data["y"].to_numpy() * 2)):
        with pytest.raises(pysr.InputError, match="not known before treatment"):
            call()
    res = fit(data, model=pysr.SR, lam=1e-3)
    with pytest.raises(pysr.InputError, match="x holds recommendations, effects"):
        res.cross_validate(2).effect_curve(res.decision_function()["S1"])
    for terms in ("y ~ x1", ".", 3):
        with pytest.raises(pysr.InputError, match="a formula's right side"):
            found.projection(terms)


def test_a_column_that_the_weights_do_not_know_is_a_warning(data, found):
    assert not said(lambda: found.projection("x4"))
    lost = fit(data.assign(y=data["y"].mask(data.index < 40)), "y ~ x2", pysr.Fixed, missing="keep", adjust="x3")
    assert "do not allow for 'x4'." in said(lambda: lost.cross_validate(2).projection("x2 + x3 + x4"))


def test_a_categorical_column_sets_its_own_reference_and_a_nested_one_is_announced(data):
    data = data.assign(
        site=pd.Categorical(data["site"], list("cab")), sex=pd.Categorical(np.resize(list("fm"), 600), list("mf"))
    )
    found, cut = fit(data, "y ~ site + sex", pysr.Fixed).cross_validate(2), 0.2  # noqa: F841 - the formula reads it
    table, peer = found.projection().query("arm == 3"), regression(found, data, "site + sex").fit()
    assert table["term"].tolist() == ["Intercept", "site[a]", "site[b]", "sex[f]"]
    np.testing.assert_allclose(table["coef"], peer.params)
    assert "in part: 'site'" in said(lambda: found.projection("I(site == 'a') + site"))
    assert found.projection("I(x2 > cut)")["coef"].equals(found.projection("I(x2 > 0.2)")["coef"])


def test_new_subjects_may_have_other_gaps_and_lack_a_covariate(data):
    res = fit(data[:300].assign(x2=data["x2"].mask(data.index < 9)), "y ~ x1 + x2 + site", pysr.Fixed, missing="keep")
    new = data[300:].assign(site=data["site"].mask(data.index % 7 == 0)).drop(columns="x1")
    found = res.evaluate(new)
    with pytest.warns(pysr.DataWarning) as warned:
        table = found.projection().query("arm == 3")
    assert [str(each.message)[:20] for each in warned] == ["These data lack 'x1'", "This leaves out 43 s"]
    np.testing.assert_allclose(table["coef"], regression(found, new, "x2 + site").fit().params.iloc[[0, 3, 1, 2]])
