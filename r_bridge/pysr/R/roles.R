# Read the arguments that give a value for each subject: a column, bare or quoted, an expression, or the values.

role_names <- c("treatment", "risk", "groups", "weights", "strata", "event", "rule")

# For these, a variable of the caller's comes before a column of the same name. For the others it is as in lm.
caller_first <- c("treatment", "risk", "groups")

value_of <- function(argument, data = NULL) {
  eval(rlang::quo_get_expr(argument), data, rlang::quo_get_env(argument))
}

is_column_name <- function(value, data) {
  is.character(value) && length(value) == 1 && value %in% names(data)
}

# `arguments` are quosures. Each role becomes a list of columns, which only strata may have several of.
read_roles <- function(arguments, data) {
  roles <- Map(function(role, argument) {
    if (role == "rule") read_given_rule(argument, data) else read_role(role, argument, data)
  }, names(arguments), arguments)
  Filter(length, roles)
}

read_role <- function(role, argument, data) {
  expr <- rlang::quo_get_expr(argument)
  env <- rlang::quo_get_env(argument)
  computed <- function() {
    tryCatch(value_of(argument, data), error = function(e) {
      abort("`", role, " = ", deparse1(expr), "` cannot be computed from the data: ", conditionMessage(e))
    })
  }
  if (!is.language(expr) || !length(inputs_of(expr, names(data)))) {
    return(given_columns(role, computed(), data))
  }
  if (role == "strata" && head_of(expr) %in% c("c", "list", "cbind", "strata")) {
    parts <- lapply(unname(as.list(expr)[-1]), function(part) read_role(role, rlang::new_quosure(part, env), data))
    return(distinct_names(do.call(c, parts)))
  }
  outside <- callers_value(role, argument, data)
  if (length(outside)) given_columns(role, outside[[1]], data) else computed_column(role, expr, computed(), data, env)
}

# Return, in a list, what the argument means without the data, if that meaning comes first.
callers_value <- function(role, argument, data) {
  found <- tryCatch(list(suppressWarnings(value_of(argument))), error = function(e) NULL)
  if (is.null(found) || is_column_name(found[[1]], data)) {
    return(found)
  }
  if (role %in% caller_first && length(found[[1]]) %in% c(0, nrow(data))) {
    warn_if_shadowed(role, argument, found[[1]], data)
    found
  }
}

warn_if_shadowed <- function(role, argument, outside, data) {
  inside <- tryCatch(suppressWarnings(value_of(argument, data)), error = function(e) outside)
  if (!identical(as.character(inside), as.character(blank_user_missing(outside)))) {
    warn(
      "`", role, " = ", deparse1(rlang::quo_get_expr(argument)), "` uses your own variable, which differs from the ",
      "data's column of that name. For the column, put its name in quotes."
    )
  }
}

# `inputs` are the data's columns that it is made of. `origin` says how, and a `recipe` makes it again.
role_column <- function(name, values, inputs = name, recipe = NULL, origin = NULL) {
  list(name = name, values = values, inputs = inputs, recipe = recipe, origin = origin)
}

computed_column <- function(role, expr, values, data, env) {
  if (is.name(expr)) {
    return(given_columns(role, as.character(expr), data))
  }
  check_rows(role, values, data)
  variable <- list(label = deparse1(expr), inputs = inputs_of(expr, names(data)))
  # What depends on the other rows would mean something else in new data, so evaluate() must be given it.
  recipe <- tryCatch(read_r_only(variable, expr, data, env)$call, pysr_error = function(e) NULL)
  name <- unused_names(variable$label, data)
  list(role_column(name, values, variable$inputs, recipe, origin_of(expr, variable$inputs)))
}

given_columns <- function(role, value, data) {
  if (is.null(value)) {
    return(NULL)
  }
  if (role == "strata" && holds_several(value, data)) {
    parts <- unname(as.list(if (is.matrix(value)) as.data.frame(value) else value))
    return(distinct_names(do.call(c, lapply(parts, given_columns, role = role, data = data))))
  }
  if (is.character(value) && length(value) == 1) {
    if (!value %in% names(data)) {
      abort("Column '", value, "', given as ", role, ", is missing from the data. Correct the name.")
    }
    return(list(role_column(unname(value), data[[value]])))
  }
  check_rows(role, value, data)
  value <- blank_user_missing(value)
  # A column passed by value keeps its name, so that a dot in the formula leaves it out.
  same <- names(data)[vapply(data, identical, NA, value)]
  list(role_column(c(same, paste0(".", role))[1], value))
}

holds_several <- function(value, data) {
  is.list(value) || is.matrix(value) || (is.character(value) && length(value) %in% 2:9 && length(value) != nrow(data))
}

distinct_names <- function(columns) {
  columns <- unique(columns)
  Map(function(column, name) replace(column, "name", name), columns, make.unique(field_of(columns, "name")))
}

check_rows <- function(role, value, data) {
  if (inherits(value, "formula")) {
    abort("`", role, "` takes no formula. Leave out the ~, as in ", role, " = ", deparse1(value[[length(value)]]), ".")
  }
  if (length(value) != nrow(data)) {
    abort("The inputs have unequal lengths: ", role, " has ", length(value), " and the data ", nrow(data), ".")
  }
}

unused_names <- function(wanted, data) {
  utils::tail(make.unique(c(names(data), wanted)), length(wanted))
}

field_of <- function(columns, field) {
  as.character(unlist(lapply(columns, `[[`, field)))
}

# One field of every role's columns, by the column's name.
by_column <- function(roles, field) {
  columns <- do.call(c, unname(roles))
  found <- stats::setNames(lapply(columns, `[[`, field), field_of(columns, "name"))
  found[!duplicated(names(found))]
}

# Return a `risk` that is an amount for each arm, or NULL if it is anything else.
read_costs <- function(argument, data) {
  value <- if (!is.null(argument)) tryCatch(suppressWarnings(value_of(argument, data)), error = function(e) NULL)
  if ((is.numeric(value) || is.list(value)) && !is.null(names(value)) && length(value) != nrow(data)) {
    if (anyDuplicated(c("", names(value)))) {
      abort("Name each amount in `risk` by its arm, once, as in c(low = 0, high = 5).")
    }
    as.list(value)
  }
}

read_propensity <- function(value, data) {
  values_of <- function(given) given_columns("propensity", given, data)[[1]]$values
  if (length(dim(value)) == 2) {
    value <- if (is.data.frame(value)) as_data(value) else value
    names <- paste0(".propensity", seq_len(ncol(value)))
    columns <- lapply(seq_along(names), function(k) values_of(as.matrix(value)[, k]))
    return(list(columns = stats::setNames(columns, names), option = stats::setNames(as.list(names), colnames(value))))
  }
  if (is.character(value) && length(value) > 1) {
    return(list(columns = lapply(stats::setNames(nm = unname(value)), values_of), option = as.list(value)))
  }
  if (is.numeric(value) && is.null(names(value))) {
    abort(
      "Name each probability in `propensity` by its arm, as in c(low = 0.25, high = 0.75), ",
      "or give a matrix with a row for each subject and a column for each arm."
    )
  }
  list(option = if (is.numeric(value)) as.list(value) else value)
}
