#' Tables and intervals from any result
#'
#' Methods for what [cross_validate()], [evaluate()], [compare()], [frontier()],
#' [bootstrap()], [heterogeneity()] and [subgroups()] return. `confint()` of a fit is
#' that of its cross-validation.
#'
#' @param x,object A result.
#' @param conf.level,level The intervals' level. The default is the result's own.
#'   At another level, a comparison, a frontier or subgroups are recomputed, with the same seed.
#' @param conf.int `FALSE` leaves out the limits.
#' @param parm The rows wanted, by name or number. The default is all.
#' @param row.names,optional As in [as.data.frame()].
#' @param ... `as.data.frame()` passes them to `tidy()`. Elsewhere they give a warning.
#' @return
#' * `tidy()`: a row for each estimate, with `term`, `estimate`, `std.error`,
#'   `conf.low` and `conf.high`. `component` tells apart the rows of one term, as
#'   `mice::pool()` needs. For [heterogeneity()], `term` and `p.value`.
#' * `as.data.frame()`: the same, but subgroups keep their own table.
#' * `confint()`: a matrix of the limits. A test of heterogeneity has none.
#' * `glance()`: one row, with an evaluation's main figures, the best model's in a
#'   comparison, the overall `p.value` of a test, or the size of any other result.
#' @seealso [pysr_figures] defines the figures.
#' @examplesIf nzchar(Sys.getenv("RETICULATE_PYTHON")) || interactive()
#' fit <- pls(units ~ log(ferritin), load_donors(), interval, c(16, 14, 12), seed = 0) # synthetic
#' confint(fit, "gain")
#' tidy(cross_validate(fit), conf.level = 0.9)
#' @name pysr_result
NULL

alpha_of <- function(level) {
  if (!is.numeric(level) || length(level) != 1 || !isTRUE(level > 0 && level < 1)) {
    abort("The level must be a number between 0 and 1, such as 0.9, not ", deparse1(level), ".")
  }
  1 - level
}

is_own_level <- function(x, level) {
  is.null(level) || isTRUE(all.equal(alpha_of(level), 1 - attr(x, "level")))
}

# The same work gives the same warnings, which have been shown.
again <- function(work) {
  withCallingHandlers(work, pysr_warning = function(w) invokeRestart("muffleWarning"))
}

estimates_at <- function(x, level) {
  if (inherits(x, "pysr_subgroups")) {
    return(subgroup_estimates(x, level))
  }
  if (inherits(x, "pysr_effects")) {
    return(effect_estimates(x, level))
  }
  if (is_own_level(x, level)) {
    return(attr(x, "estimates"))
  }
  options <- replace(attr(x, "options"), "alpha", alpha_of(level))
  switch(class(x)[1],
    pysr_evaluation = saved_evaluation_at(attr(x, "judged_rule"), attr(x, "fit")$spelling, level)$estimates,
    pysr_regime_evaluation = regime_evaluation_at(x, attr(x, "judged_rule"), level)$estimates,
    pysr_comparison = attr(again(run_comparison(attr(x, "fits"), options)), "estimates"),
    pysr_frontier = attr(again(run_frontier(attr(x, "fit"), options)), "estimates"),
    pysr_bootstrap = receive_table(call_python("resamples_at", c(attr(x, "resamples"), alpha = alpha_of(level))))
  )
}

subgroup_estimates <- function(x, level) {
  plan <- attr(x, "plan")
  if (is.null(plan)) {
    abort("This is only a part of what subgroups() returned. Use the whole table.")
  }
  if (!is_own_level(x, level)) {
    plan$options$alpha <- alpha_of(level)
    whole <- again(run_subgroups(plan))
    x <- whole[match(paste(x$group, x$arm), paste(whole$group, whole$arm)), ]
  }
  do.call(rbind, lapply(c("value", "gain"), function(term) {
    figures <- as.list(x)[paste0(term, c("", "_se", "_lower", "_upper"))]
    names(figures) <- c("estimate", "std.error", "conf.low", "conf.high")
    data.frame(group = x$group, arm = x$arm, term = rep(term, nrow(x)), figures)
  }))
}

#' @rdname pysr_result
#' @export
tidy.pysr_result <- function(x, conf.int = TRUE, conf.level = NULL, ...) { # nolint: object_name_linter.
  warn_unless_pooling(...)
  table <- estimates_at(x, conf.level)
  if ("parametric" %in% ...names() && grepl("^<= ", c(levels(table$group), "")[1])) {
    # The cuts of an imputed number differ between imputations, so mice::pool() must go by their order.
    levels(table$group) <- paste("quartile", seq_len(nlevels(table$group)))
  }
  table$component <- component_of(table)
  if (flag("conf.int", conf.int)) table else table[!names(table) %in% c("conf.low", "conf.high")]
}

# mice::pool() passes these to every method.
warn_unless_pooling <- function(..., effects, parametric, exponentiate = FALSE) {
  if (flag("exponentiate", exponentiate)) {
    warn_unused("exponentiate", "The estimates are on the outcome's own scale.")
  }
  warn_of_dots(...)
}

# What tells apart the rows of one term.
component_of <- function(table) {
  keys <- lapply(table[intersect(c("policy", "versus", "model", "group", "arm", "at"), names(table))], as.character)
  if (!is.null(keys$versus)) {
    return(ifelse(is.na(keys$versus), keys$policy, paste("over", keys$versus)))
  }
  if (length(keys)) do.call(paste, c(keys, sep = ": "))
}

#' @export
tidy.pysr_subgroups <- tidy.pysr_result

#' @export
tidy.pysr_effects <- tidy.pysr_result

#' @export
tidy.pysr_heterogeneity <- function(x, ...) {
  warn_of_dots(...)
  data.frame(term = x$table$term, p.value = x$table$pvalue)
}

#' @rdname pysr_result
#' @export
as.data.frame.pysr_result <- function(x, row.names = NULL, optional = FALSE, ...) { # nolint: object_name_linter.
  as.data.frame(tidy_without_strings(x, ...), row.names = row.names)
}

#' @export
as.data.frame.pysr_subgroups <- function(x, ...) {
  as.data.frame(structure(x, class = "data.frame", plan = NULL, level = NULL, is_log = NULL), ...)
}

#' @export
as.data.frame.pysr_effects <- as.data.frame.pysr_subgroups

#' @rdname pysr_result
#' @importFrom stats confint
#' @export
confint.pysr_result <- function(object, parm = NULL, level = NULL, ...) {
  warn_of_dots(...)
  limits_of(estimates_at(object, level), parm, c(level, attr(object, "level"))[1])
}

#' @export
confint.pysr_subgroups <- confint.pysr_result

#' @export
confint.pysr_effects <- confint.pysr_result

#' @rdname pysr_result
#' @export
confint.pysr_fit <- function(object, parm = NULL, level = NULL, ...) {
  warn_of_dots(...)
  found <- evaluation_at(object, level)
  limits_of(found$estimates, parm, found$level)
}

#' @export
confint.pysr_heterogeneity <- function(object, parm, level, ...) {
  abort("This test gives p-values only. For the effects within groups, with intervals, use subgroups().")
}

limits_of <- function(table, parm, level) {
  component <- component_of(table)
  names <- if (is.null(component)) table$term else paste0(table$term, ": ", component)
  # The rule's own value and its gain over the best arm go by their bare names.
  bare <- !is.null(table$versus) & component %in% c("rule", "over best arm", "regime", "over best sequence")
  names[bare] <- table$term[bare]
  tails <- paste(format(50 * (1 + c(-level, level)), trim = TRUE, digits = 3), "%")
  limits <- matrix(c(table$conf.low, table$conf.high), ncol = 2, dimnames = list(names, tails))
  if (is.character(parm) && !all(parm %in% names)) {
    abort("There is no interval for '", setdiff(parm, names)[1], "'. There are: ", toString(names), ".")
  }
  if (is.null(parm)) limits else limits[parm, , drop = FALSE]
}

#' @rdname pysr_result
#' @export
glance.pysr_evaluation <- function(x, conf.level = NULL, ...) { # nolint: object_name_linter.
  warn_of_dots(...)
  row <- x$evaluation
  if (!is_own_level(x, conf.level)) {
    row <- saved_evaluation_at(attr(x, "judged_rule"), attr(x, "fit")$spelling, conf.level)$evaluation
  }
  list2DF(c(list(nobs = nrow(x$scores)), row[names(row) != "verdict"]))
}

#' @rdname pysr_result
#' @export
glance.pysr_comparison <- function(x, conf.level = NULL, ...) { # nolint: object_name_linter.
  warn_of_dots(...)
  models <- x$table[seq_along(attr(x, "fits")), ]
  row <- list(models = nrow(models), best_model = models$model[which.min(abs(models$difference))])
  table <- estimates_at(x, conf.level)
  for (term in c("value", "gain")) {
    figures <- table[table$model == row$best_model & table$term == term, ]
    row[paste0(term, c("", "_se", "_lower", "_upper"))] <- figures[c("estimate", "std.error", "conf.low", "conf.high")]
  }
  list2DF(row)
}

#' @export
glance.pysr_frontier <- function(x, ...) {
  warn_of_dots(...)
  data.frame(nobs = attr(x, "fit")$nobs, tradeoffs = sum(!is.na(x$table$tradeoff)))
}

#' @export
glance.pysr_bootstrap <- function(x, ...) {
  warn_of_dots(...)
  reps <- length(attr(x, "resamples")$draws)
  data.frame(nobs = nrow(x$agreement), reps = reps, agreement = mean(x$agreement$agreement))
}

#' @export
glance.pysr_heterogeneity <- function(x, ...) {
  warn_of_dots(...)
  data.frame(terms = nrow(x$table), p.value = x$pvalue)
}

#' @export
glance.pysr_subgroups <- function(x, ...) {
  warn_of_dots(...)
  data.frame(nobs = sum(x$nobs[!duplicated(x$group)]), groups = length(unique(x$group)))
}

#' @export
glance.pysr_effects <- function(x, ...) {
  warn_of_dots(...)
  plan <- attr(x, "plan")
  data.frame(nobs = if (is.null(plan[["subjects"]])) plan$fit$nobs else length(plan$subjects$row_names))
}
