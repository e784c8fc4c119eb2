# Rewrite a formula's variable as one of the known transforms, so that a rule can leave R.
# Each function returns NULL for what only R can compute.

operators <- c(
  "+" = "+", "-" = "-", "*" = "*", "/" = "/", "^" = "**", "%%" = "%", "%/%" = "//", "&" = "&", "|" = "|",
  "==" = "==", "!=" = "!=", "<" = "<", "<=" = "<=", ">" = ">", ">=" = ">="
)
one_argument <- c(
  "(" = "", "+" = "", "-" = "-", "!" = "~", I = "I", abs = "abs", atan = "arctan", ceiling = "ceil", cos = "cos",
  exp = "exp", expm1 = "expm1", floor = "floor", log = "log", log10 = "log10", log1p = "log1p", log2 = "log2",
  scale = "scale", sign = "sign", sin = "sin", sqrt = "sqrt", tan = "tan", tanh = "tanh",
  factor = "C", as.factor = "C", ordered = "C"
)
other_functions <- list(pmin = c("minimum", 2), pmax = c("maximum", 2), ifelse = c("where", 3))

quoted <- function(text) {
  # Python reads every escape that jsonlite writes, but for this one.
  gsub("<\\/", "</", as.character(jsonlite::toJSON(enc2utf8(text), auto_unbox = TRUE)), fixed = TRUE)
}

column_code <- function(name) {
  paste0("Q(", quoted(name), ")")
}

# Code that tells Python only which of these columns a value came from, and which it compares.
origin_of <- function(expr, columns) {
  if (!is.call(expr)) {
    return(if (is.name(expr) && as.character(expr) %in% columns) column_code(as.character(expr)) else "0")
  }
  columns <- inputs_of(expr, columns) # not a function's own arguments
  parts <- vapply(as.list(expr)[-1], origin_of, "", columns)
  changes <- c("-" = " - ", "/" = " / ", "<" = " < ", "<=" = " < ", ">" = " < ", ">=" = " < ")
  paste0("[", paste(parts, collapse = if (head_of(expr) %in% names(changes)) changes[[head_of(expr)]] else ", "), "]")
}

# `text` says whether text and factors may stand here: alone, in factor(), or beside == and !=.
translate <- function(expr, data, env, text = TRUE) {
  if (is.call(expr)) {
    return(translate_call(expr, data, env))
  }
  if (is.name(expr) && as.character(expr) %in% names(data)) {
    return(translate_column(as.character(expr), data, text))
  }
  translate_constant(if (is.name(expr)) get0(as.character(expr), env) else expr, text)
}

translate_column <- function(name, data, text) {
  values <- data[[name]]
  if (NCOL(values) == 1 && (text || is.numeric(values) || is.logical(values))) column_code(name)
}

translate_constant <- function(value, text) {
  if (!is.atomic(value) || length(value) != 1 || is.na(value)) {
    return(NULL)
  }
  if (is.character(value)) {
    return(if (text) quoted(value))
  }
  if (!is.object(value) && is.finite(value)) sprintf("(%.17g)", as.double(value))
}

is_standard <- function(name, env) {
  is.name(name) && identical(
    get0(as.character(name), env, mode = "function"),
    get0(as.character(name), asNamespace("stats"), mode = "function")
  )
}

translate_call <- function(expr, data, env) {
  # Only R knows which calls keep the level from addNA().
  na_level <- vapply(all.vars(expr), function(name) anyNA(levels(data[[name]])), NA)
  if (!is_standard(expr[[1]], env) || any(na_level)) {
    return(NULL)
  }
  name <- as.character(expr[[1]])
  if (name == "poly") {
    return(translate_poly(expr, data, env))
  }
  if (name == "log" && length(expr) == 3) {
    return(translate_log(expr, data, env))
  }
  text <- name %in% c("==", "!=", "factor", "as.factor", "ordered")
  parts <- lapply(as.list(expr)[-1], translate, data, env, text)
  if (all(lengths(parts) == 1) && is.null(names(expr))) join_parts(name, unlist(parts))
}

join_parts <- function(name, parts) {
  if (length(parts) > 2 && name %in% c("pmin", "pmax")) {
    return(Reduce(function(left, right) join_parts(name, c(left, right)), parts))
  }
  if (length(parts) == 2 && name %in% names(operators)) {
    return(paste0("(", parts[1], " ", operators[[name]], " ", parts[2], ")"))
  }
  known <- if (name %in% names(one_argument)) c(one_argument[[name]], 1) else other_functions[[name]]
  if (identical(known[2], as.character(length(parts)))) paste0("(", known[1], "(", toString(parts), "))")
}

translate_log <- function(expr, data, env) {
  call <- tryCatch(match.call(function(x, base) NULL, expr), error = function(e) NULL)
  x <- translate(call$x, data, env, text = FALSE)
  base <- translate(call$base, data, env, text = FALSE)
  if (!is.null(x) && !is.null(base)) {
    # R is exact in these two bases, which matters under floor().
    exact <- c("(2)" = "log2", "(10)" = "log10")
    if (base %in% names(exact)) sprintf("%s(%s)", exact[[base]], x) else sprintf("(log(%s) / log(%s))", x, base)
  }
}

translate_poly <- function(expr, data, env) {
  call <- match.call(function(x, ..., degree, raw) NULL, expr, expand.dots = FALSE)
  # One unnamed constant is the degree. Anything else there is a second variable, or an option for R.
  degree <- c(call$..., call$degree)
  settings <- list(c(degree, 1)[[1]], c(call$raw, FALSE)[[1]])
  if (length(degree) > 1 || any(nzchar(names(degree))) || any(unlist(lapply(settings, all.vars)) %in% names(data))) {
    return(NULL)
  }
  parts <- lapply(c(list(call$x), settings), translate, data, env, text = FALSE)
  if (all(lengths(parts) == 1)) sprintf("poly(%s, degree=%s, raw=%s)", parts[[1]], parts[[2]], parts[[3]])
}
