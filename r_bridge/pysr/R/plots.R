#' Plot a rule, or its subgroups
#'
#' Every plot goes to the current device. `"importance"` and `"gain"` are base graphics,
#' and need no Python. The others are Python's own figures, placed as one picture (300 dpi in
#' a PDF), so [par()] does not style them and nothing can be added in the data's coordinates.
#'
#' @param x A fit, or a table from [subgroups()] or some of its rows. That gives a forest
#'   plot of each arm's gain over the reference arm.
#' @param type What to draw.
#' * `"importance"`: each term's share of the rule's importance.
#' * `"gain"`: the rule's cross-validated gain over each single arm, with intervals.
#' * `"tree"`: the conditions and leaves of a tree, or SR's steps.
#' * `"boundary"`: the recommended arm over the two covariates in `along`.
#' * `"effects"`: for [stacked()], each arm's effect over the one covariate in `along`,
#'   averaged over the others.
#' * `"overlap"`: each arm's propensity, among those who were given it and the others.
#' @param bootstrap A [bootstrap()] of this fit, for intervals on the importance.
#' @param ... Passed to [graphics::barplot()] for `"importance"`, and to [graphics::plot()] for
#'   `"gain"`. The others take `main`, `xlab`, `ylab`, `xlim` and `ylim`.
#' @param along Columns of the data, as a formula such as `~ age + weight` or as names. They
#'   cannot be in a term that only R can compute, such as a spline.
#' @param at For `"boundary"`, a list of values at which to hold other covariates. The
#'   default is the median, or the commonest category.
#' @param step For `"importance"`, one of SR's steps, such as `"S1"`, in place of the whole rule.
#' @param draw `FALSE` draws nothing, and returns the data behind the plot as a data frame.
#' @return Invisibly, the table that was drawn for `"importance"` and `"gain"`, and otherwise `x`.
#'   With `draw = FALSE`, a data frame.
#' @seealso [compare()] and [frontier()], whose results have plots too.
#' @examplesIf nzchar(Sys.getenv("RETICULATE_PYTHON")) || interactive()
#' donors <- load_donors() # synthetic
#' fit <- sr(units ~ age + log(ferritin), donors, interval, c(16, 14, 12), seed = 0)
#' plot(fit)
#' plot(fit, "gain")
#' plot(fit, "tree")
#' plot(fit, "boundary", along = ~ ferritin + age, main = "Weeks between donations")
#' plot(fit, "overlap")
#' head(plot(fit, "boundary", along = ~ ferritin + age, draw = FALSE))
#' plot(subgroups(fit, by = age > 30))
#'
#' stack <- stacked(units ~ age + log(ferritin), donors, interval, c(16, 14, 12), seed = 0, validate = FALSE)
#' plot(stack, "effects", along = ~ferritin)
#' @export
plot.pysr_fit <- function(x, type = c("importance", "gain", "tree", "boundary", "effects", "overlap"),
                          bootstrap = NULL, ..., along = NULL, at = NULL, step = NULL, draw = TRUE) {
  type <- match.arg(type)
  given <- names(Filter(Negate(is.null), list(bootstrap = bootstrap, along = along, at = at, step = step)))
  used <- switch(type, importance = c("bootstrap", "step"), boundary = c("along", "at"), effects = "along")
  for (name in setdiff(given, used)) {
    abort("`", name, "` is not for the ", type, " plot. Leave it out, or see ?plot.pysr_fit for another `type`.")
  }
  if (!type %in% c("importance", "gain")) {
    return(plot_in_python(x, type, along, at, flag("draw", draw), ...))
  }
  table <- if (type == "gain") gain_table(x) else importance_table(x, bootstrap, step)
  if (!flag("draw", draw)) {
    return(table)
  }
  if (type == "gain") plot_gain(table, x, list(...)) else plot_importance(table, step, list(...))
  invisible(table)
}

importance_table <- function(fit, bootstrap, step) {
  table <- fit$report$importance
  step <- if (is.null(step)) "overall" else step
  if (!rlang::is_string(step, setdiff(names(table), "term"))) {
    abort("`step` must be one of ", toString(setdiff(names(table), "term")), ".")
  }
  if (!is.null(bootstrap)) {
    check_bootstrap(bootstrap, fit)
    if (step != "overall") {
      abort("Bootstrap intervals are for the whole rule, not for one `step`. Leave one out.")
    }
    table[c("lower", "upper")] <- bootstrap$importance[c("lower", "upper")]
  }
  table <- table[order(table[[step]]), ]
  utils::tail(table[table[[step]] > 0, ], 20)
}

plot_importance <- function(table, step, given) {
  if (!nrow(table)) {
    graphics::plot.new()
    graphics::text(0.5, 0.5, "No covariate changes this rule's choice.")
    return(do.call(graphics::title, override(list(), given)))
  }
  step <- c(step, "overall")[1]
  caption <- paste0("Importance", if (step != "overall") paste(" in step", step), " (share of the total)")
  with_left_labels(table$term, graphics::barplot, given, list(
    height = table[[step]], horiz = TRUE, border = NA, col = ink(0.35),
    xlim = c(0, max(table[[step]], table[["upper"]])),
    xlab = if (is.null(table[["upper"]])) caption else "Importance, with bootstrap intervals"
  ), function(at) {
    if (!is.null(table[["upper"]])) graphics::segments(table$lower, at, table$upper, at)
    at
  })
}

# The gain over the best arm has the verdict's interval, which allows for picking it.
gain_table <- function(fit) {
  table <- fit$report$arms
  if (is.null(table)) {
    abort("This rule has no evaluation to plot. Fit it with validate = TRUE.")
  }
  overall <- fit$report$evaluation
  if (!is.na(overall$gain_upper) && sum(fit$assigned > 0) > 1) {
    table[table$arm == overall$best_arm, c("gain_lower", "gain_upper")] <- overall[c("gain_lower", "gain_upper")]
  }
  table
}

plot_gain <- function(table, fit, given) {
  title <- paste0("The rule's gain in ", measure_of(fit), " (positive favours the rule)")
  labels <- paste("The rule against all on", table$arm)
  plot_intervals(labels, table, "gain", title, arm_colours(nrow(table)), zero = 0, given)
}

# What a value is. A fit that was kept under 0.2.0 or earlier knows only its outcome's name.
measure_of <- function(fit) {
  c(fit$measure, sub(" \\((higher|lower) is better\\)$", "", fit$goal), "the outcome")[1]
}
