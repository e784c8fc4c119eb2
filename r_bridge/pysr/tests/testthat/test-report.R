test_that("a fit prints its answer, and the summary has details, a table and LaTeX", {
  fit <- sr(units ~ log(ferritin) + mcv, load_donors(), interval, c(16, 14, 12), lam = 1e-4, seed = 0)
  printed <- capture.output(print(fit))
  expect_lte(length(printed), 10)
  expect_match(paste(printed, collapse = " "), "Maximises: Mean units.*Personalising helps.*Advice")
  expect_equal(head(capture.output(summary(fit)), length(printed)), printed)
  expect_false(grepl("quadprog", summary(fit)$text))
  expect_match(summary(fit, details = TRUE)$text, "quadprog")
  expect_match(knitr::kable(summary(fit))[3], sprintf("The rule +\\|%.3f", glance(fit)$value))
  for (each in list(summary(fit), heterogeneity(fit))) {
    expect_s3_class(toLatex(each), "Latex")
    expect_true("\\toprule" %in% toLatex(each))
  }
})

test_that("the report reads labels from attributes, and the user's own come first", {
  d <- load_donors()[1:300, ]
  attributes(d$ferritin) <- list(label = "Serum iron store", units = "ug/L")
  attr(d$mcv, "label") <- "Not this"
  fit <- pls(units ~ ferritin + mcv, d, interval, c(16, 14, 12), subset = age > 20, seed = 0, validate = FALSE)
  path <- report(fit, tempfile(), cross_validate(fit, cv = 2), "A <title>", list(mcv = c("Cell volume", "fL")))
  page <- paste(readLines(path), collapse = " ")
  for (part in c("A &lt;title&gt;", "Serum iron store (ug/L)", "Cell volume (fL)", "2-fold cross-validation")) {
    expect_match(page, part, fixed = TRUE)
  }
  expect_false(grepl("Not this", page))
  expect_error(report(fit, path, cross_validate(update(fit, seed = 1), cv = 2)), "this same fit")
})

test_that("a tree's conditions are in the column's own unit, and by its labels", {
  set.seed(1)
  d <- data.frame(z = 10 * sample(6, 400, TRUE), dose = 0:1, code = sample(2, 400, TRUE))
  d$sex <- haven::labelled(d$code, c(male = 1, female = 2))
  d$y <- d$dose * ifelse(d$code == 2 & d$z > 30, 3, -3) + rnorm(400, sd = 0.3)
  for (formula in c(y ~ log(z) + sex, y ~ log(z) + factor(sex))) {
    leaves <- summary(rule_tree(formula, d, dose, seed = 0, validate = FALSE))$leaves
    conditions <- sort(strsplit(leaves$condition[leaves$arm == 1], " and ")[[1]])
    expect_match(paste(conditions, collapse = "; "), "^sex is female; z > 3[05]$")
  }
})

test_that("a collaborator validates a saved rule", {
  d <- load_donors()
  fit <- pls(units ~ log(ferritin) + mcv, d[1:600, ], interval, c(16, 14, 12), strata = donor_status, seed = 0,
             validate = FALSE)
  rule <- read_rule(write_rule(fit, tempfile()))
  new <- d[601:884, ]
  found <- evaluate(rule, new)
  expect_equal(found$arms, evaluate(fit, new)$arms)
  expect_equal(sum(subgroups(found, age > 30)$nobs), 3 * 284)
  expect_match(paste(readLines(report(rule, tempfile(), found)), collapse = " "), "judged on 284 new subjects")
  theirs <- data.frame(new[c("ferritin", "mcv")], blood = new$units, weeks = new$interval)
  expect_error(evaluate(rule, theirs), "Pass outcome=")
  told <- evaluate(rule, theirs, weeks, outcome = blood, strata = character())
  expect_equal(told$arms, evaluate(fit, new, strata = character(), outcome = units + 0)$arms)
  expect_output(print(evaluate(fit, new, outcome = pmin(units, 7))), "Mean pmin(units, 7)", fixed = TRUE)
  new$ok <- as.numeric(new$units > 6)
  arms_by <- function(...) suppressWarnings(evaluate(fit, new, ..., seed = 0))$arms
  expect_equal(arms_by(outcome = factor(ok)), arms_by(outcome = ok))
})

test_that("the data behind each plot can be had", {
  d <- load_donors()[1:300, ]
  fit <- stacked(units ~ ferritin + donor_status, d, interval, c(16, 14, 12), seed = 0, validate = FALSE)
  grid <- plot(fit, "boundary", along = ~ ferritin + donor_status, draw = FALSE)
  expect_equal(unname(predict(fit, grid)), grid$arm)
  curves <- plot(fit, "effects", along = ~donor_status, draw = FALSE)
  by_hand <- colMeans(predict(fit, transform(d, donor_status = "new"), "effects"))
  expect_equal(curves$effect[curves$donor_status == "new"], unname(by_hand))
  overlap <- plot(fit, "overlap", draw = FALSE)
  on_14 <- d$interval == 14
  expect_equal(overlap$probability[overlap$given & overlap$arm == 14], rep(mean(on_14), sum(on_14)))
  chain <- sr(units ~ ferritin + mcv, d, interval, c(16, 14, 12), risk = deferrals, tradeoff = 1, lam = 1e-4, seed = 0)
  arrows <- plot(chain, "tree", draw = FALSE)
  expect_equal(as.vector(tapply(arrows$nobs, arrows$arm, sum)[chain$order]), chain$assigned)
  gains <- plot(chain, "gain", draw = FALSE)
  expect_equal(gains$gain_upper[gains$arm == glance(chain)$best_arm], glance(chain)$gain_upper)
  others <- list(chain, subgroups(chain, donor_status), frontier(chain, 1, cv = 2), compare(list(a = chain), 2, 1))
  expect_equal(vapply(others, function(x) nrow(plot(x, draw = FALSE)), 0), c(2, 4, 4, 4))
})

test_that("R's idioms work, or say what to write", {
  d <- load_donors()[1:200, ]
  quick <- function(...) pls(units ~ ferritin, d, ..., order = c(16, 14, 12), seed = 0, validate = FALSE)
  expected <- quick("interval", adjust = c("age", "bmi"))
  expect_equal(quick(interval, adjust = c(age, bmi))$rule, expected$rule)
  wrap <- function(arm, one) quick({{ arm }}, adjust = c({{ one }}, bmi))
  expect_equal(wrap(interval, age)$rule, expected$rule)
  found <- cross_validate(expected, cv = 2)
  expect_equal(subgroups(found, ~donor_status)$gain, subgroups(found, "donor_status")$gain)
  expect_error(subgroups(found, ~ donor_status + age), "interaction")
  expect_error(subgroups(found, c("donor_status", "age")), "interaction")
  expect_error(quick(interval, propensity = ~age), 'propensity = "logistic"')
  expect_error(predict(expected, d, type = "effects"), "stacked()", fixed = TRUE)
  expect_error(auto(units ~ age, d, interval, candidates = "rule_tree"), "'stack'. Did you mean 'tree'")
  expect_error(auto(units ~ age, d, interval, candidates = list(sr)), "Give their names")
  expect_error(rule_tree(units ~ age, d, interval, depth = 4), "depth = 4 is too deep")
})

test_that("a rule is written with the evaluation that is given", {
  fit <- pls(units ~ ferritin, load_donors()[1:200, ], interval, seed = 0, validate = FALSE)
  found <- cross_validate(fit, cv = 2, alpha = 0.2)
  loaded <- read_rule(write_rule(fit, tempfile(), found))
  expect_equal(glance(loaded)[c("value", "gain_lower")], glance(found)[c("value", "gain_lower")])
  expect_error(write_rule(update(fit, . ~ mcv), tempfile(), found), "same fit")
})
