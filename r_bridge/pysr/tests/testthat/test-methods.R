skip_without_python()
donors <- load_donors()
fit <- quick_fit(units ~ age + log(ferritin) + mcv, risk = "deferrals", tradeoff = 2, validate = TRUE)

test_that("the methods return plain R objects", {
  expect_output(print(fit), "Personalising helps")
  expect_output(print(summary(fit, details = TRUE)), "S1: 16 vs 14, 12")
  expect_s3_class(predict(fit, donors), "ordered")
  expect_equal(predict(fit, donors), predict(fit))
  expect_length(predict(fit, donors[0, ]), 0)
  expect_equal(tidy(fit)$estimate, as.vector(coef(fit)))
  expect_equal(sum(subset(tidy(fit, importance = TRUE), step == "overall")$importance), 1)
  expect_equal(glance(fit)$value, cross_validate(fit)$evaluation$value)
  expect_equal(augment(fit)$.fitted, augment(fit, newdata = donors)$.fitted)
  expect_true(all(rapply(unclass(fit), function(part) is.atomic(part) || is_code(part))))
})

test_that("plots draw and leave the margins as they were", {
  pdf(NULL)
  on.exit(dev.off())
  margins <- par("mai")
  expect_equal(utils::tail(plot(fit)$term, 1), "log(ferritin)")
  expect_equal(plot(fit, "gain")$arm, c("16", "14", "12"))
  expect_equal(par("mai"), margins)
})

test_that("every model fits, is compared, and survives the JSON file", {
  models <- list(pls = pls, dlearn = dlearn, acwl = acwl, ordinal_q = ordinal_q, fixed = fixed)
  fits <- lapply(models, function(model) quick_fit(units ~ log(ferritin) + mcv, model = model))
  fits$auto <- quick_fit(units ~ log(ferritin) + mcv, model = auto, candidates = "OrdinalQ")
  for (each in fits) {
    loaded <- read_rule(write_rule(each, tempfile()))
    expect_equal(predict(loaded, donors), predict(each))
    expect_equal(tidy(loaded), tidy(each))
    expect_equal(summary(loaded)$text, summary(each)$text)
  }
  table <- compare(fits[c("pls", "fixed")], repeats = 2, seed = 0, n_jobs = 2)$table
  expect_equal(table$model, c("pls", "fixed", "All 16", "All 14", "All 12"))
  expect_equal(table$ipw_value[3], mean(donors$units[donors$interval == 16]))
})

test_that("a rule is evaluated on new subjects", {
  half <- quick_fit(units ~ log(ferritin), donors[1:442, ], propensity = c("12" = 1, "14" = 1, "16" = 1) / 3)
  new <- donors[443:884, ]
  expect_equal(evaluate(half, new)$evaluation$ipw_value, mean(new$units[predict(half, new) == new$interval]))
  known <- quick_fit(units ~ log(ferritin), donors[1:442, ], propensity = matrix(1 / 3, 442, 3))
  expect_equal(coef(known), coef(half))
})

test_that("Python's errors and warnings arrive as R conditions", {
  expect_error(quick_fit(units ~ age, kernel = "gausian"), "^kernel='gausian' is not known", class = "pysr_error")
  expect_error(quick_fit(units ~ age, kernal = "gaussian"), "Did you mean 'kernel'")
  expect_error(quick_fit(units ~ nothing), "nothing")
  expect_error(predict(fit, donors["age"]), "'ferritin' is missing")
  expect_error(predict(fit, new_data = donors), "new_data")
  expect_error(read_rule(tempfile()), "No such file", class = "pysr_error")
  expect_warning(predict(fit, transform(donors, mcv = 10 * mcv)), "far outside", class = "pysr_warning")
  expect_error(install_pysr("pysr"), "unrelated")
})

test_that("a screen can be an R function", {
  expect_equal(quick_fit(units ~ age + mcv, screen = function(x, labels, weights) 2)$covariates, "mcv")
  expect_error(quick_fit(units ~ age + mcv, screen = function(...) stop("my reason")), "my reason")
})

test_that("unseeded fits follow set.seed and advance the stream, and seeded ones leave it", {
  draw <- function(...) fixed(units ~ age, donors, "interval", validate = FALSE, ...)$seed
  set.seed(1)
  seeds <- replicate(2, draw())
  expect_false(seeds[1] == seeds[2])
  set.seed(1)
  draw(seed = 5)
  expect_equal(replicate(2, draw()), seeds)
})

test_that("glance gives the level that is asked for", {
  expect_equal(glance(fit, conf.level = 0.9)[4:10], cross_validate(fit, alpha = 0.1)$evaluation[1:7])
  expect_gt(glance(fit, conf.level = 0.9)$gain_lower, glance(fit)$gain_lower)
  expect_error(glance(fit, conf.level = 90), "between 0 and 1")
})

test_that("no method ignores an argument", {
  for (method in c(summary, augment, predict)) {
    expect_error(method(fit, nonsense = unknown), "nonsense", class = "pysr_error")
  }
  for (method in c(print, coef, nobs, formula, tidy, glance)) {
    expect_warning(capture.output(method(fit, digits = 3)), "digits", class = "pysr_warning")
  }
  expect_warning(capture.output(print(summary(fit), digits = 2)), "digits")
  expect_warning(tidy(fit, conf.int = TRUE), "bootstrap")
  expect_warning(both <- augment(fit, donors, donors[1:3, ]), "not used: data")
  expect_equal(both, augment(fit, newdata = donors[1:3, ]))
})

test_that("a fit keeps only the members that its terms take from a large object", {
  big <- list(x = 0.3, cuts = list(low = 2, rest = runif(1e5)), other = 1, rest = runif(1e5))
  above <- function(value) value > big[["cuts"]]$low
  trial <- small_trial()
  kept <- sr(y ~ I(x1 > big$x) + above(x2), trial, "arm", lam = 0.01, baseline = "ols", seed = 0, validate = FALSE)
  expect_lt(length(serialize(kept, NULL)), 4e5)
  expect_length(coef(update(kept, . ~ . + I(cnt > big$other)))[, 1], 4)
  big$x <- big$cuts$low <- 3
  expect_equal(decisions(update(kept)), decisions(small_fit(y ~ I(x1 > 0.3) + I(x2 > 2))))
  expect_identical(used_part(big, quote(big), list(quote(big$x + m[, length(big)]))), big)
})

test_that("arms are spelt as R spells them, in every table and after a file", {
  d <- small_trial()
  for (doses in list(c(1e-4, 1 / 3, 1e5), ordered(c(0, 5e4, 1e5)))) {
    d$dose <- doses[d$arm]
    labels <- as.character(doses)
    found <- pls(y ~ x1, d, "dose", seed = 0)
    for (each in list(found, read_rule(write_rule(found, tempfile())))) {
      expect_equal(levels(predict(each, d)), labels)
      expect_equal(colnames(coef(each)), labels)
      expect_equal(summary(each)$arms$arm, labels)
      expect_true(glance(each)$best_arm %in% labels)
    }
    expect_equal(sum(predict(found) == d$dose), sum(as.integer(predict(found)) == d$arm))
    expect_equal(compare(list(a = found), repeats = 1, seed = 0)$table$model[-1], paste("All", labels))
  }
})

test_that("a factor of numbers keeps its order, and the steps spell its arms", {
  d <- transform(small_trial(), dose = c(1e5, 14, 12)[arm])
  expect_equal(small_fit(y ~ x1, d, factor(d$dose, c(1e5, 14, 12)))$order, c("1e+05", "14", "12"))
  expect_equal(summary(small_fit(y ~ x1, d, "dose"))$steps$comparison[1], "12 vs 14, 1e+05")
})

test_that("R's NA causes no warning from NumPy", {
  d <- small_trial()
  d$x2[1] <- NA
  expect_silent(small_fit(y ~ x1 + x2, d))
})

test_that("update keeps the fit's own constants and functions", {
  d <- small_trial()
  first <- local({
    k <- 0.5
    bend <- function(x) abs(x - 3)
    pls(y ~ I(x1 > k) + bend(x2), d, "arm", seed = 0, validate = FALSE)
  })
  k <- 2
  bend <- sqrt
  right <- pls(y ~ I(x1 > 0.5) + abs(x2 - 3) + cnt, d, "arm", seed = 0, validate = FALSE)
  expect_equal(unname(coef(update(first, formula. = . ~ . + cnt))), unname(coef(right)))
  expect_equal(coef(update(update(first, seed = 1), seed = 0)), coef(first))
})

test_that("whole and fractional arms keep R's labels", {
  d <- transform(small_trial(), arm = c(0, 2.5, 5)[arm])
  labels <- c("0", "2.5", "5")
  fit <- pls(y ~ x1, d, "arm", seed = 0)
  expect_equal(levels(predict(fit)), labels)
  expect_equal(predict(fit, d), predict(fit))
  expect_equal(fit$order, labels)
  expect_equal(summary(fit)$arms$arm, labels)
  expect_equal(colnames(coef(fit)), labels)
})

test_that("evaluate takes the values that were not columns", {
  d <- transform(small_trial(300), site = rep(1:60, 5))
  old <- d[1:150, ]
  new <- d[151:300, ]
  known <- matrix(1 / 3, 150, 3)
  named <- small_fit(y ~ x1, old, risk = "x2", tradeoff = 1, groups = "site", propensity = known)
  valued <- small_fit(y ~ x1, old[c("y", "x1")], old$arm, risk = old$x2, tradeoff = 1, groups = old$site,
                      propensity = known)
  found <- evaluate(valued, new[c("y", "x1")], new$arm, new$x2, new$site, known)
  expect_equal(found$evaluation, evaluate(named, new, propensity = known)$evaluation)
  expect_error(evaluate(named, new), "Pass `propensity`")
})

test_that("rows keep their names, and a bootstrap shows with its own fit only", {
  d <- small_trial()[150:21, ]
  d$x1[2] <- NA
  small <- small_fit(y ~ x1 + x2, d)
  found <- bootstrap(small, 3)
  expect_equal(rownames(augment(small)), rownames(d)[-2])
  expect_equal(found$agreement$row, rownames(d)[-2])
  expect_output(print(summary(small, bootstrap = found)), "3 bootstrap resamples")
  expect_error(summary(fit, bootstrap = found), "same fit")
  pdf(NULL)
  on.exit(dev.off())
  expect_equal(utils::tail(plot(small, bootstrap = found)$upper, 1), found$importance$upper[1])
})

test_that("options that could be misread are refused", {
  expect_error(small_fit(y ~ x1, maximize = NA), "TRUE or FALSE")
  expect_error(small_fit(y ~ x1, reestimate = NA), "TRUE or FALSE")
  expect_error(quick_fit(units ~ age, validate = 1), "TRUE or FALSE")
  expect_error(small_fit(y ~ x1, propensity = rep(1 / 3, 3)), "by its arm")
})

test_that("a fit gives its formula and can be updated", {
  d <- small_trial()[c("y", "arm", "x1", "x2")]
  first <- sr(y ~ ., d, "arm", lam = 1, baseline = "ols", seed = 0, validate = FALSE)
  expect_equal(formula(first), y ~ x1 + x2)
  expect_equal(coef(update(first, . ~ . - x2, lam = 0.01)), coef(small_fit(y ~ x1)))
})
