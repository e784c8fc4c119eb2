skip_without_python()
donors <- load_donors()

test_that("coefficients apply to the columns that model.matrix builds", {
  formula <- units ~ log(ferritin) + poly(mcv, 2) + I(age^2 / 100) + scale(bmi) + I(-wbc < -7) + age:mch
  fit <- quick_fit(formula, lam = 1e-3)
  by_hand <- model.matrix(formula, donors) %*% coef(fit)
  expect_equal(predict(fit, type = "decision"), by_hand)
  expect_equal(predict(fit, donors[5, ], type = "decision"), by_hand[5, , drop = FALSE])
})

test_that("a dot leaves out the columns with other roles", {
  data <- donors[c("units", "interval", "deferrals", "mcv", "age", "bmi")]
  fit <- quick_fit(units ~ . - bmi, data, risk = "deferrals", tradeoff = 2)
  expect_equal(rownames(coef(fit)), c("(Intercept)", "mcv", "age"))
  expect_equal(coef(quick_fit(units ~ . - bmi, data, risk = data$deferrals, tradeoff = 2)), coef(fit))
})

test_that("terms that only R can compute work, and refuse to be written", {
  formula <- units ~ splines::ns(mcv, 3) + cut(ferritin, c(0, 15, 30, Inf))
  fit <- quick_fit(formula, lam = 1e-3)
  expect_equal(predict(fit, donors[7:8, ], type = "decision"), predict(fit, type = "decision")[7:8, ])
  expect_error(write_rule(fit, tempfile()), "splines::ns\\(mcv, 3\\).*cannot cross", class = "pysr_error")
  expect_error(quick_fit(units ~ I(mcv - mean(mcv))), "depends on the other rows")
})

test_that("a user's own log is not mistaken for R's", {
  log <- function(x) -x
  expect_equal(predict(quick_fit(units ~ log(ferritin))), predict(quick_fit(units ~ ferritin)))
})

test_that("tibbles, logicals, NA, odd names and ordered factors work", {
  skip_if_not_installed("tibble")
  data <- tibble::tibble(
    units = donors$units, `iron "µg"` = donors$ferritin, new = donors$donor_status == "new",
    site = rep_len(c("NA", "b", "C"), 884), arm = factor(donors$interval, c(16, 14, 12), ordered = TRUE)
  )
  data$site[2] <- NA
  data$new[3] <- NA
  expect_warning(fit <- sr(units ~ ., data, "arm", seed = 0, validate = FALSE), "'NA' was read as a category")
  expect_equal(nobs(fit), 882)
  expect_equal(rownames(coef(fit))[-1], c("iron \"µg\"", "new", "site[b]", "site[C]", "site[NA]"))
  found <- predict(fit, data[1:4, ])
  expect_equal(levels(found), c("16", "14", "12"))
  expect_equal(unname(is.na(found)), c(FALSE, TRUE, TRUE, FALSE))
  expect_equal(names(predict(fit))[1:2], c("1", "4"))
})

test_that("a logarithm in any base, and a raw polynomial, cross to Python", {
  d <- small_trial()
  formula <- y ~ poly(x1, degree = 2, raw = TRUE) + log(x2, 3) + log(base = 2, cnt + 1)
  fit <- small_fit(formula)
  expect_equal(decisions(read_rule(write_rule(fit, tempfile())), d), model.matrix(formula, d) %*% coef(fit))
})

test_that("a logical in an interaction gets a slope for each value", {
  d <- transform(small_trial(), fl = cnt > 0)
  for (formula in c(y ~ x1:fl, y ~ x1:I(x2 > 3), y ~ x1:I(cnt %in% 0))) {
    fit <- small_fit(formula, d)
    expect_equal(decisions(fit, d), model.matrix(formula, d) %*% coef(fit))
  }
  fit <- small_fit(y ~ x1 * fl, d)
  expect_equal(decisions(fit, d[3, ]), decisions(fit)[3, , drop = FALSE])
})

test_that("the level from addNA is a category", {
  d <- small_trial()
  d$g[1:20] <- NA
  d$kept <- addNA(factor(as.integer(d$g)))
  for (formula in c(y ~ x1 + addNA(g), y ~ x1 + kept)) {
    fit <- small_fit(formula, d)
    expect_equal(nobs(fit), 150)
    expect_equal(decisions(fit, d[1, ]), decisions(fit)[1, , drop = FALSE])
  }
  expect_equal(nobs(suppressWarnings(small_fit(y ~ x1 + factor(kept), d))), 130)
})

test_that("ifelse keeps the rows whose missing value it does not use", {
  d <- transform(small_trial(), died = cnt > 1)
  d$qol <- ifelse(d$died, NA, d$y)
  fit <- small_fit(ifelse(died, 0, qol) ~ x1, d)
  expect_equal(nobs(fit), 150)
  expect_equal(coef(fit), coef(small_fit(y ~ x1, transform(d, y = ifelse(died, 0, qol)))))
})
