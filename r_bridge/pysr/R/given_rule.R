# A rule that the user gives. R computes its arms, and Python gets them as a column.

read_given_rule <- function(argument, data) {
  value <- tryCatch(suppressWarnings(value_of(argument, data)), error = function(e) NULL)
  if (is.function(value)) {
    rule <- freeze_value(value)
    return(list(role_column(unused_names("the given rule", data), apply_rule(rule, data), recipe = rule)))
  }
  # The covariates that it reads may be the model's too, so a dot keeps them.
  lapply(read_role("rule", argument, data), function(column) replace(column, "inputs", column$name))
}

apply_rule <- function(rule, data) {
  arms <- tryCatch(
    if (is.function(rule)) rule(data) else eval(rule, data, baseenv()),
    error = function(e) abort("`rule` failed on the data frame: ", conditionMessage(e))
  )
  if (!length(arms) %in% c(1, nrow(data))) {
    abort("`rule` gave ", length(arms), " arms for ", nrow(data), " rows. Check that the data have its columns.")
  }
  if (length(arms) == 1) rep(arms, nrow(data)) else arms
}

as_arms <- function(values, arm_labels) {
  text_arms(list(arms = label_arms(values, arm_labels)), "arms")$arms
}

spell_given_rule <- function(role, arm_labels) {
  if (!is.null(role)) list(replace(role[[1]], "values", list(as_arms(role[[1]]$values, arm_labels))))
}

# Add the given rule's arms for new subjects, if the fit has such a rule.
with_given_rule <- function(columns, spec, newdata) {
  name <- spec$options[["rule"]]
  if (is.null(name)) {
    return(columns)
  }
  recipe <- spec$recipes[[name]]
  if (is.null(recipe) && !name %in% names(newdata)) {
    abort(
      "The new data have no column '", name, "' with the rule's arms. Add it, or give `rule` as a function of the ",
      "data frame."
    )
  }
  columns[[name]] <- as_arms(if (is.null(recipe)) newdata[[name]] else apply_rule(recipe, newdata), spec$arm_labels)
  columns
}

# Python asks for a function's arms with one column shifted by a row, to learn which columns it reads.
shifted_rule <- function(spec, data) {
  rule <- Find(is.function, spec$recipes[spec$options[["rule"]]])
  if (!is.null(rule)) {
    returning_errors(function(name) {
      if (name %in% names(data)) data[[name]] <- rows_of(data[[name]], c(seq_len(nrow(data))[-1], 1))
      as.list(as.character(apply_rule(rule, data)))
    }, "rule")
  }
}
