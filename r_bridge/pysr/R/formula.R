# Read an R formula into terms for Python, and the columns that they need.

read_formula <- function(formula, data, reserved) {
  if (!inherits(formula, "formula") || length(formula) != 3) {
    abort("`formula` must have the form outcome ~ x1 + x2.")
  }
  env <- environment(formula)
  layout <- stats::terms(formula, data = data[setdiff(names(data), reserved)])
  if (!is.null(attr(layout, "offset"))) {
    abort("offset() has no meaning for a treatment rule. Remove it, or subtract it from the outcome with I().")
  }
  variables <- as.list(attr(layout, "variables"))[-1]
  membership <- attr(layout, "factors")
  terms <- lapply(seq_along(attr(layout, "term.labels")), function(j) unname(which(membership[, j] > 0)))
  used <- unique(c(1, unlist(terms)))
  read <- vector("list", length(variables))
  read[used] <- lapply(variables[used], read_variable, data, env)
  expression_of <- function(i) read[[i]][c("label", "code")]
  list(
    outcome = expression_of(1),
    terms = lapply(terms, lapply, expression_of),
    inputs = intersect(unlist(lapply(variables[used], all.vars)), names(data)),
    r_only = Filter(function(variable) !is.null(variable$call), read),
    env = env
  )
}

read_variable <- function(expr, data, env) {
  label <- enc2utf8(if (is.name(expr)) as.character(expr) else deparse1(expr))
  code <- translate(expr, data, env)
  if (!is.null(code)) {
    return(list(label = label, code = code))
  }
  # As in lm, the call remembers what it learnt, such as a spline's knots.
  variable <- list(label = label, call = expr)
  value <- compute(variable, data, env)
  variable$call <- stats::makepredictcall(value, expr)
  check_row_by_row(variable, value, data, env)
  variable$columns <- if (NCOL(value) == 1) label else paste0(label, seq_len(ncol(value)))
  codes <- vapply(variable$columns, column_code, "")
  variable$code <- if (length(codes) == 1) unname(codes) else paste0("column_stack([", toString(codes), "])")
  variable
}

compute <- function(variable, data, env) {
  value <- tryCatch(eval(variable$call, data, env), error = function(e) {
    abort("The term '", variable$label, "' cannot be computed from the data: ", conditionMessage(e))
  })
  if (NROW(value) != nrow(data)) {
    abort("The term '", variable$label, "' has ", NROW(value), " values for ", nrow(data), " rows. Make it a column.")
  }
  value
}

check_row_by_row <- function(variable, whole, data, env) {
  plain <- function(value, rows = seq_len(NROW(value))) {
    if (is.factor(value)) as.character(value)[rows] else as.vector(as.matrix(unclass(value))[rows, ])
  }
  for (rows in list(seq(1, nrow(data), by = 2), seq_len(min(3, nrow(data))))) {
    part <- tryCatch(compute(variable, data[rows, , drop = FALSE], env), error = function(e) NULL)
    if (is.null(part) || !isTRUE(all.equal(plain(part), plain(whole, rows), check.attributes = FALSE))) {
      abort(
        "The term '", variable$label, "' depends on the other rows, or on values outside the data, so it would ",
        "change at prediction. Use scale() or fixed cut points, or compute it beforehand as a column."
      )
    }
  }
}

# Return the named columns of the data, then those that only R can compute.
model_columns <- function(data, inputs, r_only, env) {
  columns <- as.list(data)[names(data) %in% inputs]
  columns <- Filter(function(values) NCOL(values) == 1, columns)
  for (variable in r_only) {
    value <- compute(variable, data, env)
    columns[variable$columns] <- if (NCOL(value) == 1) list(value) else asplit(unclass(value), 2)
  }
  columns
}

as_data <- function(data, name = "data") {
  if (!is.list(data)) {
    abort("`", name, "` must be a data frame, not a ", class(data)[1], ".")
  }
  as.data.frame(data, optional = TRUE)
}
