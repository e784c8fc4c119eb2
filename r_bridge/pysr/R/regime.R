#' Learn a rule for each of several decisions
#'
#' A regime is a sequence of rules, such as one for a first dose, and then one for a step up or
#' down in those who have not responded. `decision()`
#' describes one choice of arm, and `regime()` learns a rule for each, from the last to the
#' first, so that an earlier one allows for what the later ones will do. The regime is judged
#' against every fixed sequence of arms.
#'
#' @param outcome A column, or arithmetic such as `r1 + r2`, bare or quoted. It cannot be censored.
#' @param decisions A list of up to six `decision()`s, in time order. Neighbours may share a
#'   column of arms if their `when`s exclude each other.
#' @param data A data frame with one row for each subject.
#' @param maximize `FALSE` when a smaller outcome is better.
#' @param groups,weights Clusters and sampling weights, as in [sr()].
#' @param missing A subject has dropped out if a decision arose, or may have, and they have no
#'   arm there; or if they have no outcome. `"drop"` leaves them out, with those who lack a
#'   covariate. `"keep"` allows for dropout by inverse probability weighting, and fills in a missing
#'   covariate: prefer it when a decision arises for only some subjects. `"raise"` stops.
#' @inheritParams sr
#' @param formula `treatment ~ covariates`: the column of arms, and the covariates, which
#'   must be known by then. An earlier treatment that can be skipped is read as categories, one of
#'   which is `(skipped)`.
#' @param when For whom the decision arises: a flag, or a condition such as `score8 < 50`. The
#'   others skip it, and whatever they have in its column is ignored.
#' @param model The function of any model, such as [rule_tree()], [sr()] or [fixed()].
#' @param ... `propensity`, `strata` and `adjust`, among the subjects for whom the decision
#'   arises; a known cost for each arm, as `risk` with `tradeoff`; and the model's own options.
#' @return `regime()` returns a [pysr_regime]: a list of plain data, which [saveRDS()] can keep.
#' @examplesIf nzchar(Sys.getenv("RETICULATE_PYTHON")) || interactive()
#' first <- decision(dose1 ~ age + score0, model = ordinal_q)
#' second <- decision(dose2 ~ age + side_effects, when = score8 < 50, model = rule_tree, depth = 1)
#' trial <- load_titration() # synthetic
#' regime(score16, list(first, second), trial, missing = "keep", seed = 0, validate = FALSE)
#' @export
regime <- function(outcome, decisions, data, maximize = TRUE, groups = NULL, weights = NULL, missing = "drop",
                   seed = NULL, validate = TRUE, n_jobs = 1, progress = NULL) {
  data <- as_data(data)
  if (!is.list(decisions) || !length(decisions) || !all(vapply(decisions, inherits, NA, "pysr_decision"))) {
    abort("`decisions` must be a list of decision()s, in time order.")
  }
  roles <- read_roles(lapply(list(groups = rlang::enquo0(groups), weights = rlang::enquo0(weights)), unembraced), data)
  options <- c(list(maximize = flag("maximize", maximize), missing = missing), lapply(roles, field_of, "name"))
  outcome <- with_scope(unembraced(rlang::enquo0(outcome)), parent.frame())
  spec <- build_regime_spec(outcome, unname(decisions), data, roles, options)
  request <- list(spec = send_regime_spec(spec), seed = choose_seed(seed), validate = flag("validate", validate))
  for (k in seq_along(decisions)) {
    request$spec$decisions[[k]]$shifted_rule <- shifted_rule(spec$decisions[[k]], data)
  }
  new_regime(call_python("regime_fit", c(request, list(work = work_options(spec$decisions, n_jobs, progress)))), spec)
}

#' @rdname regime
#' @export
decision <- function(formula, when = NULL, model = auto, order = NULL, ...) {
  if (!inherits(formula, "formula") || length(formula) != 3 || !is.name(formula[[2]])) {
    abort("`formula` must have the form treatment ~ x1 + x2, with a column's name on the left.")
  }
  if ("." %in% all.vars(formula)) {
    abort("The formula has a dot, which would take in later columns too. Name the columns.")
  }
  name <- if (is.function(model) && is.environment(environment(model))) environment(model)[["model"]]
  if (!rlang::is_string(name)) {
    abort("`model` must be a model's function, such as rule_tree, with no quotes or brackets.")
  }
  arguments <- lapply(c(list(when = rlang::enquo0(when)), as.list(rlang::enquos0(...))), unembraced)
  for (option in intersect(names(arguments), c("treatment", "subset", "na.action"))) {
    abort("A decision takes no `", option, "`. See `when`, the formula's left side, and regime()'s `missing`.")
  }
  environment(formula) <- as_of_now(formula, environment(formula))
  arguments <- lapply(arguments, function(argument) {
    rlang::quo_set_env(argument, as_of_now(rlang::quo_get_expr(argument), rlang::quo_get_env(argument)))
  })
  when <- with_scope(arguments$when, environment(formula))
  parts <- list(formula = formula, when = when, model = name, order = order, arguments = arguments[-1])
  structure(parts, class = "pysr_decision")
}

# Quoted code is a constant, which comes with no environment in which to find its functions.
with_scope <- function(argument, env) {
  if (is.character(rlang::quo_get_expr(argument))) rlang::quo_set_env(argument, env) else argument
}

# The variables that it uses keep the values that they have now, as in a loop that builds several decisions.
as_of_now <- function(expr, env) {
  look_up <- function(name) tryCatch(get0(name, env), error = function(e) NULL)
  values <- lapply(stats::setNames(nm = all.vars(expr)), look_up)
  list2env(Filter(Negate(is.null), values), parent = env)
}

#' @export
print.pysr_decision <- function(x, ...) {
  warn_of_dots(...)
  when <- rlang::quo_get_expr(x$when)
  condition <- if (!is.null(when)) paste(", when", deparse1(when))
  writeLines(paste0("Decision: ", x$model, " for ", deparse1(x$formula), condition))
  invisible(x)
}

new_regime <- function(reply, spec = NULL) {
  rules <- lapply(reply$rules, function(rule) {
    fit <- new_fit(rule, given = spec$columns[[rule$treatment]])
    replace(fit, "in_regime", list(list(reads_skips = rule$reads_skips)))
  })
  names(rules) <- unlist(reply$decisions)
  fit <- c(lapply(reply[c("rule", "opening", "columns", "nobs", "seed")], unlist), list(rules = rules, spec = spec))
  fit$report <- with_spelt_sequences(receive_report(reply, NULL), fit)
  structure(fit, class = "pysr_regime")
}

with_spelt_sequences <- function(report, fit) {
  for (k in seq_along(fit$rules)[!is.null(report$sequences)]) {
    levels(report$sequences[[k]]) <- respell(levels(report$sequences[[k]]), fit$rules[[k]]$spelling)
  }
  report
}
