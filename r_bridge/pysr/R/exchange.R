# Only plain lists cross to Python: older reticulate cannot convert NumPy 2 arrays, and it turns NA text into "NA".

send_column <- function(name, values) {
  if (!is.atomic(values) || NCOL(values) != 1) {
    abort("Column '", name, "' must hold one value for each row, not a ", class(values)[1], ".")
  }
  values <- without_labels(values)
  if (inherits(values, "difftime")) {
    abort("Column '", name, "' holds time differences. Convert it with as.numeric(x, units = \"days\").")
  }
  if (is.logical(values) || (is.numeric(values) && !inherits(values, "integer64"))) {
    return(list(name = enc2utf8(name), kind = "number", values = as.double(unclass(values))))
  }
  kind <- if (is.ordered(values)) "ordered" else if (is.factor(values)) "factor" else "text"
  if (anyNA(levels(values))) {
    # The level that addNA() makes is a category, not a gap.
    levels(values)[is.na(levels(values))] <- "(NA)"
  }
  text <- as.character(values)
  levels <- if (is.factor(values)) levels(values) else unique(text)
  levels <- levels[!is.na(levels)]
  list(name = enc2utf8(name), kind = kind, values = as.double(match(text, levels)), levels = as.list(enc2utf8(levels)))
}

send_columns <- function(columns) {
  unname(Map(send_column, names(columns), columns))
}

receive_column <- function(column) {
  values <- column$values
  values[lengths(values) == 0] <- NA
  values <- as.vector(unlist(values), column$type)
  if (is.null(column$levels)) values else factor(values, unlist(column$levels), ordered = TRUE)
}

receive_table <- function(table, spelling = NULL) {
  table <- list2DF(lapply(table, receive_column))
  if (is.null(spelling)) table else respell_table(table, spelling)
}

# A reply that is tables and the text that shows them.
receive_report <- function(reply, spelling, class = NULL) {
  parts <- c(lapply(reply$tables, receive_table, spelling), text = reply$text)
  structure(parts, class = c(class, "pysr_report"), latex = reply$latex)
}

# A report with estimates at the level 1 - `alpha`. The attributes in `...` are what another level needs.
receive_result <- function(reply, spelling, class, alpha, ...) {
  report <- receive_report(reply, spelling, c(class, "pysr_result"))
  structure(report, estimates = receive_table(reply$estimates, spelling), level = 1 - alpha, ...)
}

# A seed from R's stream, so that set.seed() works and each unseeded call differs.
choose_seed <- function(seed) {
  if (is.null(seed)) sample.int(.Machine$integer.max, 1) else seed
}
