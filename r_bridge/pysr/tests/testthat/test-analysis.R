skip_without_python()

test_that("the frontier's best rule or arm can be fitted and judged again", {
  fit <- quick_fit(units ~ log(ferritin) + mcv, risk = "deferrals", tradeoff = 1, lam = 1e-3)
  found <- frontier(fit, c(0, 1))
  chosen <- best(found, max_risk = 5)
  expect_equal(chosen$spec$options$tradeoff, found$table$tradeoff[which.max(found$table$benefit)])
  expect_equal(cross_validate(chosen)$evaluation, summary(chosen)$evaluation)
  safest <- best(found, max_risk = min(found$table$harm))
  expect_equal(cross_validate(safest)$arms$share, c(1, 0, 0))
  expect_error(best(found, max_risk = 0), "qualifies", class = "pysr_error")
  expect_equal(bootstrap(fit, 3)$importance$importance, summary(fit)$importance$overall)
})

test_that("without censoring a pseudo-observation is the time, cut at the horizon", {
  expect_equal(restricted_mean(c(1, 4, 2, 9), rep(TRUE, 4), 3, c("a", "a", "b", "b")), c(1, 3, 2, 3))
  expect_equal(levels(load_colon()$rx), c("Obs", "Lev", "Lev+5FU"))
})
