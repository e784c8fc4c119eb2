skip_without_python()
d <- transform(small_trial(300), site = rep(c("a", "b", "c"), 100), w = runif(300, 1, 3), u = rnorm(300))
d <- transform(d, days = 365 * rexp(300, exp(-x1 * (arm - 2))), dead = rbinom(300, 1, 0.8), sex = rep(0:1, 150))
old <- d[1:200, ]
new <- d[201:300, ]
fit_of <- function(formula, data = old, ...) pls(formula, data, "arm", ..., seed = 0, validate = FALSE)
judged <- function(fit, data = new, ...) evaluate(fit, data, ...)$evaluation$value

test_that("a role is a column, bare or quoted, an expression, or values", {
  quoted <- fit_of(y ~ x1, weights = "w", strata = c("site", "sex"))
  expect_false(identical(coef(quoted), coef(fit_of(y ~ x1))))
  name <- "w"
  ten <- 10
  for (fit in list(
    pls(y ~ x1, old, arm, weights = w, strata = c(site, sex), seed = 0, validate = FALSE),
    fit_of(y ~ x1 + strata(site) + strata(sex), weights = name),
    fit_of(y ~ ., old[c("y", "x1", "arm", "w", "site", "sex")], weights = ten * w, strata = old[c("site", "sex")])
  )) {
    expect_equal(coef(fit), coef(quoted))
    expect_equal(judged(fit), judged(quoted))
  }
  expect_equal(judged(quoted, transform(new, v = w, w = 1), weights = v), judged(quoted))
  site <- "sex"
  expect_equal(fit_of(y ~ x1, strata = site)$spec$options$strata, "sex")
  cnt <- rep(1:50, 4)
  expect_warning(fit_of(y ~ x1, groups = cnt), "your own variable")
})

test_that("adjust takes names, a formula or a table, and prediction does not need it", {
  named <- fit_of(y ~ ., old[c("y", "arm", "x1", "u", "site")], adjust = c("u", "site"))
  expect_equal(named$variables, "x1")
  expect_equal(judged(fit_of(y ~ x1, adjust = ~ u + site)), judged(named))
  expect_equal(judged(fit_of(y ~ x1, old[c("y", "arm", "x1")], adjust = old[c("u", "site")])), judged(named))
  curved <- fit_of(y ~ x1, adjust = ~ splines::ns(x2, 2))
  expect_false(anyNA(predict(curved, new["x1"])))
  expect_false(judged(curved) == judged(curved, adjust = character()))
  expect_error(fit_of(y ~ x1, adjust = ~ round(y)), "gives the outcome")
})

test_that("Surv is event and horizon", {
  skip_if_not_installed("survival")
  d <- transform(d, years = days / 365, status = dead + 1)
  d$s <- survival::Surv(d$years, d$status)
  value <- function(formula, ...) judged(fit_of(formula, d[1:200, ], horizon = 1, ...), d[201:300, ])
  right <- value(years ~ x1, event = "dead")
  for (formula in c(Surv(days / 365, status == 2) ~ x1, survival::Surv(years, event = status) ~ x1, s ~ x1)) {
    expect_equal(value(formula), right)
  }
  expect_error(value(Surv(x2, years, dead) ~ x1), "counting")
  expect_error(value(Surv(years, dead, type = "left") ~ x1), "left")
  expect_error(value(Surv(years, factor(dead)) ~ x1), "mstate")
  expect_error(value(Surv(years, status) ~ x1 + status), "gives the event")
})

test_that("subset, na.action and a factor outcome are as in lm and glm", {
  expect_equal(coef(fit_of(y ~ x1, subset = x2 > 2, weights = old$w)),
               coef(fit_of(y ~ x1, old[old$x2 > 2, ], weights = w)))
  expect_equal(fit_of(y ~ x1, transform(old, arm = ordered(arm)), subset = arm != 2)$order, c("1", "3"))
  old$good <- factor(old$y > -1, labels = c("poor", "fine"))
  expect_equal(coef(fit_of(good ~ x1, old)), coef(fit_of(I(y > -1) ~ x1)))
  old$x1[3] <- NA
  padded <- predict(fit_of(y ~ x1, old, na.action = na.exclude))
  expect_equal(is.na(padded), is.na(predict(lm(y ~ x1, old, na.action = na.exclude))))
  expect_error(fit_of(y ~ x1, old, na.action = na.fail), "x1")
})

test_that("kept gaps get a recommendation, also in terms that R computes", {
  old$x1[1:20] <- NA
  fit <- fit_of(y ~ splines::ns(x1, 2) + cut(x1, c(-9, 0, 9)), old, missing = "keep")
  expect_equal(nobs(fit), 200)
  expect_equal(unname(predict(fit, data.frame(x1 = NA))), unname(predict(fit)[1]))
  expect_false(anyNA(predict(fit, old)))
})

test_that("the design survives update, best, compare, bootstrap and augment", {
  fit <- pls(Surv(days, dead) ~ x1 + strata(site), d, arm, horizon = 300, weights = w, adjust = ~u,
             risk = arm / 2 + u / 100, tradeoff = 1, seed = 0, validate = FALSE)
  safest <- best(frontier(fit, 0, cv = 2), max_risk = 0.6)
  expect_equal(safest$model, "Fixed")
  design <- c("horizon", "weights", "adjust", "strata", "event")
  expect_equal(safest$spec$options[design], fit$spec$options[design])
  expect_equal(cross_validate(safest)$evaluation, summary(safest)$evaluation)
  wider <- update(fit, . ~ . + x2)
  expect_equal(wider$spec$options, fit$spec$options)
  expect_true("wider" %in% compare(list(fit = fit, wider = wider), cv = 2, repeats = 1)$table$model)
  expect_equal(nrow(bootstrap(fit, 2)$agreement), 300)
  expect_equal(augment(fit)$.fitted, augment(fit, d)$.fitted)
})

test_that("the order of the rows may be calendar time, and another fit's arms are no guideline", {
  set.seed(1)
  d <- data.frame(x = rnorm(400), z = rnorm(400), y = rnorm(400), stage = rep(c("pilot", "main"), each = 200))
  d$arm <- rbinom(400, 1, ifelse(d$stage == "main", 0.8, 0.4))
  expect_warning(fixed(y ~ x, d, arm, validate = FALSE), "shares change along the rows")
  d$y <- d$y + d$arm * (d$x + d$z)
  d$advice <- predict(pls(y ~ x + z, d, arm, strata = stage, seed = 0, validate = FALSE))
  expect_warning(fixed(y ~ x + z, d, arm, strata = stage, rule = advice, validate = FALSE), "these same outcomes")
})

test_that("subgroups say when the data in the call have become another imputation", {
  set.seed(2)
  d <- data.frame(x = rnorm(200), y = rnorm(200), arm = 0:1, dm = rbinom(200, 1, 0.5), half = rep(1:2, each = 100))
  first <- d
  found <- cross_validate(fixed(y ~ x, d, arm, validate = FALSE), cv = 2)
  expect_silent(subgroups(found, dm))
  d$dm[1:20] <- 1 - d$dm[1:20]
  expect_warning(subgroups(found, dm), "'dm' of `d` has changed")
  expect_silent(subgroups(found, half))
  expect_equal(expect_silent(subgroups(found, dm, data = first))$nobs[1], sum(first$dm == 0))
})
