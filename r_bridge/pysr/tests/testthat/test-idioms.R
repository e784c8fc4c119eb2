skip_without_python()
d <- transform(small_trial(), site = rep(1:30, 5))

test_that("cluster(site) and (1 | site) are groups, also beside a dot and after update", {
  few <- d[c("y", "x1", "arm", "site")]
  right <- glance(pls(y ~ x1, few, "arm", groups = "site", seed = 0))
  expect_false(right$value_lower == glance(pls(y ~ x1, few, "arm", seed = 0))$value_lower)
  for (formula in c(y ~ x1 + cluster(site), y ~ . + survival::cluster(site), y ~ . + (1 | site))) {
    fit <- pls(formula, few, "arm", seed = 0)
    expect_equal(glance(fit), right)
  }
  expect_equal(glance(update(fit, . ~ .)), right)
  expect_error(small_fit(y ~ x1 + cluster(site), d, groups = "cnt"), "second time")
})

test_that("other packages' terms and arguments say what to write", {
  for (formula in c(y ~ x1 | site, y ~ (x1 | site), y ~ (1 | site / g), y ~ x1:cluster(site), y ~ (1 || site))) {
    expect_error(small_fit(formula, d), "groups = ", class = "pysr_error")
  }
  expect_error(small_fit(y ~ x1:strata(site), d), "term of its own")
  expect_error(small_fit(Surv(x2, cnt > 0) ~ x1, d), "horizon")
  expect_error(small_fit(restricted_mean(x2, cnt > 0, 3) ~ x1, d), "alone on the left")
  expect_error(sr(y ~ x1, d, "arm", cluster = site), "groups")
  expect_error(sr(y ~ x1, d, "arm", cost = 1), "tradeoff")
  expect_error(sr(y ~ x1, d, "arm", na.action = na.pass), "missing")
  expect_error(sr(y ~ x1, d, "arm", family = binomial()), "Leave it out")
  expect_error(sr(y ~ x1, d, "arm", random_state = 1), "seed")
})

test_that("restricted_mean reads a Surv object", {
  skip_if_not_installed("survival")
  d$s <- survival::Surv(d$x2, d$cnt > 0)
  expect_equal(restricted_mean(d$s, horizon = 3), restricted_mean(d$x2, d$cnt > 0, 3))
  expect_error(small_fit(s ~ x1, d), "horizon")
})

test_that("the left side is arithmetic", {
  expect_equal(coef(small_fit(y - 3 * x2 ~ x1, d)), coef(small_fit(z ~ x1, transform(d, z = y - 3 * x2))))
})

test_that("names and labels that JSON escapes work", {
  for (name in c("<b>x</b>", "a<\\/b", "a\\b\"c")) {
    d[[name]] <- d$x1
    expect_equal(unname(coef(small_fit(y ~ ., d[c("y", "arm", name)]))), unname(coef(small_fit(y ~ x1, d))))
  }
  d$tag <- ifelse(d$x1 > 0, "</b>", "b")
  expect_equal(decisions(small_fit(y ~ I(tag == "</b>"), d)), decisions(small_fit(y ~ I(x1 > 0), d)))
})

test_that("random formulas have the columns that model.matrix builds, after a file too", {
  forms <- expression(
    pmax(a, b, 0.3), pmin(a, 2, b), I(a - b^2), I(-a^2 + b), I(a %% 0.7), I(a %/% 0.7), log(abs(a) + 1, 3),
    ifelse(a > b, a, -b), I(a / (1 + exp(b))), sqrt(abs(a * b)), (a > 0.5 | b < -0.5), I(!a > 0.5), floor(a + b)
  )
  set.seed(2)
  d[c("u", "v", "w")] <- matrix(rnorm(450), 150)
  for (chosen in split(sample(rep(seq_along(forms), 2)), rep_len(1:7, 2 * length(forms)))) {
    terms <- vapply(unique(chosen), function(i) {
      columns <- lapply(sample(c("x1", "u", "v", "w"), 2), as.name)
      deparse1(do.call(substitute, list(forms[[i]], stats::setNames(columns, c("a", "b")))))
    }, "")
    formula <- reformulate(c(terms, "x1:x2"), "y")
    fit <- small_fit(formula, d)
    expect_equal(decisions(read_rule(write_rule(fit, tempfile())), d), model.matrix(formula, d) %*% coef(fit))
  }
})
