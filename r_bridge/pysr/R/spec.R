# A model as plain data, from which Python can build it as often as needed.

build_spec <- function(model, formula, data, treatment, order, options) {
  check_options(options)
  check_formula(formula)
  options <- add_formula_roles(options, formula, data)
  roles <- read_roles(c(list(treatment = treatment), options[intersect(c("risk", "groups"), names(options))]), data)
  arm_labels <- labels_in_use(roles$treatment[[1]], order, options)
  roles$treatment[[1]] <- label_arms(roles$treatment[[1]], arm_labels)
  order <- without_labels(order)
  if (!is.null(arm_labels) && !is.null(order)) {
    order <- label_text(as.vector(order), arm_labels)
  }
  propensity <- read_propensity(options[["propensity"]], data)
  extra <- c(do.call(c, unname(roles)), propensity$columns)
  parsed <- read_formula(formula, data, names(extra))
  refuse_leaks(parsed, roles)
  columns <- model_columns(data, setdiff(parsed$inputs, names(extra)), parsed$r_only)
  options[names(roles)] <- lapply(roles, names)
  options$propensity <- propensity$option
  options$order <- if (!is.null(order)) as.list(if (is.numeric(order)) unname(order) else as.character(order))
  options$candidates <- if (!is.null(options[["candidates"]])) as.list(options[["candidates"]])
  list(
    model = model, outcome = parsed$outcome, terms = parsed$terms, columns = c(columns, extra),
    treatment = names(roles$treatment), options = options[names(options) != "treatment"],
    r_only = parsed$r_only, formula = parsed$formula, constants = parsed$constants, arm_labels = arm_labels
  )
}

check_options <- function(options) {
  if (length(options) && (is.null(names(options)) || !all(nzchar(names(options))))) {
    abort("Options after `order` must be named, as in kernel = \"gaussian\".")
  }
  for (name in intersect(c("maximize", "reestimate", "guided", "nonlinear"), names(options))) {
    flag(name, options[[name]])
  }
}

# reticulate would turn NA into True.
flag <- function(name, value) {
  if (!isTRUE(value) && !isFALSE(value)) {
    abort("`", name, "` must be TRUE or FALSE, not ", deparse1(value), ".")
  }
  isTRUE(value)
}

read_roles <- function(roles, data) {
  roles <- Filter(Negate(is.null), roles)
  Map(read_role, names(roles), roles, MoreArgs = list(data = data))
}

# Return a one-entry list: the column's name, and its values.
read_role <- function(role, value, data) {
  if (is.character(value) && length(value) == 1) {
    if (!value %in% names(data)) {
      abort("Column '", value, "', given as ", role, ", is missing from the data. Correct the name.")
    }
    return(as.list(data)[value])
  }
  if (length(value) != nrow(data)) {
    abort("The inputs have unequal lengths: ", role, " has ", length(value), " and the data ", nrow(data), ".")
  }
  value <- blank_user_missing(value)
  # A column passed by value keeps its name, so that a dot in the formula leaves it out.
  same <- names(data)[vapply(data, identical, NA, value)]
  stats::setNames(list(value), c(same, paste0(".", role))[1])
}

read_propensity <- function(value, data) {
  if (length(dim(value)) == 2) {
    value <- if (is.data.frame(value)) as_data(value) else value
    names <- paste0(".propensity", seq_len(ncol(value)))
    columns <- lapply(seq_along(names), function(k) read_role("propensity", as.matrix(value)[, k], data)[[1]])
    return(list(columns = stats::setNames(columns, names), option = stats::setNames(as.list(names), colnames(value))))
  }
  if (is.character(value) && length(value) > 1) {
    columns <- do.call(c, lapply(unname(value), read_role, role = "propensity", data = data))
    return(list(columns = columns, option = as.list(value)))
  }
  if (is.numeric(value) && is.null(names(value))) {
    abort(
      "Name each probability in `propensity` by its arm, as in c(low = 0.25, high = 0.75), ",
      "or give a matrix with a row for each subject and a column for each arm."
    )
  }
  list(option = if (is.numeric(value)) as.list(value) else value)
}

send_spec <- function(spec) {
  options <- spec$options
  callback <- screen_callback(options[["screen"]])
  if (is.function(options[["screen"]])) {
    options$screen <- NULL
  }
  columns <- send_columns(text_arms(spec$columns, spec$treatment))
  c(
    spec[c("model", "outcome", "terms", "treatment")],
    list(columns = columns, options = if (length(options)) options, callback = callback),
    list(risk_apart = spec$risk_apart)
  )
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
    warning("A screen that runs in R needs R's one thread, so n_jobs = 1 is used.", call. = FALSE)
    n_jobs <- 1
  }
  list(n_jobs = as.integer(n_jobs), progress = if (!is.null(progress)) flag("progress", progress))
}

spec_of <- function(fit) {
  if (!inherits(fit, "pysr_fit") || is.null(fit$spec)) {
    abort("This needs a fit from sr() or another model. A rule from read_rule() holds no data.")
  }
  fit$spec
}
