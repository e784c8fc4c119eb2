skip_without_python <- function() {
  if (!nzchar(Sys.getenv("PYSR_REQUIRE_R"))) {
    tryCatch(suppressMessages(check_pysr()), pysr_error = function(e) testthat::skip(conditionMessage(e)))
  }
}

quick_fit <- function(formula, data = load_donors(), ..., model = sr, validate = FALSE) {
  model(formula, data, "interval", c(16, 14, 12), ..., seed = 0, validate = validate)
}
