protocol <- 4L
default_environment <- "r-pysr"
build_inputs <- c("pyproject.toml", "setup.cfg", "README.md", "LICENSE", "pysr", "r_bridge")

#' Install or find the Python side
#'
#' `install_pysr()` puts the Python package into a virtual environment of its
#' own, where later R sessions find it. To use a Python that has it already, set
#' `RETICULATE_PYTHON` before R starts. `check_pysr()` says which Python is in
#' use, or stops with what is wrong.
#'
#' Installing downloads the dependencies, and shows pip's progress. It builds from a
#' temporary copy, so nothing is written to the checkout.
#'
#' @param source The path of a checkout of pysr, or its git URL in pip's form
#'   (`git+https://...`). The package called pysr on PyPI is unrelated.
#' @param python The Python to build the environment with, 3.11 or later.
#' @return The path of the Python in use, invisibly.
#' @examplesIf nzchar(Sys.getenv("RETICULATE_PYTHON")) || interactive()
#' \dontrun{
#' install_pysr("path/to/pysr")
#' }
#' check_pysr()
#' @export
install_pysr <- function(source, python = Sys.which("python3")) {
  if (missing(source) || !is_source(source)) {
    abort("`source` must be the path of a checkout of pysr, or its git URL. The pysr on PyPI is unrelated.")
  }
  if (!nzchar(Sys.which(python)) || !succeeds(python, c("-c", "import sys; sys.exit(sys.version_info < (3, 11))"))) {
    abort("pysr needs Python 3.11 or later, and '", python, "' is not that. Install one, and pass it as `python`.")
  }
  folder <- file.path(path.expand(reticulate::virtualenv_root()), default_environment)
  message("Making the environment ", folder, " ...")
  if (!succeeds(python, c("-m", "venv", folder))) {
    abort("Python could not make the environment '", folder, "'. On Debian, run `apt-get install python3-venv`.")
  }
  installed <- reticulate::virtualenv_python(default_environment)
  target <- path.expand(source)
  if (dir.exists(source)) {
    # pip builds in place, and would leave build/ and an egg-info folder behind.
    target <- tempfile("pysr-")
    dir.create(target)
    on.exit(unlink(target, recursive = TRUE))
    if (!all(file.copy(file.path(source, build_inputs), target, recursive = TRUE, copy.mode = FALSE))) {
      abort("'", source, "' could not be copied to '", target, "'. Check that there is room.")
    }
  }
  message("Installing pysr and its dependencies, which can take a few minutes ...")
  if (!succeeds(installed, c("-m", "pip", "install", target))) {
    abort("pip could not install '", source, "'. Its own message is above.")
  }
  message("Installed into ", folder, ". Restart R if it has already started another Python.")
  invisible(installed)
}

is_source <- function(source) {
  if (dir.exists(source)) {
    return(all(file.exists(file.path(source, build_inputs))))
  }
  file.exists(source) || grepl("://", source, fixed = TRUE)
}

succeeds <- function(program, arguments) {
  # R puts the system's libraries first, which can give another Python the wrong libpython, and so no SSL.
  paths <- strsplit(Sys.getenv("LD_LIBRARY_PATH"), ":", fixed = TRUE)[[1]]
  own <- paste(grep("^/usr/lib", paths, value = TRUE, invert = TRUE), collapse = ":")
  system2(program, shQuote(arguments), env = if (length(paths)) paste0("LD_LIBRARY_PATH=", shQuote(own))) == 0
}

#' @rdname install_pysr
#' @export
check_pysr <- function() {
  version <- call_python("version", NULL)
  python <- reticulate::py_config()$python
  message("pysr ", version, " is ready, in ", python)
  invisible(python)
}

has_pysr <- function(python) {
  code <- "import sys, importlib.metadata as m; sys.exit(not list(m.distributions(name='pysr-itr')))"
  file.exists(python) && succeeds(python, c("-c", code))
}

# From 1.41, reticulate builds an environment of the packages declared with py_require().
wants_managed_python <- function() {
  declared <- if ("py_require" %in% getNamespaceExports("reticulate")) {
    getExportedValue("reticulate", "py_require")()$packages
  }
  any(grepl("pysr[-_]itr", declared)) || tolower(Sys.getenv("RETICULATE_USE_MANAGED_VENV")) %in% c("yes", "true", "1")
}

set_variables <- function(values) {
  for (name in names(values)) {
    if (is.na(values[[name]])) Sys.unsetenv(name) else do.call(Sys.setenv, as.list(values[name]))
  }
}

# Returns the path of the Python that was started, or NULL if the one on offer lacks pysr.
start_python <- function() {
  chosen <- any(nzchar(Sys.getenv(c("RETICULATE_PYTHON", "RETICULATE_PYTHON_ENV"))))
  if (reticulate::py_available() || chosen || wants_managed_python()) {
    return(reticulate::py_config()$python)
  }
  own <- if (reticulate::virtualenv_exists(default_environment)) reticulate::virtualenv_python(default_environment)
  found <- Find(has_pysr, unname(c(Sys.getenv("RETICULATE_PYTHON_FALLBACK"), own, Sys.which(c("python3", "python")))))
  # reticulate turns to the fallback only after the user's own choice, such as use_virtualenv().
  settings <- c(
    RETICULATE_PYTHON_FALLBACK = found, RETICULATE_USE_MANAGED_VENV = "no",
    RETICULATE_AUTOCREATE_PACKAGE_VENV = "no", RETICULATE_MINICONDA_ENABLED = "FALSE"
  )
  before <- Sys.getenv(names(settings), unset = NA)
  on.exit(set_variables(before))
  set_variables(settings)
  # R can start only one Python, so leave room for the one that install_pysr() will make.
  if (is.null(found) && !has_pysr(c(reticulate::py_discover_config()$python, "")[[1]])) {
    return(NULL)
  }
  reticulate::py_config()$python
}

python_side <- function() {
  give_up <- function(...) {
    abort(
      ..., " Run pysr::install_pysr(source), or set RETICULATE_PYTHON to a Python with pysr-itr, and restart R. ",
      'If another Python still comes first, call reticulate::use_virtualenv("r-pysr").', class = "ImportError"
    )
  }
  python <- tryCatch(start_python(), error = function(e) give_up("Python could not be started: ", conditionMessage(e)))
  if (is.null(python)) {
    give_up("The Python that reticulate finds, if any, does not have the package pysr-itr.")
  }
  # Ask before importing, because the unrelated pysr on PyPI downloads Julia when it is imported.
  tryCatch(reticulate::import("importlib.metadata")$version("pysr-itr"), error = function(e) {
    give_up("The Python in use, ", python, ", does not have the package pysr-itr.")
  })
  tryCatch(reticulate::import("pysr._api.for_r"), error = function(e) {
    give_up("pysr-itr is in ", python, " but cannot be imported: ", conditionMessage(e))
  })
}

call_python <- function(action, request) {
  handle <- python_side()$handle
  reply <- jsonlite::parse_json(handle(protocol, action, request))
  for (each in reply$warnings) {
    warn(each$message, class = each$class)
  }
  if (!is.null(reply$error)) {
    abort(reply$error$message, class = unlist(reply$error$classes))
  }
  reply$value
}

# R's conditions have the same classes as Python's.
abort <- function(..., class = c("InputError", "ValueError")) {
  stop(errorCondition(paste0(...), class = paste0("pysr_", c(class, "error"))))
}

warn <- function(..., class = "DataWarning") {
  warning(warningCondition(paste0(...), class = paste0("pysr_", c(class, "warning"))))
}
