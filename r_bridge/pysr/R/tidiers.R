#' @importFrom generics tidy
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
#' @export
tidy.pysr_fit <- function(x, importance = nrow(x$report$coefficients) == 0, ...) {
  table <- x$report$importance
  values <- if (importance) as_matrix(table[-1], table$term) else coef(x)
  long <- list(
    rep(as.character(rownames(values)), ncol(values)), rep(colnames(values), each = nrow(values)), as.vector(values)
  )
  by <- if (importance || nrow(x$report$steps)) "step" else "arm"
  list2DF(stats::setNames(long, c("term", by, if (importance) "importance" else "estimate")))
}

#' @rdname pysr_fit
#' @export
glance.pysr_fit <- function(x, ...) {
  evaluation <- x$report$evaluation
  list2DF(c(list(model = x$model, nobs = x$nobs, arms = length(x$order)), evaluation[names(evaluation) != "verdict"]))
}

#' @rdname pysr_fit
#' @export
augment.pysr_fit <- function(x, data = NULL, newdata = NULL, ...) {
  refuse_dots(...)
  if (is.null(newdata) && is.null(data)) {
    data <- list2DF(spec_of(x)$columns)[x$rows, , drop = FALSE]
    rownames(data) <- names(x$fitted)
    data$.fitted <- unname(x$fitted)
    return(data)
  }
  data <- if (is.null(newdata)) data else newdata
  data$.fitted <- unname(predict(x, data))
  data
}
