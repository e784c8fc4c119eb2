titration <- load_titration()
first <- decision(dose1 ~ age, model = ordinal_q)
second <- decision(dose2 ~ side_effects + dose1, when = score8 < 50, model = ordinal_q)
fit <- regime(score16, list(first, second), titration, missing = "keep", seed = 0)
quick <- function(..., data = titration) {
  regime("score16", list(...), data, missing = "keep", seed = 0, validate = FALSE)
}

test_that("a regime of one decision has the plain model's figures", {
  seen <- titration[!is.na(titration$score16), ]
  one <- regime("score16", list(first), seen, seed = 1)
  plain <- ordinal_q(score16 ~ age, seen, dose1, seed = 1)
  figures <- c("value", "value_lower", "gain", "gain_upper", "value_se")
  expect_equal(glance(one)[figures], glance(plain)[figures])
  expect_equal(predict(one, seen, "dose1"), predict(plain, seen))
})

test_that("it predicts where the decision arises, also after saveRDS and from a file", {
  arms <- predict(fit, titration, "dose2")
  expect_equal(unname(is.na(arms)), is.na(titration$score8) | titration$score8 >= 50)
  expect_gt(mean(arms == ifelse(titration$side_effects == 1, 20, 60), na.rm = TRUE), 0.9)
  kept <- tempfile()
  saveRDS(fit, kept)
  expect_equal(predict(readRDS(kept), titration, "dose2"), arms)
  loaded <- read_rule(write_rule(fit, tempfile()))
  expect_equal(predict(loaded, titration, "dose2"), arms)
  expect_equal(glance(loaded), glance(fit))
  expect_error(cross_validate(loaded), "holds no data")
})

test_that("its results are tidy, and agree with each other", {
  expect_output(print(fit), "Decision 2: dose2, if score8 < 50")
  expect_equal(tidy(fit)$decision, c("dose1", "dose2", "dose2"))
  again <- cross_validate(fit)
  expect_equal(again$sequences, summary(fit)$sequences)
  expect_equal(names(again$sequences)[1:3], c("dose1", "dose2", "value"))
  rows <- tidy(again)
  expect_equal(rows$estimate[rows$term == "value"], c(glance(fit)$value, again$sequences$value))
  expect_equal(unname(confint(fit, "gain")[1, ]), c(glance(again)$gain_lower, glance(again)$gain_upper))
  expect_gt(glance(again, conf.level = 0.8)$value_lower, glance(again)$value_lower)
  expect_equal(confint(again, level = 0.8), confint(fit, level = 0.8))
  expect_equal(nrow(as.data.frame(summary(fit))), 10)
  expect_match(paste(readLines(report(fit, tempfile(), again)), collapse = ""), "against fixed sequences")
  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  expect_identical(plot(fit), fit)
  expect_identical(plot(again), again)
})

test_that("values that are given for two decisions stay apart", {
  even <- matrix(1 / 3, 900, 3)
  uneven <- matrix(c(0.3, 0.35, 0.35), 900, 3, byrow = TRUE)
  by_table <- quick(
    decision(dose1 ~ age, model = fixed, arm = 10, propensity = even),
    decision(dose2 ~ 1, when = "score8 < 50", model = fixed, rule = function(d) 20, propensity = uneven)
  )
  by_arm <- quick(
    decision(dose1 ~ age, model = fixed, arm = 10, propensity = c(`10` = 1, `20` = 1, `40` = 1) / 3),
    decision(dose2 ~ 1, ~ score8 < 50, fixed, rule = function(d) 20, propensity = c(`20` = 6, `40` = 7, `60` = 7) / 20)
  )
  expect_equal(by_table$spec$columns[[".propensity1 (decision 2)"]], uneven[, 1])
  expect_equal(cross_validate(by_table, 2)$sequences, cross_validate(by_arm, 2)$sequences)
  expect_error(evaluate(by_table, titration), "propensity = list\\(dose1 = ...\\) for the new")
  judged <- suppressWarnings(evaluate(by_table, titration, propensity = list(dose1 = even, dose2 = uneven)))
  expect_equal(judged$sequences, suppressWarnings(evaluate(by_arm, titration))$sequences)
})

test_that("a decision keeps the values that its variables had", {
  made <- list()
  for (cut in c(45, 50)) {
    made <- c(made, list(decision(dose2 ~ 1, when = score8 < cut, model = fixed)))
  }
  arises <- !is.na(predict(quick(first, made[[1]]), titration, "dose2"))
  expect_equal(sum(arises), sum(titration$score8 < 45, na.rm = TRUE))
})

test_that("a condition that only R can compute is unknown where its input is", {
  titration$state <- ifelse(titration$score8 < 50, "ill", "well")
  flow <- function(step) as.data.frame(summary(quick(first, step, data = titration)))[2, -1]
  expected <- flow(decision(dose2 ~ 1, when = score8 < 50, model = fixed))
  expect_equal(flow(decision(dose2 ~ 1, when = state %in% "ill" & age > 0, model = fixed)), expected)
  expect_equal(expected$`dropped out`, "92")
  titration$state[is.na(titration$state)] <- "" # as read.csv gives it
  expect_equal(flow(decision(dose2 ~ 1, when = state %in% "ill", model = fixed)), expected)
})

test_that("what cannot be a regime is refused in R's words", {
  expect_error(quick(decision(dose1 ~ cut(dose2, c(0, 30, 90))), second), "later", class = "pysr_InputError")
  peeks <- function(d) ifelse(d$dose2 %in% 20, 10, 20)
  expect_error(quick(decision(dose1 ~ 1, model = fixed, rule = peeks), second), "a later treatment")
  expect_error(regime(Surv(score16, side_effects), list(first, second), titration), "censored")
  expect_error(decision(dose1 ~ .), "dot")
  expect_error(quick(decision(dose1 ~ age, weights = age)), "Pass it to regime")
  visits <- data.frame(id = rep(1:50, 2), dose = 1:2, score16 = 1:100)
  expect_error(quick(first, second, data = visits), 'direction = "wide"')
  expect_error(evaluate(fit$rules[[1]], titration), "whole regime")
  expect_error(bootstrap(fit), "one decision")
})
