skip_without_python <- function() {
  if (!nzchar(Sys.getenv("PYSR_REQUIRE_R"))) {
    tryCatch(suppressMessages(check_pysr()), pysr_error = function(e) testthat::skip(conditionMessage(e)))
  }
}

quick_fit <- function(formula, data = load_donors(), ..., model = sr, validate = FALSE) {
  model(formula, data, "interval", c(16, 14, 12), ..., seed = 0, validate = validate)
}

small_trial <- function(n = 150) {
  set.seed(1)
  data <- data.frame(x1 = rnorm(n), x2 = runif(n, 1, 5), cnt = rpois(n, 0.7), arm = sample(3, n, TRUE))
  data$g <- factor(sample(c("low", "mid", "high"), n, TRUE), c("low", "mid", "high"))
  data$y <- rnorm(n, sd = 0.5) - 2 * abs(data$arm - 2 - sign(data$x1) * (abs(data$x1) > 0.4))
  data
}

small_fit <- function(formula, data = small_trial(), treatment = "arm", ...) {
  sr(formula, data, treatment, ..., lam = 0.01, baseline = "ols", seed = 0, validate = FALSE)
}

decisions <- function(fit, newdata = NULL) {
  predict(fit, newdata, type = "decision")
}
