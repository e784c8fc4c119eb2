skip_without_python()

trial <- small_trial()
fit <- small_fit(y ~ x1 + x2 + g, trial)

# What a plot puts on a PNG device, as a matrix of colours.
pixels <- function(drawing) {
  path <- tempfile(fileext = ".png")
  on.exit(unlink(path))
  png(path, 700, 500, res = 100)
  tryCatch(force(drawing), finally = dev.off())
  as.matrix(as.raster(png::readPNG(path)[, , 1:3]))
}

# The ends of Python's palette, for the first arm and the last.
first_arm <- "#471365"
last_arm <- "#CAE11F"
columns_of <- function(picture, colour) col(picture)[picture == colour]

test_that("the boundary has each arm on its true side, and survives saveRDS", {
  picture <- pixels(plot(unserialize(serialize(fit, NULL)), "boundary", along = ~ x1 + x2))
  expect_gt(length(columns_of(picture, first_arm)), 10000)
  expect_lt(median(columns_of(picture, first_arm)) + 100, median(columns_of(picture, last_arm)))
  expect_identical(picture, pixels(plot(fit, "boundary", along = c("x1", "x2"))))
})

test_that("`at` holds a covariate, and `xlim` moves the view", {
  low <- pixels(plot(fit, "boundary", along = ~ x2 + g, at = list(x1 = -2)))
  high <- pixels(plot(fit, "boundary", along = ~ x2 + g, at = list(x1 = 2)))
  expect_gt(sum(low == first_arm), 100 * sum(high == first_arm))
  right <- pixels(plot(fit, "boundary", along = ~ x1 + x2, xlim = c(1, 2), main = "$5 or $6"))
  expect_gt(sum(right == last_arm), 100 * sum(right == first_arm))
})

test_that("the steps, the overlap and the effects are drawn in their own panel", {
  stack <- stacked(y ~ x1, trial, "arm", seed = 0, validate = FALSE)
  drawings <- alist(plot(fit, "tree"), plot(fit, "overlap"), plot(stack, "effects", along = ~x1))
  for (drawing in drawings) {
    picture <- pixels({
      par(mfrow = c(1, 2))
      margins <- par("mai")
      expect_invisible(eval(drawing))
      expect_equal(par("mai"), margins)
    })
    expect_gt(length(unique(c(picture[, 1:350]))), 100)
    expect_true(all(picture[, 352:700] == "#FFFFFF"))
  }
})

test_that("a result without a plot says what can be drawn", {
  expect_error(plot(heterogeneity(fit)), "no plot of its own.*gain")
})

test_that("a tree is drawn without its data", {
  tree <- rule_tree(y ~ x1, trial, "arm", seed = 0, validate = FALSE)
  path <- tempfile(fileext = ".json")
  write_rule(tree, path)
  picture <- pixels(plot(read_rule(path), "tree"))
  expect_true(all(c(first_arm, last_arm) %in% picture))
  expect_error(pixels(plot(read_rule(path), "overlap")), "holds no data")
})

test_that("the forest plot puts the table's gains where they belong", {
  found <- subgroups(pls(y ~ x1, trial, "arm", seed = 0, validate = FALSE), by = x1 > 0)
  side <- function(group) median(columns_of(pixels(plot(found[found$group == group, ], xlim = c(-6, 6))), last_arm))
  expect_lt(side("FALSE") + 100, side("TRUE"))
  expect_error(plot(found[0, ]), "some of its rows")
})

test_that("a frontier with costs has the line of random allocation", {
  priced <- pls(y ~ x1, trial, "arm", risk = c(`1` = 0, `2` = 1, `3` = 2), tradeoff = 1, seed = 0, validate = FALSE)
  found <- frontier(priced, c(0, 1), cv = 2)
  of_arms <- utils::tail(found$table$benefit, 3)
  expect_equal(which.max(of_arms), 2)
  expect_equal(found$random_allocation, data.frame(harm = c(0, 1, 2), benefit = of_arms[c(1, 2, 2)]))
  moved <- found
  moved$random_allocation$benefit <- rep(mean(of_arms), 3)
  expect_false(identical(pixels(plot(found)), pixels(plot(moved))))
})

test_that("one step's importance and a comparison's shares can be drawn", {
  pdf(NULL)
  on.exit(dev.off())
  expect_equal(plot(fit, step = "S1")$S1, sort(Filter(function(share) share > 0, fit$report$importance$S1)))
  found <- compare(list(PLS = pls(y ~ x1, trial, "arm", seed = 0, validate = FALSE)), cv = 2, repeats = 2, seed = 0)
  expect_equal(found$splits$share[found$splits$model != "PLS"], c(1, 1, 0, 0, 0, 0))
  expect_identical(plot(found, "share"), found)
})

test_that("a plot says what it needs", {
  pdf(NULL)
  on.exit(dev.off())
  expect_error(plot(fit, "boundary", along = ~x1), "needs 2 of the covariates")
  expect_error(plot(fit, "boundary", along = ~ x1 + height), "'height' is not a covariate")
  expect_error(plot(fit, "boundary", along = ~ x1 + x2, at = list("low")), "`at` must give")
  expect_error(plot(fit, along = ~x1), "not for the importance plot")
  expect_error(plot(fit, step = "S9"), "`step` must be one of")
  bent <- pls(y ~ x1 + x2 + pnorm(x1), trial, "arm", seed = 0, validate = FALSE)
  expect_error(plot(bent, "boundary", along = ~ x1 + x2), "cannot vary 'x1'.*pnorm")
  expect_warning(plot(fit, "overlap", col = "red"), "not used: col")
})
