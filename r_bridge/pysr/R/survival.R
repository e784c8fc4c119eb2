#' A censored time as an outcome
#'
#' Pseudo-observations of restricted mean survival. Censoring must be independent
#' of survival and of the covariates, within each stratum. Add the result to the
#' data as a column, and use that as the outcome.
#'
#' @param time The time of the event or of censoring, or a right-censored `Surv`
#'   object, which needs no `event`.
#' @param event 1 or `TRUE` if the event was seen, and 0 or `FALSE` if not.
#' @param horizon Survival counts up to this time, which must lie within the
#'   follow-up.
#' @param strata Groups whose censoring may differ, usually the arms.
#' @return A numeric vector, `NA` where an input is missing.
#' @examplesIf nzchar(Sys.getenv("RETICULATE_PYTHON")) || interactive()
#' colon <- load_colon()
#' colon$days <- restricted_mean(colon$time, colon$status, horizon = 5 * 365, strata = colon$rx)
#' tapply(colon$days, colon$rx, mean)
#' @export
restricted_mean <- function(time, event, horizon, strata = NULL) {
  event_name <- if (missing(event)) "" else sub("^[[:alnum:]._]+[$]", "", deparse1(substitute(event)))
  if (inherits(time, "Surv")) {
    if (!missing(event) || attr(time, "type") != "right") {
      abort("A Surv object must be right-censored, and needs no `event`: restricted_mean(Surv(t, e), horizon = 5).")
    }
    event <- unclass(time)[, "status"]
    time <- unclass(time)[, "time"]
  }
  columns <- c(list(time = time, event = event), if (!is.null(strata)) list(strata = strata))
  if (length(unique(lengths(columns))) > 1) {
    abort("The inputs have unequal lengths: ", toString(paste(names(columns), "has", lengths(columns))), ".")
  }
  request <- list(columns = send_columns(columns), horizon = horizon, event_name = event_name)
  receive_table(call_python("restricted_mean", request))[[1]]
}
