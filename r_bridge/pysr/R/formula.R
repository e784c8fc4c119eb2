# Read an R formula into terms for Python, and the columns that they need.

# Each term, as the positions of its variables.
terms_of <- function(layout) {
  lapply(seq_along(attr(layout, "term.labels")), function(j) unname(which(attr(layout, "factors")[, j] > 0)))
}

read_formula <- function(formula, outcome, data, reserved) {
  env <- environment(formula)
  # R warns, harmlessly, when a dot stands beside a column that is kept from it.
  layout <- withCallingHandlers(
    stats::terms(formula, data = data[setdiff(names(data), reserved)]),
    warning = function(w) if (grepl("EncodeVars", conditionMessage(w))) invokeRestart("muffleWarning")
  )
  variables <- as.list(attr(layout, "variables"))[-1]
  terms <- Filter(function(term) length(term) > 1 || is.null(role_of(variables[[term]])), terms_of(layout))
  covariates <- read_terms(layout, terms, data, env)
  left <- read_variable(outcome$expr, data, env, outcome$in_r)
  in_r <- !is.null(left$call)
  list(
    formula = `attributes<-`(layout, NULL), # without the environment, which the fit must not keep
    constants = freeze_constants(variables[unique(c(1, unlist(terms)))], names(data), env),
    outcome = left[c("label", "code")],
    terms = covariates$terms,
    inputs = c(if (!in_r) left$inputs, covariates$inputs),
    r_only = c(if (in_r) list(left), covariates$r_only)
  )
}

# `inputs` are the columns that Python reads itself. `covariate_inputs` has those of the terms that R computes, too.
read_terms <- function(layout, terms, data, env) {
  if (!is.null(attr(layout, "offset"))) {
    abort("offset() has no meaning for a treatment rule. Remove it, or subtract it from the outcome with I().")
  }
  variables <- as.list(attr(layout, "variables"))[-1]
  used <- unique(unlist(terms))
  for (i in used) {
    refuse_foreign_term(variables[[i]], data, env, covariate = TRUE)
  }
  for (name in as.character(Filter(is.name, variables[used]))) {
    warn_of_labelled_slope(name, data[[name]])
  }
  read <- vector("list", length(variables))
  read[used] <- lapply(variables[used], read_variable, data, env)
  expression_of <- function(i, interacts = FALSE) {
    code <- read[[i]]$code
    # As in lm, a logical in an interaction is a factor, so each of its values gets a slope.
    by_value <- interacts && is_logical(variables[[i]], data, env)
    list(label = read[[i]]$label, code = if (by_value) paste0("C(", code, " != 0)") else code)
  }
  inputs <- function(chosen) unique(unlist(lapply(chosen, `[[`, "inputs")))
  in_r <- !vapply(read, function(variable) is.null(variable$call), NA)
  list(
    terms = lapply(terms, function(term) lapply(term, expression_of, length(term) > 1)),
    inputs = inputs(read[!in_r]),
    covariate_inputs = inputs(read[unlist(terms)]),
    r_only = read[in_r]
  )
}

read_variable <- function(expr, data, env, in_r = FALSE) {
  label <- enc2utf8(if (is.name(expr)) as.character(expr) else deparse1(expr))
  variable <- list(label = label, code = if (!in_r) translate(expr, data, env), inputs = inputs_of(expr, names(data)))
  if (is.null(variable$code)) read_r_only(variable, expr, data, env) else variable
}

is_logical <- function(expr, data, env) {
  value <- tryCatch(suppressWarnings(eval(expr, data, env)), error = function(e) NULL)
  is.logical(value) && NCOL(value) == 1
}

# Return the named columns of the data, then those that only R can compute.
model_columns <- function(data, inputs, r_only) {
  columns <- as.list(data)[names(data) %in% inputs]
  columns <- Filter(function(values) NCOL(values) == 1, columns)
  for (variable in r_only) {
    value <- compute(variable, data)
    columns[variable$columns] <- if (NCOL(value) == 1) list(value) else asplit(unclass(value), 2)
  }
  columns
}

require_columns <- function(wanted, present) {
  absent <- wanted[!tidy_name(wanted) %in% tidy_name(present)]
  if (length(absent)) {
    abort("Column '", absent[1], "' is missing from the new data. Add it, or correct the name.")
  }
}

# Python ignores a header's outer spaces and byte-order mark.
tidy_name <- function(name) {
  trimws(sub("\ufeff", "", enc2utf8(as.character(name)), fixed = TRUE))
}

matching_names <- function(data, wanted) {
  names(data)[tidy_name(names(data)) %in% tidy_name(wanted)]
}

as_data <- function(data, name = "data") {
  if (!is.list(data)) {
    abort("`", name, "` must be a data frame, not a ", class(data)[1], ".")
  }
  data <- as.data.frame(data, optional = TRUE)
  for (i in which(vapply(data, is_labelled, NA))) {
    data[[i]] <- blank_user_missing(data[[i]])
  }
  data
}
