import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import Ridge
from sklearn.neighbors import KNeighborsRegressor

import pysr
from benchmarks.scenarios import training_and_test
from tests.helpers import COVARIATES, error_rate, fit, flat_trial


@pytest.mark.parametrize(
    ("setting", "kernel", "most"), [(1, "linear", 0.06), (5, "linear", 0.1), (8, "gaussian", 0.08)]
)
def test_recovers_the_true_rule(setting, kernel, most):
    data = pysr.simulate.trial(setting, 600, random_state=0).drop(columns="best_arm")
    assert error_rate(fit(data, "y ~ .", kernel=kernel), pysr.simulate.trial(setting, 3000, random_state=1)) < most


def test_two_arms_are_one_step_that_can_be_worked_by_hand(trial):
    data = trial[trial["arm"] < 3]
    res = fit(data, lam=0.01, baseline="ols")
    X, side = data[COVARIATES].to_numpy(), np.where(data["arm"] == 2, 1, -1)
    Z = 2 * (X - X.min(axis=0)) / np.ptp(X, axis=0) - 1
    inverse = 1 / data["arm"].map(data["arm"].value_counts(normalize=True)).to_numpy()
    design = np.column_stack([np.ones(len(Z)), Z])
    beta = np.linalg.solve(design.T @ (inverse[:, None] * design), design.T @ (inverse * data["y"].to_numpy()))
    e = data["y"].to_numpy() - design @ beta
    weights = np.abs(e) * inverse
    by_hand = pysr.weighted_svm(Z, side * np.sign(e), weights / weights.mean(), 0.01)
    assert list(res.steps.index) == ["S1"]
    np.testing.assert_allclose(res.decision_function()["S1"], by_hand.decision_function(Z), atol=1e-5)


def test_steps_train_on_the_right_subjects_and_chain_into_the_prediction():
    data = pysr.simulate.trial(5, 500, random_state=0)
    res = fit(data)
    low, arm = res.decision_function() <= 0, data["arm"]
    assert res.steps["nobs"].to_dict() == {
        "S1": 500,
        "R1": (low.S1 & arm.isin([1, 2])).sum(),
        "S2": (~low.S1 & (arm >= 2)).sum(),
        "R2": (~low.S1 & low.S2 & arm.isin([2, 3])).sum(),
        "S3": (~low.S1 & ~low.S2 & (arm >= 3)).sum(),
    }
    walked = np.select([low.S1, low.S2], [2 - low.R1, 3 - low.R2], 4 - low.S3)
    np.testing.assert_array_equal(res.predict(), walked)


def test_without_reestimation_the_first_stop_decides(trial):
    res = fit(trial, reestimate=False)
    low = res.decision_function() <= 0
    assert list(low) == ["S1", "S2"]
    np.testing.assert_array_equal(res.predict(), np.select([low.S1, low.S2], [1, 2], 3))


def test_reversing_the_order_moves_the_reference(trial, new_subjects):
    res = fit(trial, order=[3, 2, 1])
    assert list(res.steps["comparison"]) == ["3 vs 2, 1", "3 vs 2", "2 vs 1"]
    assert error_rate(res, new_subjects) < 0.12


def test_params_and_importance_follow_from_the_raw_covariates(donor_results, donors):
    X = np.column_stack([donors.age, donors.donor_status == "returning", np.log(donors.ferritin), donors.mcv])
    params = donor_results.params.to_numpy()
    np.testing.assert_allclose(params[0] + X @ params[1:], donor_results.decision_function(), atol=1e-9)
    spread = np.abs(params[1:]) * X.std(axis=0)[:, None]
    shares = spread / np.where(donor_results.steps["constant"], 1, spread.sum(axis=0))
    overall = np.average(shares, axis=1, weights=donor_results.steps["nobs"] * ~donor_results.steps["constant"])
    np.testing.assert_allclose(donor_results.importance, np.column_stack([shares, overall]), atol=1e-8)


def test_kernel_importance_finds_the_covariates_that_matter():
    res = fit(pysr.simulate.trial(8, 500, p=3, random_state=0), "y ~ x1 + x2 + x3", kernel="gaussian")
    np.testing.assert_allclose(res.importance.sum(), 1)
    assert res.importance.loc["x3", "overall"] < 0.15 < res.importance.loc[["x1", "x2"], "overall"].min()
    assert not hasattr(res, "params")


def test_lam_and_bandwidth_fix_a_value_or_give_the_grid(trial):
    steps = fit(trial, kernel="gaussian", lam=[1e-3, 10], bandwidth=2, cv=3).steps
    assert set(steps["bandwidth"]) == {2}
    assert set(steps["lam"]) == {1e-3}


def test_ties_go_to_the_simpler_rule():
    steps = fit(flat_trial([0, 30]), lam=[0.1, 1, 10]).steps
    assert (steps.loc["S1", "lam"], steps.loc["S1", "constant"]) == (10, True)


def test_steps_with_no_subjects_are_constant_and_the_summary_says_so():
    res = fit(flat_trial([20, 0, 0, 0]))
    assert set(res.predict()) == {1}
    assert res.steps.loc["S2", "nobs"] == 0
    assert not res.importance.to_numpy().any()
    assert "S2 is constant, because no subjects reach it" in str(res.summary(validate=False, details=True))


@pytest.mark.parametrize(("means", "expected"), [([0, 9], 2), ([9, 0], 1)])
def test_a_step_with_too_few_subjects_takes_the_better_side(means, expected):
    data = flat_trial(means)
    with pytest.warns(pysr.DataWarning, match="only 3"):
        res = fit(pd.concat([data[data["arm"] == 1], data[data["arm"] == 2].head(3)]))
    assert set(res.predict()) == {expected}


def test_the_documented_limit_with_four_arms_is_real():
    assert fit(flat_trial([0, 1, 2, -10], n=2000, noise=0.1)).predict().mode()[0] == 2


def test_auto_baseline_boosts_only_a_rough_outcome(trial):
    train, test = training_and_test("rough baseline", 800, 0)
    auto, lasso = (pysr.SR(train.y, train.X, train.arm, baseline=name).fit(0) for name in ("auto", "lasso"))
    assert auto.steps.loc["S1", "baseline"] == "boosted"
    assert test.regret(auto.predict(test.X)) < test.regret(lasso.predict(test.X))
    assert set(fit(trial).steps["baseline"]) == {"lasso"}


def test_a_regressor_can_be_the_baseline_and_is_left_unfitted(trial, new_subjects):
    ridge = Ridge()
    assert error_rate(fit(trial, baseline=ridge), new_subjects) < 0.12
    assert not hasattr(ridge, "coef_")
    with pytest.warns(pysr.DataWarning, match="no sample weights"):
        fit(trial, baseline=KNeighborsRegressor())
