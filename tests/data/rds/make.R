# Run once for each release, with that release installed: Rscript make.R
# It keeps fits to a synthetic trial, with what they gave then.
library(pysr)
version <- as.character(packageVersion("pysr"))
set.seed(1)
n <- 150
d <- data.frame(x = round(rnorm(n), 2), z = round(runif(n, 1, 5), 2), g = factor(sample(c("a", "b", "c"), n, TRUE)))
d <- transform(d, arm = sample(3, n, TRUE), w = sample(2, n, TRUE), site = rep(1:2, n / 2))
d <- transform(d, y = round(rnorm(n) + x * (arm - 2), 2), harm = rpois(n, arm), dead = rbinom(n, 1, 0.8))
d$time <- round(rexp(n, exp(-d$x * (d$arm - 2))), 2) + 0.01
shift <- 2

fits <- list(
  sr = sr(y ~ x + g + log(z), d, "arm", risk = "harm", tradeoff = 0.2, lam = 0.01, seed = 0),
  r_terms = pls(y ~ splines::ns(x, 2) + I(z > shift), d, "arm", seed = 0)
)
results <- list(evaluation = cross_validate(fits$sr, cv = 2), frontier = frontier(fits$sr, c(0, 1), cv = 2))
fits$best <- best(results$frontier, 2.2)
if (version != "0.1.0") {
  fits$censored <- ordinal_q(Surv(time, dead) ~ x, d, arm, horizon = 1, weights = w, strata = site, adjust = ~z, seed = 0)
  fits$guideline <- fixed(y ~ x, d, arm, rule = function(rows) ifelse(rows$x > 0, 3, 1), seed = 0)
  priced <- stacked(y ~ x, d, arm, risk = harm, tradeoff = 0.2, seed = 0, validate = FALSE)
  fits$repriced <- best(frontier(priced, 0.5, cv = 2), 1.9)
  results$subgroups <- subgroups(fits$sr, g)
}
regimes <- list()
if (packageVersion("pysr") >= "0.3.0") {
  fits$auto <- auto(y ~ x + z, d, arm, seed = 0)
  results$projection <- projection(fits$auto, ~x)
  results$calibration <- calibration(fits$auto, groups = 2)
  d$second <- ifelse(d$z < 4, sample(0:1, n, TRUE), NA)
  d$last <- d$y + ifelse(d$z < 4, d$second * d$x, 0)
  steps <- list(decision(arm ~ x, model = ordinal_q), decision(second ~ x, when = z < shift + 2, model = ordinal_q))
  fit <- regime(last, steps, d, missing = "keep", seed = 0)
  regimes$skips <- list(fit = fit, evaluation = cross_validate(fit, cv = 2), arms = predict(fit, d, "second"), glance = glance(fit))
}
gave <- lapply(fits, function(fit) list(arms = predict(fit, d), glance = glance(fit), text = summary(fit)$text))
saveRDS(list(data = d, fits = fits, results = results, gave = gave, regimes = regimes), paste0(version, ".rds"),
        compress = "xz")
