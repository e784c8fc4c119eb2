# Covariates that the analysis uses and the rule never reads.

# Return the terms, the columns that Python needs for them, and the data's columns that they are made of.
read_adjust <- function(argument, data, rows = seq_len(nrow(data))) {
  value <- if (!is.null(argument)) adjust_value(argument, data)
  if (is.null(value)) {
    return(NULL)
  }
  if (length(dim(value)) == 2) {
    table <- adjust_table(value, data)
    data[names(table)] <- table
    value <- names(table)
  }
  read_covariates(value, take_rows(data, rows), "adjust", ", or a data frame")
}

# `value` is column names or a one-sided formula.
read_covariates <- function(value, data, option, otherwise = "") {
  formula <- if (is.character(value) || identical(value, list())) formula_of_columns(value, data, option) else value
  if (!inherits(formula, "formula") || length(formula) != 2) {
    abort("`", option, "` must be column names, or a one-sided formula such as ~ site + log(age)", otherwise, ".")
  }
  if ("." %in% all.vars(formula)) {
    abort("`", option, "` cannot have a dot, which would take in every column. Name the columns.")
  }
  layout <- stats::terms(formula)
  found <- read_terms(layout, terms_of(layout), data, environment(formula))
  c(found, list(columns = model_columns(data, found$inputs, found$r_only)))
}

# Bare columns, as in c(age, bmi), become their names. The caller's own variables come first.
adjust_value <- function(argument, data) {
  expr <- rlang::quo_get_expr(argument)
  value <- tryCatch(value_of(argument), error = identity)
  is_usable <- is.character(value) || inherits(value, "formula") || length(dim(value)) == 2
  if (!is_usable && length(columns <- bare_columns(expr, data))) {
    return(columns)
  }
  if (inherits(value, "error")) {
    abort(
      "`adjust = ", deparse1(expr), "` cannot be read: ", conditionMessage(value), ". Name columns, as in ",
      "c(age, site), or give a formula, as in ~ site + log(age)."
    )
  }
  value
}

# Return the columns that the expression lists, or NULL if it holds anything else.
bare_columns <- function(expr, data) {
  parts <- if (head_of(expr) %in% c("c", "list", "cbind")) as.list(expr)[-1] else list(expr)
  is_column <- function(part) (is.name(part) || is.character(part)) && as.character(part) %in% names(data)
  if (all(vapply(parts, is_column, NA))) vapply(unname(parts), as.character, "")
}

formula_of_columns <- function(names, data, option) {
  for (name in names) {
    given_columns(option, name, data)
  }
  total <- Reduce(function(left, name) call("+", left, as.name(name)), names, 1)
  eval(call("~", total), baseenv())
}

# A column keeps its name, unless the data have another of that name.
adjust_table <- function(value, data) {
  table <- as_data(as.data.frame(value))
  check_rows("adjust", seq_len(nrow(table)), data)
  names <- if (is.null(colnames(value))) paste0("adjust", seq_along(table)) else names(table)
  own <- !duplicated(names) & mapply(function(values, name) identical(values, data[[name]]), table, names)
  names[!own] <- unused_names(names[!own], data)
  stats::setNames(table, names)
}
