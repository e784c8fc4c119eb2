# Which rows are analysed: `subset` and `na.action`, as in lm.

read_subset <- function(argument, data) {
  every <- stats::setNames(seq_len(nrow(data)), rownames(data))
  chosen <- if (!is.null(argument)) value_of(argument, data)
  if (is.null(chosen)) {
    return(unname(every))
  }
  if (is.logical(chosen)) {
    check_rows("subset", chosen, data)
    chosen <- which(chosen)
  }
  rows <- if (is.numeric(chosen) || is.character(chosen)) unname(every[chosen[!is.na(chosen)]])
  if (!length(rows) || anyNA(rows)) {
    abort("`subset` must choose some of the data's rows, by a condition such as age > 18, by number or by name.")
  }
  rows
}

# Return the name of the action, or NULL if there is none.
read_na_action <- function(options) {
  action <- options[["na.action"]]
  if (is.null(action)) {
    return(NULL)
  }
  is_given <- function(name) identical(action, name) || identical(action, getExportedValue("stats", name))
  name <- Find(is_given, names(missing_options))
  if (is.null(name)) {
    abort("`na.action` must be na.omit, na.exclude or na.fail. To keep incomplete rows, write missing = \"keep\".")
  }
  if (!is.null(options[["missing"]]) && !identical(options[["missing"]], missing_options[[name]])) {
    abort("na.action = ", name, " contradicts missing = ", deparse1(options[["missing"]]), ". Keep only one.")
  }
  name
}

missing_options <- c(na.omit = "drop", na.exclude = "drop", na.fail = "raise")

# The rows that were left out, in the form that stats::napredict() reads.
omitted_rows <- function(used, row_names, action) {
  omitted <- setdiff(seq_along(row_names), used)
  if (length(omitted)) {
    structure(omitted, names = row_names[omitted], class = if (identical(action, "na.exclude")) "exclude" else "omit")
  }
}

# With every row chosen nothing is subset, because that loses the attributes of some columns.
take_rows <- function(value, rows) {
  if (identical(rows, seq_len(NROW(value)))) value else rows_of(value, rows)
}
