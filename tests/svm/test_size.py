import tracemalloc

import numpy as np
import pytest

import pysr
from tests.helpers import error_rate, fit
from tests.svm.test_svm import problem


@pytest.mark.parametrize("penalty", ["l2", "l1"])
def test_a_large_gaussian_fit_is_approximated_says_so_and_builds_no_square_matrix(penalty):
    n = 12_000
    data, new = (pysr.simulate.trial(8, size, random_state=size) for size in (n, 3000))
    tracemalloc.start()
    res = fit(data, "y ~ x1 + x2", kernel="gaussian", penalty=penalty, bandwidth=0.7, lam=[1e-4, 1e-5], cv=2)
    res.predict()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * n**2 / 5
    assert error_rate(res, new) < 0.04
    assert "S1 uses a Nyström approximation" in str(res.summary(validate=False))
    assert "S1 was tuned on a random subsample" in str(res.summary(validate=False))


def test_the_nystrom_machine_is_close_to_the_exact_one(monkeypatch):
    X, y, weights = problem("plain", n=900)
    exact = pysr.weighted_svm(X, y, weights, 1e-3, kernel="gaussian", bandwidth=0.8)
    monkeypatch.setattr("pysr._svm.solve.EXACT_KERNEL_ROWS", 100)
    with pytest.warns(pysr.PysrWarning, match="Nyström"):
        approximate = pysr.weighted_svm(X, y, weights, 1e-3, kernel="gaussian", bandwidth=0.8)
    assert approximate.objective == pytest.approx(exact.objective, rel=1e-4)
    np.testing.assert_allclose(approximate.decision_function(X), exact.decision_function(X), atol=0.02)


def test_predicting_in_chunks_changes_nothing(trial):
    res, new = fit(trial, kernel="gaussian"), pysr.simulate.trial(1, 60_000, random_state=1)
    assert res.predict(new).tail(50).equals(res.predict(new.tail(50)))


def test_limits_are_stated_and_enforced():
    rng = np.random.default_rng(0)
    y, X = rng.normal(size=2100), rng.normal(size=(2100, 2))
    with pytest.raises(pysr.InputError, match="21 distinct.*up to 20 arms"):
        pysr.SR(y, X, np.arange(2100) % 21)
    with pytest.raises(pysr.InputError, match="5,001 columns.*limit is 5,000"):
        pysr.SR(y[:20], np.zeros((20, 5001)), np.arange(20) % 2)
    sites = {name: rng.choice(40, 2100) for name in "abc"}
    with pytest.raises(pysr.InputError, match="64,000 columns"):
        pysr.SR.from_formula("y ~ C(a):C(b):C(c)", sites | {"y": y, "arm": np.arange(2100) % 2}, "arm")
