import numpy as np
import pytest
from sklearn.linear_model import Lasso
from sklearn.tree import DecisionTreeClassifier

import pysr
from benchmarks.scenarios import training_and_test
from pysr._learners.comparators.acwl import _as_rule
from pysr._regression.cosso import group_lasso
from pysr._regression.lasso import lasso
from tests.helpers import confounded_trial, error_rate, fit, flat_trial


def test_the_lasso_matches_scikit_learn_on_the_raw_rows():
    rng = np.random.default_rng(0)
    X, weights = rng.normal(size=(200, 8)) * np.arange(1, 9), rng.uniform(1, 3, 200)
    y = 2 + X[:, 0] - X[:, 1] / 2 + 2 * rng.normal(size=200)
    found = lasso(X, y, weights, np.arange(200) % 5)
    spread = np.sqrt(np.cov(X.T, aweights=weights, ddof=0).diagonal())
    # At a lasso's optimum, the largest correlation with the residual is its penalty.
    penalty = np.abs((weights * (y - found(X))) @ (X / spread)).max() / weights.sum()
    peer = Lasso(penalty, tol=1e-10).fit(X / spread, y, sample_weight=weights)
    np.testing.assert_allclose(found(X), peer.predict(X / spread), atol=1e-3)
    assert 2 <= np.count_nonzero(found.coef) < 8


def test_the_group_lasso_meets_its_optimality_conditions():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(80, 12)) * np.tile([1, 0.3, 0.05], 4)
    gram, target = X.T @ X / 80, X.T @ (X[:, 0] + 3 * X[:, 4] + 0.3 * rng.normal(size=80)) / 80
    coef = group_lasso(gram[None], target[None], 3, np.array([0.2]))[0, :, 0]
    pulls, groups = (target - gram @ coef).reshape(4, 3), coef.reshape(4, 3)
    assert list(groups.any(axis=1)) == [True, True, False, False]
    np.testing.assert_allclose(pulls[:2], 0.2 * groups[:2] / np.linalg.norm(groups[:2], axis=1)[:, None], atol=1e-4)
    assert np.linalg.norm(pulls[2:], axis=1).max() <= 0.2


def test_a_copied_tree_predicts_as_scikit_learn_does():
    rng = np.random.default_rng(0)
    X, y, new = rng.normal(size=(300, 4)), rng.choice([0, 2, 3], 300), rng.normal(size=(500, 4))
    tree = DecisionTreeClassifier(min_samples_leaf=10, random_state=0).fit(X, y)
    np.testing.assert_array_equal(_as_rule(tree)(new), tree.predict(new))


@pytest.mark.parametrize("model", [pysr.PLS, pysr.DLearn, pysr.OrdinalQ])
def test_two_arm_scores_recover_the_true_contrast(model):
    data = flat_trial([0, 1], n=3000, noise=0.3)
    data["y"] += 2 * data["x2"] * (data["arm"] == 2)
    params = fit(data.assign(x2=10 * data["x2"]), model=model).params
    # D-Learn's two scores are the contrast and its negative.
    found = params[2] / (2 if model is pysr.DLearn else 1)
    np.testing.assert_allclose(found, [1, 0, 0.2, 0, 0, 0], atol=0.04)


@pytest.mark.parametrize("model", [pysr.PLS, pysr.DLearn])
def test_nonlinear_forms_find_rings(model):
    data, new = (pysr.simulate.trial(8, n, random_state=n) for n in (800, 2000))
    linear, nonlinear = (error_rate(fit(data, "y ~ x1 + x2", model, nonlinear=flag), new) for flag in (False, True))
    assert nonlinear < 0.35 < 0.5 < linear


def test_ordinal_q_suits_a_smooth_dose_response():
    train, test = training_and_test("smooth dose response", 800, 0)
    assert test.regret(pysr.OrdinalQ(train.y, train.X, train.arm).fit(0).predict(test.X)) < 0.02


@pytest.mark.parametrize("contrast", ["min", "max"])
def test_acwl_finds_a_threshold_and_prints_it(contrast):
    data = flat_trial([0, 0, 0], n=600, noise=0.3)
    data["y"] += 2 * (data["arm"] == np.where(data["x3"] > 0.5, 3, 1))
    res = fit(data, model=pysr.ACWL, contrast=contrast)
    assert (res.predict() == np.where(data["x3"] > 0.5, 3, 1)).mean() > 0.98
    assert "if x3 > 0." in str(res.summary(validate=False))


@pytest.mark.filterwarnings("ignore::pysr.PropensityWarning")
def test_fixed_gives_the_named_arm_or_the_best_after_weighting():
    data, truth = confounded_trial()
    data["y"] += 0.7 * (data["arm"] == 1)
    assert set(fit(data, model=pysr.Fixed, propensity=truth).predict()) == {1}
    assert set(fit(data, model=pysr.Fixed).predict()) == {3}
    found = fit(data, model=pysr.Fixed, arm="2").cross_validate()
    assert found.ipw_value == pytest.approx(data.loc[data["arm"] == 2, "y"].mean())
    assert found.value == pytest.approx(found.arms.loc[2, "value"])
    with pytest.raises(pysr.InputError, match="arm 7"):
        fit(data, model=pysr.Fixed, arm=7)
