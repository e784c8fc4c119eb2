skip_without_python()
d <- small_trial(240)[240:1, ]
d$x1[2] <- NA
fit <- pls(y ~ x1 + x2, d, arm, seed = 0)
judged <- cross_validate(fit)
used <- d[-2, ]

test_that("the test names the term that matters, also from a file", {
  found <- heterogeneity(fit)
  expect_equal(tidy(found)$p.value < 0.01, c(TRUE, FALSE))
  expect_equal(glance(found)$p.value, glance(fit)$heterogeneity_pvalue)
  expect_equal(heterogeneity(read_rule(write_rule(fit, tempfile())))$table, found$table)
  expect_output(print(found), "x1")
})

test_that("subgroups are nearly means of the scores, by a column that the fit does not hold", {
  expect_equal(rownames(judged$scores), rownames(used))
  found <- subgroups(judged, g)
  expect_equal(found$value, as.vector(t(rowsum(judged$scores, used$g) / as.vector(table(used$g)))), tolerance = 0.03)
  expect_equal(found$value_se[1], sd(judged$scores[used$g == "low", 1]) / sqrt(found$nobs[1]), tolerance = 0.1)
  expect_equal(as.data.frame(subgroups(fit, "g")), as.data.frame(found))
  expect_equal(subgroups(fit, d$g)$gain, found$gain)
  expect_true(all(confint(found, level = 0.5)[1:9, 1] > found$value_lower))
  expect_equal(glance(suppressWarnings(subgroups(fit)))$nobs, 239)
  expect_error(subgroups(fit, y > 0), "before treatment")
  expect_error(subgroups(fit, g, transform(d, y = rev(y))), "differs")
})

test_that("every result gives Python's intervals at any level", {
  narrow <- cross_validate(fit, alpha = 0.2)
  expect_equal(tidy(judged, conf.level = 0.8), as.data.frame(narrow))
  expect_equal(glance(judged, conf.level = 0.8), glance(narrow))
  row <- glance(narrow)
  expect_equal(confint(fit, "gain", 0.8)[1, ], c("10 %" = row$gain_lower, "90 %" = row$gain_upper))
  expect_equal(tidy(bootstrap(fit, 4), conf.level = 0.5)$conf.low, bootstrap(fit, 4, 0.5)$importance$lower)
  compared <- compare(list(worse = fixed(y ~ x1 + x2, d, arm, validate = FALSE), a = fit), repeats = 1, seed = 0)
  behind <- subset(tidy(compared, conf.level = 0.8), term == "difference")
  expect_equal(behind$conf.high, behind$estimate + qt(0.9, 238) * behind$std.error, tolerance = 0.002)
  expect_equal(glance(compared)$value, compared$table$value[2])
})

test_that("a guideline is a function, a column, an expression or values", {
  guideline <- function(data) with(data, ifelse(x2 > 3, 3, 1))
  d$advice <- guideline(d)
  new <- transform(small_trial(), x1 = rev(x1), y = y + 1)
  new$advice <- guideline(new)
  given <- function(...) fixed(y ~ x2, d, "arm", ..., seed = 0, validate = FALSE)
  fits <- list(a = given(rule = guideline), b = given(rule = advice), c = given(rule = ifelse(x2 > 3, 3, 1)))
  for (each in fits) {
    expect_equal(as.integer(predict(each, new)), new$advice)
    expect_equal(evaluate(each, new)$evaluation$ipw_value, evaluate(fits$b, new)$evaluation$ipw_value)
  }
  fits$d <- given(rule = rev(rev(as.character(d$advice))))
  expect_equal(compare(fits, repeats = 1, seed = 0)$table$difference[1:4], rep(0, 4))
  expect_error(predict(fits$d, new), "function of the data frame")
  expect_error(write_rule(fits$a, tempfile()), "R code")
  expect_error(given(rule = function(data) 7), "7")
  expect_error(given(rule = function(data) 1 + (data$y + data$x2 > 1)), "reads 'y'")
})

test_that("best can be updated, and keeps its price", {
  found <- frontier(update(fit, risk = arm + x2, tradeoff = 0.1, validate = FALSE), c(0.5, 1))
  expect_equal(subset(tidy(found), term == "harm")$conf.low, found$table$harm_lower)
  repriced <- best(found, found$table$fitted_harm[1]) # a stack's rule would otherwise differ a little
  expect_true(repriced$spec$risk_apart && eval(repriced$call)$spec$risk_apart)
  for (limit in c(10, min(found$table$fitted_harm))) {
    chosen <- best(found, limit)
    updated <- update(chosen, validate = TRUE)
    expect_equal(glance(updated), glance(chosen))
    expect_equal(predict(updated), predict(chosen))
  }
})

test_that("a cost is named by arm, and a budget's price is kept", {
  priced <- update(fit, risk = c("3" = 5, "1" = 0, "2" = 1), tradeoff = 0.1, validate = FALSE)
  expect_equal(evaluate(priced, transform(small_trial(), y = y + 1))$outcomes$harm[-1], c(0, 1, 5))
  chosen <- suppressWarnings(best(frontier(priced, c(0, 2)), 1.2))
  expect_lte(mean(c(0, 1, 5)[predict(chosen)]), 1.2)
  expect_equal(predict(update(chosen)), predict(chosen))
})

test_that("augment has the variables of a spline", {
  expect_equal(augment(small_fit(y ~ splines::ns(x2, 3), d))$x2, d$x2)
})

test_that("broom does not mask bootstrap", {
  skip_if_not(nzchar(system.file(package = "broom")))
  expect_true("bootstrap" %in% conflictRules("broom")$exclude)
})

test_that("mice pools each row of an evaluation or of subgroups with its like", {
  skip_if_not_installed("mice")
  other <- cross_validate(fit, cv = 2)
  for (results in list(list(judged, other), list(subgroups(judged, g), subgroups(other, g)))) {
    tables <- lapply(results, tidy)
    pooled <- merge(tables[[1]][c("term", "component")], mice::pool(results)$pooled, sort = FALSE)
    estimates <- sapply(tables, `[[`, "estimate")
    expect_equal(pooled$estimate, rowMeans(estimates))
    expect_equal(pooled$t, rowMeans(sapply(tables, `[[`, "std.error")^2) + 1.5 * apply(estimates, 1, var))
  }
  expect_equal(mice::pool(list(subgroups(judged, x2), subgroups(other, x2 + 1)))$pooled$m, rep(2, 24))
  expect_error(mice::pool(list(fit, fit)), "Pool its evaluations")
})

test_that("a rule with one arm offers no limit or standard error for the gain", {
  one <- fixed(x1 ~ x2, d, arm, seed = 0)
  expect_equal(c(glance(one)$gain_upper, glance(one)$gain_se, confint(one, "gain")[[2]]), rep(NA_real_, 3))
})
