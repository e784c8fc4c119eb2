# What the arms are called, on the way to Python and back.

# Logical arms keep their names, TRUE and FALSE, where logical covariates become 1 and 0. An NA level is no arm.
text_arms <- function(columns, treatment) {
  arms <- columns[[treatment]]
  if (is.logical(arms)) {
    columns[[treatment]] <- factor(arms, ordered = TRUE)
  } else if (anyNA(levels(arms))) {
    columns[[treatment]] <- factor(arms, levels(arms), exclude = NA)
  }
  columns
}

# Return the treatment's value labels if the call names an arm by one. Otherwise the arms are the codes, as in R.
labels_in_use <- function(arms, order, options) {
  labels <- value_labels(arms)
  propensity <- options[["propensity"]]
  named <- c(as.character(order), as.character(options[["arm"]]), names(propensity), colnames(propensity))
  named <- c(named, names(options[["risk"]]))
  if (any(setdiff(named, as.character(labels)) %in% names(labels))) labels
}

# A column's own labels come before the fit's, because another file may code the arms otherwise.
label_arms <- function(arms, labels) {
  if (is.null(labels) || is.factor(arms)) {
    return(arms)
  }
  if (length(value_labels(arms))) {
    labels <- value_labels(arms)
  }
  codes <- codes_of(arms)
  factor(label_text(codes, labels), unique(label_text(sort(unique(codes)), labels)), ordered = is.numeric(codes))
}

# Return R's spelling of each arm, named by Python's. `given` is the treatment column, if the fit has one.
arm_spelling <- function(reply, given) {
  written <- unique(as.character(without_labels(given)))
  numbers <- suppressWarnings(as.numeric(written))
  tidy <- function(text) tolower(gsub("[\\h\\v]+", " ", trimws(text, whitespace = "[\\h\\v]"), perl = TRUE))
  spell <- function(arm) {
    own <- as.character(if (is.numeric(arm)) as.double(arm) else arm)
    number <- suppressWarnings(as.numeric(own))
    same <- which(tidy(written) == tidy(own) | abs(numbers - number) <= 1e-13 * abs(number))
    if (own %in% written || !length(same)) own else written[same[1]]
  }
  stats::setNames(vapply(reply$arms, spell, ""), unlist(reply$order))
}

respell <- function(text, spelling) {
  python <- c(names(spelling), paste("All", names(spelling)))
  found <- match(text, python)
  text[!is.na(found)] <- c(spelling, paste("All", spelling))[found[!is.na(found)]]
  text
}

# Arms stand in these columns, and in the header of a table with a column for each arm.
respell_table <- function(table, spelling) {
  for (name in intersect(names(table), c("arm", "best_arm", "policy", "model", "versus"))) {
    if (is.factor(table[[name]])) {
      levels(table[[name]]) <- respell(levels(table[[name]]), spelling)
    } else if (is.character(table[[name]])) {
      table[[name]] <- respell(table[[name]], spelling)
    }
  }
  if (is.character(table[["comparison"]])) {
    arms <- gregexpr("[^ ,]+", table$comparison)
    regmatches(table$comparison, arms) <- lapply(regmatches(table$comparison, arms), respell, spelling)
  }
  stats::setNames(table, respell(names(table), spelling))
}
