# Cut a term loose from the workspace, so that it means the same later and in another R process.

# The names that an expression or a function looks up, leaving out arguments and what follows `$`.
free_names <- function(code, kind = c("variables", "functions")) {
  code <- if (is.function(code)) code else as.function(list(code))
  unlist(suppressWarnings(codetools::findGlobals(code, merge = FALSE))[kind], use.names = FALSE)
}

inputs_of <- function(expr, columns) {
  intersect(if (is.name(expr)) as.character(expr) else free_names(expr, "variables"), columns)
}

# What the terms take from the workspace, for update(). `global` names those from its top level.
freeze_constants <- function(variables, columns, env) {
  calls <- Filter(is.call, variables)
  look_up <- function(kind, mode, skip = NULL) {
    wanted <- setdiff(as.character(unlist(lapply(calls, free_names, kind))), skip)
    found <- lapply(stats::setNames(nm = wanted), get0, env, mode = mode)
    Filter(Negate(is.null), found[!vapply(wanted, function(name) identical(found[[name]], get0(name, baseenv())), NA)])
  }
  own <- function(value) !is.primitive(value) && !isNamespace(environment(value))
  found <- c(look_up("variables", "any", columns), Filter(own, look_up("functions", "function")))
  global <- Filter(function(name) identical(found[[name]], globalenv()[[name]]), names(found))
  kept <- Map(function(value, name) used_part(value, as.name(name), calls), found, names(found))
  partial <- Filter(function(name) !identical(kept[[name]], found[[name]]), names(found))
  list(values = lapply(kept, freeze_value), global = as.character(global), partial = as.character(partial))
}

# Code that only ever writes big$x needs no more of `big`, which may be large or hold other patients' data.
used_part <- function(value, target, code) {
  uses <- if (is.list(value) || is.environment(value)) unique(uses_of(code, target))
  if (!length(uses) || any(vapply(uses, identical, NA, target))) {
    return(value)
  }
  members <- vapply(uses, function(use) as.character(use[[3]]), "")
  if (anyDuplicated(members)) {
    return(value)
  }
  part_for <- function(use) used_part(eval(as.call(list(use[[1]], value, use[[3]])), baseenv()), use, code)
  tryCatch(stats::setNames(lapply(uses, part_for), members), error = function(e) value)
}

# Each mention of `target`, with the member that it takes by name, if any.
uses_of <- function(code, target) {
  if (identical(code, target) || takes_member(code, target)) {
    return(list(code))
  }
  if (is.call(code) || is.list(code)) do.call(c, lapply(unname(as.list(code)), uses_of, target), quote = TRUE)
}

takes_member <- function(code, target) {
  if (!is.call(code) || length(code) != 3 || !identical(code[[2]], target)) {
    return(FALSE)
  }
  identical(code[[1]], quote(`$`)) || (identical(code[[1]], quote(`[[`)) && is.character(code[[3]]))
}

# Return a call that needs only the columns and base R: every part that names no column becomes its value.
freeze <- function(expr, columns, env) {
  if (!length(inputs_of(expr, columns))) {
    return(tryCatch(freeze_value(eval(expr, new.env(parent = env))), error = function(e) expr))
  }
  if (!is.call(expr) || identical(expr[[1]], quote(`function`))) {
    return(expr)
  }
  parts <- as.list(expr)
  operands <- if (deparse1(expr[[1]]) %in% c("$", "@")) 2 else which(vapply(parts, deparse1, "") != "")[-1]
  parts[operands] <- lapply(parts[operands], freeze, columns, env)
  parts[[1]] <- freeze_head(expr[[1]], columns, env)
  as.call(parts)
}

freeze_head <- function(head, columns, env) {
  if (!is.name(head)) {
    return(if (deparse1(head[[1]]) %in% c("::", ":::")) head else freeze(head, columns, env))
  }
  name <- as.character(head)
  found <- get0(name, env, mode = "function")
  if (is.null(found) || identical(found, get0(name, baseenv()))) {
    return(head)
  }
  home <- environment(found)
  exported <- isNamespace(home) && name %in% getNamespaceExports(home) && identical(found, get0(name, home))
  if (exported) call("::", as.name(getNamespaceName(home)), head) else freeze_value(found)
}

# A user's function gets an environment with only what it uses. `callers` ends a recursion.
freeze_value <- function(value, callers = list()) {
  if (identical(class(value), "list")) {
    return(lapply(value, freeze_value, callers))
  }
  if (typeof(value) != "closure" || isNamespace(environment(value))) {
    return(if (is.environment(value)) list2env(as.list(value), parent = emptyenv()) else value)
  }
  known <- Find(function(caller) identical(caller$original, value), callers)
  if (is.null(known)) freeze_function(value, callers) else known$frozen
}

freeze_function <- function(original, callers) {
  env <- environment(original)
  home <- if (isNamespace(topenv(env))) topenv(env) else baseenv()
  frozen <- utils::removeSource(original)
  environment(frozen) <- kept <- new.env(parent = home)
  callers <- c(callers, list(list(original = original, frozen = frozen)))
  called <- free_names(original, "functions")
  # A package's closure, such as splinefun's, may read a name that it then assigns to.
  enclosed <- if (isNamespace(home)) intersect(all.vars(body(original)), names(env))
  for (name in union(free_names(original), setdiff(enclosed, names(formals(original))))) {
    found <- get0(name, env, mode = if (name %in% called) "function" else "any")
    if (!identical(found, get0(name, home, inherits = FALSE))) {
      needed <- used_part(found, as.name(name), list(formals(original), body(original)))
      kept[[name]] <- freeze_value(needed, callers)
    }
  }
  frozen
}
