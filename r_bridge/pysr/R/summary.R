#' Summarise a fitted rule
#'
#' The answer comes first, then any warnings, the rule against each arm, the rule itself, the
#' test of whether effects differ, and the subjects. `toLatex()` gives all of it, and needs
#' LaTeX's booktabs. [knitr::kable()] and `as.data.frame()` give its main table: the rule
#' against each arm or, without an evaluation, the subjects. For the others, pass `kable()`
#' a part, such as `summary(fit)$importance`.
#'
#' @param object A fit. For `toLatex()`, its summary or a [pysr_result].
#' @param x A summary.
#' @param bootstrap A [bootstrap()] of this fit, to show the rule's stability.
#' @param details `TRUE` adds the fitting details: the solvers, the stack's members and the candidates.
#' @param row.names,optional As in [as.data.frame()].
#' @param ... Not used.
#' @return A list of data frames that prints as the summary. It holds the tables of fitting
#'   details with or without `details`.
#' @seealso [report()] writes it for a clinician, and [pysr_figures] defines the figures.
#' @examplesIf nzchar(Sys.getenv("RETICULATE_PYTHON")) || interactive()
#' fit <- pls(units ~ log(ferritin) + mcv, load_donors(), interval, c(16, 14, 12), seed = 0) # synthetic
#' summary(fit)
#' as.data.frame(summary(fit))
#' head(toLatex(summary(fit)))
#' @export
summary.pysr_fit <- function(object, bootstrap = NULL, ..., details = FALSE) {
  refuse_dots(...)
  report <- structure(object$report, class = c("pysr_summary", "pysr_report"))
  attr(report, "request") <- list(rule = object$rule, details = flag("details", details))
  if (details) {
    report$text <- whole_summary(report)$text
  }
  if (!is.null(bootstrap)) {
    check_bootstrap(bootstrap, object)
    report[c("stability", "selected", "agreement")] <- bootstrap[c("importance", "selected", "agreement")]
    report$text <- paste0(report$text, "\n\n", bootstrap$text)
    attr(report, "latex") <- attr(bootstrap, "latex")
  }
  report
}

whole_summary <- function(report) {
  call_python(c(attr(report, "action"), "summary")[1], attr(report, "request"))
}

check_bootstrap <- function(bootstrap, fit) {
  if (!identical(attr(bootstrap, "rule"), fit$rule)) {
    abort("`bootstrap` must come from bootstrap() on this same fit.")
  }
}

#' @export
print.pysr_report <- function(x, ...) {
  warn_of_dots(...)
  writeLines(x$text)
  invisible(x)
}

#' @rdname summary.pysr_fit
#' @export
as.data.frame.pysr_summary <- function(x, row.names = NULL, optional = FALSE, ...) { # nolint: object_name_linter.
  reply <- whole_summary(x)
  cells <- do.call(rbind, lapply(reply$rows, unlist))
  stats::setNames(as.data.frame(cells, row.names = row.names), c(" ", unlist(reply$header)[-1]))
}

#' @rdname summary.pysr_fit
#' @importFrom utils toLatex
#' @export
toLatex.pysr_report <- function(object, ...) {
  warn_of_dots(...)
  parts <- c(if (inherits(object, "pysr_summary")) whole_summary(object)$latex)
  parts <- c(parts, attr(object, "latex"))
  if (!length(parts)) {
    abort("This result was made by an earlier release, which kept no LaTeX. Compute it again.")
  }
  structure(unlist(strsplit(paste0(parts, "\n"), "\n", fixed = TRUE)), class = "Latex")
}

#' Write a report that a clinician can read
#'
#' One HTML file, which works offline and prints well. It has the answer, the rule itself,
#' the rule against each arm, every warning, and a methods paragraph for a paper. It holds no
#' individual data, except that it gives each covariate's range and a warning may quote an extreme value.
#'
#' @param fit A fit, a regime, or either from [read_rule()].
#' @param path The file. If writing fails, an existing one is left whole.
#' @param evaluation From [cross_validate()] or [evaluate()] on this fit. The default is the
#'   fit's own cross-validation.
#' @param title The heading.
#' @param labels A named list of the words to use for a column, or of those words and its unit.
#'   Other columns go by their `label` and `units` attributes, as haven and Hmisc set them.
#' @return `path`, invisibly.
#' @examplesIf nzchar(Sys.getenv("RETICULATE_PYTHON")) || interactive()
#' fit <- pls(units ~ log(ferritin) + mcv, load_donors(), interval, c(16, 14, 12), seed = 0)
#' labels <- list(units = "blood given", interval = c("interval", "weeks"))
#' report(fit, tempfile(fileext = ".html"), title = "Synthetic donors", labels = labels)
#' @export
report <- function(fit, path, evaluation = NULL, title = NULL, labels = NULL) {
  check_fit(fit, or_regime = TRUE)
  judged_rule <- rule_with(fit, evaluation)
  if (!rlang::is_string(path)) {
    abort("`path` must be a file's name.")
  }
  if (sum(nzchar(names(labels))) < length(labels) || anyNA(unlist(labels))) {
    abort("`labels` must be named by column and have no NA, as in list(age = c(\"Age\", \"years\")).")
  }
  known <- c(lapply(as.list(labels), unname), fit$spec$labels, attr(evaluation, "subjects")$labels)
  page <- list(path = enc2utf8(path.expand(path)), title = title, labels = known[!duplicated(names(known))])
  if (is_regime(fit)) {
    call_python("regime_report", c(list(spec = send_regime_spec(fit$spec), rule = judged_rule), page))
  } else {
    plan <- plan_of(if (is.null(evaluation)) fit else evaluation)
    judging <- c(judging_request(fit, plan[["subjects"]], plan$options), list(held_out = plan$held_out))
    call_python("report", c(list(judging = judging, judged_rule = judged_rule), page))
  }
  invisible(path)
}
