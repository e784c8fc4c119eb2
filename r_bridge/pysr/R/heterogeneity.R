#' Test whether the effects differ
#'
#' Tests whether the arms' effects depend on the covariates at all, and on which.
#' This has far more power than showing that a rule gains. It concerns the fit's
#' data and design, not its rule. It tests on the outcome's own (additive) scale,
#' so an effect that is a constant ratio can count as differing.
#'
#' @param fit A fit, or a rule from [read_rule()] that was saved with its evaluation.
#' @return A list of the overall `pvalue`, and a `table` with each term's. It prints as a
#'   report, and has the methods of a [pysr_result].
#' @seealso [pysr_figures] defines the figures.
#' @examplesIf nzchar(Sys.getenv("RETICULATE_PYTHON")) || interactive()
#' donors <- load_donors() # synthetic
#' heterogeneity(pls(units ~ age + log(ferritin), donors, interval, c(16, 14, 12), seed = 0))
#' @export
heterogeneity <- function(fit) {
  check_fit(fit)
  reply <- call_python("heterogeneity", list(spec = spec_if_any(fit), rule = fit$rule))
  found <- receive_report(reply, NULL, c("pysr_heterogeneity", "pysr_result"))
  found$pvalue <- as.double(reply$pvalue)
  found
}
