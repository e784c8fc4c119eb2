#' Effects with intervals
#'
#' How large is each arm's effect against the reference, and for whom? All three tables come from
#' held-out doubly robust scores, so they allow for the trial's design. Their intervals are not
#' adjusted for multiple comparisons.
#'
#' * `projection()` regresses each arm's effect on some terms, with robust standard errors. It is the
#'   best linear summary of the effects, whether or not they are linear.
#' * `effect_curve()` gives each arm's mean gain along one column, on a natural spline. A column with
#'   up to five values gets an estimate for each.
#' * `calibration()` ranks the subjects by their predicted gain, within each fold, and shows whether those
#'   who were predicted to gain more really did. It is for [stacked()], [rule_tree()], [auto()] without
#'   candidates, and [sr()] with `guided = TRUE`. On new subjects it needs a rule that is the stack itself.
#'
#' @inheritParams subgroups
#' @param terms A one-sided formula, or names of columns, all known before treatment. The default is the
#'   model's terms. There is always an intercept, and each category is compared with its first level.
#' @param along A column that is known before treatment, given as `by` is in [subgroups()].
#' @param groups How many groups to make, for each arm.
#' @return A data frame with a row for each `arm` but the reference, and the methods `tidy()`,
#'   `confint()` and, except for a projection, `plot()`.
#'
#' * `projection()`: each `term`'s `coef` in the outcome's own sign, with `se`, limits and `pvalue`.
#' * `effect_curve()`: the `gain` `at` each value, over the middle 95% of the subjects.
#' * `calibration()`: for each `group`, from 1 for the lowest, `nobs` and the `predicted` and observed `gain`.
#'
#' A gain is positive where the arm is better. Subjects with a missing term are left out, with a warning.
#' `mice::pool()` takes these tables, except a curve along an imputed number, whose points differ
#' between imputations.
#' @seealso [pysr_figures] defines the figures.
#' @examplesIf nzchar(Sys.getenv("RETICULATE_PYTHON")) || interactive()
#' fit <- stacked(units ~ log(ferritin) + mcv, load_donors()[1:300, ], interval, c(16, 14, 12), seed = 0) # synthetic
#' projection(fit, ~ log2(ferritin) + age)
#' plot(effect_curve(fit, ferritin))
#' tidy(calibration(fit))
#' @export
projection <- function(x, terms = NULL, data = NULL) {
  plan <- plan_of(x)
  if (!is.null(terms)) {
    plan$arguments <- list(terms = read_projected(terms, subjects_of(plan), data, plan$fit$spec, parent.frame()))
  }
  run_effects(c(plan, kind = "projection"))
}

#' @rdname projection
#' @export
effect_curve <- function(x, along, data = NULL) {
  plan <- plan_of(x)
  along <- rlang::enquo0(along)
  if (rlang::quo_is_missing(along) || rlang::quo_is_null(along)) {
    abort("Name the column to draw the curve along, as in effect_curve(fit, age).")
  }
  column <- read_by(along, "along", plan, data, parent.frame())
  plan$arguments <- list(x = list(columns = send_columns(column$by), origin = column$origin))
  run_effects(c(plan, kind = "effect_curve", label = column$label))
}

#' @rdname projection
#' @export
calibration <- function(x, groups = 4) {
  run_effects(c(plan_of(x), list(kind = "calibration", arguments = list(groups = groups))))
}

# Return the terms, their columns, and which of the data's columns they are made of.
read_projected <- function(terms, subjects, data, spec, env) {
  known <- list2DF(subjects_data(subjects, data, env, spec))
  found <- read_covariates(terms, known, "terms")
  if (is.null(data)) {
    warn_of_changes(known[setdiff(found$covariate_inputs, names(subjects$columns))], subjects)
  }
  list(terms = found$terms, columns = send_columns(found$columns), origins = origins_of(found$r_only))
}

run_effects <- function(plan) {
  reply <- call_python("effects", c(held_out_request(plan), list(kind = plan$kind, arguments = plan$arguments)))
  structure(
    receive_table(reply$table, plan$fit$spelling),
    class = c(paste0("pysr_", plan$kind), "pysr_effects", "data.frame"),
    plan = plan, level = 1 - plan$options$alpha, is_log = reply$is_log
  )
}

effect_estimates <- function(x, level) {
  plan <- attr(x, "plan")
  if (is.null(plan)) {
    abort("This is only a part of what ", sub("pysr_", "", class(x)[1]), "() returned. Use the whole table.")
  }
  keys <- intersect(c("arm", "term", "at", "group"), names(x))
  if (!is_own_level(x, level)) {
    plan$options$alpha <- alpha_of(level)
    whole <- again(run_effects(plan))
    x <- whole[match(do.call(paste, as.list(x)[keys]), do.call(paste, as.list(whole)[keys])), ]
  }
  columns <- c(estimate = "gain", std.error = "gain_se", conf.low = "gain_lower", conf.high = "gain_upper")
  if (plan$kind == "projection") {
    columns <- c(estimate = "coef", std.error = "se", conf.low = "coef_lower", conf.high = "coef_upper")
    columns["p.value"] <- "pvalue"
  }
  term <- if (plan$kind != "projection") list(term = rep("gain", nrow(x)))
  list2DF(c(as.list(x)[keys], term, stats::setNames(as.list(x)[columns], names(columns))))
}

#' @rdname projection
#' @param ... Passed to [graphics::plot()].
#' @inheritParams plot.pysr_fit
#' @export
plot.pysr_effects <- function(x, ..., draw = TRUE) {
  plan <- attr(x, "plan")
  if (is.null(plan) || plan$kind == "projection") {
    abort("Plot the table from effect_curve() or calibration() whole, or some of its rows.")
  }
  table <- as.data.frame(x)
  if (!flag("draw", draw)) {
    return(table)
  }
  is_curve <- plan$kind == "effect_curve"
  along <- if (is_curve) table$at else table$predicted
  label <- if (is_curve) in_words(plan$label, plan$fit) else "Predicted gain (held out)"
  given <- override(list(xlab = label, log = if (isTRUE(attr(x, "is_log"))) "x" else ""), list(...))
  plot_gains(table, along, plan$fit, is_curve, attr(x, "level"), given)
  invisible(x)
}

in_words <- function(name, fit) {
  label <- c(fit$spec$labels[[name]], name)
  if (length(label) > 2) paste0(label[1], " (", label[2], ")") else label[1]
}

# Each arm's gain with its intervals, as a band along a number and otherwise as bars.
plot_gains <- function(table, along, fit, is_curve, level, given) {
  is_smooth <- is_curve && is.numeric(along)
  arm <- match(as.character(table$arm), fit$order)
  colours <- arm_colours(length(fit$order))
  place <- if (is.factor(along)) as.integer(along) + 0.5 * ((arm - 1.5) / (length(fit$order) - 1) - 0.5) else along
  key <- fit_labels(fit$order[sort(unique(arm))], 0.25 * graphics::par("fin")[1], 2 * graphics::par("csi"))
  title <- paste0("Gain over ", fit$order[1], " in ", measure_of(fit), ", with ", 100 * level, "% CIs")
  title <- wrap_label(title, 0.8 * graphics::par("fin")[2])
  lines <- max(2, lengths(strsplit(title, "\n")))
  old <- graphics::par(mai = graphics::par("mai") + c(0, lines * graphics::par("csi"), 0, key$width + 0.2))
  on.exit(graphics::par(old))
  do.call(graphics::plot, override(list(
    x = range(place), y = range(0, table$gain_lower, table$gain_upper, na.rm = TRUE), type = "n", las = 1,
    xaxt = if (is.factor(along)) "n" else "s", ylab = title
  ), given))
  if (is.factor(along)) graphics::axis(1, seq_len(nlevels(along)), levels(along))
  graphics::abline(h = 0, lty = 2, col = ink(0.6))
  if (!is_curve) graphics::abline(0, 1, lty = 3, col = ink(0.6))
  for (k in sort(unique(arm))) {
    own <- cbind(table, place)[arm == k & !is.na(table$gain), ]
    if (is_smooth) {
      band <- grDevices::adjustcolor(colours[k], 0.2)
      graphics::polygon(c(own$place, rev(own$place)), c(own$gain_lower, rev(own$gain_upper)), col = band, border = NA)
    } else {
      graphics::segments(own$place, own$gain_lower, y1 = own$gain_upper)
    }
    type <- if (is_smooth) "l" else if (is.factor(along)) "p" else "o"
    graphics::lines(own$place, own$gain, type = type, lwd = 2, pch = 16, col = colours[k])
  }
  graphics::legend(
    "topleft", key$text, inset = c(1, 0), xpd = NA, bty = "n", cex = key$cex, pch = 16, col = colours[sort(unique(arm))]
  )
}
