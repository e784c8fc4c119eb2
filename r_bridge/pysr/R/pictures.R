# Python draws these figures, and R places each on its device as one picture.

plot_in_python <- function(fit, type, along, at, ...) {
  covariates <- if (inherits(along, "formula")) all.vars(along) else along
  example <- switch(type, boundary = c("age", "weight"), effects = "age")
  if (length(example) && !(is.character(covariates) && length(covariates) == length(example))) {
    abort(
      "The ", type, " plot needs ", length(example), " of the covariates in `along`, as in along = ~ ",
      paste(example, collapse = " + "), ". This fit has ", toString(fit$variables), "."
    )
  }
  arguments <- if (length(example)) stats::setNames(as.list(enc2utf8(covariates)), c("x", "y")[seq_along(example)])
  if (length(at)) {
    if (sum(nzchar(names(at))) < length(at) || any(lengths(at) != 1) || anyNA(at)) {
      abort("`at` must give one value for each covariate that it names, as in at = list(age = 60).")
    }
    arguments$at <- lapply(at, as.vector)
  }
  # A rule from read_rule() holds no data, and a tree with leaves needs none.
  spec <- if (type != "tree" || !NROW(fit$report$leaves)) send_spec(spec_of(fit))
  draw_picture("plot", list(spec = spec, rule = fit$rule, kind = type, arguments = arguments), ...)
  invisible(fit)
}

#' @rdname plot.pysr_fit
#' @export
plot.pysr_subgroups <- function(x, ...) {
  plan <- attr(x, "plan")
  columns <- c("group", "arm", "nobs", "gain", "gain_lower", "gain_upper")
  if (is.null(plan) || !all(columns %in% names(x)) || !nrow(x)) {
    abort("Plot the table from subgroups() whole, or some of its rows, as in x[x$nobs > 50, ].")
  }
  name <- if (is.null(plan$by)) "recommended" else plan$label
  request <- list(rule = plan$fit$rule, columns = send_columns(as.list(x)[columns]), name = name)
  draw_picture("plot_subgroups", c(request, alpha = 1 - attr(x, "level")), ...)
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
  texts <- c("main", "xlab", "ylab")
  limits <- c("xlim", "ylim")
  for (name in names(given)) {
    value <- given[[name]]
    if (name %in% texts && !rlang::is_string(value)) {
      abort("`", name, "` must be one string.")
    } else if (name %in% limits && !(is.numeric(value) && length(value) == 2 && all(is.finite(value)))) {
      abort("`", name, "` must be two numbers.")
    } else if (!name %in% c(texts, limits)) {
      warn_unused(name, paste0("This plot takes ", toString(c(texts, limits)), "."))
    }
  }
  given <- given[names(given) %in% c(texts, limits)]
  if (length(given)) given
}

# Print quality where the device has no pixels. A coarse device gets twice its own, which it averages smoothly.
picture_dpi <- function() {
  if (grepl("pdf|postscript|_ps|svg|metafile|tikz", names(grDevices::dev.cur()), ignore.case = TRUE)) {
    return(300)
  }
  dpi <- grDevices::dev.size("px")[1] / grDevices::dev.size("in")[1]
  if (dpi < 150) 2 * dpi else dpi
}
