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
#' @return Invisibly, the table that was drawn for `"importance"` and `"gain"`, and otherwise `x`.
#' @seealso [compare()] and [frontier()], whose results have plots too.
#' @examplesIf nzchar(Sys.getenv("RETICULATE_PYTHON")) || interactive()
#' donors <- load_donors() # synthetic
#' fit <- sr(units ~ age + log(ferritin), donors, interval, c(16, 14, 12), seed = 0)
#' plot(fit)
#' plot(fit, "gain")
#' plot(fit, "tree")
#' plot(fit, "boundary", along = ~ ferritin + age, main = "Weeks between donations")
#' plot(fit, "overlap")
#' plot(subgroups(fit, by = age > 30))
#'
#' stack <- stacked(units ~ age + log(ferritin), donors, interval, c(16, 14, 12), seed = 0, validate = FALSE)
#' plot(stack, "effects", along = ~ferritin)
#' @export
plot.pysr_fit <- function(x, type = c("importance", "gain", "tree", "boundary", "effects", "overlap"),
                          bootstrap = NULL, ..., along = NULL, at = NULL, step = NULL) {
  type <- match.arg(type)
  given <- names(Filter(Negate(is.null), list(bootstrap = bootstrap, along = along, at = at, step = step)))
  used <- switch(type, importance = c("bootstrap", "step"), boundary = c("along", "at"), effects = "along")
  for (name in setdiff(given, used)) {
    abort("`", name, "` is not for the ", type, " plot. Leave it out, or see ?plot.pysr_fit for another `type`.")
  }
  switch(type,
    importance = plot_importance(x, bootstrap, step, ...),
    gain = plot_gain(x$report$arms, ...),
    plot_in_python(x, type, along, at, ...)
  )
}

plot_importance <- function(fit, bootstrap, step, ...) {
  table <- fit$report$importance
  caption <- "Importance (share of the total)"
  step <- if (is.null(step)) "overall" else step
  if (!rlang::is_string(step, setdiff(names(table), "term"))) {
    abort("`step` must be one of ", toString(setdiff(names(table), "term")), ".")
  }
  if (step != "overall") {
    caption <- paste("Importance in step", step, "(share of the total)")
  }
  if (!is.null(bootstrap)) {
    check_bootstrap(bootstrap, fit)
    if (step != "overall") {
      abort("Bootstrap intervals are for the whole rule, not for one `step`. Leave one out.")
    }
    table[c("lower", "upper")] <- bootstrap$importance[c("lower", "upper")]
    caption <- "Importance, with bootstrap intervals"
  }
  table <- table[order(table[[step]]), ]
  table <- utils::tail(table[table[[step]] > 0, ], 20)
  if (!nrow(table)) {
    graphics::plot.new()
    graphics::text(0.5, 0.5, "No covariate changes this rule's choice.")
    do.call(graphics::title, override(list(), list(...)))
    return(invisible(table))
  }
  with_left_labels(table$term, graphics::barplot, list(...), list(
    height = table[[step]], horiz = TRUE, border = NA, xlim = c(0, max(table[[step]], table[["upper"]])), xlab = caption
  ), function(at) {
    if (!is.null(bootstrap)) graphics::segments(table$lower, at, table$upper, at)
    at
  })
  invisible(table)
}

plot_gain <- function(arms, ...) {
  if (is.null(arms)) {
    abort("This rule has no evaluation to plot. Fit it with validate = TRUE.")
  }
  plot_intervals(paste("All", arms$arm), arms, "gain", "The rule's gain", arm_colours(nrow(arms)), zero = 0, list(...))
  invisible(arms)
}

# A row for each of the table's `figure`s, with a dashed line at any `zero`.
plot_intervals <- function(labels, table, figure, title, colours, zero, given) {
  at <- rev(seq_along(labels))
  limits <- table[paste0(figure, c("_lower", "_upper"))]
  with_left_labels(labels, graphics::plot, given, list(
    x = table[[figure]], y = at, xlim = range(zero, limits), ylim = c(0.5, length(at) + 0.5),
    type = "n", yaxt = "n", ylab = "", xlab = paste0(title, ", with its interval")
  ), function(drawn) {
    graphics::abline(v = zero, lty = 2)
    graphics::segments(limits[[1]], at, limits[[2]], at)
    graphics::points(table[[figure]], at, pch = 21, cex = 1.6, bg = colours)
    at
  })
}

# modifyList() would pass over an argument with no name.
override <- function(defaults, given) {
  if (sum(nzchar(names(given))) < length(given)) {
    abort("Name the arguments for the plot, as in main = \"Title\".")
  }
  utils::modifyList(defaults, given)
}

arm_colours <- function(n) {
  grDevices::hcl.colors(101, "viridis")[round(seq(6, 93, length.out = n))]
}

# Draw with the labels wrapped into the left margin. The user's arguments override the defaults.
# `finish` takes what `draw` returns, adds to the plot, and gives the labels' heights.
with_left_labels <- function(labels, draw, given, defaults, finish) {
  margins <- graphics::par("mai")
  size <- graphics::par("fin")
  fitted <- fit_labels(labels, 0.4 * size[1], (size[2] - margins[1] - margins[3]) / length(labels))
  margins[2] <- fitted$width + 0.3
  old <- graphics::par(mai = margins, las = 1)
  on.exit(graphics::par(old))
  drawn <- do.call(draw, override(defaults, given))
  at <- finish(drawn)
  cex <- fitted$cex * graphics::par("cex")
  graphics::mtext(fitted$text, side = 2, line = 0.6, at = at, adj = 1, padj = 0.5, cex = cex)
}

# Wrap labels to a width in inches, in the largest type that keeps each within a height.
fit_labels <- function(labels, width, height) {
  for (cex in seq(1, 0.4, by = -0.1)) {
    text <- vapply(labels, wrap_label, "", width / cex, USE.NAMES = FALSE)
    if (max(lengths(strsplit(text, "\n"))) * cex * graphics::par("csi") <= height) break
  }
  list(text = text, cex = cex, width = max(graphics::strwidth(text, "inches", cex)))
}

# Break after a space or punctuation if there is one, and otherwise within the word.
wrap_label <- function(label, width) {
  starts <- substring(label, 1, seq_len(nchar(label)))
  fits <- max(1, sum(graphics::strwidth(starts, "inches") <= width))
  if (fits >= nchar(label)) {
    return(label)
  }
  breaks <- grep("[ _:,(-]$", starts[seq_len(fits)])
  end <- if (length(breaks)) max(breaks) else fits
  paste0(trimws(starts[end]), "\n", wrap_label(trimws(substring(label, end + 1)), width))
}

#' @rdname compare
#' @param x A comparison.
#' @param which The figure to draw: `value` with its intervals, or box plots of
#'   another over the splits. `share` is the share given the reference arm.
#' @export
plot.pysr_comparison <- function(x, which = c("value", "ipw_value", "itr_effect", "share"), ...) {
  which <- match.arg(which)
  if (which == "value") {
    plot_intervals(x$table$model, x$table, "value", "value", "black", zero = NULL, list(...))
    return(invisible(x))
  }
  values <- split(x$splits[[which]], factor(x$splits$model, rev(x$table$model)))
  caption <- if (which == "share") paste("Share given", attr(x, "fits")[[1]]$order[1]) else which
  defaults <- list(x = values, horizontal = TRUE, yaxt = "n", xlab = caption)
  with_left_labels(names(values), graphics::boxplot, list(...), defaults, function(drawn) seq_along(values))
  invisible(x)
}

#' @rdname frontier
#' @export
plot.pysr_frontier <- function(x, ...) {
  table <- x$table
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
    ylab = wrap_label(paste("Mean benefit:", spec$outcome$label), height)
  ), list(...)))
  graphics::segments(table$harm_lower, table$benefit, table$harm_upper, col = "grey70")
  graphics::segments(table$harm, table$benefit_lower, y1 = table$benefit_upper, col = "grey70")
  graphics::lines(random$harm, random$benefit, lty = 2, col = "grey40")
  graphics::lines(table$harm[rule], table$benefit[rule], type = "o", pch = 16)
  graphics::points(table$harm[!rule], table$benefit[!rule], pch = 22, cex = 1.8, bg = colours)
  label_tradeoffs(table$harm[rule], table$benefit[rule], table$tradeoff[rule])
  corner <- graphics::par("usr")
  step <- diff(corner[3:4]) / max(length(key$text), 7)
  at <- corner[4] - step * (seq_along(key$text) - 0.5)
  left <- rep(corner[2] + graphics::xinch(0.2), length(at))
  graphics::points(left, at, pch = c(16, rep(22, sum(!rule)), NA), cex = 1.4, bg = c(NA, colours), xpd = NA)
  if (!is.null(random)) {
    graphics::lines(left[1] + graphics::xinch(c(-0.14, 0.07)), rep(min(at), 2), lty = 2, col = "grey40", xpd = NA)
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
