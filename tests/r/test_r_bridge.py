"""The bridge's plumbing runs against a small stand-in package, each time in a new process with its own R."""

import os
import subprocess
import sys

import pytest

import pysr
from r_bridge import RUnavailableError, _session, _sodavis
from tests.helpers import fit
from tests.screening.test_screening import CASES, read

PRELUDE = """
import numpy as np, pysr, r_bridge
X = np.random.default_rng(0).normal(size=(40, 4))
y = X[:, 1] > X[0, 1] - 1e-9
"""


@pytest.fixture
def run(stand_in_library):
    def run(script):
        env = {**os.environ, "R_LIBS": str(stand_in_library)}
        done = subprocess.run(
            [sys.executable, "-c", PRELUDE + script], env=env, capture_output=True, text=True, timeout=200
        )
        assert (done.returncode, done.stderr) == (0, "")
        return done.stdout.splitlines()

    return run


def test_values_and_errors_cross_intact_and_r_is_left_as_it_was(run):
    assert run("""
found = pysr.soda(X, y, engine="r")
print(found.terms, found.ebic == X[1, 2] + 2, pysr.soda(X, y, engine="r", interactions=False).terms)
from rpy2.rinterface import evalr
print(len(evalr("ls(globalenv(), all.names = TRUE)")), evalr('"package:sodavis" %in% search()')[0])
evalr("set.seed(1); before <- .Random.seed")
pysr.soda(X, y, engine="r")
print(evalr("identical(before, .Random.seed)")[0])
found, p = pysr.soda(X, y, engine="r", gamma=1), y.mean()  # only this error means an empty selection
print(found.terms, np.isclose(found.ebic, -80 * (p * np.log(p) + (1 - p) * np.log(1 - p)) + np.log(40 * 16)))
try:
    pysr.soda(X, y, engine="r", gamma=2)
except r_bridge.RError as error:
    print(error)
""") == ["['x1*x4', 'x2'] True ['x2']", "0 False", "True", "[] True", "sodavis::soda failed: the real cause"]


def test_parallel_work_gives_the_same_answer(run):
    assert run("""
import joblib
data = pysr.simulate.trial(1, 200, random_state=0)
res = pysr.SR.from_formula("y ~ x1 + x2 + x3", data, "arm", screen="soda-r", lam=1e-3).fit(0)
values = {res.cross_validate(cv=2, n_jobs=n_jobs).value for n_jobs in (1, 2)}
with joblib.parallel_config("threading"):
    values.add(res.cross_validate(cv=2, n_jobs=2).value)
print(res.selected["S1"], len(values))
""") == ["['x2'] 1"]


def test_missing_sodavis_is_named_and_never_replaced(needs_r, trial, monkeypatch):
    real = _sodavis.evaluate
    monkeypatch.setattr(_sodavis, "evaluate", lambda r, code: real(r, code.replace('"sodavis"', '"absent"')))
    with pytest.raises(RUnavailableError, match="sodavis is not installed.*install.packages"):
        fit(trial, screen="soda-r")


def fail_as_a_new_rpy2_does():
    raise ImportError("undefined symbol: R_getVar")


@pytest.mark.parametrize(
    ("r", "rpy2", "message"),
    [
        (None, True, "R was not found.*apt-get install r-base"),
        ("R", None, 'rpy2 is not installed.*pip install "rpy2==3.5.17"'),
        ("R", True, '3.6.9 is too new.*uninstall -y rpy2 rpy2-rinterface rpy2-robjects.*install "rpy2==3.5.17"'),
    ],
)
def test_each_missing_piece_has_its_own_message(monkeypatch, r, rpy2, message):
    monkeypatch.setattr(_session, "_find_r", lambda: r)
    monkeypatch.setattr(_session.importlib.util, "find_spec", lambda name: rpy2)
    monkeypatch.setattr(_session.metadata, "version", lambda name: "3.6.9")
    monkeypatch.setattr(_session, "_import_rpy2", fail_as_a_new_rpy2_does)
    monkeypatch.setattr(
        _session.subprocess, "run", lambda *a, **k: subprocess.CompletedProcess(a, 0, "R version 4.2.2")
    )
    with pytest.raises(RUnavailableError, match=message):
        pysr.soda([[0], [1]], [0, 1], engine="r")


def test_the_two_packages_import_in_one_direction_and_only_when_asked():
    for imported, absent in [("pysr", "r_bridge"), ("r_bridge._sodavis", "pysr")]:
        code = f"import sys, {imported}; print({absent!r} in sys.modules, 'rpy2' in sys.modules)"
        assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False False"


@pytest.fixture
def sodavis(needs_r):
    try:
        _sodavis.require_sodavis()
    except RUnavailableError as error:
        if "sodavis is not installed" not in str(error):
            raise
        pytest.skip("the R package sodavis is not installed")


def test_real_sodavis_gives_the_recorded_selections(sodavis):
    for case in CASES[6:10]:
        found = pysr.soda(*read(case["file"]), gamma=case["gamma"], engine="r")
        assert (found.terms, found.ebic) == (case["terms"], pytest.approx(case["ebic"], abs=0.01))


@pytest.mark.parametrize("kernel", ["linear", "gaussian"])
def test_real_sodavis_and_the_native_screen_agree(sodavis, trial, kernel):
    assert fit(trial, screen="soda-r", kernel=kernel).selected == fit(trial, screen="soda", kernel=kernel).selected
