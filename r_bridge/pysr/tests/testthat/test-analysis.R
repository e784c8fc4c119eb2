skip_without_python()

test_that("the frontier's best rule or arm can be fitted and judged again", {
  fit <- quick_fit(units ~ log(ferritin) + mcv, load_donors()[1:250, ], risk = "deferrals", tradeoff = 1, lam = 1e-3)
  found <- frontier(fit, c(0, 1), cv = 2)
  expect_equal(found$table$harm[2], cross_validate(fit, cv = 2)$outcomes$harm[1])
  chosen <- best(found, max_risk = 5)
  expect_equal(chosen$spec$options$tradeoff, found$table$tradeoff[which.max(found$table$fitted_benefit)])
  expect_equal(cross_validate(chosen)$evaluation, summary(chosen)$evaluation)
  safest <- best(found, max_risk = min(found$table$harm))
  expect_equal(cross_validate(safest, cv = 2)$arms$share, c(1, 0, 0))
  expect_error(best(found, max_risk = 0), "qualifies", class = "pysr_error")
  expect_equal(bootstrap(fit, 3)$importance$importance, summary(fit)$importance$overall)
})

test_that("a guideline that best() picks stays that guideline", {
  d <- load_donors()[1:400, ]
  fit <- fixed(units ~ ferritin, d, interval, c(16, 14, 12), rule = ifelse(ferritin < 30, 16, 12),
               risk = deferrals, tradeoff = 2, seed = 0, validate = FALSE)
  chosen <- best(frontier(fit, 2, cv = 2), max_risk = 0.6)
  expect_equal(predict(chosen), predict(fit))
  expect_equal(predict(update(chosen)), predict(fit))
  expect_equal(predict(chosen, d), predict(fit))
  expect_equal(cross_validate(chosen)$evaluation$value, glance(chosen)$value)

  one_arm <- best(frontier(fit, 2, cv = 2), max_risk = 0.12)
  expect_equal(as.character(unique(predict(one_arm))), "16")
  expect_equal(cross_validate(one_arm)$evaluation$value, glance(one_arm)$value)
})

test_that("a gain that could not be estimated has no interval in the tables or the plot", {
  fit <- auto(Surv(time, status) ~ age + sex + obstruct + extent + differ + log2(nodes + 1), load_colon(), rx,
              horizon = 1825, missing = "keep", seed = 0)
  gains <- subset(tidy(cross_validate(fit)), term == "gain")
  expect_equal(gains$versus[is.na(gains$std.error)], c("best arm", "All Lev+5FU"))
  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  expect_equal(is.na(plot(fit, "gain")$gain_upper), c(FALSE, FALSE, TRUE))
})

test_that("without censoring a pseudo-observation is the time, cut at the horizon", {
  expect_equal(restricted_mean(c(1, 4, 2, 9), rep(TRUE, 4), 3, c("a", "a", "b", "b")), c(1, 3, 2, 3))
  expect_equal(levels(load_colon()$rx), c("Obs", "Lev", "Lev+5FU"))
})

test_that("the stack gives effects and outcomes, and its rules can be read", {
  d <- small_trial(300)
  fit <- stacked(y ~ x1 + x2, d, "arm", seed = 0, validate = FALSE)
  effects <- predict(fit, d, type = "effects")
  outcomes <- predict(fit, d, type = "outcomes")
  expect_equal(max.col(effects), as.integer(predict(fit)))
  expect_equal(outcomes[, "3"] - outcomes[, "1"], effects[, "3"], tolerance = 0.01)
  expect_equal(predict(read_rule(write_rule(fit, tempfile())), d, type = "effects"), effects)
  expect_equal(sum(summary(fit)$members$weight), 1)
  tree <- rule_tree(y ~ x1 + x2, d, "arm", depth = 2, seed = 0, validate = FALSE)
  expect_equal(as.character(summary(tree)$leaves$arm), c("1", "2", "3"))
  expect_match(sr(y ~ x1, d, "arm", guided = TRUE, seed = 0, validate = FALSE)$method, "guided")
})
