"""Gaps, weights and strata in plots, summaries and warnings."""

import numpy as np
import pandas as pd
import pytest

import pysr


def trial(n=300):
    rng = np.random.default_rng(0)
    return pd.DataFrame(rng.normal(size=(n, 3)), columns=["x", "z", "y"]).assign(arm=rng.integers(0, 2, n))


def build(model, data, **options):
    return model.from_formula("y ~ x + z", data, treatment="arm", **options)


@pytest.mark.parametrize("z_gaps", [20, 30])
def test_the_boundary_draws_the_subjects_who_have_both_covariates(z_gaps):
    data = trial()
    data.loc[data.index[:20], "x"] = data.loc[data.index[-z_gaps:], "z"] = np.nan
    figure = build(pysr.PLS, data, missing="keep").fit(0).plot_boundary("x", "z")
    np.testing.assert_allclose(figure.axes[0].collections[1].get_offsets(), data[["x", "z"]].dropna())


def test_effect_curves_are_for_the_weighted_population():
    data = trial().eval("y = y + 3 * arm * z")
    weights = np.where(data["z"] > 0, 5.0, 1.0)
    results = build(pysr.Stack, data, weights=weights).fit(0)
    grid, curve = results.plot_effects("x").axes[0].lines[1].get_data()
    assert curve[0] == pytest.approx(np.average(results.effects(data.assign(x=grid[0]))[1], weights=weights))


def test_the_bootstrap_agreement_is_for_the_weighted_population():
    data = trial().eval("y = y + arm * z")
    weights = np.where(data["z"].abs() < 0.3, 10.0, 1.0)
    found = build(pysr.PLS, data, weights=weights).fit(0).bootstrap(5)
    assert f"for {np.average(found.agreement, weights=weights):.0%} of subjects" in str(found.summary())
    assert f"{np.average(found.agreement >= 0.8, weights=weights):.0%} of subjects keep" in " ".join(
        str(found.summary()).split()
    )


def test_a_dominant_weight_is_warned_of():
    with pytest.warns(pysr.DataWarning, match="count as about 1, and one holds 9"):
        build(pysr.PLS, trial(), weights=np.r_[1e4, np.ones(299)])


def test_strata_that_an_estimated_propensity_would_ignore_are_refused():
    with pytest.raises(pysr.InputError, match="120 strata, and an estimated propensity"):
        build(pysr.PLS, trial(2400), strata=np.arange(2400) // 20, propensity="logistic")


def test_censored_times_do_not_pass_for_events():
    data, rng = trial(), np.random.default_rng(1)
    data["y"], data["died"] = np.minimum(rng.uniform(0, 20, 300), 10), np.arange(300) < 6
    with pytest.warns(pysr.DataWarning, match="under 5 events"):
        build(pysr.PLS, data, event="died", horizon=10)
