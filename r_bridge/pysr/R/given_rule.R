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

# Shift each column that was not known before treatment by a row, and see whether the rule notices.
refuse_hindsight <- function(roles, outcome_inputs, data) {
  given <- roles$rule[[1]]
  if (is.null(given$recipe)) {
    return(invisible())
  }
  arms_for <- function(frame) as.character(apply_rule(given$recipe, frame))
  arms <- as.character(given$values)
  if (!identical(arms_for(data), arms)) {
    abort("`rule` gives different arms each time it is called. Call it once, and pass the column of arms.")
  }
  reads <- function(name) {
    data[[name]] <- rows_of(data[[name]], c(seq_len(nrow(data))[-1], 1))
    !identical(arms_for(data), arms)
  }
  late <- c(list(outcome_inputs), lapply(roles[c("treatment", "risk", "event")], field_of, "inputs"))
  for (columns in lapply(late, intersect, names(data))) {
    # A change score's baseline may be read.
    if (length(columns) && all(vapply(columns, reads, NA))) {
      abort("`rule` reads '", columns[1], "', which is not known before treatment. Use only covariates.")
    }
  }
}
