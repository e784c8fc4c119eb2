# A model as plain data, from which Python can build it as often as needed.

# `arguments` are the treatment and the options, as quosures.
build_spec <- function(model, formula, data, order, arguments) {
  if (!inherits(formula, "formula") || length(formula) != 3) {
    quotes <- if (is.character(formula)) " Leave out the quotes, or use as.formula()."
    abort("`formula` must have the form outcome ~ x1 + x2.", quotes)
  }
  options <- read_options(arguments)
  labels <- column_labels(data)
  outcome <- read_outcome(formula[[2]], data, environment(formula))
  say_which_level_is_good(formula, outcome, !isFALSE(options[["maximize"]]))
  options$risk <- read_costs(arguments[["risk"]], data)
  roles <- read_roles(arguments[names(arguments) %in% setdiff(role_names, names(options))], data)
  # The call of a rule from best() has the first, or if it was kept under 0.2.0, the second.
  risk_apart <- inherits(options[["tradeoff"]], "AsIs") || isTRUE(options[[".risk_apart"]])
  risk_apart <- risk_apart && "risk" %in% names(arguments)
  options$tradeoff <- unclass(options[["tradeoff"]])
  options$.risk_apart <- NULL
  if (is.null(roles$treatment)) {
    abort("`treatment` must give the arms: a column's name, or the values.")
  }
  roles <- add_event(add_formula_roles(roles, formula, data), outcome, options, data, formula)
  treatment <- roles$treatment[[1]]
  arm_labels <- labels_in_use(treatment$values, order, options)
  roles$treatment[[1]]$values <- label_arms(treatment$values, arm_labels)
  roles$rule <- spell_given_rule(roles$rule, arm_labels)
  propensity <- read_propensity(options[["propensity"]], data)
  rows <- read_subset(arguments[["subset"]], data)
  adjust <- read_adjust(arguments[["adjust"]], data, rows)
  extra <- lapply(c(by_column(roles, "values"), propensity$columns), take_rows, rows)
  reordered <- length(rows) == nrow(data) && any(rows != seq_along(rows))
  data <- take_rows(data, rows)
  reserved <- c(names(extra), unlist(by_column(roles, "inputs")), adjust$covariate_inputs)
  parsed <- read_formula(formula, outcome, data, reserved)
  columns <- model_columns(data, setdiff(parsed$inputs, names(extra)), parsed$r_only)
  columns <- c(columns, extra, adjust$columns)
  na_action <- read_na_action(options)
  options$na.action <- NULL
  options$missing <- if (is.null(na_action)) options[["missing"]] else missing_options[[na_action]]
  options[names(roles)] <- lapply(roles, field_of, "name")
  options$adjust <- adjust$terms
  options$propensity <- propensity$option
  options$order <- read_order(order, arm_labels)
  options$candidates <- if (!is.null(options[["candidates"]])) as.list(options[["candidates"]])
  list(
    model = model, outcome = parsed$outcome, terms = parsed$terms, columns = columns[!duplicated(names(columns))],
    treatment = treatment$name, options = options[names(options) != "treatment"],
    r_only = parsed$r_only, adjust_r_only = adjust$r_only, recipes = Filter(length, by_column(roles, "recipe")),
    formula = parsed$formula, constants = parsed$constants, arm_labels = arm_labels, na_action = na_action,
    row_names = rownames(data), risk_apart = risk_apart, reordered = reordered,
    origins = Filter(length, by_column(roles, "origin")), others = other_columns(data, columns),
    raw_columns = model_columns(data, field_of(c(parsed$r_only, adjust$r_only), "inputs"), list()),
    fingerprints = fingerprints(data), labels = labels
  )
}

read_order <- function(order, arm_labels) {
  if (is.null(order)) {
    return(NULL)
  }
  order <- without_labels(order)
  if (!is.null(arm_labels)) {
    order <- label_text(as.vector(order), arm_labels)
  }
  as.list(if (is.numeric(order)) unname(order) else as.character(order))
}

# The values of the arguments that are not read in the data.
read_options <- function(arguments) {
  if (!all(nzchar(names(arguments)))) {
    abort("Options after `order` must be named, as in kernel = \"gaussian\".")
  }
  if (anyDuplicated(names(arguments))) {
    abort("`", names(arguments)[anyDuplicated(names(arguments))], "` is given twice. Keep only one.")
  }
  refuse_foreign_options(names(arguments))
  options <- lapply(arguments[!names(arguments) %in% c(role_names, "subset", "adjust")], value_of)
  refuse_unusable_values(options)
  for (name in intersect(c("maximize", "reestimate", "guided", "nonlinear"), names(options))) {
    flag(name, options[[name]])
  }
  options
}

# reticulate would turn NA into True.
flag <- function(name, value) {
  if (!isTRUE(value) && !isFALSE(value)) {
    abort("`", name, "` must be TRUE or FALSE, not ", deparse1(value), ".")
  }
  isTRUE(value)
}

send_spec <- function(spec) {
  options <- spec$options
  callback <- screen_callback(options[["screen"]])
  if (is.function(options[["screen"]])) {
    options$screen <- NULL
  }
  origins <- utils::modifyList(as.list(spec$origins), origins_of(c(spec$r_only, spec$adjust_r_only)))
  c(spec[c("model", "outcome", "terms", "treatment")], list(
    columns = send_columns(c(text_arms(spec$columns, spec$treatment), spec$others)), origins = origins,
    options = if (length(options)) options, callback = callback, repriced = isTRUE(spec$risk_apart),
    value_labels = Filter(length, lapply(spec$columns, labelled_codes)), labels = spec$labels
  ))
}

origins_of <- function(r_only) {
  origins <- list()
  for (variable in r_only) {
    origins[variable$columns] <- origin_of(variable$call, variable$inputs)
  }
  origins
}

# The data's other columns that Python's checks want. They may identify patients, so only ranks or hashes are kept.
other_columns <- function(data, held) {
  others <- Filter(function(values) is.atomic(values) && NCOL(values) == 1, data[setdiff(names(data), names(held))])
  wanted <- call_python("other_columns", list(names = as.list(enc2utf8(as.character(names(others))))))
  ranks <- lapply(others[unlist(wanted$periods)], function(values) as.integer(factor(without_labels(values))))
  c(ranks, lapply(others[unlist(wanted$ids)], hashes))
}

hashes <- function(values) {
  text <- factor(as.character(without_labels(values)))
  as.numeric(sprintf("0x%.11s", vapply(enc2utf8(levels(text)), rlang::hash, "")))[text]
}

# Screens run in this R. Starting rpy2 from inside reticulate can hang or crash it.
screen_callback <- function(screen) {
  if (identical(screen, "soda-r")) {
    if (!requireNamespace("sodavis", quietly = TRUE)) {
      abort("The R package sodavis is not installed. Run install.packages(\"sodavis\"), or use screen = \"soda\".")
    }
    return(returning_errors(run_sodavis, "sodavis::soda"))
  }
  if (is.function(screen)) {
    returning_errors(function(values, labels, weights) {
      x <- matrix(unlist(values), nrow = length(labels))
      kept <- screen(x, unlist(labels), unlist(weights))
      kept <- if (is.logical(kept)) which(kept) else kept
      if (!all(kept %in% seq_len(ncol(x)))) stop("it must return column positions from 1 to ", ncol(x))
      as.list(unname(kept) - 1)
    }, "screen")
  }
}

returning_errors <- function(run, name) {
  function(...) {
    tryCatch(list(value = run(...)), error = function(e) list(error = paste(name, "failed:", conditionMessage(e))))
  }
}

work_options <- function(specs, n_jobs, progress) {
  screens <- lapply(specs, function(spec) spec$options[["screen"]])
  calls_r <- any(vapply(screens, function(screen) is.function(screen) || identical(screen, "soda-r"), NA))
  if (calls_r && n_jobs != 1) {
    warn("A screen that runs in R needs R's one thread, so n_jobs = 1 is used.", class = NULL)
    n_jobs <- 1
  }
  list(n_jobs = as.integer(n_jobs), progress = if (!is.null(progress)) flag("progress", progress))
}

spec_if_any <- function(fit) {
  if (!is.null(fit$spec)) send_spec(fit$spec)
}

spec_of <- function(fit) {
  if (is_regime(fit)) {
    check_fit(fit)
  }
  if (!inherits(fit, "pysr_fit") || is.null(fit$spec)) {
    abort("This needs a fit from sr() or another model. A rule from read_rule() holds no data.")
  }
  fit$spec
}

check_fit <- function(fit, or_regime = FALSE) {
  if (is_regime(fit) && !or_regime) {
    abort("This is for a rule of one decision. See ?pysr_regime for what a regime has.")
  }
  if (!inherits(fit, c("pysr_fit", "pysr_regime"))) {
    abort("`fit` must come from sr(), another model or read_rule().")
  }
}
