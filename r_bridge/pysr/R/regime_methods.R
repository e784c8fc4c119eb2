#' Read, apply and judge a fitted regime
#'
#' Printing a regime gives the answer. [cross_validate()], [evaluate()], [report()],
#' [write_rule()] and [read_rule()] accept a regime as well as a rule. In `evaluate()`, give any
#' `propensity`, `strata` or `adjust` by decision, as in `propensity = list(dose2 = "logistic")`.
#'
#' `fit$rules` has an ordinary rule for each decision. An evaluation is a [pysr_result] with
#' the data frames `evaluation` and `sequences`. The second has a row for each fixed sequence:
#' its arms, its `value`, the regime's `gain` over it, and the `nobs` who followed it.
#'
#' @param x,object A fit from [regime()] or [read_rule()]. `plot()` and `glance()` also take its evaluation.
#' @param newdata What is known of some subjects so far, with the arms that they were really given.
#' @param treatment The column of the decision to make, in quotes.
#' @param type `"flow"` draws how the subjects went through the decisions, and `"sequences"`
#'   the regime's value beside the fixed sequences'.
#' @param details `TRUE` adds every sequence, and each rule's fitting details.
#' @param conf.level,level The intervals' level. The default is that of the evaluation.
#' @param parm Which intervals to give, such as `"value"` or `"gain"`.
#' @param ... For `plot()`, `main` and `xlab`. Otherwise not used.
#' @return
#' * `predict()`: an ordered factor, `NA` where no decision arises or a needed covariate is missing.
#' * `tidy()`: each `term`'s `importance` for each `decision`. For the values, tidy an evaluation.
#' * `glance()`: one row, with the value and the gain over the best fixed sequence.
#' @examplesIf nzchar(Sys.getenv("RETICULATE_PYTHON")) || interactive()
#' trial <- load_titration() # synthetic
#' first <- decision(dose1 ~ age, model = ordinal_q)
#' second <- decision(dose2 ~ side_effects, when = score8 < 50, model = ordinal_q)
#' fit <- regime(score16, list(first, second), trial, missing = "keep", seed = 0)
#' predict(fit, trial[1:3, ], "dose2")
#' glance(fit)
#' summary(fit)$sequences
#' @name pysr_regime
NULL

is_regime <- function(fit) {
  inherits(fit, "pysr_regime")
}

#' @rdname pysr_regime
#' @export
print.pysr_regime <- function(x, ...) {
  print.pysr_fit(x, ...)
}

#' @rdname pysr_regime
#' @export
summary.pysr_regime <- function(object, ..., details = FALSE) {
  refuse_dots(...)
  request <- list(rule = object$rule, details = flag("details", details))
  report <- structure(object$report, class = c("pysr_summary", "pysr_report"))
  report <- structure(report, request = request, action = "regime_summary")
  if (details) {
    report$text <- whole_summary(report)$text
  }
  report
}

#' @rdname pysr_regime
#' @export
predict.pysr_regime <- function(object, newdata, treatment, ...) {
  refuse_dots(...)
  treatments <- field_of(object$rules, "treatment")
  if (missing(newdata) || missing(treatment) || !rlang::is_string(treatment)) {
    abort("Give the subjects, and the decision to make, as in predict(fit, data, \"", treatments[1], "\").")
  }
  newdata <- as_data(newdata, "newdata")
  wanted <- which(treatments == tidy_name(treatment))
  columns <- c(regime_columns(object, newdata, wanted, FALSE), list(.row = seq_len(nrow(newdata))))
  request <- list(rule = object$rule, columns = send_columns(columns), treatment = treatment)
  reply <- call_python("regime_predict", request)
  spelling <- do.call(c, unname(lapply(object$rules[wanted], `[[`, "spelling")))
  stats::setNames(receive_table(reply, spelling)$arm, rownames(newdata))
}

#' @rdname pysr_regime
#' @export
nobs.pysr_regime <- function(object, ...) {
  nobs.pysr_fit(object, ...)
}

#' @rdname pysr_regime
#' @export
tidy.pysr_regime <- function(x, ...) {
  warn_of_dots(...)
  tables <- lapply(x$rules, function(rule) rule$report$importance)
  data.frame(
    decision = rep(names(tables), vapply(tables, nrow, 0L)), term = field_of(tables, "term"),
    importance = as.numeric(unlist(lapply(tables, `[[`, "overall")))
  )
}

#' @rdname pysr_regime
#' @export
glance.pysr_regime <- function(x, conf.level = NULL, ...) { # nolint: object_name_linter.
  warn_of_dots(...)
  row <- if (is.null(conf.level)) x$report$evaluation else regime_evaluation_at(x, x$rule, conf.level)$evaluation
  list2DF(c(list(nobs = x$nobs, decisions = length(x$rules)), row[names(row) != "verdict"]))
}

#' @rdname pysr_regime
#' @export
glance.pysr_regime_evaluation <- function(x, conf.level = NULL, ...) { # nolint: object_name_linter.
  warn_of_dots(...)
  row <- if (is_own_level(x, conf.level)) x else regime_evaluation_at(x, attr(x, "judged_rule"), conf.level)
  list2DF(c(list(nobs = attr(x, "nobs")), row$evaluation[names(row$evaluation) != "verdict"]))
}

#' @rdname pysr_regime
#' @export
confint.pysr_regime <- function(object, parm = NULL, level = NULL, ...) {
  warn_of_dots(...)
  found <- regime_evaluation_at(object, object$rule, level)
  limits_of(found$estimates, parm, found$level)
}

#' @rdname pysr_regime
#' @export
plot.pysr_regime <- function(x, type = c("flow", "sequences"), ...) {
  type <- match.arg(type)
  if (type == "sequences") {
    require_evaluation(x)
  }
  draw_picture("regime_plot", list(rule = x$rule, kind = type, labels = x$spec$labels), ...)
  invisible(x)
}

#' @rdname pysr_regime
#' @export
plot.pysr_regime_evaluation <- function(x, ...) {
  labels <- attr(x, "fit")$spec$labels
  draw_picture("regime_plot", list(rule = attr(x, "judged_rule"), kind = "sequences", labels = labels), ...)
  invisible(x)
}

# `x` is a regime or its evaluation.
require_evaluation <- function(x) {
  if (is_regime(x) && is.null(x$report$evaluation)) {
    abort("This regime has no evaluation. Fit it with validate = TRUE, or use cross_validate().")
  }
}

regime_evaluation_at <- function(x, rule, level) {
  require_evaluation(x)
  reply <- call_python("regime_evaluation_at", list(rule = rule, alpha = if (!is.null(level)) alpha_of(level)))
  list(
    evaluation = receive_table(reply$tables$evaluation), estimates = receive_table(reply$estimates),
    level = 1 - reply$alpha
  )
}

# Without `columns` of new subjects, it cross-validates.
judge_regime <- function(fit, columns, options, n_jobs, progress) {
  if (is.null(columns) && is.null(fit$spec)) {
    abort("This needs a fit from regime(). One from read_rule() holds no data.")
  }
  options <- c(options, work_options(if (is.null(columns)) fit$spec$decisions, n_jobs, progress))
  columns <- if (!is.null(columns)) send_columns(columns)
  request <- list(spec = send_regime_spec(fit$spec), rule = fit$rule, columns = columns, options = options)
  reply <- call_python("regime_evaluate", request)
  found <- receive_result(
    reply, NULL, "pysr_regime_evaluation", options$alpha,
    fit = fit, judged_rule = reply$rule, nobs = reply$nobs
  )
  with_spelt_sequences(found, fit)
}

# `arguments` are those of evaluate() that give a value for each subject, as quosures.
evaluate_regime <- function(fit, newdata, arguments, options, n_jobs, progress) {
  given <- names(Filter(Negate(rlang::quo_is_null), arguments))
  for (name in intersect(given, c("treatment", "risk", "event", "outcome"))) {
    abort("A regime is evaluated without `", name, "`. Give the new data the fit's column names.")
  }
  shared <- arguments[c("groups", "weights")]
  empty <- lapply(Filter(is_empty, shared), function(argument) list())
  roles <- read_roles(shared[!names(shared) %in% names(empty)], newdata)
  columns <- regime_columns(fit, newdata, seq_along(fit$spec$decisions), TRUE)
  remade <- if (!is.null(fit$spec)) remade_roles(fit$spec, newdata, c(given, "treatment"))
  design <- design_by_decision(lapply(arguments[c("propensity", "strata", "adjust")], value_of), newdata)
  extra <- c(remade, by_column(roles, "values"), design$columns)
  columns[names(extra)] <- extra
  options <- c(options, empty, lapply(roles, field_of, "name"), design$options)
  judge_regime(fit, c(columns, other_columns(newdata, columns)), options, n_jobs, progress)
}

# Each option is a list by decision. Return them as Python takes them, with the columns that they need.
design_by_decision <- function(options, newdata) {
  columns <- list()
  for (option in names(Filter(Negate(is.null), options))) {
    values <- options[[option]]
    if (!is.list(values) || is.data.frame(values) || sum(nzchar(names(values))) < length(values)) {
      abort("For a regime, give `", option, "` by decision, as in ", option, " = list(dose2 = ...).")
    }
    for (k in seq_along(values)) {
      found <- read_design_option(option, values[[k]], newdata)
      found <- with_own_names(list(columns = found$columns, options = list(x = found$option)), columns, k, newdata)
      columns[names(found$columns)] <- found$columns
      options[[option]][k] <- list(found$options$x)
    }
  }
  list(options = options, columns = columns)
}

read_design_option <- function(option, value, newdata) {
  if (identical(value, character())) {
    return(list(option = list()))
  }
  if (option == "propensity") {
    return(read_propensity(value, newdata))
  }
  if (option == "adjust") {
    found <- read_covariates(value, newdata, "adjust")
    return(list(option = found$terms, columns = found$columns))
  }
  strata <- given_columns("strata", value, newdata)
  list(option = field_of(strata, "name"), columns = by_column(list(strata), "values"))
}

# A decision's rule alone has no value, and may not be able to tell who skipped an earlier decision.
refuse_apart_from_regime <- function(fit, always = FALSE) {
  if (!is.null(fit$in_regime) && (always || fit$in_regime$reads_skips)) {
    abort("This rule depends on the other decisions of its regime. Use the whole regime here.")
  }
}
