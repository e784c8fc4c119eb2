#' Evaluate a rule on subjects that it has not seen
#'
#' `cross_validate()` refits the model with each fold left out. `evaluate()` applies the
#' fitted rule, unchanged, to new data, and so can validate a rule from [read_rule()] on another
#' trial. If that rule was saved by pysr 0.2 or earlier, give the `outcome`, and any of the other
#' columns that its model had.
#'
#' @param fit A fit from [sr()] or another model, or a [pysr_regime].
#' @param cv The number of folds.
#' @param repeats The number of random splits.
#' @param newdata New subjects, with the same column names as in the fit.
#' @param outcome,treatment,risk,groups,propensity,adjust,strata,weights,event The new
#'   subjects' values, or other columns, as in [sr()]. They are needed where the
#'   fit was given values that did not come from its data. `character()` means none, for
#'   `adjust`, `groups`, `strata` or `weights`. `propensity = character()` says that the
#'   new subjects were randomised.
#'   `horizon` and `missing` are the fit's.
#' @param alpha One minus the intervals' level.
#' @param seed The default is derived from the fit's.
#' @inheritParams sr
#' @return A list of the data frames `evaluation`, `arms` and, with a risk,
#'   `outcomes`; and the matrices `scores` and, for a model with a stack, `effects`.
#'   It prints as a report, and has the
#'   methods of a [pysr_result].
#'
#'   `scores` has a row for each subject judged, named as in the data, and a column
#'   for each arm: the doubly robust scores of the first repeat. A column's mean
#'   (with any sampling weights), over subjects chosen by their covariates,
#'   estimates that arm's value for them.
#' @seealso [pysr_figures] defines the figures.
#' @examplesIf nzchar(Sys.getenv("RETICULATE_PYTHON")) || interactive()
#' donors <- load_donors() # synthetic
#' fit <- pls(units ~ log(ferritin), donors[1:600, ], interval, c(16, 14, 12), seed = 0)
#' cross_validate(fit, repeats = 2)
#' later <- evaluate(fit, donors[601:884, ])
#' colMeans(later$scores)
#' @export
cross_validate <- function(fit, cv = 5, repeats = 1, alpha = 0.05, seed = NULL, n_jobs = 1, progress = NULL) {
  options <- list(cv = cv, repeats = repeats, alpha = alpha, random_state = seed)
  (if (is_regime(fit)) judge_regime else judge)(fit, NULL, options, n_jobs, progress)
}

#' @rdname cross_validate
#' @export
evaluate <- function(fit, newdata, treatment = NULL, risk = NULL, groups = NULL, propensity = NULL, alpha = 0.05,
                     seed = NULL, n_jobs = 1, progress = NULL, adjust = NULL, strata = NULL, weights = NULL,
                     event = NULL, outcome = NULL) {
  check_fit(fit, or_regime = TRUE)
  refuse_apart_from_regime(fit, always = TRUE)
  origin <- substitute(newdata)
  newdata <- as_data(newdata, "newdata")
  arguments <- lapply(FUN = unembraced, list(
    treatment = rlang::enquo0(treatment), risk = rlang::enquo0(risk), groups = rlang::enquo0(groups),
    strata = rlang::enquo0(strata), weights = rlang::enquo0(weights), event = rlang::enquo0(event),
    outcome = rlang::enquo0(outcome)
  ))
  if (is_regime(fit)) {
    arguments <- c(arguments, list(propensity = rlang::enquo0(propensity), adjust = rlang::enquo0(adjust)))
    return(evaluate_regime(fit, newdata, arguments, list(alpha = alpha, random_state = seed), n_jobs, progress))
  }
  # An empty role, or a cost for each arm, goes to Python as an option and not as a column.
  options <- lapply(Filter(is_empty, arguments[c("groups", "strata", "weights")]), function(argument) list())
  options$risk <- read_costs(arguments$risk, newdata)
  roles <- read_roles(arguments[!names(arguments) %in% names(options)], newdata)
  adjust <- read_adjust(unembraced(rlang::enquo0(adjust)), newdata)
  refuse_unusable_values(list(propensity = propensity))
  known <- read_propensity(propensity, newdata)
  if (is.null(propensity) && ".propensity1" %in% names(fit$spec$columns)) {
    abort("The fit's propensity is a table for its own subjects. Pass `propensity` for the new subjects too.")
  }
  columns <- new_columns(fit, newdata, c(names(roles), names(options), if (!is.null(adjust)) "adjust"))
  extra <- c(adjust$columns, by_column(roles, "values"), known$columns)
  columns[names(extra)] <- extra
  arms <- c(field_of(roles$treatment, "name"), matching_names(columns, fit$treatment), fit$treatment)[1]
  if (arms %in% names(columns)) {
    labels <- if (is.null(fit$spec)) labels_in_use(columns[[arms]], fit$order, list()) else fit$spec$arm_labels
    columns[[arms]] <- label_arms(columns[[arms]], labels)
  }
  columns <- text_arms(with_given_rule(columns, fit$spec, newdata), arms)
  subjects <- list(
    columns = columns, row_names = rownames(newdata), origin = if (is_code(origin)) origin,
    others = other_columns(newdata, columns), fingerprints = fingerprints(newdata), labels = column_labels(newdata)
  )
  options <- c(options, lapply(roles[names(roles) != "outcome"], field_of, "name"), list(
    propensity = known$option, adjust = adjust$terms, alpha = alpha, random_state = seed
  ), outcome_option(roles$outcome[[1]], newdata))
  judge(fit, subjects, options, n_jobs, progress)
}

is_empty <- function(argument) {
  identical(tryCatch(value_of(argument), error = function(e) NULL), character())
}

# Python refuses a column's name for an outcome that the formula transforms, but takes values that R computed.
outcome_option <- function(column, newdata) {
  is_computed <- !is.null(column) && !column$name %in% names(newdata)
  if (is_computed) list(computed_outcome = column$name) else list(endog = column$name)
}

# The new subjects' columns that the fit needs, but for the roles that were `given` anew.
new_columns <- function(fit, newdata, given) {
  spec <- fit$spec
  if (is.null(spec)) {
    return(as.list(newdata)[matching_names(newdata, unlist(call_python("columns_read", list(rule = fit$rule))))])
  }
  # A covariate that the rule does not use may be absent.
  r_only <- Filter(function(variable) {
    (variable$label == spec$outcome$label && !"outcome" %in% given) || any(variable$columns %in% fit$covariates) ||
      all(tidy_name(variable$inputs) %in% tidy_name(names(newdata)))
  }, c(spec$r_only, if (!"adjust" %in% given) spec$adjust_r_only))
  columns <- model_columns(newdata, matching_names(newdata, names(spec$columns)), r_only)
  remade <- remade_roles(spec, newdata, given)
  replace(columns, names(remade), remade)
}

# Compute for new data the roles that the fit had as expressions, but for those `given` anew.
remade_roles <- function(spec, newdata, given) {
  roles <- intersect(setdiff(role_names, "rule"), names(spec$options))
  in_use <- c(list(treatment = spec$treatment), spec$options[roles])
  recipes <- spec$recipes[names(spec$recipes) %in% unlist(in_use[setdiff(names(in_use), given)])]
  Map(function(label, recipe) {
    tryCatch(eval(recipe, newdata, baseenv()), error = function(e) cannot_compute(list(label = label), e))
  }, names(recipes), recipes)
}

# `subjects` are the new ones, or NULL to cross-validate.
judge <- function(fit, subjects, options, n_jobs, progress) {
  options <- c(options, work_options(list(if (is.null(subjects)) spec_of(fit)), n_jobs, progress))
  reply <- call_python("evaluate", judging_request(fit, subjects, options))
  found <- receive_result(
    reply, fit$spelling, "pysr_evaluation", options$alpha,
    fit = fit, subjects = subjects, options = options, judged_rule = reply$rule, held_out = reply$held_out
  )
  row_names <- if (is.null(subjects)) fit$row_names else subjects$row_names
  for (name in intersect(c("scores", "effects"), names(found))) {
    found[[name]] <- as_matrix(found[[name]][-1], row_names[as.integer(found[[name]][[1]])])
  }
  found
}

judging_request <- function(fit, subjects, options) {
  columns <- if (!is.null(subjects)) send_columns(c(subjects$columns, subjects$others))
  list(spec = spec_if_any(fit), rule = fit$rule, columns = columns, options = options)
}

#' Compare models on the same folds
#'
#' Each model is refitted in every fold, beside every single arm.
#'
#' @param fits A named list of fits to the same rows and outcome. Fit them with
#'   `validate = FALSE` to save time.
#' @inheritParams cross_validate
#' @param seed The default follows [set.seed()].
#' @param ... Passed to [graphics::boxplot()].
#' @inheritParams plot.pysr_fit
#' @return A list of the data frames `table` and `splits`. It prints as a report,
#'   and has the methods of a [pysr_result].
#' @seealso [pysr_figures] defines the figures.
#' @examplesIf nzchar(Sys.getenv("RETICULATE_PYTHON")) || interactive()
#' donors <- load_donors() # synthetic
#' fit <- pls(units ~ log(ferritin) + mcv, donors, interval, c(16, 14, 12), seed = 0)
#' guideline <- fixed(units ~ ferritin, donors, interval, c(16, 14, 12),
#'                    rule = ifelse(ferritin < 30, 16, 14), validate = FALSE)
#' compare(list(learnt = fit, guideline = guideline), repeats = 2, seed = 0)
#' @export
compare <- function(fits, cv = 5, repeats = 10, alpha = 0.05, seed = NULL, n_jobs = 1, progress = NULL) {
  if (inherits(fits, "pysr_fit") || is.null(names(fits)) || anyDuplicated(c("", names(fits)))) {
    abort("`fits` must be a list with a different name for each fit, such as list(SR = fit, PLS = other).")
  }
  specs <- lapply(fits, spec_of)
  options <- list(cv = cv, repeats = repeats, alpha = alpha, random_state = choose_seed(seed))
  run_comparison(fits, c(options, work_options(specs, n_jobs, progress)))
}

run_comparison <- function(fits, options) {
  reply <- call_python("compare", list(specs = lapply(lapply(fits, spec_of), send_spec), options = options))
  receive_result(reply, fits[[1]]$spelling, "pysr_comparison", options$alpha, fits = fits, options = options)
}

#' @export
summary.pysr_report <- function(object, ...) {
  warn_of_dots(...)
  object
}

#' Refit a rule on resamples
#'
#' broom has a deprecated function of this name. Attaching pysr asks [library()] to
#' leave that one out, through [conflictRules()]. It is still `broom::bootstrap()`.
#'
#' @param reps The number of resamples. Each costs one fit.
#' @inheritParams cross_validate
#' @return A list of the data frames `importance` (with intervals), `selected`
#'   (how often each term is used) and `agreement` (how often each row keeps its
#'   recommendation). It prints as a report, and has the methods of a [pysr_result].
#' @seealso [pysr_figures] defines the figures.
#' @examplesIf nzchar(Sys.getenv("RETICULATE_PYTHON")) || interactive()
#' donors <- load_donors() # synthetic
#' fit <- pls(units ~ log(ferritin) + mcv, donors, interval, c(16, 14, 12), seed = 0)
#' bootstrap(fit, reps = 20) # too few to report: the default is 200
#' @export
bootstrap <- function(fit, reps = 200, alpha = 0.05, seed = NULL, n_jobs = 1, progress = NULL) {
  spec <- spec_of(fit)
  options <- c(list(reps = reps, alpha = alpha, random_state = seed), work_options(list(spec), n_jobs, progress))
  request <- list(spec = send_spec(spec), rule = fit$rule, options = options)
  reply <- call_python("bootstrap", request)
  found <- receive_result(reply, fit$spelling, "pysr_bootstrap", alpha, resamples = reply$resamples)
  found$agreement$row <- fit$row_names[as.integer(found$agreement$row)]
  structure(found, rule = fit$rule)
}
