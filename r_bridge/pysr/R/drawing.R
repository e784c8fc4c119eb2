# What the base-graphics plots share: ink, the arms' colours, rows of intervals, and labels that fit.

ink <- function(strength) {
  grDevices::adjustcolor(graphics::par("fg"), strength)
}

# A row for each of the table's `figure`s, with its numbers in the right margin and a dashed line at any `zero`.
plot_intervals <- function(labels, table, figure, title, colours, zero, given) {
  at <- rev(seq_along(labels))
  limits <- table[paste0(figure, c("_lower", "_upper"))]
  widths <- limits[[2]] - limits[[1]]
  digits <- max(0, 2 - floor(log10(stats::median(widths[widths > 0]))), na.rm = TRUE)
  shown <- function(values) formatC(round(values, digits) + 0, digits, format = "f")
  numbers <- paste0(shown(table[[figure]]), " (", shown(limits[[1]]), " to ", shown(limits[[2]]), ")")
  numbers[widths == 0 & table[[figure]] == 0] <- "the same"
  numbers[is.na(widths)] <- "not estimated"
  margins <- graphics::par("mai")
  margins[4] <- max(graphics::strwidth(numbers, "inches", 0.85)) + 0.25
  old <- graphics::par(mai = margins)
  on.exit(graphics::par(old))
  with_left_labels(labels, graphics::plot, given, list(
    x = table[[figure]], y = at, xlim = range(zero, limits, na.rm = TRUE), ylim = c(0.5, length(at) + 0.5),
    type = "n", yaxt = "n", ylab = "", xlab = ""
  ), function(drawn) {
    graphics::abline(v = zero, lty = 2)
    graphics::segments(limits[[1]], at, limits[[2]], at)
    graphics::points(replace(table[[figure]], is.na(widths), NA), at, pch = 21, cex = 1.6, bg = colours)
    graphics::mtext(numbers, side = 4, line = 0.5, at = at, adj = 0, cex = 0.85 * graphics::par("cex"))
    if (is.null(given$xlab)) label_below(title)
    at
  })
}

# A label that may be wider than the axis, between the margins that hold the rows' words and numbers.
label_below <- function(text) {
  fitted <- fit_labels(text, 0.8 * graphics::par("fin")[1], 2 * graphics::par("csi"))
  graphics::mtext(fitted$text, side = 1, line = 1.8, padj = 1, las = 0, cex = fitted$cex * graphics::par("cex"))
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
  fitted <- fit_labels(labels, 0.3 * size[1], (size[2] - margins[1] - margins[3]) / length(labels))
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
  breaks <- grep("[ _:,-]$|[^ ][(]$", starts[seq_len(fits)])
  end <- if (length(breaks)) max(breaks) else fits
  paste0(trimws(starts[end]), "\n", wrap_label(trimws(substring(label, end + 1)), width))
}
