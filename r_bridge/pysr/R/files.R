#' Move a rule between machines and languages
#'
#' The file is the JSON that Python's `save()` writes and `pysr.load()` reads. It
#' holds the rule and its evaluation, and no outcomes or training rows; but a
#' Gaussian rule's support vectors are subjects' covariates.
#'
#' A rule can be written when its terms use only arithmetic, comparisons, `I()`,
#' `log()` and its kin, `sqrt()`, `abs()`, `pmin()`, `pmax()`, `ifelse()`,
#' `factor()`, `scale()` and `poly()`. Others, such as splines, work within R and
#' with [saveRDS()].
#'
#' @param fit A fit from [sr()] or another model, or from [regime()].
#' @param path The file.
#' @param evaluation From [cross_validate()] or [evaluate()] on this fit. The default is the fit's own
#'   cross-validation.
#' @return `read_rule()` returns a [pysr_fit] or a [pysr_regime] without data, which [evaluate()] can
#'   judge on another trial. `write_rule()` returns
#'   `path`, invisibly.
#' @examplesIf nzchar(Sys.getenv("RETICULATE_PYTHON")) || interactive()
#' donors <- load_donors() # synthetic
#' fit <- pls(units ~ log(ferritin) + mcv, donors, interval, c(16, 14, 12), seed = 0)
#' path <- write_rule(fit, tempfile(fileext = ".json"))
#' predict(read_rule(path), donors[1:3, ])
#' @export
write_rule <- function(fit, path, evaluation = NULL) {
  check_fit(fit, or_regime = TRUE)
  refuse_apart_from_regime(fit)
  text <- rule_with(fit, evaluation)
  if (is.null(text)) {
    abort("This evaluation was kept under an earlier release, and cannot be written. Evaluate the fit again.")
  }
  for (spec in if (is_regime(fit)) fit$spec$decisions else list(fit$spec)) {
    refuse_r_code(spec, also = if (is_regime(fit)) c(spec$when$label, spec$outcome$label))
  }
  if (!dir.exists(dirname(path))) {
    abort("The folder '", dirname(path), "' does not exist. Create it, or write elsewhere.")
  }
  # The old file stays whole until the new one is known to be.
  draft <- tempfile(".rule", dirname(path))
  on.exit(unlink(draft))
  bytes <- charToRaw(text)
  writeBin(bytes, draft)
  if (file.exists(path)) {
    Sys.chmod(draft, file.mode(path), use_umask = FALSE)
  }
  if (file.size(draft) != length(bytes) || !file.rename(draft, path)) {
    abort("The rule could not be written to '", path, "'. Check the space and the permissions there.")
  }
  invisible(path)
}

# The rule as JSON, with this evaluation or else the fit's own.
rule_with <- function(fit, evaluation) {
  if (is.null(evaluation)) {
    return(fit$rule)
  }
  is_evaluation <- inherits(evaluation, c("pysr_evaluation", "pysr_regime_evaluation"))
  if (!is_evaluation || attr(evaluation, "fit")$rule != fit$rule) {
    abort("`evaluation` must come from cross_validate() or evaluate() on this same fit.")
  }
  attr(evaluation, "judged_rule")
}

# `also` labels any expressions that the file needs beside the covariates.
refuse_r_code <- function(spec, also) {
  covariates <- unlist(lapply(spec$terms, lapply, `[[`, "label"))
  r_only <- intersect(vapply(spec$r_only, `[[`, "", "label"), c(covariates, also))
  if (length(r_only)) {
    abort(
      "The term '", r_only[1], "' can be computed only in R, so it cannot cross languages in a JSON rule. ",
      "Compute it as a column and refit, or keep the fit with saveRDS()."
    )
  }
  if (any(names(spec$recipes) %in% spec$options[["rule"]])) {
    abort("This rule is R code, which a JSON file cannot hold. Keep the fit with saveRDS(), or give `rule` a column.")
  }
}

#' @rdname write_rule
#' @export
read_rule <- function(path) {
  reply <- call_python("read", list(path = enc2utf8(normalizePath(path, mustWork = FALSE))))
  if (is.null(reply$decisions)) new_fit(reply) else new_regime(reply)
}
