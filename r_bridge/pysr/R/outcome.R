# Read a formula's left side, which may be a censored time or a two-level factor.

# Return the outcome's expression, the event's if there is one, and whether only R can compute the outcome.
read_outcome <- function(expr, data, env) {
  if (head_of(expr) == "Surv") {
    return(read_surv_call(expr, data, env))
  }
  refuse_foreign_term(expr, data, env, covariate = FALSE)
  value <- tryCatch(suppressWarnings(eval(expr, data, env)), error = function(e) NULL)
  if (inherits(value, "Surv")) {
    require_right_censoring(expr, attr(value, "type"))
    return(list(expr = bquote(.(expr)[, "time"]), event = bquote(.(expr)[, "status"]), in_r = TRUE))
  }
  levels <- if (is.factor(value)) levels(factor(value))
  # The level that addNA() makes is a missing outcome, which == on the factor would count as 0.
  labels <- if (anyNA(levels(value))) call("as.character", expr) else expr
  is_yes <- grepl("^[yt]", trimws(levels), ignore.case = TRUE)
  # Two levels that were put in the order yes, no go by that order, as in glm().
  if (are_answers(levels) && !identical(is_yes, c(TRUE, FALSE))) {
    return(list(expr = labels, in_r = FALSE, counted = c(levels[is_yes], "yes")[1]))
  }
  # Labels that are numbers are read as those numbers.
  if (length(levels) == 2 && anyNA(suppressWarnings(as.numeric(levels)))) {
    return(list(expr = call("==", labels, levels[2]), in_r = TRUE, counted = levels[2]))
  }
  list(expr = expr, in_r = FALSE)
}

# Python reads these by their meaning, in any letter case.
are_answers <- function(levels) {
  length(levels) && all(tolower(trimws(levels)) %in% c("yes", "no", "y", "n", "true", "false"))
}

# A factor's order is often merely alphabetical, which would make "dead" the goal.
say_which_level_is_good <- function(formula, outcome, maximize) {
  if (!is.null(outcome$counted)) {
    message(
      "The outcome ", deparse1(formula[[2]]), " counts \"", outcome$counted, "\" as ", if (maximize) "good" else "bad",
      ", so the rule seeks ", if (maximize) "more" else "less", " of it. For the reverse, write maximize = ",
      !maximize, "."
    )
  }
}

# The call is read and never run, so the package survival need not be attached.
read_surv_call <- function(expr, data, env) {
  parts <- tryCatch(as.list(match.call(function(time, time2, event, type) NULL, expr)), error = function(e) NULL)
  if (is.null(parts[["time"]])) {
    abort("The outcome '", deparse1(expr), "' must have the form Surv(time, event).")
  }
  status <- unname(parts[intersect(c("time2", "event"), names(parts))])
  type <- c(eval(parts[["type"]], env), if (length(status) == 2) "counting", "right")[1]
  require_right_censoring(expr, if (type == "right" && length(status) == 2) "counting" else type)
  time <- parts[["time"]]
  event <- if (length(status)) as_event(status[[1]], expr, data, env) else bquote(!is.na(.(time)))
  list(expr = time, event = event, in_r = FALSE)
}

# The coding is settled here, so that new data with no deaths are not read in another way.
as_event <- function(status, expr, data, env) {
  values <- tryCatch(eval(status, data, env), error = function(e) cannot_compute(list(label = deparse1(expr)), e))
  if (is.factor(values) && !are_answers(levels(values))) {
    require_right_censoring(expr, "mstate")
  }
  codes <- if (is.numeric(values)) sort(unique(as.vector(without_labels(values))))
  if (!2 %in% codes) {
    return(status)
  }
  if (!all(codes %in% 1:2)) {
    abort(
      "The status in '", deparse1(expr), "' has the values ", toString(utils::head(codes, 5)), ". Code it as 0 and 1, ",
      "or 1 and 2, or say which is the event, as in ", deparse1(status), " == 2."
    )
  }
  call("-", status, 1)
}

require_right_censoring <- function(expr, type) {
  if (type != "right") {
    abort(
      "The outcome '", deparse1(expr), "' is a Surv of type \"", type, "\". Only right-censored times can be used: ",
      "write Surv(time, event), with a row for each subject and an event that is TRUE or FALSE."
    )
  }
}

add_event <- function(roles, outcome, options, data, formula) {
  if (is.null(outcome$event)) {
    return(roles)
  }
  if (!is.null(roles$event)) {
    abort("The Surv outcome gives `event` a second time. Keep only one.")
  }
  if (is.null(options[["horizon"]])) {
    abort("A Surv outcome needs `horizon`: the goal is the mean time up to it, as in horizon = 5.")
  }
  roles$event <- read_role_in_data("event", outcome$event, data, formula)
  roles
}
