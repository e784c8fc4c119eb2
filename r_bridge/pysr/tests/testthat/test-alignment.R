skip_without_python()

test_that("an outcome's NA level is a missing outcome", {
  colon <- load_colon()
  colon$alive <- addNA(factor(replace(colon$status, 1:200, NA), c(1, 0), c("dead", "alive")))
  expect_warning(fit <- pls(alive ~ age, colon, rx, seed = 1, validate = FALSE), "200 of 929 rows")
  complete <- pls(I(1 - status) ~ age, colon[-(1:200), ], rx, seed = 1, validate = FALSE)
  expect_equal(nobs(fit), 729)
  expect_equal(coef(fit), coef(complete))
})

test_that("groups given by value are refused when subset reordered the rows", {
  colon <- load_colon()
  fit <- pls(status ~ age, colon, rx, subset = order(age), seed = 1, validate = FALSE)
  judged <- cross_validate(fit, cv = 2, seed = 1)
  expect_error(subgroups(judged, by = colon$sex), "reordered the rows")
  expect_error(subgroups(judged, by = age > 60 & colon$sex == 1), "reordered the rows")
  expect_equal(unique(subgroups(judged, by = sex)$nobs), as.vector(table(colon$sex)))
})
