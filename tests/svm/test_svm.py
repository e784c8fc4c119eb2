import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.svm import SVC

import pysr
from benchmarks.peers import dense_quadprog, gram
from pysr._svm import admm, tuning, working_set
from pysr._svm import gram as grams


def problem(kind, n=90, seed=0):
    rng = np.random.default_rng(seed)
    X = rng.uniform(-1, 1, (n, 120 if kind == "wide" else 3))
    weights = rng.exponential(size=n)
    if kind == "identical rows":
        X = np.sign(X)
    noise = {"separable": 0, "no signal": 1e6}.get(kind, 0.5)
    y = np.where(X[:, 0] - X[:, 1] / 2 + noise * (rng.normal(size=n) + 0.4) > 0, 1.0, -1.0)
    if kind == "no free support vector":
        y, weights = np.resize([1.0, -1.0], n), np.full(n, 1e-3)
    if kind == "collinear":
        X[:, 2] = X[:, 0]
    if kind == "uneven weights":
        weights = weights**2 / (weights**2).mean()
    return X, y, weights


KINDS = ["plain", "identical rows", "no signal", "no free support vector", "separable", "collinear", "wide"]


@pytest.mark.parametrize("kind", [*KINDS, "uneven weights"])
@pytest.mark.parametrize("bandwidth", [None, 1.0])
@pytest.mark.parametrize("lam", [1e-3, 0.1])
def test_objective_matches_dense_quadprog(kind, bandwidth, lam):
    X, y, weights = problem(kind)
    found = pysr.weighted_svm(X, y, weights, lam, kernel="gaussian" if bandwidth else "linear", bandwidth=bandwidth)
    assert found.objective == pytest.approx(dense_quadprog(X, y, weights, lam, bandwidth), rel=2e-6)
    assert found.gap < 1e-6
    assert found.solver == "quadprog"


@pytest.mark.parametrize("kind", KINDS)
def test_objective_is_that_of_the_machine_returned(kind):
    X, y, weights = problem(kind)
    found = pysr.weighted_svm(X, y, weights, 0.01)
    hinge = np.mean(weights * np.maximum(0, 1 - y * found.decision_function(X)))
    assert found.objective == pytest.approx(hinge + 0.01 * found.coef @ found.coef, rel=1e-9)


def test_two_points_by_hand():
    # max(0, 1 − β) + β² is least at β = 1/2, and b is free between −1/2 and 1/2.
    found = pysr.weighted_svm([[-1], [1]], [-1, 1], [1, 1], lam=1)
    assert (found.coef[0], found.intercept, found.objective) == pytest.approx((0.5, 0, 0.75), abs=1e-9)


def test_gaussian_decisions_match_libsvm():
    X, y, weights = problem("plain", n=300)
    found = pysr.weighted_svm(X, y, weights, 1e-3, kernel="gaussian", bandwidth=0.8)
    peer = SVC(C=1 / (2 * 300 * 1e-3), gamma=1 / (2 * 0.8**2), tol=1e-8).fit(X, y, sample_weight=weights)
    np.testing.assert_allclose(found.decision_function(X / 2), peer.decision_function(X / 2), atol=1e-4)


def test_no_signal_gives_an_exact_constant():
    X, y, weights = problem("no signal", n=2000)
    found = pysr.weighted_svm(X, y, weights, 0.01)
    assert not found.coef.any()
    assert found.objective == pytest.approx(2 * weights[y < 0].sum() / 2000)


def test_many_free_support_vectors_still_converge():
    rng = np.random.default_rng(0)
    X, y = rng.uniform(-1, 1, (600, 30)), rng.choice([-1, 1], 600)
    found = pysr.weighted_svm(X, y, np.ones(600), 1e-6, kernel="gaussian", bandwidth=3)
    assert (found.solver, found.gap < 1e-7, found.n_support > 400) == ("quadprog", True, True)


def test_one_class_and_zero_weights():
    X, y, _ = problem("plain")
    found = pysr.weighted_svm(X, y, y > 0, 0.1)
    assert found.objective == 0
    assert (found.decision_function(X) > 0).all()


def refuse(*args):
    raise ValueError("constraints are inconsistent, no solution")


@pytest.mark.parametrize(("bandwidth", "solver"), [(None, "interior point"), (1.0, "libsvm")])
def test_warm_start_solver_finishes_when_quadprog_fails(monkeypatch, bandwidth, solver):
    X, y, weights = problem("plain")
    expected = dense_quadprog(X, y, weights, 0.01, bandwidth)
    monkeypatch.setattr(working_set.quadprog, "solve_qp", refuse)
    found = pysr.weighted_svm(X, y, weights, 0.01, kernel="gaussian" if bandwidth else "linear", bandwidth=bandwidth)
    assert found.solver == solver
    assert found.objective == pytest.approx(expected, rel=1e-6)


def test_a_large_gap_warns(monkeypatch, trial):
    monkeypatch.setattr(working_set.quadprog, "solve_qp", refuse)
    monkeypatch.setattr(grams.FactoredGram, "start", lambda self, hinge, to_tolerance: hinge.y * hinge.cost / 2)
    with pytest.warns(pysr.ConvergenceWarning, match="duality gap"):
        assert pysr.weighted_svm(*problem("plain"), 0.01).gap > 1e-3
    with pytest.warns(pysr.ConvergenceWarning, match="Step [SR]"):
        res = pysr.SR.from_formula("y ~ x1 + x2", trial, "arm").fit(random_state=0)
    assert "did not converge" in str(res.summary(validate=False))


@pytest.mark.parametrize("bandwidth", [None, 1.0])
def test_tuning_losses_are_close_to_those_of_exact_fits(bandwidth):
    X, y, weights = problem("plain", n=300)
    fold, costs, kernel = np.arange(300) % 5, tuning.COSTS[:7], gram(X, bandwidth)
    exact = np.zeros((len(costs), 300))
    for i, cost in enumerate(costs):
        for train in (fold != k for k in range(5)):
            svc = SVC(C=cost, kernel="precomputed").fit(kernel[train][:, train], y[train], weights[train])
            exact[i, ~train] = svc.decision_function(kernel[~train][:, train])
    variances, axes = np.linalg.eigh(kernel)
    quick = admm.held_out_values(axes * np.sqrt(variances.clip(0)), y, weights, fold, costs)
    np.testing.assert_allclose(tuning.ramp_loss(quick, y, weights), tuning.ramp_loss(exact, y, weights), atol=4e-3)


@settings(max_examples=60)
@given(st.integers(0, 10**6), st.integers(2, 60), st.integers(-6, 8), st.booleans(), st.booleans())
def test_degenerate_problems_reach_a_small_gap(seed, n, log_cost, gaussian, equal_weights):
    rng = np.random.default_rng(seed)
    X, y = rng.integers(-1, 2, (n, rng.integers(1, 5))), rng.choice([-1, 1], n)
    weights = np.ones(n) if equal_weights else rng.lognormal(0, 2, n)
    options = {"kernel": "gaussian", "bandwidth": 1.5} if gaussian else {}
    assert pysr.weighted_svm(X, y, weights, 1 / (2 * n * 2.0**log_cost), **options).gap < 1e-6


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"y": [0, 1]}, "-1 or 1"),
        ({"weights": [1, -2]}, "-2"),
        ({"weights": [1]}, "1 values but X has 2"),
        ({"X": [[0], [np.inf]]}, "inf"),
        ({"lam": 0}, "lam"),
        ({"kernel": "gaussian"}, "bandwidth"),
        ({"kernel": "rbf"}, "'rbf'"),
    ],
)
def test_bad_input_is_named(change, message):
    with pytest.raises(pysr.InputError, match=message):
        pysr.weighted_svm(**{"X": [[0], [1]], "y": [-1, 1], "weights": [1, 1], "lam": 1, **change})


def test_separable_data_whose_weights_fade_at_the_boundary_are_solved():
    X = np.random.default_rng(0).uniform(-1, 1, (10_000, 6))
    score = 0.2 + X[:, 0] - 0.7 * X[:, 1] + 0.05 * np.abs(X[:, 2])
    found = pysr.weighted_svm(X, np.sign(score), np.abs(score) / np.abs(score).mean(), 2e-7)
    assert found.gap <= 1e-6
    assert (np.sign(found.decision_function(X)) == np.sign(score)).mean() > 0.98


def test_a_crowded_margin_is_certified(monkeypatch):
    # One round on this small grid stands for the 25 that run out on a large one.
    monkeypatch.setattr(working_set, "_MAX_ROUNDS", 1)
    rng = np.random.default_rng(0)
    X = rng.integers(-1, 2, (8000, 5)).astype(float)
    y = np.where(rng.random(8000) < 0.5 + 0.2 * X[:, 0], 1, -1)
    found = pysr.weighted_svm(X, y, rng.uniform(0.5, 1.5, 8000), 1e-7, kernel="gaussian", bandwidth=5.0)
    assert found.gap < 1e-6
    assert found.solver == "interior point"
