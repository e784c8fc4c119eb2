import numpy as np
import pytest
from scipy.optimize import LinearConstraint, minimize

import pysr
from benchmarks.peers import cold_linprog, gram
from tests.helpers import error_rate, fit
from tests.svm.test_svm import KINDS, problem


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("bandwidth", [None, 1.0])
@pytest.mark.parametrize("lam", [1e-4, 0.02])
def test_l1_optimum_matches_a_cold_primal_solve(kind, bandwidth, lam):
    X, y, weights = problem(kind)
    kernel = "gaussian" if bandwidth else "linear"
    found = pysr.weighted_svm(X, y, weights, lam, penalty="l1", kernel=kernel, bandwidth=bandwidth)
    assert found.objective == pytest.approx(cold_linprog(gram(X, bandwidth) if bandwidth else X, y, weights, lam), 2e-6)
    assert found.solver == "HiGHS"


def test_the_interior_point_method_solves_large_linear_programmes(monkeypatch):
    monkeypatch.setattr("pysr._svm.sparse.SIMPLEX_ROWS", 10)
    X, y, weights = problem("wide")
    found = pysr.weighted_svm(X, y, weights, 0.05, penalty="l1")
    assert found.solver == "interior point"
    assert found.objective == pytest.approx(cold_linprog(X, y, weights, 0.05), rel=1e-6)


@pytest.mark.parametrize("share", [0, 0.2, 0.9, 1])
@pytest.mark.parametrize("kind", ["plain", "collinear", "wide"])
def test_elastic_net_matches_slsqp(kind, share):
    X, y, weights = problem(kind, n=25)
    X = X[:, :30]
    (n, p), lam = X.shape, 0.05
    prices = np.r_[np.full(2 * p, lam * share), weights / n, 0]
    curvature = lam * (1 - share) * (np.arange(len(prices)) < 2 * p)
    peer = minimize(
        lambda v: (prices @ v + curvature @ v**2 / 2, prices + curvature * v),
        np.r_[np.zeros(2 * p), np.ones(n), 0],
        jac=True,
        bounds=[(0, None)] * (2 * p + n) + [(None, None)],
        constraints=LinearConstraint(np.column_stack([y[:, None] * X, -y[:, None] * X, np.eye(n), y]), 1),
        method="SLSQP",
        options={"ftol": 1e-13, "maxiter": 1000},
    )
    found = pysr.weighted_svm(X, y, weights, lam, penalty="elasticnet", L1_wt=share)
    assert found.objective == pytest.approx(peer.fun, rel=1e-6)
    if 0 < share < 1:
        np.testing.assert_array_equal(found.coef == 0, np.abs(peer.x[:p] - peer.x[p : 2 * p]) < 1e-7)


@pytest.mark.parametrize("penalty", ["l1", "elasticnet"])
def test_more_covariates_than_subjects(penalty):
    data, new = (pysr.simulate.trial(1, n, p=200, random_state=n) for n in (150, 1000))
    res = fit(data.drop(columns="best_arm"), "y ~ .", penalty=penalty, cv=2)
    assert (res.params["S1"] == 0).sum() > 100
    assert error_rate(res, new) < 0.55
    assert res.predict(new[res.covariates]).equals(res.predict(new))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"penalty": "elasticnet", "kernel": "gaussian"}, "linear kernel only"),
        ({"penalty": "elasticnet", "L1_wt": 2}, "L1_wt.*0 to 1"),
        ({"penalty": "lasso"}, "'lasso'"),
    ],
)
def test_bad_penalties_are_named(trial, options, message):
    with pytest.raises(pysr.InputError, match=message):
        fit(trial, **options)


@pytest.mark.parametrize("name", ["L1_wt", "bandwidth"])
def test_an_option_that_has_no_effect_warns(trial, name):
    with pytest.warns(pysr.PysrWarning, match=f"{name} has no effect"):
        assert fit(trial, **{name: 0.2}).params.equals(fit(trial).params)
