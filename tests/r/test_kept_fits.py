"""Fits that `saveRDS` kept under each release still open whole."""

from pathlib import Path

import pytest

import pysr

KEPT = Path(__file__).parents[1] / "data" / "rds"

CHECK = """
library(pysr)
library(testthat)
for (path in list.files(Sys.getenv("KEPT"), "rds$", full.names = TRUE)) {
  kept <- readRDS(path)
  d <- kept$data
  for (name in names(kept$fits)) {
    fit <- kept$fits[[name]]
    gave <- kept$gave[[name]]
    expect_equal(predict(fit, d), gave$arms)
    expect_equal(glance(fit)[names(gave$glance)], gave$glance)
    expect_equal(summary(fit)$text, gave$text)
    expect_equal(unname(confint(fit, "value")[1, ]), c(gave$glance$value_lower, gave$glance$value_upper))
    expect_equal(nrow(augment(fit)), 150)
    expect_output(print(fit), "subjects")
    cat(basename(path), name, "\\n")
  }
  for (result in kept$results) expect_output(print(result), "gain|benefit|coef")
  for (name in names(kept$regimes)) {
    gave <- kept$regimes[[name]]
    expect_equal(predict(gave$fit, d, "second"), gave$arms)
    expect_equal(glance(gave$fit)[names(gave$glance)], gave$glance)
    expect_equal(unname(confint(gave$fit, "value")[1, ]), c(gave$glance$value_lower, gave$glance$value_upper))
    expect_output(print(gave$evaluation), "fixed sequences")
    cat(basename(path), name, "\\n")
  }
}
"""

ANALYSE_AGAIN = """
library(pysr)
library(testthat)
for (path in list.files(Sys.getenv("KEPT"), "rds$", full.names = TRUE)) {
  kept <- readRDS(path)
  d <- kept$data
  for (fit in kept$fits) expect_equal(sum(suppressWarnings(subgroups(fit, x > 0))$nobs), 3 * 150)
  expect_lt(abs(cross_validate(kept$fits$sr, cv = 2)$evaluation$value - kept$results$evaluation$evaluation$value), 0.1)
  expect_equal(nrow(suppressWarnings(evaluate(kept$fits$r_terms, d))$scores), 150)
  expect_equal(predict(best(kept$results$frontier, 2.2), d), kept$gave$best$arms)
  for (gave in kept$regimes) {
    again <- suppressWarnings(cross_validate(gave$fit, cv = 2))
    expect_lt(max(abs(again$sequences$value - gave$evaluation$sequences$value)), 0.2)
  }
  cat(basename(path), "")
}
kept <- readRDS(file.path(Sys.getenv("KEPT"), "0.2.0.rds"))
for (result in kept$results[c("evaluation", "subgroups")]) expect_gt(nrow(tidy(result, conf.level = 0.9)), 3)
# A refit uses today's stack, so it must give the very rule that today's frontier does at that price.
priced <- stacked(y ~ x, d, arm, risk = harm, tradeoff = 0.2, seed = 0, validate = FALSE)
today <- best(frontier(priced, 0.5, cv = 2), 1.9)
refit <- update(kept$fits$repriced, validate = FALSE)
expect_equal(predict(refit, d, type = "effects"), predict(today, d, type = "effects"))
"""


def test_fits_kept_under_each_release_open_whole(rscript):
    checked = rscript(CHECK, KEPT=str(KEPT)).splitlines()
    assert {"0.1.0.rds best ", "0.2.0.rds censored ", "0.2.0.rds repriced "} <= set(checked)
    assert {f"{pysr.__version__}.rds auto ", "0.3.0.rds skips "} <= set(checked)


@pytest.mark.slow
def test_fits_kept_under_each_release_can_be_analysed_again(rscript):
    assert {"0.1.0.rds", "0.2.0.rds", "0.3.0.rds"} <= set(rscript(ANALYSE_AGAIN, KEPT=str(KEPT)).split())
