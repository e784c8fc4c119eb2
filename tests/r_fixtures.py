"""Fixtures for tests that need R."""

import importlib.util
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parents[1] / "r_bridge" / "pysr"
STAND_IN = """
soda <- function(xx, yy, gam = 0, minF = 3) {
  cat("a trace\\n"); message("a message"); warning("a warning"); stats::runif(1)
  stopifnot(is.matrix(xx), all(yy %in% 1:2))
  if (gam == 1) list()[[1]]
  if (gam == 2) stop("the real cause")
  best <- as.character(which.max(abs(stats::cor(xx, yy))))
  list(
    BIC = c(3, 2, 1), Type = c("Init", "Forward (Main)", "Backward"), Term = list(NULL, best, "1"),
    final_Term = c(paste0(ncol(xx), "*1"), best), final_Var = 99, final_EBIC = xx[2, 3] + yy[1]
  )
}
"""


def skip_unless_required(reason):
    (pytest.fail if os.environ.get("PYSR_REQUIRE_R") else pytest.skip)(reason)


def require_r_packages(*names):
    found = subprocess.run(["Rscript", "-e", f"find.package(c{names}, quiet = TRUE)"], capture_output=True, text=True)
    if absent := [name for name in names if f'/{name}"' not in found.stdout]:
        skip_unless_required(f"the R package {absent[0]} is not installed")


@pytest.fixture(scope="session")
def needs_r():
    if not (shutil.which("Rscript") and importlib.util.find_spec("rpy2")):
        skip_unless_required("R and rpy2 are not both installed")


def install_stand_in(tmp_path_factory, code, namespace, description):
    """Install a one-file R package in a new library, and return that library."""
    source, library = tmp_path_factory.mktemp("source"), tmp_path_factory.mktemp("library")
    (source / "R").mkdir()
    (source / "R" / "all.R").write_text(code)
    (source / "NAMESPACE").write_text(namespace)
    (source / "DESCRIPTION").write_text(description)
    subprocess.run(["R", "CMD", "INSTALL", "-l", library, source], check=True, capture_output=True)
    return library


@pytest.fixture(scope="session")
def stand_in_library(needs_r, tmp_path_factory):
    description = "Package: sodavis\nVersion: 0.0\nTitle: Stand-in\nLicense: MIT\n"
    return install_stand_in(tmp_path_factory, STAND_IN, "export(soda)\n", description)


@pytest.fixture(scope="session")
def r_library(needs_r, tmp_path_factory):
    """A library with our R package in it."""
    require_r_packages("reticulate", "jsonlite", "generics", "testthat", "tibble", "knitr", "png")
    library = tmp_path_factory.mktemp("library")
    subprocess.run(
        ["R", "CMD", "INSTALL", "--no-test-load", "--no-byte-compile", "-l", library, PACKAGE],
        check=True,
        capture_output=True,
    )
    return library


@pytest.fixture
def r_environment(r_library):
    ours = {"R_LIBS": str(r_library), "RETICULATE_PYTHON": sys.executable, "LC_ALL": "C.UTF-8"}
    return {**os.environ, **ours, "R_ENABLE_JIT": "0"}  # compiling code that runs once only costs time


@pytest.fixture
def rscript(r_environment, tmp_path):
    def run(code, **variables):
        (tmp_path / "script.R").write_text(code)
        env = r_environment | variables
        done = subprocess.run(
            ["Rscript", "script.R"], cwd=tmp_path, env=env, capture_output=True, text=True, timeout=400
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    return run
