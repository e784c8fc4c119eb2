# Shared by the R package and by Python's bridge, which evaluates this file on its own.

# Run sodavis without a trace: no output, and no change to the random state.
# `values` is the covariate matrix by columns, and `labels` are 1 and 2.
run_sodavis <- function(values, labels, gamma, interactions) {
  labels <- as.integer(unlist(labels))
  x <- matrix(as.numeric(unlist(values)), nrow = length(labels))
  seed <- get0(".Random.seed", globalenv(), inherits = FALSE)
  on.exit(restore_seed(seed))
  # With no forced steps the search cannot end empty once it has found a main effect.
  forced <- if (interactions) min(3L, ncol(x)) else 0L
  found <- NULL
  utils::capture.output(
    found <- tryCatch(
      suppressMessages(suppressWarnings(sodavis::soda(x, labels, gam = gamma, minF = forced))),
      error = function(e) if (!is_empty_selection(e)) stop(e)
    )
  )
  if (is.null(found)) {
    return(list(terms = list(), ebic = NA_real_))
  }
  if (interactions) {
    return(list(terms = as.list(as.character(found$final_Term)), ebic = as.numeric(found$final_EBIC)))
  }
  last <- max(1L, which(found$Type == "Forward (Main)"))
  terms <- if (found$Type[last] == "Forward (Main)") found$Term[[last]]
  list(terms = as.list(as.character(terms)), ebic = as.numeric(c(found$BIC[last], NA)[1]))
}

# sodavis fails in this way when it ends with no term.
is_empty_selection <- function(error) {
  text <- "subscript out of bounds"
  conditionMessage(error) %in% c(text, gettext(text, domain = "R"))
}

restore_seed <- function(seed) {
  if (!is.null(seed)) {
    assign(".Random.seed", seed, envir = globalenv())
  } else if (exists(".Random.seed", globalenv(), inherits = FALSE)) {
    rm(".Random.seed", envir = globalenv())
  }
}
