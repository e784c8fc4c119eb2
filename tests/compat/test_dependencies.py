"""What pysr relies on in its dependencies still holds, and a change there is blamed on the version."""

from concurrent.futures import ThreadPoolExecutor

import formulaic
import joblib
import numpy as np
import pytest
from formulaic.transforms import TRANSFORMS
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import _cd_fast, lasso_path
from sklearn.svm import SVC

import pysr
from pysr._compat.formulaic import STATEFUL
from pysr._compat.joblib import backend_traits
from pysr._compat.sklearn import quiet_solver
from pysr._messages.errors import VersionError
from tests.helpers import fit

X = np.random.default_rng(0).normal(size=(60, 8)).cumsum(axis=1)


CUT_SHORT = {
    "lasso": lambda: lasso_path(X, X[:, 3] - X[:, 4], alphas=[1e-4], max_iter=1),
    "libsvm": lambda: SVC(max_iter=1).fit(X, np.arange(60) % 2),
}


@pytest.mark.parametrize(("solver", "solve"), CUT_SHORT.items())
def test_a_solver_is_quiet_for_us_and_still_warns_the_user(solver, solve, recwarn):
    with quiet_solver(solver):
        solve()
        assert not recwarn
        with ThreadPoolExecutor(1) as pool:
            pool.submit(solve).result()
    assert [each.category for each in recwarn] == [ConvergenceWarning]
    with pytest.warns(ConvergenceWarning):
        solve()


def test_a_solver_that_cannot_be_quietened_names_the_version(monkeypatch):
    monkeypatch.delattr(_cd_fast, "warnings")
    with pytest.warns(pysr.PysrWarning, match=r"does not work with scikit-learn \d"), quiet_solver("lasso"):
        pass


@pytest.mark.parametrize(("backend", "traits"), [("loky", (True, True)), ("threading", (False, True))])
def test_joblibs_backends_are_known(backend, traits):
    with joblib.parallel_config(backend):
        assert backend_traits() == traits


def test_a_change_in_joblib_names_the_version(monkeypatch):
    monkeypatch.delattr(joblib.parallel, "get_active_backend")
    with pytest.raises(VersionError, match=r"joblib \d"):
        backend_traits()


def term_for(name):
    return f"{name}(x1, df=4)" if "knots" in STATEFUL[name] else "poly(x1, 2)" if name == "poly" else f"{name}(x1)"


@pytest.mark.parametrize("term", [*map(term_for, STATEFUL), "np.arcsinh(scale(x1))"])
def test_new_rows_are_transformed_as_formulaic_would(term, trial):
    encoding = pysr.PLS.from_formula(f"y ~ {term}", trial, "arm")._problem.data.encoding
    new = trial.head(5) / 2
    expected = formulaic.model_matrix(f"0 + {term}", trial).model_spec.get_model_matrix(new)
    np.testing.assert_allclose(encoding.encode({"x1": new["x1"].to_numpy()}, 5), expected, atol=1e-12)


@pytest.mark.parametrize("name", STATEFUL)
def test_a_loaded_rule_never_relearns_from_new_rows_when_a_key_is_renamed(name, trial, tmp_path, monkeypatch):
    fit(trial, f"y ~ {term_for(name)}", pysr.PLS).save(tmp_path / "rule.json")
    real = TRANSFORMS[name]

    def with_other_keys(*args, _state, **options):
        own = {key.removeprefix("new_"): value for key, value in _state.items() if key.startswith("new_")}
        result = real(*args, _state=own, **options)
        _state.update({f"new_{key}": value for key, value in own.items()})
        return result

    monkeypatch.setitem(TRANSFORMS, name, with_other_keys)
    with pytest.raises(VersionError, match=rf"formulaic \d.*{name}\(\)"):
        pysr.load(tmp_path / "rule.json").predict(trial.head(20))
