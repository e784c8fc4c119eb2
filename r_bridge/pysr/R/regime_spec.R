# A regime as plain data: an ordinary model's spec for each decision, and one set of columns for all.

# `outcome` is a quosure, and `roles` are any groups and weights.
build_regime_spec <- function(outcome, decisions, data, roles, options) {
  treatments <- vapply(decisions, function(each) as.character(each$formula[[2]]), "")
  refuse_visits(data, treatments, !is.null(roles$groups))
  env <- rlang::quo_get_env(outcome)
  outcome <- read_expression("outcome", outcome, data)
  read <- read_outcome(outcome, data, env)
  if (!is.null(read$event)) {
    abort(
      "A regime cannot have a censored outcome yet. Use one that is known for everyone who stays in the trial, such ",
      "as being alive at a fixed time."
    )
  }
  say_which_level_is_good(call("~", outcome, 1), read, options$maximize)
  # The outcome's constants are the caller's, whatever the decisions' formulas can see.
  constants <- as.list(as_of_now(outcome, env))[setdiff(all.vars(outcome), names(data))]
  outcome <- do.call(substitute, list(outcome, Filter(is.atomic, Filter(length, constants))))
  columns <- by_column(roles, "values")
  specs <- list()
  for (k in seq_along(decisions)) {
    specs[[k]] <- with_own_names(decision_spec(decisions[[k]], outcome, data), columns, k, data)
    columns <- c(columns, specs[[k]]$columns[setdiff(names(specs[[k]]$columns), names(columns))])
  }
  list(
    decisions = lapply(specs, function(spec) spec[!names(spec) %in% c("raw_columns", "others", "fingerprints")]),
    columns = columns, others = other_columns(data, columns), options = options, labels = column_labels(data),
    recipes = Filter(length, by_column(roles, "recipe"))
  )
}

refuse_visits <- function(data, treatments, has_groups) {
  held <- lapply(data[intersect(treatments, names(data))], is.na)
  columns <- send_columns(c(held, other_columns(data, held), list(.row = seq_len(nrow(data)))))
  call_python("regime_rows", list(columns = columns, treatments = as.list(treatments), has_groups = has_groups))
}

# Code in the data's columns: bare, quoted, or in a one-sided formula.
read_expression <- function(name, argument, data) {
  expr <- rlang::quo_get_expr(argument)
  if (head_of(expr) != "~" && length(inputs_of(expr, names(data)))) {
    return(expr)
  }
  value <- tryCatch(value_of(argument), error = function(e) abort("`", name, "` cannot be read: ", conditionMessage(e)))
  if (inherits(value, "formula") && length(value) == 2) {
    return(value[[2]])
  }
  if (!is.null(value) && !rlang::is_string(value)) {
    abort("`", name, "` must be a column of `data`, or be computed from its columns.")
  }
  if (is.null(value)) NULL else if (value %in% names(data)) as.name(value) else str2lang(value)
}

decision_spec <- function(decision, outcome, data) {
  formula <- decision$formula
  treatment <- rlang::new_quosure(as.character(formula[[2]]), baseenv())
  formula[[2]] <- outcome
  arguments <- c(list(treatment = treatment), decision$arguments)
  spec <- suppressMessages(build_spec(decision$model, formula, data, decision$order, arguments))
  when <- read_expression("when", decision$when, data)
  if (!is.null(when)) {
    env <- rlang::quo_get_env(decision$when)
    variable <- read_variable(when, data, env)
    computed <- if (!is.null(variable$call)) list(read_r_only(variable, with_unknowns(when, data), data, env))
    own <- model_columns(data, if (is.null(computed)) variable$inputs, computed)
    spec$columns <- c(spec$columns, own[setdiff(names(own), names(spec$columns))])
    spec$r_only <- c(spec$r_only, computed)
    spec$when <- variable[c("label", "code")]
  }
  spec
}

# NA %in% x is FALSE, which would take someone who left for someone who skipped. So each test is made NA where one
# of its inputs is, unless it asks about that.
with_unknowns <- function(expr, data) {
  if (head_of(expr) %in% c("&", "|", "!", "(")) {
    return(as.call(c(expr[[1]], lapply(as.list(expr)[-1], with_unknowns, data))))
  }
  gaps <- lapply(inputs_of(expr, names(data)), gap_test, data)
  if (!length(gaps) || any(c("is.na", "complete.cases", "nzchar") %in% all.names(expr))) {
    return(expr)
  }
  call("replace", expr, Reduce(function(left, right) call("|", left, right), gaps), NA)
}

# As in Python, blank text is missing, unless the column is a flag of one value and blanks.
gap_test <- function(name, data) {
  values <- data[[name]]
  is_text <- is.character(values) || is.factor(values)
  if (is_text && length(setdiff(trimws(values), c(NA, ""))) > 1) {
    return(bquote(trimws(.(as.name(name))) %in% c(NA, "")))
  }
  call("is.na", as.name(name))
}

# Values that were given for two decisions get the same made-up name, such as .propensity1.
with_own_names <- function(spec, columns, k, data) {
  for (name in setdiff(intersect(names(spec$columns), names(columns)), names(data))) {
    if (identical(spec$columns[[name]], columns[[name]]) && is.null(spec$recipes[[name]])) {
      next
    }
    if (!name %in% unlist(spec$options[names(spec$options) != "adjust"])) {
      abort("Two decisions have different values for '", name, "'. Make them columns of `data`.")
    }
    renamed <- function(names) replace(names, names == name, paste0(name, " (decision ", k, ")"))
    spec$options <- rapply(spec$options, renamed, "character", how = "replace")
    for (part in c("columns", "recipes", "origins")[lengths(spec[c("columns", "recipes", "origins")]) > 0]) {
      names(spec[[part]]) <- renamed(names(spec[[part]]))
    }
  }
  spec
}

with_text_arms <- function(columns, treatments) {
  Reduce(text_arms, intersect(treatments, names(columns)), columns)
}

send_regime_spec <- function(spec) {
  if (is.null(spec)) {
    return(NULL)
  }
  decisions <- lapply(spec$decisions, function(each) c(send_spec(each), list(when = each$when)))
  list(
    decisions = lapply(decisions, function(each) each[names(each) != "columns"]),
    columns = send_columns(c(with_text_arms(spec$columns, field_of(spec$decisions, "treatment")), spec$others)),
    origins = Reduce(utils::modifyList, lapply(decisions, `[[`, "origins")), options = spec$options
  )
}

# The columns of new subjects. Only the decisions that are `wanted` need their given rules and their computed roles.
regime_columns <- function(fit, newdata, wanted, with_roles) {
  specs <- fit$spec$decisions
  has_inputs <- function(variable) all(tidy_name(variable$inputs) %in% tidy_name(names(newdata)))
  r_only <- Filter(has_inputs, do.call(c, lapply(specs, function(spec) c(spec$r_only, spec$adjust_r_only))))
  columns <- model_columns(newdata, matching_names(newdata, fit$columns), r_only)
  for (spec in specs[wanted]) {
    columns <- with_given_rule(columns, spec, newdata)
    remade <- if (with_roles) remade_roles(spec, newdata, NULL)
    columns[names(remade)] <- remade
  }
  for (k in seq_along(fit$rules)) {
    rule <- fit$rules[[k]]
    for (name in matching_names(columns, rule$treatment)) {
      labels <- if (is.null(specs)) labels_in_use(columns[[name]], rule$order, list()) else specs[[k]]$arm_labels
      columns[[name]] <- as_arms(columns[[name]], labels)
    }
  }
  columns
}
