#' @rdname pysr_fit
#' @export
plot.pysr_fit <- function(x, type = c("importance", "gain"), ...) {
  if (match.arg(type) == "gain") {
    return(plot_gain(x$report$arms, ...))
  }
  table <- x$report$importance
  table <- table[order(table$overall), ]
  table <- utils::tail(table[table$overall > 0, ], 20)
  if (!nrow(table)) {
    graphics::plot.new()
    graphics::text(0.5, 0.5, "No covariate changes this rule's choice.")
    return(invisible(table))
  }
  with_left_labels(table$term, graphics::barplot, list(...), list(
    height = table$overall, names.arg = table$term, horiz = TRUE, border = NA, xlab = "Importance (share of the total)"
  ))
  invisible(table)
}

plot_gain <- function(arms, ...) {
  if (is.null(arms)) {
    abort("This rule has no evaluation to plot. Fit it with validate = TRUE.")
  }
  at <- rev(seq_len(nrow(arms)))
  labels <- paste("All", arms$arm)
  with_left_labels(labels, graphics::plot, list(...), list(
    x = arms$gain, y = at, xlim = range(0, arms$gain_lower, arms$gain_upper), ylim = range(at) + c(-0.5, 0.5),
    type = "n", yaxt = "n", ylab = "", xlab = "The rule's gain, with its interval"
  ), function() {
    graphics::abline(v = 0, lty = 2)
    graphics::axis(2, at, labels)
    graphics::segments(arms$gain_lower, at, arms$gain_upper, at)
    graphics::points(arms$gain, at, pch = 21, cex = 1.6, bg = arm_colours(nrow(arms)))
  })
  invisible(arms)
}

arm_colours <- function(n) {
  grDevices::hcl.colors(101, "viridis")[round(seq(6, 93, length.out = n))]
}

# Draw with a left margin wide enough for the labels. The user's arguments override the defaults.
with_left_labels <- function(labels, draw, given, defaults, finish = function() NULL) {
  margins <- graphics::par("mai")
  margins[2] <- min(max(graphics::strwidth(labels, "inches")) + 0.4, graphics::par("fin")[1] / 2)
  old <- graphics::par(mai = margins, las = 1)
  on.exit(graphics::par(old))
  do.call(draw, utils::modifyList(defaults, given))
  finish()
}

#' @rdname compare
#' @param x A comparison.
#' @param which The figure to draw box plots of, over the splits.
#' @export
plot.pysr_comparison <- function(x, which = c("ipw_value", "itr_effect", "value"), ...) {
  which <- match.arg(which)
  values <- split(x$splits[[which]], factor(x$splits$model, rev(x$table$model)))
  with_left_labels(names(values), graphics::boxplot, list(...), list(x = values, horizontal = TRUE, xlab = which))
  invisible(x)
}

#' @rdname frontier
#' @export
plot.pysr_frontier <- function(x, ...) {
  table <- x$table
  rule <- !is.na(table$tradeoff)
  colours <- arm_colours(sum(!rule))
  do.call(graphics::plot, utils::modifyList(list(
    x = range(table$harm_lower, table$harm_upper), y = range(table$benefit_lower, table$benefit_upper),
    type = "n", las = 1, xlab = "Mean harm", ylab = "Mean benefit"
  ), list(...)))
  graphics::segments(table$harm_lower, table$benefit, table$harm_upper, col = "grey70")
  graphics::segments(table$harm, table$benefit_lower, y1 = table$benefit_upper, col = "grey70")
  graphics::lines(table$harm[rule], table$benefit[rule], type = "o", pch = 16)
  graphics::text(table$harm[rule], table$benefit[rule], table$tradeoff[rule], pos = 4, cex = 0.8)
  graphics::points(table$harm[!rule], table$benefit[!rule], pch = 22, cex = 1.8, bg = colours)
  labels <- c("Rules, by trade-off", table$policy[!rule])
  graphics::legend("topright", labels, pch = c(16, rep(22, sum(!rule))), pt.bg = c(NA, colours), bty = "n")
  invisible(x)
}
