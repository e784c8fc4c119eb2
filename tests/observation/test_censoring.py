"""`event` and `horizon`, against Kaplan-Meier, a plain sum and known truths."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from statsmodels.duration.hazard_regression import PHReg
from statsmodels.duration.survfunc import SurvfuncRight

import pysr
from pysr._observation import censoring
from pysr._regression.cox import Cox, Times, coefficients
from tests.helpers import fit

TRUTH = np.mean([(1 - np.exp(-2 * rate)) / rate for rate in (0.2, 0.2 * np.e**2)])


def informative(n, seed=0):
    """The frail die sooner, and are censored sooner too."""
    rng = np.random.default_rng(seed)
    frail = rng.integers(0, 2, n)
    death, loss = rng.exponential(5 * np.exp(-2 * frail)), rng.exponential(12 * np.exp(-2.3 * frail))
    return pd.DataFrame(
        {"frail": frail, "arm": rng.integers(0, 2, n), "y": np.minimum(death, loss), "died": death < loss}
    )


def test_the_transform_is_the_formula_summed_plainly():
    falls, followed = np.array([1.0, 2.0]), np.array([1, 0.8, 0.5])
    deaths, alive = np.array([1.5, 2.0]), np.array([1, 0.7, 0.4])
    time, censored = np.array([0.5, 2.0, 2.0, 3.0, 1.2]), np.array([False, False, True, False, True])

    def expected(t):
        grid = np.linspace(t, 3, 100_001)
        return t + np.mean(alive[np.searchsorted(deaths, grid, "right")]) * (3 - t) / alive[(deaths <= t).sum()]

    first, second = expected(1) * 0.2 / 0.8, expected(2) * (1 - 0.5 / 0.8) / 0.5
    by_hand = [
        0.5,
        2 / 0.8 - first,
        expected(2) / 0.5 - first - second,
        3 / 0.5 - first - second,
        expected(1.2) / 0.8 - first,
    ]
    found = censoring.transform(time, censored, 3, (falls, np.tile(followed, (5, 1))), (deaths, np.tile(alive, (5, 1))))
    np.testing.assert_allclose(found, by_hand, atol=1e-4)


def test_without_covariates_the_mean_is_kaplan_meiers_even_with_ties():
    data = informative(300).assign(y=lambda d: np.ceil(4 * d["y"]) / 4)
    trial = fit(data, "y ~ 1", pysr.Fixed, event="died", horizon=2)._sample().trial
    own = data[data["arm"] == 1]
    curve = SurvfuncRight(own["y"], own["died"])
    area = np.diff(np.minimum(np.r_[0, curve.surv_times, 2], 2)) @ np.r_[1, curve.surv_prob]
    assert trial.outcome[trial.arm == 1].mean() == pytest.approx(area)


def test_without_censoring_the_outcome_is_the_time():
    data = informative(300).assign(died=1)
    timed, plain = fit(data, "y ~ frail", event="died", horizon=2), fit(data, "minimum(y, 2) ~ frail")
    np.testing.assert_allclose(timed.cross_validate().arms, plain.cross_validate().arms)


@pytest.mark.parametrize("blind", [{"survival"}, {"censoring"}, {"survival", "censoring"}])
def test_either_curve_may_be_wrong(blind, monkeypatch):
    class Blinded(Cox):
        def __init__(self, data, n_arms):
            can_see = ("survival" if data.others_outlast else "censoring") not in blind
            super().__init__(replace(data, X=data.X * can_see), n_arms)

    monkeypatch.setattr(censoring, "Cox", Blinded)
    outcome = fit(informative(10_000), "y ~ frail", pysr.Fixed, event="died", horizon=2)._sample().trial.outcome
    assert abs(outcome.mean() - TRUTH) > 0.04 if len(blind) == 2 else abs(outcome.mean() - TRUTH) < 0.02


def test_thin_follow_up_and_bad_options_are_named():
    data = informative(600)
    with pytest.warns(pysr.DataWarning, match="earlier horizon"):
        fit(data, "y ~ frail", pysr.Fixed, event="died", horizon=6)
    for options, message in [
        ({"event": "died"}, "each need the other"),
        ({"event": 1 + data["died"], "horizon": 2}, "holds 2"),
        ({"event": data["died"] & (data["y"] < 3), "horizon": 900}, "beyond the follow-up on arm"),
        ({"event": "frail", "horizon": 2}, "is the event"),
    ]:
        with pytest.raises(pysr.InputError, match=message):
            fit(data, "y ~ frail", **options)


def test_a_weighted_cox_model_is_statsmodels_on_copied_rows():
    data = informative(200).assign(y=lambda d: np.ceil(4 * d["y"]), x=np.sin(np.arange(200)), w=np.arange(200) % 3 + 1)
    X, copies = data[["frail", "x"]].to_numpy(float), data.loc[data.index.repeat(data["w"])]
    times = Times(X, *(data[name].to_numpy() for name in ("arm", "y", "died", "w")), None, True)
    expected = PHReg(copies["y"], copies[["frail", "x"]], copies["died"], strata=copies["arm"].to_numpy()).fit().params
    np.testing.assert_allclose(coefficients(X, times, np.zeros(200), np.zeros(2)), expected, atol=2e-3)


def test_a_case_cohort_sample_gives_the_weighted_kaplan_meier_mean():
    data = informative(1200).assign(w=lambda d: np.where(d["died"], 1.0, 4.0))
    data = data[data["died"] | (data.index % 4 == 0)]
    trial = fit(data, "y ~ 1", pysr.Fixed, event="died", horizon=2, weights="w")._sample().trial
    own = data[data["arm"] == 1]
    curve = SurvfuncRight(own["y"], own["died"], freq_weights=own["w"])
    area = np.diff(np.minimum(np.r_[0, curve.surv_times, 2], 2)) @ np.r_[1, curve.surv_prob]
    assert np.average(trial.outcome[trial.arm == 1], weights=own["w"]) == pytest.approx(area, rel=2e-3)


def test_any_number_of_strata_reach_the_censoring_models():
    data = informative(6000).assign(site=lambda d: 2 * (d.index % 60) + d["frail"])
    outcome = fit(data, "y ~ 1", pysr.Fixed, event="died", horizon=2, strata="site")._sample().trial.outcome
    assert outcome.mean() == pytest.approx(TRUTH, abs=0.025)


def test_predicted_times_stay_within_the_horizon():
    rng = np.random.default_rng(0)
    data = pd.DataFrame({"x": rng.normal(size=400), "arm": rng.integers(0, 2, 400), "died": 1})
    data["y"] = rng.exponential(np.exp(1.6 + 2 * data["x"] + 0.7 * data["arm"]))
    predicted = fit(data, "y ~ x", pysr.Stack, event="died", horizon=5).predict_outcomes().to_numpy()
    assert 0 <= predicted.min() < 1
    assert 4.5 < predicted.max() <= 5
