# Without this, base R's error would be about a list's components `x` and `y`.
#' @export
plot.pysr_result <- function(x, ...) {
  abort(
    "This result has no plot of its own. tidy() gives its estimates. plot(fit, \"gain\") draws a fit's ",
    "cross-validated gains, and plot(fit, bootstrap = ...) its importance with intervals."
  )
}

#' @rdname compare
#' @param x A comparison.
#' @param which The figure to draw: `value` with its intervals, or box plots of
#'   another over the splits. `share` is the share given the reference arm.
#' @export
plot.pysr_comparison <- function(x, which = c("value", "ipw_value", "itr_effect", "share"), ..., draw = TRUE) {
  which <- match.arg(which)
  if (!flag("draw", draw)) {
    limits <- c("value_lower", "value_upper")
    return(if (which == "value") x$table[c("model", "value", limits)] else x$splits[c("model", which)])
  }
  fit <- attr(x, "fits")[[1]]
  if (which == "value") {
    plot_intervals(x$table$model, x$table, "value", paste("Value:", measure_of(fit)), ink(1), zero = NULL, list(...))
    return(invisible(x))
  }
  values <- split(x$splits[[which]], factor(x$splits$model, rev(x$table$model)))
  caption <- if (which == "share") paste("Share given", fit$order[1]) else paste0(which, ": ", measure_of(fit))
  defaults <- list(x = values, horizontal = TRUE, yaxt = "n", xlab = caption)
  with_left_labels(names(values), graphics::boxplot, list(...), defaults, function(drawn) seq_along(values))
  invisible(x)
}

#' @rdname frontier
#' @export
plot.pysr_frontier <- function(x, ..., draw = TRUE) {
  table <- x$table
  if (!flag("draw", draw)) {
    return(table[c("policy", "tradeoff", paste0(rep(c("benefit", "harm"), each = 3), c("", "_lower", "_upper")))])
  }
  rule <- !is.na(table$tradeoff)
  colours <- arm_colours(sum(!rule))
  spec <- attr(x, "fit")$spec
  harm <- if (is.character(spec$options$risk)) paste("Mean harm:", spec$options$risk) else "Mean cost"
  # The legend has the right margin to itself.
  margins <- graphics::par("mai")
  size <- graphics::par("fin")
  height <- size[2] - margins[1] - margins[3]
  random <- x$random_allocation
  entries <- c("Rules, by trade-off", table$policy[!rule], if (!is.null(random)) "Random allocation")
  key <- fit_labels(entries, 0.25 * size[1], height / (length(entries) + 1))
  margins[c(2, 4)] <- c(margins[2] + graphics::par("csi"), key$width + 0.5)
  old <- graphics::par(mai = margins)
  on.exit(graphics::par(old))
  do.call(graphics::plot, override(list(
    x = range(table$harm_lower, table$harm_upper), y = range(table$benefit_lower, table$benefit_upper),
    type = "n", las = 1, xlab = wrap_label(harm, size[1] - margins[2] - margins[4]),
    ylab = wrap_label(paste("Benefit:", c(attr(x, "fit")$benefit, spec$outcome$label)[1]), height)
  ), list(...)))
  graphics::segments(table$harm_lower, table$benefit, table$harm_upper, col = ink(0.3))
  graphics::segments(table$harm, table$benefit_lower, y1 = table$benefit_upper, col = ink(0.3))
  graphics::lines(random$harm, random$benefit, lty = 2, col = ink(0.6))
  graphics::lines(table$harm[rule], table$benefit[rule], type = "o", pch = 16)
  graphics::points(table$harm[!rule], table$benefit[!rule], pch = 22, cex = 1.8, bg = colours)
  label_tradeoffs(table$harm[rule], table$benefit[rule], table$tradeoff[rule])
  corner <- graphics::par("usr")
  step <- diff(corner[3:4]) / max(length(key$text), 7)
  at <- corner[4] - step * (seq_along(key$text) - 0.5)
  left <- rep(corner[2] + graphics::xinch(0.2), length(at))
  graphics::points(left, at, pch = c(16, rep(22, sum(!rule)), NA), cex = 1.4, bg = c(NA, colours), xpd = NA)
  if (!is.null(random)) {
    graphics::lines(left[1] + graphics::xinch(c(-0.14, 0.07)), rep(min(at), 2), lty = 2, col = ink(0.6), xpd = NA)
  }
  graphics::text(left, at, key$text, pos = 4, cex = key$cex, xpd = NA)
  invisible(x)
}

# Trade-offs whose points are too close to label apart share one label, such as "2-8".
label_tradeoffs <- function(x, y, tradeoffs) {
  across <- graphics::grconvertX(x, to = "inches")
  up <- graphics::grconvertY(y, to = "inches")
  anchor <- seq_along(x)
  for (i in seq_along(x)[-1]) {
    near <- abs(across[anchor] - across[i]) < 0.6 & abs(up[anchor] - up[i]) < 0.17 & seq_along(x) < i
    anchor[i] <- c(rev(anchor[near]), i)[1]
  }
  labels <- tapply(seq_along(x), anchor, function(i) {
    if (length(i) > 2 && all(diff(i) == 1)) paste(tradeoffs[range(i)], collapse = "-") else toString(tradeoffs[i])
  })
  first <- sort(unique(anchor))
  graphics::text(x[first], y[first], labels, adj = c(1.1, -0.5), cex = 0.8, xpd = NA)
}
