skip_without_python()
skip_if_not_installed("haven")
d <- small_trial()

test_that("user-missing values and tagged NA are missing, in every role and inside terms", {
  coded <- blank <- d
  coded$y <- haven::labelled_spss(replace(d$y, 1:3, 99), c(Refused = 99), na_values = 99)
  coded$x2 <- haven::labelled_spss(replace(d$x2, 4:5, 97:98), na_range = c(90, Inf))
  coded$arm <- haven::labelled_spss(replace(d$arm, 6, 9), na_values = 9)
  coded$g <- haven::labelled_spss(replace(as.character(d$g), 7, "?"), c(Unknown = "?"), na_values = "?")
  coded$x1 <- haven::labelled(replace(d$x1, 8, haven::tagged_na("a")), c(Absent = haven::tagged_na("a")))
  blank$g <- as.character(d$g)
  for (name in names(d)) blank[[name]][is.na(coded[[name]])] <- NA
  for (formula in c(y ~ x1 + log(x2) + g, y ~ x1 + splines::ns(x2, 2) + toupper(g))) {
    fit <- suppressWarnings(small_fit(formula, coded))
    right <- suppressWarnings(small_fit(formula, blank))
    expect_equal(nobs(fit), 142)
    expect_equal(coef(fit), coef(right))
    expect_equal(decisions(fit, coded), decisions(right, blank))
    expect_equal(decisions(fit, blank), decisions(right, coded))
  }
  expect_equal(nobs(small_fit(y ~ x1, d, coded$arm, risk = coded$x2, tradeoff = 0.1)), 147)
})

test_that("value labels name the arms when the call uses them", {
  d$rx <- haven::labelled(d$arm, c(Placebo = 1L, Low = 2L, High = 3L))
  named <- small_fit(y ~ x1, d, "rx", order = c("High", "Low", "Placebo"))
  right <- small_fit(y ~ x1, d, order = 3:1)
  expect_equal(levels(predict(named)), c("High", "Low", "Placebo"))
  expect_equal(as.integer(predict(named)), as.integer(predict(right)))
  new <- transform(d, x1 = x1 + 0.1, y = y + 1)
  expect_equal(evaluate(named, new)$evaluation$ipw_value, evaluate(right, new)$evaluation$ipw_value)
  expect_equal(small_fit(y ~ x1, d, "rx")$order, c("1", "2", "3"))
})

test_that("a fully labelled column is not a slope without a warning", {
  d$race <- haven::labelled(as.double(d$g), c(A = 1, B = 2, C = 3))
  expect_warning(small_fit(y ~ x1 + race, d), "as_factor", class = "pysr_warning")
  expect_silent(small_fit(y ~ x1 + I(race), d))
  fit <- expect_silent(small_fit(y ~ x1 + haven::as_factor(race), d))
  expect_equal(decisions(fit, transform(d, race = as.integer(g))), decisions(fit))
})

test_that("both ends of a declared range are missing", {
  values <- structure(c(1, 96, 97, 99, 100), na_range = c(97, 99), class = c("haven_labelled_spss", "haven_labelled"))
  expect_equal(without_labels(values), c(1, 96, NA, NA, 100))
})
