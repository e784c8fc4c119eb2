#' Read and apply a fitted rule
#'
#' Printing a fit gives the answer: what the rule does, whether it helps, and what to do.
#' Only `predict()` and `augment()` on new data, and `glance()` at another level, need Python.
#'
#' @param x,object A fit from [sr()] or another model, or from [read_rule()].
#' @param newdata New subjects, with the covariates that the rule uses. The
#'   default is the rows used in the fit.
#' @param type For `predict()`, `"arm"` or SR's `"decision"` values; for [stacked()], also each
#'   arm's `"effects"` against the reference, or its expected `"outcomes"`.
#' @param data The data that the rule was fitted on.
#' @param env Where the formula finds names other than the fit's own constants.
#' @param formula. Changes to the formula, as in [stats::update.formula()].
#' @param evaluate `FALSE` returns the updated call, and does not run it.
#' @param ... The arguments that `update()`
#'   changes. Any other argument is an error in `predict()` and `augment()`,
#'   and gives a warning elsewhere.
#' @return
#' * `predict()`: an ordered factor, `NA` where a needed covariate is missing
#'   (unless the fit had `missing = "keep"`); or a matrix with a column for each
#'   step, or for each arm.
#' * `coef()`: a linear rule's coefficients, in the covariates' own units.
#' * `tidy()`: a row for each coefficient (`estimate`), or for each term's
#'   `importance` when asked for or when the rule is not linear.
#' * `glance()`: one row, with the cross-validated value and gain and their
#'   standard errors. For their intervals, see `confint()` in [pysr_result].
#' * `as.data.frame()`: as `tidy()`.
#' * `augment()`: the data, with the recommendation in `.fitted`.
#' * `formula()`: the formula, with any dot written out.
#' * `update()`: a new fit. Its call is evaluated where `update()` is called,
#'   and its terms keep the fit's constants.
#' @seealso [summary.pysr_fit()], [report()] and [plot.pysr_fit()]. [pysr_figures] defines the figures.
#' @examplesIf nzchar(Sys.getenv("RETICULATE_PYTHON")) || interactive()
#' donors <- load_donors() # synthetic
#' fit <- pls(units ~ log(ferritin) + mcv, donors, interval, c(16, 14, 12), seed = 0)
#' fit
#' predict(fit, donors[1:3, ])
#' coef(fit)
#' glance(fit)
#' update(fit, . ~ . - mcv)
#' @name pysr_fit
NULL

#' @rdname pysr_fit
#' @export
print.pysr_fit <- function(x, ...) {
  warn_of_dots(...)
  writeLines(if (is.null(x$opening)) older_opening(x) else x$opening)
  invisible(x)
}

# A fit that was kept under 0.2.0 or earlier must print without Python.
older_opening <- function(fit) {
  strwrap(width = 80, c(
    paste0(fit$model, " rule for ", fit$treatment, " (", fit$method, "), from ", fit$nobs, " subjects."),
    if (!is.null(fit$goal)) paste0("The outcome is ", fit$goal, "."),
    paste0("It assigns ", paste(fit$assigned, "to", fit$order, collapse = ", "), "."),
    fit$report$evaluation$verdict
  ))
}

#' @rdname pysr_fit
#' @importFrom stats predict
#' @export
predict.pysr_fit <- function(object, newdata = NULL, type = c("arm", "decision", "effects", "outcomes"), ...) {
  refuse_dots(...)
  refuse_apart_from_regime(object)
  type <- match.arg(type)
  # Expected outcomes rest on every covariate, and on the data of the fit.
  spec <- if (type == "outcomes") spec_of(object)
  if (is.null(newdata)) {
    columns <- lapply(spec_of(object)$columns, `[`, object$rows)
    rows <- names(object$fitted)
    if (type == "arm") {
      return(stats::napredict(object$na.action, object$fitted))
    }
  } else {
    newdata <- as_data(newdata, "newdata")
    wanted <- if (is.null(spec)) object$covariates else object$variables
    needed <- Filter(function(variable) any(variable$columns %in% wanted), object$spec$r_only)
    columns <- model_columns(newdata, matching_names(newdata, wanted), needed)
    columns <- with_given_rule(columns, object$spec, newdata)
    require_columns(wanted, names(columns))
    rows <- rownames(newdata)
  }
  # The row numbers give Python the length, even when the rule needs no covariate.
  columns <- send_columns(c(columns, list(.row = seq_along(rows))))
  request <- list(rule = object$rule, columns = columns, kind = type, spec = if (!is.null(spec)) send_spec(spec))
  found <- receive_table(call_python("predict", request), object$spelling)
  found <- if (type == "arm") stats::setNames(found$arm, rows) else as_matrix(found, rows)
  if (is.null(newdata)) stats::napredict(object$na.action, found) else found
}

as_matrix <- function(table, rows) {
  matrix(as.numeric(unlist(table)), length(rows), ncol(table), dimnames = list(rows, names(table)))
}

# A misspelt `newdata` would otherwise give the training rows' recommendations without a word.
refuse_dots <- function(...) {
  if (...length()) {
    abort("Unknown argument: ", dots_text(...), ". See ?pysr_fit.")
  }
}

# Other code passes such methods what suits most classes, as print(list(fit), digits = 3) does.
warn_of_dots <- function(...) {
  if (...length()) {
    warn_unused(dots_text(...), "See ?pysr_fit.")
  }
}

warn_unused <- function(argument, advice) {
  warn("Argument not used: ", argument, ". ", advice, class = NULL)
}

dots_text <- function(...) {
  given <- as.list(substitute(list(...)))[-1]
  shown <- if (is.null(names(given))) character(length(given)) else names(given)
  shown[!nzchar(shown)] <- vapply(given[!nzchar(shown)], deparse1, "", nlines = 1)
  toString(shown)
}

#' @rdname pysr_fit
#' @importFrom stats coef
#' @export
coef.pysr_fit <- function(object, ...) {
  warn_of_dots(...)
  table <- object$report$coefficients
  if (!nrow(table)) {
    abort("This rule is not a linear score, so it has no coefficients. See summary(), and tidy() for any importance.")
  }
  as_matrix(table[-1], c("(Intercept)", table$term[-1]))
}

#' @rdname pysr_fit
#' @importFrom stats nobs
#' @export
nobs.pysr_fit <- function(object, ...) {
  warn_of_dots(...)
  object$nobs
}

#' @rdname pysr_fit
#' @importFrom stats formula
#' @export
formula.pysr_fit <- function(x, env = parent.frame(), ...) {
  warn_of_dots(...)
  spec <- spec_of(x)
  constants <- spec$constants$values
  eval(spec$formula, if (length(constants)) list2env(constants, parent = env) else env)
}

#' @rdname pysr_fit
#' @importFrom stats update
#' @export
update.pysr_fit <- function(object, formula. = NULL, ..., evaluate = TRUE) { # nolint: object_name_linter.
  call <- object$call
  if (is.null(call)) {
    abort("This fit has no call to update, as after read_rule() or do.call(). Call the model again.")
  }
  # As in lm, a top-level variable that is written out again has its present value. So has one kept only in part.
  constants <- object$spec$constants
  object$spec$constants$values[intersect(c(constants$global, constants$partial), all.names(formula.))] <- NULL
  formula <- stats::formula(object, env = parent.frame())
  call$formula <- if (is.null(formula.)) formula else stats::update(formula, formula.)
  changes <- as.list(match.call(expand.dots = FALSE)$...)
  if (sum(nzchar(names(changes))) < length(changes)) {
    abort("Name the arguments to change, as in update(fit, kernel = \"gaussian\").")
  }
  call <- as.call(utils::modifyList(as.list(call), changes))
  if (flag("evaluate", evaluate)) eval(call, parent.frame()) else call
}
