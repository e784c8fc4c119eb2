skip_without_python()
d <- small_trial()

test_that("terms that depend on other rows are refused", {
  formulas <- c(
    y ~ I(cnt > median(cnt)), y ~ I(cnt - min(cnt)), y ~ as.numeric(factor(g)), y ~ pmin(x1, quantile(x1, 0.99)),
    y ~ factor(cnt > 0, labels = c("n", "y"))
  )
  for (formula in formulas) {
    expect_error(small_fit(formula), "depends on the other rows", class = "pysr_error")
  }
})

test_that("a spline takes missing values, in training and in a lone new row", {
  d$x1[1:4] <- NA
  fit <- small_fit(y ~ splines::ns(x1, 3), d)
  expect_equal(nobs(fit), 146)
  expect_true(is.na(predict(fit, data.frame(x1 = NA))))
  expect_length(predict(fit, d[0, ]), 0)
})

test_that("a term keeps the constants and functions that it was fitted with, and nothing else", {
  k <- 0
  settings <- list(x2 = 3)
  ballast <- runif(1e5)
  ns <- splines::ns
  above <- function(x, depth = 1) if (depth) above(x, 0) else x > k + 2
  fit <- small_fit(y ~ I(round(x1, 2) > k) + above(x2) + ns(x1, 2) + I(round(x2) > settings$x2))
  k <- 1
  rm(above, ns, settings)
  expect_equal(decisions(unserialize(serialize(fit, NULL)), d), decisions(fit))
  expect_lt(length(serialize(fit, NULL)), object.size(ballast) / 4)
  x2 <- d$x2
  expect_error(predict(fit, d["x1"]), "'x2' is missing")
})

test_that("inputs are put back on their training levels and units", {
  d$wait <- as.difftime(7 * d$x2, units = "days")
  fit <- small_fit(y ~ x1 + as.integer(g) + as.numeric(wait) + as.integer(cnt), d)
  new <- transform(d, g = factor(as.character(g)))
  units(new$wait) <- "weeks"
  expect_equal(decisions(fit, new), decisions(fit))
  expect_error(predict(fit, transform(d, g = "top")), "level 'top'")
  expect_error(predict(fit, transform(d, cnt = factor(cnt))), "was numeric")
})

test_that("the outcome, treatment and risk cannot hide in a term", {
  for (formula in c(y ~ round(y, 1), y ~ splines::ns(y, 2), round(y) ~ y)) {
    expect_error(small_fit(formula), "gives the outcome")
  }
  expect_error(small_fit(y ~ x1:I(arm %in% 2)), "gives the treatment")
  expect_error(small_fit(y ~ round(x2), risk = "x2", tradeoff = 1), "gives the risk")
  expect_equal(nobs(small_fit(round(y - x2, 1) ~ x1 + x2)), 150)
})

test_that("matrices, times and workspace vectors are told apart from columns", {
  d$X <- cbind(d$x2, d$cnt)
  d$X1 <- d$x1
  expect_equal(decisions(small_fit(y ~ X + X1, d), d), decisions(small_fit(y ~ x2 + cnt + x1)))
  d$seen <- as.POSIXlt(as.Date("2020-01-01") + 1:150)
  expect_equal(nobs(small_fit(y ~ x1 + I(seen$mon), d)), 150)
  w <- d$x2
  expect_error(small_fit(y ~ x1 + w), "Make it a column")
  expect_error(small_fit(y ~ I(x1 * w)), "Make it a column")
})

test_that("poly in two variables is R's, even for one row", {
  x2 <- 1
  formula <- y ~ poly(x1, x2, degree = 2)
  fit <- small_fit(formula)
  by_hand <- model.matrix(formula, d) %*% coef(fit)
  expect_equal(decisions(fit), by_hand)
  expect_equal(decisions(fit, d[5, ]), by_hand[5, , drop = FALSE])
})
