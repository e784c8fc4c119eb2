d <- load_donors()[1:300, ]
fit <- stacked(units ~ log(ferritin) + mcv, d, interval, c(16, 14, 12), seed = 0, validate = FALSE)
judged <- cross_validate(fit, cv = 2)
d$gain <- judged$scores[, "12"] - judged$scores[, "16"]

test_that("a projection is lm on the scores, with R's own terms and columns that the fit does not hold", {
  for (terms in c(~ log(ferritin) + mcv, ~ splines::ns(age, 2) + donor_status, ~1)) {
    found <- tidy(projection(judged, terms))
    expect_equal(found$estimate[found$arm == 12], unname(coef(lm(update(terms, gain ~ .), d))))
  }
  expect_equal(projection(judged)$coef, projection(judged, ~ log(ferritin) + mcv)$coef)
  narrow <- tidy(projection(judged, "age")[3:4, ], conf.level = 0.5)
  expect_equal(narrow$conf.high - narrow$estimate, qnorm(0.75) * narrow$std.error, tolerance = 0.01)
  expect_equal(rownames(confint(projection(judged, "age")))[2], "age: 14")
  expect_error(projection(judged, ~ splines::ns(units + age, 2)), "reads 'units'")
})

test_that("a curve takes a column as subgroups do, and is drawn", {
  found <- effect_curve(judged, donor_status)
  expect_equal(found$gain[found$arm == 12], as.vector(tapply(d$gain, d$donor_status, mean)))
  expect_false(anyDuplicated(tidy(found)$component) > 0)
  curve <- effect_curve(judged, ~ferritin)
  expect_equal(plot(curve, draw = FALSE)$at, curve$at)
  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  plot(curve)
  expect_true(graphics::par("xlog"))
  expect_silent(plot(found))
  expect_silent(plot(calibration(judged)))
  expect_error(effect_curve(judged, units > 5), "along reads 'units'")
  expect_error(effect_curve(judged), "Name the column")
})

test_that("held-out effects, their calibration and the test reach R and its report", {
  found <- subset(calibration(judged, groups = 2), arm == 12)
  expect_equal(weighted.mean(found$predicted, found$nobs), mean(judged$effects[, "12"]))
  expect_equal(weighted.mean(found$gain, found$nobs), mean(d$gain))
  expect_match(judged$evaluation$verdict, "best for all")
  expect_lt(glance(judged)$qualitative_pvalue, 0.2)
  d$predicted <- judged$effects[, "12"]
  expect_error(subgroups(judged, predicted, d), "fitted to this trial's outcomes")
  page <- paste(readLines(report(fit, tempfile(), judged)), collapse = " ")
  expect_match(page, "really gain more")
})
