"""The R package and to_r, each against real R processes."""

import os
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import pysr
from tests.r_fixtures import PACKAGE

READ_DONORS = """
library(pysr)
d <- read.csv("donors.csv")
d$stage <- factor(d$stage, c("low", "Mid", "high"), ordered = TRUE)
d$site <- factor(d$site)
d$interval <- factor(d$interval, c(16, 14, 12), ordered = TRUE)
"""


@pytest.fixture
def mixed_donors(donors, tmp_path):
    stage = pd.cut(donors["mcv"], [0, 86, 92, 200], labels=["low", "Mid", "high"])
    data = donors.assign(stage=stage, site=np.resize(["b", "A", "C", "a2"], 884)).head(400)
    data.loc[5, "ferritin"] = np.nan
    data.to_csv(tmp_path / "donors.csv", index=False)
    return data


def test_r_and_python_give_the_same_rule_and_exchange_it(rscript, mixed_donors, tmp_path):
    formula = "units ~ stage + site + np.log(ferritin) + poly(age, 2) + donor_status:bmi"
    options, expected = {"order": [16, 14, 12], "risk": "deferrals", "tradeoff": 2, "lam": [1e-3, 1e-4], "cv": 2}, {}
    for kernel in ("linear", "gaussian"):
        res = pysr.SR.from_formula(formula, mixed_donors, "interval", kernel=kernel, **options).fit(random_state=7)
        res.save(tmp_path / f"python-{kernel}.json")
        expected[kernel] = res.predict(mixed_donors)
    rscript(f"""{READ_DONORS}
for (kernel in c("linear", "gaussian")) {{
  fit <- sr({formula.replace("np.", "")}, d, "interval", risk = "deferrals", tradeoff = 2, kernel = kernel,
            lam = c(1e-3, 1e-4), cv = 2, seed = 7, validate = FALSE)
  write_rule(fit, paste0("r-", kernel, ".json"))
  saveRDS(fit, paste0(kernel, ".rds"))
}}""")
    rscript(f"""{READ_DONORS}
for (kernel in c("linear", "gaussian")) {{
  fit <- readRDS(paste0(kernel, ".rds"))
  found <- data.frame(rds = predict(fit, d), json = predict(read_rule(paste0("python-", kernel, ".json")), d))
  write.csv(found, paste0(kernel, ".csv"))
}}""")
    for kernel, arms in expected.items():
        found, from_r = pd.read_csv(tmp_path / f"{kernel}.csv"), pysr.load(tmp_path / f"r-{kernel}.json")
        assert arms.nunique() > 1
        for each in (found["rds"], found["json"], from_r.predict(mixed_donors)):
            np.testing.assert_array_equal(each.astype(float), arms)


def test_r_and_python_agree_on_a_trial_with_every_design_option(rscript, tmp_path):
    rng, n = np.random.default_rng(0), 600
    data = pd.DataFrame({name: rng.uniform(1, 3, n).round(3) for name in ("x", "z", "u", "w")})
    data = data.assign(arm=rng.integers(3, size=n), site=rng.choice(list("abc"), n), sex=rng.integers(2, size=n))
    time, end = rng.exponential(np.exp((data["x"] - 2) * (data["arm"] - 1))), rng.exponential(4, n)
    data = data.assign(time=np.minimum(time, end).round(3) + 0.001, dead=(time <= end) * 1, home=np.arange(n) // 2)
    data.loc[::9, "x"] = data.loc[::31, "time"] = np.nan
    data.to_csv(tmp_path / "trial.csv", index=False)
    options = {"strata": ["site", "sex"], "weights": "w", "groups": "home", "event": "dead", "horizon": 1.5}
    model = pysr.PLS.from_formula("time ~ x + z", data[:400], "arm", adjust="np.log(u)", missing="keep", **options)
    res = model.fit(3)
    printed = rscript("""library(pysr)
d <- transform(read.csv("trial.csv"), status = dead + 1, dead = NULL)
fit <- pls(Surv(time, status) ~ x + z + strata(site, sex), d, arm, adjust = ~ log(u), weights = w, groups = home,
           horizon = 1.5, missing = "keep", subset = 1:400, seed = 3)
cat(format(c(glance(fit)$value, evaluate(fit, d[401:600, ])$evaluation$value), digits = 15),
    as.character(predict(fit, d[c("x", "z")])))""")
    expected = [res.cross_validate().value, res.evaluate(data[400:]).value, *res.predict(data)]
    assert res.predict(data).nunique() > 1
    assert list(map(float, printed.split())) == pytest.approx(expected, rel=1e-9)


def test_sodavis_is_called_in_the_running_r_without_rpy2(rscript, stand_in_library, r_library):
    printed = rscript(
        """library(pysr)
d <- data.frame(a = cos(1:200), b = seq(-1, 1, length.out = 200), c = sin(1:200), arm = 0:1)
fit <- sr(I(b * arm) ~ a + b + c, d, "arm", screen = "soda-r", seed = 0)
cat(summary(fit)$importance["S1"][[1]], reticulate::py_eval("'rpy2' in __import__('sys').modules"))""",
        R_LIBS=f"{stand_in_library}{os.pathsep}{r_library}",
    )
    assert printed == "0 1 0 FALSE"


def test_a_python_without_the_package_is_explained(rscript, tmp_path):
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", tmp_path / "bare"], check=True)
    code = "tryCatch(pysr::check_pysr(), pysr_error = function(e) cat(conditionMessage(e)))"
    printed = rscript(code, RETICULATE_PYTHON=str(tmp_path / "bare" / "bin" / "python"))
    assert "does not have the package pysr-itr" in printed
    assert "install_pysr" in printed


@pytest.mark.slow
def test_r_cmd_check_passes(r_library, r_environment, tmp_path):
    def r_cmd(*arguments):
        return subprocess.run(["R", "CMD", *arguments], cwd=tmp_path, env=r_environment, capture_output=True, text=True)

    # `make vignettes` runs the vignette.
    r_cmd("build", "--no-build-vignettes", PACKAGE).check_returncode()
    # With no repositories, the check of dependencies needs no network.
    (tmp_path / "profile").write_text("options(repos = character())\n")
    r_environment |= {"_R_CHECK_FORCE_SUGGESTS_": "false", "R_PROFILE_USER": str(tmp_path / "profile")}
    checked = r_cmd("check", "--no-manual", "--no-vignettes", next(tmp_path.glob("pysr_*.tar.gz")))
    assert checked.returncode == 0, checked.stdout
    assert "WARNING" not in checked.stdout, checked.stdout
    assert "FAIL 0 | WARN 0 | SKIP 0" in (tmp_path / "pysr.Rcheck" / "tests" / "testthat.Rout").read_text()


def test_to_r_can_be_saved_and_read_in_a_plain_r(needs_r, donors, tmp_path):
    from rpy2 import robjects

    labels = {16: 'stop("x")', 14: "NA", 12: "µ `12`"}
    data = donors.assign(interval=donors["interval"].map(labels))
    res = pysr.SR.from_formula("units ~ ferritin + mcv", data, "interval", order=list(labels.values())).fit(0)
    robjects.r["saveRDS"](res.to_r(), str(tmp_path / "res.rds"))
    code = """x <- readRDS("res.rds")
stopifnot(all(sapply(x, is.data.frame)), is.ordered(x$recommendations$arm), all(is.na(x$steps$bandwidth)))
cat(names(x), levels(x$recommendations$arm), table(x$recommendations$arm),
    x$coefficients$S1, x$evaluation$value, sep = "\\n")"""
    env = {**os.environ, "LC_ALL": "C.UTF-8"}
    lines = subprocess.check_output(["Rscript", "--vanilla", "-e", code], cwd=tmp_path, env=env, text=True).splitlines()
    assert lines[:9] == ["coefficients", "importance", "steps", "evaluation", "arms", "recommendations", *res.order]
    expected = [*res.predict().value_counts()[res.order], *res.params["S1"], res.cross_validate().value]
    assert list(map(float, lines[9:])) == pytest.approx(expected, rel=1e-6)


def test_to_r_counts_default_rows_from_one_and_keeps_other_labels(needs_r, donors):
    def rows(data):
        res = pysr.PLS.from_formula("units ~ mcv", data, "interval").fit(0)
        return list(res.to_r().rx2("recommendations").rx2("row"))[:3]

    data = donors.assign(mcv=donors["mcv"].mask(donors.index == 1))
    assert rows(data) == [1, 3, 4]
    assert rows(data.set_axis(data.index + 100)) == ["100", "102", "103"]
