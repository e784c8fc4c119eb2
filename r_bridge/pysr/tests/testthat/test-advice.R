# Each test provokes a message, and then does as it says.

skip_without_python()

expect_advice <- function(code, advice) {
  testthat::expect_error(code, advice, fixed = TRUE, class = "pysr_error")
}

expect_fit <- function(code) {
  testthat::expect_s3_class(code, "pysr_fit")
}

test_that("text arms can be put in order in either way", {
  data <- small_trial()
  doses <- c("placebo", "low", "high")
  data$arm <- doses[data$arm]
  expect_advice(small_fit(y ~ x1, data), "order = c(...) with the reference arm first, or use an ordered factor")
  expect_fit(small_fit(y ~ x1, data, order = doses))
  expect_fit(small_fit(y ~ x1, transform(data, arm = ordered(arm, doses))))
})

test_that("a continuous dose can be cut", {
  data <- small_trial()
  expect_advice(small_fit(y ~ x1, data, "x2"), "cut(dose, breaks, ordered_result = TRUE)")
  expect_fit(small_fit(y ~ x1, transform(data, dose = cut(x2, 3, ordered_result = TRUE)), "dose"))
})

test_that("an undefined logarithm has an R remedy", {
  expect_advice(small_fit(y ~ log(cnt)), "set them to NA, or use a transform that is defined there, such as log1p()")
  expect_fit(small_fit(y ~ log1p(cnt)))
})

test_that("missing values are NA, and can be kept", {
  data <- small_trial()
  data$x2[3] <- NA
  expect_advice(small_fit(y ~ x1 + x2, data, missing = "raise"), "missing (NA)")
  expect_advice(small_fit(y ~ x1 + x2, data, missing = "raise"), 'missing = "keep"')
  expect_equal(nobs(small_fit(y ~ x1 + x2, data, missing = "keep")), 150)
})

test_that("codes that look like numbers can be declared with factor()", {
  data <- transform(small_trial(), site = rep(c("10011", "10012", "10013"), 50))
  expect_warning(small_fit(y ~ x1 + site, data), "write factor\\(site\\) in the formula. If not")
  expect_no_warning(small_fit(y ~ x1 + factor(site), data))
  expect_no_warning(small_fit(y ~ x1 + site, transform(data, site = as.numeric(as.character(site)))))
})

test_that("a new category can be set to NA", {
  fit <- small_fit(y ~ g)
  expect_advice(predict(fit, data.frame(g = c("low", "other"))), "set it to NA to")
  expect_equal(is.na(suppressWarnings(predict(fit, data.frame(g = c("low", NA))))), c(FALSE, TRUE), ignore_attr = TRUE)
})

test_that("a flag's lost blanks can be filled", {
  data <- transform(small_trial(), smoker = ifelse(cnt > 0, 1, NA))
  advice <- "data[['smoker']][is.na(data[['smoker']])] <- 0"
  expect_advice(small_fit(y ~ x1 + smoker, data, missing = "raise"), advice)
  eval(str2lang(advice))
  expect_fit(small_fit(y ~ x1 + smoker, data, missing = "raise"))
})

test_that("new data can be evaluated without the adjustment", {
  fit <- small_fit(y ~ x1, adjust = "x2")
  new <- transform(small_trial(200)[c("y", "x1", "arm")], x1 = x1 + 0.01)
  expect_advice(evaluate(fit, new), "adjust = character()")
  expect_s3_class(evaluate(fit, new, adjust = character()), "pysr_report")
})

test_that("models have their R names", {
  expect_advice(rule_tree(y ~ x1, small_trial(), "arm", depth = 9), "or stacked() for")
  expect_advice(rule_tree(y ~ x1, small_trial(), "arm", dept = 2), "rule_tree() has no option 'dept'")
  expect_fit(stacked(y ~ x1, small_trial(), "arm", seed = 0, validate = FALSE))
})

test_that("an unknown propensity lists what R can give", {
  expect_advice(small_fit(y ~ x1, propensity = "logit"), "'logistic', a named vector, a matrix or NULL")
  expect_fit(small_fit(y ~ x1, propensity = c("1" = 1, "2" = 1, "3" = 1) / 3))
})

test_that("a column given as a formula can lose its tilde", {
  expect_advice(sr(y ~ x1, small_trial(), ~arm), "Leave out the ~, as in treatment = arm.")
  expect_fit(pls(y ~ x1, small_trial(), treatment = arm, validate = FALSE))
})

test_that("Python's classes of error and warning reach R", {
  d <- small_trial()
  expect_error(small_fit(y ~ x1, kernel = "round"), class = "pysr_InputError")
  expect_error(small_fit(y ~ x1, kernal = "linear"), class = "pysr_TypeError")
  expect_error(small_fit(y ~ x1, treatment = "absent"), class = "pysr_InputError")
  expect_warning(small_fit(y ~ x1, transform(d, x1 = replace(x1, 1:40, NA))), class = "pysr_DataWarning")
})

test_that("a repeated subject ID is named, though the formula does not have it, and is not kept", {
  d <- transform(small_trial(), USUBJID = paste0("patient-", rep(1:75, 2)))
  expect_warning(fit <- small_fit(y ~ x1, d), "only 75 values of 'USUBJID'")
  expect_false(grepl("patient-", rawToChar(serialize(fit, NULL, ascii = TRUE))))
})

test_that("hindsight is refused however R computed the column", {
  d <- transform(small_trial(), time = x2, status = 1 + (cnt < 2))
  fit <- fixed(Surv(time, status) ~ x1, d, arm, horizon = 3, seed = 0, validate = FALSE)
  expect_error(subgroups(fit, time > 2), "reads 'time'")
  expect_error(subgroups(fit, status), "reads 'status'")
  expect_error(fixed(log(x2) ~ x1, d, arm, rule = function(rows) 1 + (rows$x2 + rows$x1 > 3)), "reads 'x2'")
  expect_error(fixed(y - x2 ~ x2, d, arm, adjust = ~y), "gives the outcome")
  expect_s3_class(suppressWarnings(subgroups(fit, sapply(x1, function(time) time > 0))), "pysr_subgroups")
  expect_error(fixed(round(y) ~ x1, d, arm, rule = 1 + (y + x1 > 0)), "reads 'y'")
})

test_that("subgroups come from the cross-validation that the fit has made", {
  fit <- pls(y ~ x1, small_trial(), arm, seed = 0)
  found <- subgroups(fit, g)
  expect_equal(subgroups(replace(fit, "held_out", list(NULL)), g), found, ignore_attr = TRUE)
  other <- pls(y ~ x1, small_trial(), arm, seed = 1)
  expect_equal(subgroups(replace(fit, "held_out", other["held_out"]), g)$value, subgroups(other, g)$value)
  expect_false(identical(subgroups(other, g)$value, found$value))
})

test_that("a factor outcome says which level is good, and yes and no may be in any case", {
  d <- transform(small_trial(), status = factor(y > -1, labels = c("alive", "dead")))
  expect_message(fixed(status ~ x1, d, arm, validate = FALSE), 'counts "dead" as good')
  d$cured <- factor(ifelse(d$arm == 2, "Yes", ifelse(d$x2 > 4, "YES", "no")), c("Yes", "YES", "no"))
  expect_message(fit <- suppressWarnings(fixed(cured ~ x1, d, arm, validate = FALSE)), 'counts "Yes" as good')
  expect_equal(unique(as.character(predict(fit))), "2")
  d$died <- factor(ifelse(d$y < -1, "yes", "no"), c("yes", "no"))
  expect_message(fixed(died ~ x1, d, arm, validate = FALSE), 'counts "no" as good')
})

test_that("Python's checks see R's other columns and names", {
  d <- transform(small_trial(), CNSR = 1 * (cnt < 2), patient = paste0("p", 1:150))
  expect_warning(fixed(x2 ~ x1, d, arm, event = CNSR, horizon = 3, validate = FALSE), "1 is censored")
  expect_warning(restricted_mean(d$x2, d$CNSR, 3), "1 is censored")
  expect_warning(fixed(y ~ x1, transform(d, period = arm + cnt), arm, validate = FALSE), "shares change with 'period'")
  later <- transform(d, y = rev(y), x1 = x1 + 0.01)[1:100, ]
  expect_warning(evaluate(small_fit(y ~ x1, d), later), "100 values of 'patient' are in the training data")
})
