#' Each arm's value within groups of subjects
#'
#' Estimates each arm's mean outcome, and its gain over the reference arm, within subgroups.
#' The intervals are not adjusted for multiple comparisons: among many, some will exclude zero by
#' chance. A fit made with `validate = FALSE` is cross-validated on each call.
#'
#' @param x A fit, or an evaluation from [cross_validate()] or [evaluate()].
#' @param by Something known before treatment: a column, bare or quoted, an
#'   expression in the data, either of them after a `~`, or the values.
#'   A number with over five values is cut at
#'   its quartiles, unless each has a label or the model takes it as categories.
#'   Effects and recommendations that were fitted to these outcomes are refused.
#'   The default groups subjects by their held-out recommendation.
#' @param data Where to find a column that the fit does not hold. The default is the
#'   data named in the call that made `x`. Rows are matched by name, and checked.
#' @return A data frame with the methods of a [pysr_result], and a row for each
#'   `group` and `arm`: `nobs`, `value` and `gain` over the reference arm, with standard
#'   errors and intervals at the evaluation's level. `arm_nobs` counts the group's subjects
#'   on that arm, and `events` their events, for a 0/1 or a censored outcome.
#'   `interaction_pvalue` tests whether that arm's gain is the same in every group.
#' @seealso [pysr_figures] defines the figures.
#' @examplesIf nzchar(Sys.getenv("RETICULATE_PYTHON")) || interactive()
#' donors <- load_donors() # synthetic
#' fit <- pls(units ~ log(ferritin), donors, interval, c(16, 14, 12), seed = 0)
#' subgroups(fit)
#' subgroups(fit, by = age > 30)
#' @export
subgroups <- function(x, by = NULL, data = NULL) {
  plan <- plan_of(x)
  run_subgroups(c(plan, read_by(rlang::enquo0(by), "by", plan, data, parent.frame())))
}

# What Python needs to have an evaluation's held-out scores again.
plan_of <- function(x) {
  if (inherits(x, "pysr_fit")) {
    return(list(fit = x, options = list(alpha = 0.05), held_out = x$held_out))
  }
  if (!inherits(x, "pysr_evaluation")) {
    abort("`x` must be a fit, or an evaluation from cross_validate() or evaluate().")
  }
  attributes(x)[intersect(c("fit", "subjects", "options", "held_out"), names(attributes(x)))]
}

held_out_request <- function(plan) {
  if (is.null(plan[["subjects"]])) spec_of(plan$fit) # refuses a rule that holds no data
  c(judging_request(plan$fit, plan[["subjects"]], plan$options), list(held_out = plan$held_out))
}

subjects_of <- function(plan) {
  if (!is.null(plan[["subjects"]])) {
    return(plan$subjects)
  }
  spec <- spec_of(plan$fit)
  list(
    columns = held_columns(spec), row_names = plan$fit$row_names, origin = plan$fit$call[["data"]],
    reordered = spec$reordered, fingerprints = spec$fingerprints
  )
}

without_tilde <- function(argument, option) {
  expr <- rlang::quo_get_expr(argument)
  value <- if (is.name(expr) || rlang::is_call(expr, "~")) tryCatch(value_of(argument), error = function(e) NULL)
  if (!inherits(value, "formula")) {
    return(argument)
  }
  if (length(value) != 2 || head_of(value[[2]]) %in% c("+", "*", ":")) {
    abort("`", option, "` takes one column, as in ~ sex. To cross two, write interaction(sex, site).")
  }
  rlang::new_quosure(value[[2]], environment(value))
}

run_subgroups <- function(plan) {
  by <- if (!is.null(plan$by)) list(columns = send_columns(plan$by), origin = plan$origin)
  request <- c(held_out_request(plan), list(by = by))
  table <- receive_table(call_python("subgroups", request), plan$fit$spelling)
  if (is.null(by)) {
    levels(table$group) <- respell(levels(table$group), plan$fit$spelling)
  }
  structure(table, class = c("pysr_subgroups", "data.frame"), plan = plan, level = 1 - plan$options$alpha)
}

# Return the values `by`, as a list of one named column, with their `origin` and `label`. Or NULL.
read_by <- function(argument, option, plan, data, env) {
  argument <- without_tilde(unembraced(argument), option)
  expr <- rlang::quo_get_expr(argument)
  if (is.null(expr)) {
    return(NULL)
  }
  subjects <- subjects_of(plan)
  known <- subjects_data(subjects, data, env, plan$fit$spec)
  advice <- " If the fit does not hold that column, pass the unchanged data as `data`."
  values <- tryCatch(value_of(argument, known), error = function(e) {
    abort("`", option, " = ", deparse1(expr), "` cannot be computed: ", conditionMessage(e), ".", advice)
  })
  inputs <- inputs_of(expr, names(known))
  if (is.character(values) && length(values) == 1) {
    expr <- as.name(values)
    inputs <- values
    values <- if (values %in% names(known)) known[[values]] else abort("Column '", values, "' is not found.", advice)
  }
  if (length(values) != length(subjects$row_names)) {
    refuse_length(option, values, length(subjects$row_names), inputs, names(known), advice)
  }
  if (is.null(data)) {
    warn_of_changes(known[setdiff(inputs, names(subjects$columns))], subjects)
  }
  if (isTRUE(subjects$reordered) && (!length(inputs) || reads_outside_rows(argument, known, length(values)))) {
    abort("`subset` reordered the rows, so the values in `", option, "` may not line up. Name a column.", advice)
  }
  # A column keeps its name, by which Python knows whether the model takes it as categories.
  name <- c(intersect(deparse1(expr, backtick = FALSE), inputs), option)[1]
  label <- if (name == option) rlang::as_label(expr) else name
  list(by = stats::setNames(list(as_groups(values)), name), origin = origin_of(expr, names(known)), label = label)
}

refuse_length <- function(option, values, rows, inputs, columns, advice) {
  if (length(inputs) > 1 || all(values %in% columns)) {
    advice <- " To cross two columns, write interaction(sex, site)."
  }
  abort("`", option, "` has ", length(values), " values for ", rows, " rows. Give one each.", advice)
}

# The name in the call may since have come to mean other data, as in a loop over imputations.
warn_of_changes <- function(columns, subjects) {
  now <- fingerprints(columns[names(columns) %in% names(subjects$fingerprints)])
  for (name in names(now)[now != subjects$fingerprints[names(now)]]) {
    warn(
      "Column '", name, "' of `", deparse1(subjects$origin), "` has changed since the analysis, and its present ",
      "values were used. Pass the data that you mean as `data`: with imputations, each fit's own."
    )
  }
}

fingerprints <- function(columns) {
  vapply(Filter(is.atomic, as.list(columns)), function(values) rlang::hash(rev(plain_values(values))), "")
}

# Such as d$sex, which is in the order of the data before `subset`.
reads_outside_rows <- function(argument, known, n_rows) {
  outside <- setdiff(all.vars(rlang::quo_get_expr(argument)), names(known))
  any(vapply(outside, function(name) NROW(get0(name, rlang::quo_get_env(argument))) == n_rows, NA))
}

# The columns that are held, and the others of the data if these are still the same subjects.
subjects_data <- function(subjects, data, env, spec) {
  held <- subjects$columns
  found <- if (is.null(data)) tryCatch(as_data(eval(subjects$origin, env)), error = function(e) NULL) else as_data(data)
  rows <- match(subjects$row_names, rownames(found))
  found <- if (!anyNA(rows)) as.list(take_rows(found, rows))
  shared <- setdiff(intersect(names(held), names(found)), if (!is.null(spec$arm_labels)) spec$treatment)
  same <- function(name) identical(as.character(held[[name]]), as.character(found[[name]]))
  if (length(shared) && all(vapply(shared, same, NA))) {
    return(c(held, found[setdiff(names(found), names(held))]))
  }
  if (!is.null(data)) {
    abort("`data` differs, in its row names or values, from the data that were analysed. Pass those.")
  }
  held
}

as_groups <- function(values) {
  values <- blank_user_missing(values)
  labels <- value_labels(values)
  codes <- sort(unique(without_labels(values)))
  if (length(labels) && all(codes %in% labels)) {
    return(factor(codes_of(values), codes, label_text(codes, labels)))
  }
  if (is.logical(values)) factor(values) else values
}
