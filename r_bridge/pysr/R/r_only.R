# Terms that only R can compute. Python gets their values as columns.

read_r_only <- function(variable, expr, data, env) {
  value <- tryCatch(eval(expr, data, env), error = function(e) cannot_compute(variable, e))
  if (!length(variable$inputs) || NROW(value) != nrow(data)) {
    abort("The term '", variable$label, "' is not computed from the rows of `data`. Make it a column of `data`.")
  }
  # As in lm, the call remembers what it learnt, such as a spline's knots.
  variable$call <- freeze(stats::makepredictcall(value, expr), names(data), env)
  variable$prototypes <- as.list(data[0, variable$inputs, drop = FALSE])
  columns <- if (NCOL(value) == 1) variable$label else paste0(variable$label, "[, ", seq_len(ncol(value)), "]")
  variable$columns <- unused_names(columns, data)
  codes <- vapply(variable$columns, column_code, "")
  variable$code <- if (length(codes) == 1) unname(codes) else paste0("column_stack([", toString(codes), "])")
  tryCatch(suppressWarnings(eval(variable$call, data, baseenv())), error = function(e) {
    abort(
      "The term '", variable$label, "' needs something from the workspace that the fit cannot keep (",
      conditionMessage(e), "). Compute it beforehand as a column."
    )
  })
  check_row_by_row(variable, value, data[variable$inputs], expr, env)
  variable
}

cannot_compute <- function(variable, error) {
  abort("The term '", variable$label, "' cannot be computed from the data: ", conditionMessage(error))
}

compute <- function(variable, data) {
  data <- training_types(variable, data)
  if (nrow(data) == 1) {
    # poly(x, z) would take a lone z for the degree.
    return(rows_of(compute(variable, data[c(1, 1), , drop = FALSE]), 1))
  }
  value <- tryCatch(eval(variable$call, data, baseenv()), error = function(e) {
    # Splines stop when they have no value to work on.
    if (any(is_complete(data))) cannot_compute(variable, e) else matrix(NA, nrow(data), length(variable$columns))
  })
  if (NROW(value) != nrow(data)) {
    abort("The term '", variable$label, "' has ", NROW(value), " values for ", nrow(data), " rows. Make it a column.")
  }
  value
}

rows_of <- function(value, rows) {
  if (length(dim(value)) == 2) value[rows, , drop = FALSE] else value[rows]
}

is_complete <- function(data) {
  Reduce(`&`, lapply(data, function(values) rowSums(as.matrix(is.na(values))) == 0))
}

# Return the term's inputs, with the levels and units that they had in training.
training_types <- function(variable, data) {
  require_columns(variable$inputs, names(data))
  found <- match(variable$inputs, names(data), nomatch = 0)
  found[found == 0] <- match(tidy_name(variable$inputs[found == 0]), tidy_name(names(data)))
  data <- stats::setNames(data[found], variable$inputs)
  for (name in variable$inputs) {
    data[[name]] <- training_type(data[[name]], variable$prototypes[[name]], name)
  }
  data
}

training_type <- function(values, prototype, name) {
  values <- with_training_labels(values, prototype)
  if (is.factor(prototype)) {
    text <- as.character(values)
    unseen <- setdiff(text, c(levels(prototype), NA))
    if (length(unseen)) {
      known <- toString(levels(prototype))
      abort("Column '", name, "' has the level '", unseen[1], "', which the fit has not seen. It knows ", known, ".")
    }
    return(factor(text, levels(prototype), exclude = NULL, ordered = is.ordered(prototype)))
  }
  if (is.character(prototype)) {
    return(if (is.character(values)) values else as.character(values))
  }
  if (type_of(values) != type_of(prototype) && !all(is.na(values))) {
    abort("Column '", name, "' is ", type_of(values), ", but was ", type_of(prototype), " in training. Convert it.")
  }
  if (inherits(values, "difftime")) {
    units(values) <- units(prototype)
  }
  values
}

type_of <- function(values) {
  if (is.numeric(values) || is.logical(values)) "numeric" else utils::tail(class(values), 1)
}

plain_values <- function(values) {
  if (is.factor(values)) as.character(values) else as.vector(unclass(values))
}

check_row_by_row <- function(variable, whole, data, expr, env) {
  for (rows in trial_subsets(data)) {
    part <- tryCatch(suppressWarnings(compute(variable, data[rows, , drop = FALSE])), error = function(e) NA)
    found <- plain_values(part)
    expected <- plain_values(rows_of(whole, rows))
    if (!all(is.na(found), is.na(expected)) && !isTRUE(all.equal(found, expected, check.attributes = FALSE))) {
      refuse_dependence(variable, data, expr, env)
    }
  }
}

# The rows on which a median, a minimum or a set of levels is most likely to differ from the whole data's.
trial_subsets <- function(data) {
  rows <- seq_len(nrow(data))
  complete <- which(is_complete(data))
  by_input <- lapply(data, function(values) {
    values <- if (length(dim(values)) == 2) values[, 1] else values
    key <- if (is.atomic(values) || inherits(values, "POSIXlt")) xtfrm(values) else rows
    sorted <- complete[order(key[complete])]
    distinct <- sorted[!duplicated(key[sorted])]
    count <- min(length(distinct), if (is.numeric(values)) 20 else 200)
    singles <- c(distinct[round(seq(1, length(distinct), length.out = count))], utils::head(which(is.na(values)), 1))
    c(as.list(singles), split(sorted, seq_along(sorted) > length(sorted) / 2))
  })
  unique(c(list(rows, rows[rows %% 2 == 1]), unlist(by_input, recursive = FALSE, use.names = FALSE)))
}

refuse_dependence <- function(variable, data, expr, env) {
  outside <- setdiff(free_names(expr, "variables"), names(data))
  outside <- Filter(function(name) NROW(get0(name, env)) == nrow(data), outside)
  if (length(outside)) {
    abort("The term '", variable$label, "' uses '", outside[1], "' from outside `data`. Make it a column of `data`.")
  }
  abort(
    "The term '", variable$label, "' depends on the other rows, so it would change or fail at prediction. ",
    "Use scale(), fixed cut points or factor(x, levels = ...), or compute it beforehand as a column."
  )
}
