"""Fits that `saveRDS` kept under each release still open whole."""

from pathlib import Path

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
    if (name %in% c("sr", "censored")) expect_equal(sum(suppressWarnings(subgroups(fit, x > 0))$nobs), 3 * 150)
    cat(basename(path), name, "\\n")
  }
  expect_lt(abs(cross_validate(kept$fits$sr, cv = 2)$evaluation$value - kept$results$evaluation$evaluation$value), 0.1)
  expect_equal(nrow(suppressWarnings(evaluate(kept$fits$r_terms, d))$scores), 150)
  expect_equal(predict(best(kept$results$frontier, 2.2), d), kept$gave$best$arms)
  for (result in kept$results) expect_output(print(result), "gain|benefit")
}
# The last file is the newest.
for (result in kept$results[c("evaluation", "subgroups")]) expect_gt(nrow(tidy(result, conf.level = 0.9)), 3)
expect_gt(mean(predict(update(kept$fits$repriced, validate = FALSE), d) == kept$gave$repriced$arms), 0.98)
"""


def test_fits_kept_under_each_release_open_and_can_be_used(rscript):
    checked = rscript(CHECK, KEPT=str(KEPT)).splitlines()
    assert {"0.1.0.rds best ", "0.2.0.rds censored ", "0.2.0.rds repriced "} <= set(checked)
