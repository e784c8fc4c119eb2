# broom exports a deprecated bootstrap(), which would mask ours if broom were attached later.
.onAttach <- function(libname, pkgname) { # nolint: object_name_linter.
  folder <- system.file(package = "broom")
  if (nzchar(folder) && "bootstrap" %in% parseNamespaceFile("broom", dirname(folder))$exports) {
    rules <- conflictRules("broom")
    conflictRules("broom", mask.ok = rules$mask.ok, exclude = union(rules$exclude, "bootstrap"))
  }
}
