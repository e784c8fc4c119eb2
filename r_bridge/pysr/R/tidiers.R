#' @importFrom generics tidy
#' @examplesIf nzchar(Sys.getenv("RETICULATE_PYTHON")) || interactive()
#' fit <- pls(units ~ log(ferritin), load_donors(), interval, c(16, 14, 12), seed = 0) # synthetic
#' tidy(fit)
#' glance(fit)
#' head(augment(fit))
#' @export
generics::tidy

#' @importFrom generics glance
#' @export
generics::glance

#' @importFrom generics augment
#' @export
generics::augment

#' @rdname pysr_fit
#' @param importance Whether to tabulate importance in place of coefficients.
#' @param conf.int `TRUE` only warns: coefficients have no intervals. See [bootstrap()].
#' @export
tidy.pysr_fit <- function(x, importance = nrow(x$report$coefficients) == 0, ...,
                          conf.int = FALSE) { # nolint: object_name_linter.
  if ("parametric" %in% ...names()) { # as mice::pool() asks
    abort("A rule's coefficients cannot be pooled. Pool its evaluations: mice::pool(lapply(fits, cross_validate)).")
  }
  if (flag("conf.int", conf.int)) {
    warn_unused("conf.int", "Coefficients have no intervals. See bootstrap() for importance, glance() for the gain.")
  }
  warn_of_dots(...)
  importance <- flag("importance", importance)
  table <- x$report$importance
  values <- if (importance) as_matrix(table[-1], table$term) else coef(x)
  long <- list(
    rep(as.character(rownames(values)), ncol(values)), rep(colnames(values), each = nrow(values)), as.vector(values)
  )
  by <- if (importance || nrow(x$report$steps)) "step" else "arm"
  list2DF(stats::setNames(long, c("term", by, if (importance) "importance" else "estimate")))
}

#' @rdname pysr_fit
#' @param conf.level The intervals' level. The default is that of the fit's evaluation.
#' @export
glance.pysr_fit <- function(x, conf.level = NULL, ...) { # nolint: object_name_linter.
  warn_of_dots(...)
  evaluation <- if (is.null(conf.level)) x$report$evaluation else evaluation_at(x, conf.level)$evaluation
  list2DF(c(list(model = x$model, nobs = x$nobs, arms = length(x$order)), evaluation[names(evaluation) != "verdict"]))
}

# Without a `level`, it is that of the fit's evaluation.
evaluation_at <- function(fit, level) {
  if (!nrow(fit$report$evaluation)) {
    abort("This rule has no evaluation, so it has no intervals. Fit it with validate = TRUE, or use cross_validate().")
  }
  saved_evaluation_at(fit$rule, fit$spelling, level)
}

saved_evaluation_at <- function(rule, spelling, level) {
  reply <- call_python("evaluation_at", list(rule = rule, alpha = if (!is.null(level)) alpha_of(level)))
  c(lapply(reply[c("evaluation", "estimates")], receive_table, spelling), level = 1 - reply$alpha)
}

#' @rdname pysr_fit
#' @param row.names,optional As in [as.data.frame()].
#' @export
as.data.frame.pysr_fit <- function(x, row.names = NULL, optional = FALSE, ...) { # nolint: object_name_linter.
  as.data.frame(tidy_without_strings(x, ...), row.names = row.names)
}

# data.frame() passes stringsAsFactors to every method.
tidy_without_strings <- function(x, ..., stringsAsFactors) { # nolint: object_name_linter.
  tidy(x, ...)
}

#' @rdname pysr_fit
#' @export
augment.pysr_fit <- function(x, data = NULL, newdata = NULL, ...) {
  refuse_dots(...)
  if (!is.null(newdata) && !is.null(data)) {
    warn_unused("data", "The rows are those of `newdata`.")
  }
  if (is.null(newdata) && is.null(data)) {
    data <- list2DF(held_columns(spec_of(x)))[x$rows, , drop = FALSE]
    rownames(data) <- names(x$fitted)
    data$.fitted <- unname(x$fitted)
    return(data)
  }
  data <- if (is.null(newdata)) data else newdata
  data$.fitted <- unname(predict(x, data))
  data
}

# The columns that Python reads, then those from which R computed its terms.
held_columns <- function(spec) {
  c(spec$columns, spec$raw_columns[setdiff(names(spec$raw_columns), names(spec$columns))])
}
