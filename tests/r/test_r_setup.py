"""Which rpy2 is advised, and which Python the R package starts."""

import os
import shutil
import subprocess
import sys
from importlib import metadata
from pathlib import Path

import pytest

from r_bridge import RUnavailableError, _session
from tests.r_fixtures import install_stand_in

SOURCE = Path(__file__).parents[2] / "r_bridge" / "pysr" / "R" / "python.R"

# Follows the order of discovery that reticulate documents from 1.41.
STAND_IN = """
state <- new.env()
use_python <- function(python) state$chosen <- python
py_require <- function(packages = NULL) list(packages = state$packages <- c(state$packages, packages))
py_available <- function() !is.null(state$started)
virtualenv_python <- function(name) Sys.getenv("OWN")
virtualenv_exists <- function(name) nzchar(Sys.getenv("OWN"))
py_discover_config <- function() {
  managed <- if (Sys.getenv("RETICULATE_USE_MANAGED_VENV") != "no") "ephemeral"
  order <- c(Sys.getenv("RETICULATE_PYTHON_ENV"), state$chosen, Sys.getenv("RETICULATE_PYTHON_FALLBACK"), managed)
  list(python = Find(nzchar, order))
}
py_config <- function() state$started <- py_discover_config()
"""


def pretend(monkeypatch, printed, installed):
    def version(name):
        if name not in installed:
            raise _session.metadata.PackageNotFoundError(name)
        return installed[name]

    monkeypatch.setattr(_session, "_find_r", lambda: "R")
    monkeypatch.setattr(_session.subprocess, "run", lambda *a, **k: subprocess.CompletedProcess(a, 0, *printed))
    monkeypatch.setattr(_session.metadata, "version", version)


@pytest.mark.parametrize(
    ("printed", "wanted"),
    [
        (("R version 4.4.3 (2025-02-28)", ""), "rpy2==3.5.17"),
        (("", "R version 4.5.1 (2025-06-13 ucrt)"), "rpy2>=3.5.17"),
        (("WARNING: ignoring /opt/R/4.1\nR version 4.6.0", ""), "rpy2>=3.6.7"),
    ],
)
def test_rpy2_suits_the_version_of_r(monkeypatch, printed, wanted):
    pretend(monkeypatch, printed, {})
    assert _session.suitable_rpy2() == wanted
    assert _session.to_remove_first(wanted) == ""


@pytest.mark.parametrize(
    ("r", "installed", "message"),
    [
        ("4.6.0", {"rpy2": "3.6.6", "rpy2-rinterface": "3.6.6"}, 'too old for this R. Run `pip install "rpy2>=3.6.7"'),
        ("4.2.2", {"rpy2": "3.5.17", "rpy2-robjects": "3.6.1"}, "uninstall -y rpy2 rpy2-rinterface rpy2-robjects"),
    ],
)
def test_a_mismatched_rpy2_gets_its_cure(monkeypatch, r, installed, message):
    def fail():
        raise ImportError("undefined symbol")

    pretend(monkeypatch, (f"R version {r}", ""), installed)
    monkeypatch.setattr(_session.importlib.util, "find_spec", lambda name: True)
    monkeypatch.setattr(_session, "_import_rpy2", fail)
    with pytest.raises(RUnavailableError, match=message):
        _session.require_r()


def run_r(code, **settings):
    environment = {name: value for name, value in os.environ.items() if not name.startswith("RETICULATE")}
    command = ["Rscript", "-e", f"source('{SOURCE.as_posix()}'); {code}"]
    done = subprocess.run(command, env=environment | settings, capture_output=True, text=True, timeout=90)
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


@pytest.fixture(scope="module")
def current_reticulate(tmp_path_factory):
    if not shutil.which("Rscript"):
        pytest.skip("R is not installed")
    description = "Package: reticulate\nVersion: 1.41.0\n"
    library = install_stand_in(tmp_path_factory, STAND_IN, 'exportPattern(".")\n', description)
    return str(library)


@pytest.mark.parametrize(
    ("before", "settings", "started"),
    [
        ("NULL", {"OWN": sys.executable}, sys.executable),
        ("reticulate::use_python('mine')", {"OWN": sys.executable}, "mine"),
        ("NULL", {"OWN": sys.executable, "RETICULATE_PYTHON_ENV": "mine"}, "mine"),
        ("reticulate::py_require('pysr-itr @ file:///checkout')", {"OWN": sys.executable}, "ephemeral"),
        ("Sys.setenv(PATH = '')", {}, ""),
    ],
)
def test_the_users_python_stands_and_no_empty_one_is_built(current_reticulate, before, settings, started):
    code = f"""invisible({{{before}; start_python()}})
        stopifnot(Sys.getenv(c('RETICULATE_PYTHON_FALLBACK', 'RETICULATE_USE_MANAGED_VENV')) == '')
        cat(reticulate::state$started$python)"""
    assert run_r(code.replace("\n", ";"), R_LIBS=current_reticulate, **settings) == started


def test_use_python_beats_our_environment_and_no_worker_process_is_started(r_library, tmp_path):
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", tmp_path / "r-pysr"], check=True)
    script = (
        "import os; from pysr._runtime.parallel import Work; print(set(Work(2).run([os.getpid] * 2)) == {os.getpid()})"
    )
    code = f"reticulate::use_python('{sys.executable}'); x <- python_side(); reticulate::py_run_string('{script}')"
    assert run_r(code, WORKON_HOME=str(tmp_path)) == "True"


@pytest.mark.slow
def test_installing_shows_progress_and_leaves_nothing_in_the_checkout(rscript, tmp_path):
    checkout, tools = tmp_path / "a checkout", tmp_path / "tools"
    shutil.copytree(SOURCE.parents[3], checkout, ignore=shutil.ignore_patterns(".*", "__*cache__", "build", "*-info"))
    before = set(checkout.rglob("*"))
    # With the setuptools that is here and no dependencies, pip needs no network.
    tools.mkdir()
    for each in Path(metadata.distribution("setuptools").locate_file("")).glob("*"):
        if each.name.startswith(("setuptools", "_distutils_hack")):
            (tools / each.name).symlink_to(each)
    offline = {"PIP_NO_INDEX": "1", "PIP_NO_DEPS": "1", "PIP_NO_BUILD_ISOLATION": "0", "PYTHONPATH": str(tools)}
    code = f"pysr::install_pysr('a checkout', '{sys.executable}')"
    printed = rscript(code, WORKON_HOME=str(tmp_path / "environments"), **offline)
    assert "Successfully installed pysr" in printed
    assert list(tmp_path.glob("environments/r-pysr/lib/*/site-packages/pysr/datasets/*.csv"))
    assert set(checkout.rglob("*")) == before
