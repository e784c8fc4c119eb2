# Columns that haven reads from SPSS, Stata and SAS files.

is_labelled <- function(values) {
  inherits(values, "haven_labelled")
}

codes_of <- function(values) {
  as.vector(unclass(values))
}

# Make NA of what is.na() calls missing, before arithmetic loses the declaration. Value labels and tags stay.
blank_user_missing <- function(values) {
  # After readRDS(), haven's methods may not be loaded, and subsetting would drop the labels.
  if (is_labelled(values)) {
    requireNamespace("haven", quietly = TRUE)
  }
  if (!inherits(values, "haven_labelled_spss")) {
    return(values)
  }
  declared <- attributes(values)
  codes <- codes_of(values)
  missing <- codes %in% declared$na_values
  if (!is.null(declared$na_range)) {
    missing <- missing | (codes >= declared$na_range[1] & codes <= declared$na_range[2])
  }
  codes[which(missing)] <- NA
  declared$class <- setdiff(declared$class, "haven_labelled_spss")
  attributes(codes) <- declared[setdiff(names(declared), c("na_values", "na_range"))]
  codes
}

value_labels <- function(values) {
  labels <- if (is_labelled(values)) attr(values, "labels", exact = TRUE)
  labels[!is.na(labels)]
}

# Each code's label, or the code itself where it has none.
label_text <- function(codes, labels) {
  found <- names(labels)[match(codes, labels)]
  ifelse(is.na(found), as.character(codes), found)
}

# Bare codes in new data get the training labels, for terms such as as_factor(x).
with_training_labels <- function(values, prototype) {
  labels <- value_labels(prototype)
  if (is.object(values) || !length(labels) || mode(values) != mode(labels)) {
    return(values)
  }
  type <- typeof(c(labels, values))
  storage.mode(labels) <- type
  structure(as.vector(values, type), labels = labels, class = c("haven_labelled", "vctrs_vctr", type))
}

without_labels <- function(values) {
  if (is_labelled(values)) codes_of(blank_user_missing(values)) else values
}

# With two values, a slope and a category are the same thing.
warn_of_labelled_slope <- function(name, values) {
  labels <- value_labels(values)
  if (!is.numeric(labels)) {
    return(invisible())
  }
  seen <- sort(unique(codes_of(values)))
  if (length(seen) > 2 && all(seen %in% labels)) {
    examples <- toString(utils::head(paste(seen, "=", label_text(seen, labels)), 3))
    warn(
      "Column '", name, "' has a label for every value (", examples, "), but gets one slope, as a number. ",
      "For categories, convert it with haven::as_factor() or write factor(", name, "). To keep the slope, write I(",
      name, ")."
    )
  }
}

# Pairs of each code that occurs and its label, if every one has a label.
labelled_codes <- function(values) {
  labels <- value_labels(values)
  codes <- if (length(labels)) sort(unique(without_labels(values)))
  if (all(codes %in% labels)) unname(Map(list, as.character(codes), enc2utf8(as.character(label_text(codes, labels)))))
}

# Each column's words and unit, for those that have either.
column_labels <- function(data) {
  text_of <- function(values, name) {
    text <- attr(values, name, exact = TRUE)
    if (rlang::is_string(text) && nzchar(text)) enc2utf8(as.vector(text))
  }
  found <- Map(function(name, values) {
    words <- text_of(values, "label")
    unit <- text_of(values, "units")
    if (length(c(words, unit))) c(c(words, enc2utf8(name))[1], unit)
  }, names(data), data)
  Filter(length, found[nzchar(names(found)) & !duplicated(names(found))])
}
