# Python draws these figures, and R places each on its device as one picture.

plot_in_python <- function(fit, type, along, at, draw, ...) {
  arguments <- c(read_along(along, type, fit), read_at(at))
  refuse_r_only(c(arguments[["x"]], arguments[["y"]], names(at)), fit)
  # A rule from read_rule() holds no data, and a tree with leaves needs none.
  has_leaves <- type == "tree" && NROW(fit$report$leaves) > 0
  request <- list(spec = if (!has_leaves) send_spec(spec_of(fit)), rule = fit$rule, kind = type, arguments = arguments)
  if (!draw) {
    return(if (has_leaves) fit$report$leaves else receive_table(call_python("plot_data", request), fit$spelling))
  }
  draw_picture("plot", c(request, list(labels = fit$spec$labels)), ...)
  invisible(fit)
}

# Python has such a term's values and not its recipe, so it would hold the term still while the covariate moves.
refuse_r_only <- function(moved, fit) {
  for (term in fit$spec$r_only) {
    for (name in intersect(moved, c(term$inputs, term$columns))) {
      abort(
        "The plot cannot vary '", name, "', because only R can compute the term ", term$label,
        ". Choose another covariate, or call predict() on a grid of values and plot that."
      )
    }
  }
}

read_along <- function(along, type, fit) {
  example <- switch(type, boundary = c(x = "age", y = "weight"), effects = c(x = "age"))
  if (is.null(example)) {
    return(NULL)
  }
  covariates <- if (inherits(along, "formula")) all.vars(along) else along
  if (!is.character(covariates) || length(covariates) != length(example)) {
    abort(
      "The ", type, " plot needs ", length(example), " of the covariates in `along`, as in along = ~ ",
      paste(example, collapse = " + "), ". This fit has ", toString(fit$variables), "."
    )
  }
  stats::setNames(as.list(enc2utf8(covariates)), names(example))
}

read_at <- function(at) {
  if (sum(nzchar(names(at))) < length(at) || any(lengths(at) != 1) || anyNA(at)) {
    abort("`at` must give one value for each covariate that it names, as in at = list(age = 60).")
  }
  if (length(at)) list(at = lapply(at, as.vector))
}

#' @rdname plot.pysr_fit
#' @export
plot.pysr_subgroups <- function(x, ..., draw = TRUE) {
  plan <- attr(x, "plan")
  columns <- c("group", "arm", "nobs", "gain", "gain_lower", "gain_upper")
  if (is.null(plan) || !all(columns %in% names(x)) || !nrow(x)) {
    abort("Plot the table from subgroups() whole, or some of its rows, as in x[x$nobs > 50, ].")
  }
  columns <- c(columns, intersect("interaction_pvalue", names(x)))
  if (!flag("draw", draw)) {
    return(as.data.frame(x)[as.integer(x$arm) > 1, columns])
  }
  name <- if (is.null(plan$by)) "recommended" else plan$label
  request <- list(rule = plan$fit$rule, columns = send_columns(as.list(x)[columns]), name = name)
  draw_picture("plot_subgroups", c(request, list(alpha = 1 - attr(x, "level"), labels = plan$fit$spec$labels)), ...)
  invisible(x)
}

draw_picture <- function(action, request, ...) {
  labels <- picture_labels(...)
  # Python draws first, so that an error leaves no blank page. The picture keeps its shape if the region differs.
  page <- list(inches = graphics::par("fin"), dpi = picture_dpi(), labels = labels)
  picture <- png::readPNG(jsonlite::base64_dec(call_python(action, c(request, list(page = page)))), native = TRUE)
  old <- graphics::par(mar = rep(0, 4))
  on.exit(graphics::par(old))
  graphics::plot.new()
  graphics::plot.window(c(0, ncol(picture)), c(0, nrow(picture)), xaxs = "i", yaxs = "i", asp = 1)
  graphics::rasterImage(picture, 0, 0, ncol(picture), nrow(picture))
}

picture_labels <- function(...) {
  given <- override(list(), list(...))
  texts <- given[names(given) %in% c("main", "xlab", "ylab")]
  limits <- given[names(given) %in% c("xlim", "ylim")]
  for (name in names(Filter(Negate(rlang::is_string), texts))) {
    abort("`", name, "` must be one string.")
  }
  for (name in names(Filter(function(ends) length(ends) != 2 || !all(is.finite(ends)), limits))) {
    abort("`", name, "` must be two numbers.")
  }
  labels <- c(texts, limits)
  for (name in setdiff(names(given), names(labels))) {
    warn_unused(name, "This plot takes main, xlab, ylab, xlim and ylim.")
  }
  if (length(labels)) labels
}

# Print quality where the device has no pixels. A coarse device gets twice its own, which it averages smoothly.
picture_dpi <- function() {
  if (grepl("pdf|postscript|_ps|svg|metafile|tikz", names(grDevices::dev.cur()), ignore.case = TRUE)) {
    return(300)
  }
  dpi <- grDevices::dev.size("px")[1] / grDevices::dev.size("in")[1]
  if (dpi < 150) 2 * dpi else dpi
}
