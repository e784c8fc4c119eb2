# What other packages' terms and arguments mean here, or what to write in their place.

censoring_advice <- paste(
  "A censored time needs a column of its own. Add data$rmst <- restricted_mean(time, event, horizon, strata = arm),",
  "with your columns, and write rmst ~ covariates."
)
strata_advice <- paste(
  "There are no strata. If the arms' shares differ by stratum, give them as `propensity`, a matrix with a row for",
  "each subject. To let the rule depend on the stratum, write factor(site). For clusters, write groups = \"site\"."
)
groups_advice <- "For clusters, name one column, as in groups = \"site\"."

# The functions that stand for an option, with the option's name.
role_terms <- c(cluster = "groups")

refused_terms <- c(
  Surv = censoring_advice, restricted_mean = censoring_advice, strata = strata_advice,
  cluster = groups_advice, frailty = groups_advice, Error = groups_advice
)

refused_options <- c(
  subset = "Subset the data first, as in data = subset(data, age > 18).",
  cluster = groups_advice, clusters = groups_advice, id = groups_advice, random = groups_advice,
  strata = strata_advice,
  weights = "Every subject counts equally. For unequal chances of treatment, give `propensity`.",
  cost = "For a cost or harm of treatment, give `risk` and `tradeoff`. For the machines' penalty, give `lam`.",
  na.action = "Incomplete rows are dropped, as by na.omit. For na.fail, write missing = \"raise\".",
  family = "Leave it out: a rule seeks the best mean outcome, which for an outcome of 0 and 1 is a probability.",
  random_state = "Write `seed` in its place."
)

# Only the names are read, because such arguments are often bare columns, which cannot be evaluated.
refuse_foreign_options <- function(names) {
  for (name in intersect(names, names(refused_options))) {
    abort("There is no `", name, "` option. ", refused_options[[name]])
  }
}

# The name of the function that is called, without its package.
head_of <- function(expr) {
  if (is.call(expr)) sub("^[[:alnum:].]+:::?", "", deparse1(expr[[1]], backtick = FALSE)) else ""
}

# Return the option that a term stands for, as in c(groups = "site"), or NULL.
role_of <- function(expr) {
  head <- head_of(expr)
  if (head == "|" && identical(expr[[2]], 1) && is.name(expr[[3]])) {
    return(c(groups = as.character(expr[[3]])))
  }
  if (head %in% names(role_terms) && length(expr) == 2 && is.name(expr[[2]])) {
    stats::setNames(as.character(expr[[2]]), role_terms[[head]])
  }
}

add_formula_roles <- function(options, formula, data) {
  layout <- stats::terms(formula, allowDotAsName = TRUE)
  variables <- as.list(attr(layout, "variables"))[-1]
  for (term in Filter(function(term) length(term) == 1, terms_of(layout))) {
    column <- role_of(variables[[term]])
    if (is.null(column)) next
    role <- names(column)
    given <- options[[role]]
    if (!is.null(given) && !identical(names(read_role(role, given, data)), unname(column))) {
      abort("The term '", deparse1(variables[[term]]), "' gives `", role, "` a second time. Keep only one.")
    }
    options[[role]] <- unname(column)
  }
  options
}

refuse_foreign_term <- function(expr, data, env, covariate) {
  head <- head_of(expr)
  # Between two conditions, a bar is R's "or".
  bar <- head == "||" || (head == "|" && !all(vapply(as.list(expr)[-1], is_logical, NA, data, env)))
  advice <- if (covariate && bar) {
    "For clusters, write (1 | site) or groups = \"site\". There are no other random effects. For \"or\", use I(a | b)."
  } else if (is.name(expr) && inherits(data[[as.character(expr)]], "Surv")) {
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
