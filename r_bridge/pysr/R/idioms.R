# What other packages' terms and arguments mean here, or what to write in their place.

censoring_advice <- "For a censored time, write Surv(time, event) alone on the left of the formula, and give `horizon`."
strata_advice <- paste(
  "For randomisation strata, write strata(site) as a term of its own in the main formula.",
  "To let the rule depend on the stratum, write factor(site)."
)
groups_advice <- "For clusters, name one column, as in groups = \"site\"."

# The functions that stand for an option, with the option's name.
role_terms <- c(cluster = "groups", strata = "strata")

refused_terms <- c(
  Surv = censoring_advice, restricted_mean = censoring_advice, strata = strata_advice,
  cluster = groups_advice, frailty = groups_advice, Error = groups_advice
)

refused_options <- c(
  cluster = groups_advice, clusters = groups_advice, id = groups_advice, random = groups_advice,
  cost = "For a cost or harm of treatment, give `risk` and `tradeoff`. For the machines' penalty, give `lam`.",
  family = "Leave it out: a rule seeks the best mean outcome, which for an outcome of 0 and 1 is a probability.",
  random_state = "Write `seed` in its place."
)

# Only the names are read, because such arguments are often bare columns, which cannot be evaluated.
refuse_foreign_options <- function(names) {
  for (name in intersect(names, names(refused_options))) {
    abort("There is no `", name, "` option. ", refused_options[[name]])
  }
}

# Only plain values cross to Python, whose own message would not say which option was at fault.
refuse_unusable_values <- function(options) {
  is_plain <- function(value) is.null(value) || is.atomic(value) || (is.list(value) && all(vapply(value, is_plain, NA)))
  for (name in setdiff(names(Filter(Negate(is_plain), options)), c("screen", "na.action"))) {
    advice <- switch(name,
      propensity = "To estimate it, write propensity = \"logistic\", and put any further confounders in `adjust`.",
      candidates = "Give their names, as in candidates = c(\"tree\", \"stack\").",
      "Give it as numbers or text: see ?sr."
    )
    abort("`", name, "` cannot be a formula, a function or a fitted model. ", advice)
  }
}

# Put what the caller wrote in place of {{ name }}. rlang's own reading would also change the meaning of !!x.
unembraced <- function(argument) {
  env <- rlang::quo_get_env(argument)
  expr <- rlang::quo_get_expr(argument)
  if (is_embraced(expr)) {
    return(unembraced(eval(as.call(list(rlang::enquo0, expr[[2]][[2]])), env)))
  }
  if (is.call(expr) && sum(all.names(expr) == "{") > 1) {
    # Within a longer expression only a column's name is safe, since the rest of the caller's code has another home.
    inner <- function(part) {
      found <- rlang::quo_get_expr(unembraced(rlang::new_quosure(part, env)))
      if (is_embraced(part) && !is.name(found)) part else found
    }
    calls <- vapply(as.list(expr), is.call, NA)
    expr[calls] <- lapply(as.list(expr)[calls], inner)
    argument <- rlang::new_quosure(expr, env)
  }
  argument
}

is_embraced <- function(expr) {
  rlang::is_call(expr, "{", n = 1) && rlang::is_call(expr[[2]], "{", n = 1) && is.name(expr[[2]][[2]])
}

# The name of the function that is called, without its package.
head_of <- function(expr) {
  if (is.call(expr)) sub("^[[:alnum:].]+:::?", "", deparse1(expr[[1]], backtick = FALSE)) else ""
}

# Return the option that a term stands for and its argument, as in list(groups = quote(site)), or NULL.
role_of <- function(expr) {
  head <- head_of(expr)
  if (is_random_intercept(expr)) {
    return(list(groups = expr[[3]]))
  }
  if (!head %in% names(role_terms) || !is.null(names(expr))) {
    return(NULL)
  }
  if (length(expr) == 2) {
    return(stats::setNames(list(expr[[2]]), role_terms[[head]]))
  }
  if (head == "strata" && length(expr) > 2) list(strata = expr)
}

is_random_intercept <- function(expr) {
  head_of(expr) == "|" && identical(expr[[2]], 1) && is.name(expr[[3]])
}

add_formula_roles <- function(roles, formula, data) {
  layout <- stats::terms(formula, allowDotAsName = TRUE)
  variables <- as.list(attr(layout, "variables"))[-1]
  found <- list()
  for (term in Filter(function(term) length(term) == 1, terms_of(layout))) {
    argument <- role_of(variables[[term]])
    if (is.null(argument)) next
    role <- names(argument)
    found[[role]] <- distinct_names(c(found[[role]], read_role_in_data(role, argument[[1]], data, formula)))
  }
  for (role in names(found)) {
    refuse_second_time(role, field_of(found[[role]], "name"), field_of(roles[[role]], "name"))
  }
  replace(roles, names(found), found)
}

refuse_second_time <- function(role, in_formula, given) {
  if ((length(given) && !setequal(given, in_formula)) || (role != "strata" && length(in_formula) > 1)) {
    abort("The formula gives `", role, "` a second time, as ", toString(in_formula), ". Keep only one.")
  }
}

# Within a formula, a column always comes before a variable of the same name.
read_role_in_data <- function(role, expr, data, formula) {
  if (is.name(expr) && as.character(expr) %in% names(data)) {
    return(given_columns(role, as.character(expr), data))
  }
  env <- environment(formula)
  if (head_of(expr) == "strata") {
    return(do.call(c, lapply(as.list(expr)[-1], read_role_in_data, role = role, data = data, formula = formula)))
  }
  values <- tryCatch(eval(expr, data, env), error = function(e) cannot_compute(list(label = deparse1(expr)), e))
  if (is.name(expr)) given_columns(role, values, data) else computed_column(role, expr, values, data, env)
}

refuse_foreign_term <- function(expr, data, env, covariate) {
  head <- head_of(expr)
  # Between two conditions, a bar is R's "or".
  bar <- head == "||" || (head == "|" && !all(vapply(as.list(expr)[-1], is_logical, NA, data, env)))
  advice <- if (covariate && bar) {
    "For clusters, write (1 | site) or groups = \"site\". There are no other random effects. For \"or\", use I(a | b)."
  } else if (covariate && is.name(expr) && inherits(data[[as.character(expr)]], "Surv")) {
    censoring_advice
  } else {
    refused_terms[intersect(heads_in(expr), names(refused_terms))]
  }
  if (length(advice)) {
    abort("The term '", deparse1(expr), "' cannot be used here. ", advice[[1]])
  }
}

heads_in <- function(expr) {
  if (is.call(expr)) c(head_of(expr), unlist(lapply(Filter(is.call, as.list(expr)[-1]), heads_in)))
}
