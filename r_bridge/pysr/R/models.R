#' Fit a treatment rule
#'
#' Each function learns which of several ordered treatments (arms) to give each subject, from their
#' covariates. By default it then cross-validates the rule against giving everyone the same arm.
#'
#' **For a real trial, use `auto()`.** Choose the model before you see the results: the best of
#' several tries looks better than it is, and only `auto()` allows for its own selection.
#'
#' * `auto()` returns the simplest rule that does nearly as well as `stacked()`: one arm for
#'   everyone, a small tree, a linear rule or, failing those, the stack itself.
#' * `stacked()` estimates each arm's effect for each subject, from a weighted average (a stack) of
#'   regression models, and recommends the best arm. It is usually the most accurate rule, but has
#'   no short formula.
#' * `rule_tree()` gives a flow chart for the clinic: one to three questions, with rounded cut
#'   points, fitted to the stack's estimates.
#' * `sr()` is sequential re-estimation (SR) learning, the method of Xu et al. (2023): a sequence of
#'   weighted support vector machines. It needs a strong signal, and one clearly best arm for each
#'   subject. With `guided = TRUE` it is fitted to the stack's estimates, which is far better in
#'   noisy trials.
#' * `ordinal_q()` is a lasso regression that is quadratic in the arm. It suits a smooth dose
#'   response, and treats the arms as equally spaced.
#' * `fixed()` evaluates one arm for everyone, or a rule that you already have, such as a guideline.
#' * `pls()` (penalised least squares), `dlearn()` (direct learning) and `acwl()` (adaptive contrast
#'   weighted learning) are the methods that the paper compares SR with. They ignore the arms' order.
#'
#' @param formula `outcome ~ covariates`, as in [stats::lm()]. A dot stands for
#'   every column with no other role. Factors get a column for every level (one,
#'   if there are two), whatever their contrasts. A term must depend only on its
#'   own row. The constants and functions that it uses are kept as they are at
#'   fitting. `cluster(site)` and `(1 | site)` mean `groups = "site"`, and
#'   `strata(site)` means `strata = "site"`. The outcome may be a right-censored
#'   `Surv(time, event)`, which needs `horizon`, or a two-level factor, whose
#'   second level counts as 1 unless its labels are numbers.
#' @param data A data frame or tibble. A character column of numbers is read as
#'   numbers: make it a factor if they are codes.
#' @param treatment The arms: a column, bare or quoted, an expression in the data,
#'   or the values. `risk`, `groups`, `strata`, `weights` and `event` are given in
#'   the same ways. Within a function, pass a bare column on as `{{ arm }}`.
#' @param order The arms, reference first. The default is the order of an
#'   ordered factor or of a factor of numbers, or else numbers ascending. haven's
#'   value labels can name the arms.
#' @param ... Options, named as in Python.
#'
#'   For every model:
#'   * `propensity`: `"logistic"`, a vector of probabilities named by arm, a
#'     matrix with a column for each arm, or the names of such columns. The
#'     default assumes a randomised trial.
#'   * `maximize`: `FALSE` when a smaller outcome is better.
#'   * `risk`, `tradeoff`: a harm, and how much outcome one unit of it costs. A
#'     known cost for each arm is named by arm, as in `c(low = 0, high = 5)`.
#'   * `groups`: clusters, which folds and standard errors respect.
#'   * `missing`: `"drop"` (the default), `"raise"`, or `"keep"`, which fills in
#'     missing covariates and allows for missing outcomes.
#'   * `subset`, `na.action`: as in [stats::lm()], with `na.omit`, `na.exclude`
#'     or `na.fail`.
#'   * `adjust`: covariates to adjust for, which the rule never uses. Columns,
#'     bare or quoted, a one-sided formula, or a data frame or matrix.
#'   * `strata`: randomisation strata. Several columns, as in `c(site, sex)`,
#'     are crossed.
#'   * `weights`: sampling weights, whose scale does not matter.
#'   * `event`, `horizon`: the outcome is a time, censored where `event` is 0,
#'     and the goal is its restricted mean up to `horizon`.
#'
#'   For `sr()`:
#'   * `kernel`: `"linear"` or `"gaussian"`.
#'   * `penalty`: `"l2"`, `"l1"` or `"elasticnet"`, the last with `L1_wt`.
#'   * `screen`: `"pooled"`, `"soda"`, `"soda-r"` (the package sodavis), or
#'     `function(x, labels, weights)` returning the positions of columns to keep.
#'   * `lam`, `bandwidth`: a value or a grid. The default tunes, in `cv` folds.
#'   * `baseline`: `"auto"`, `"lasso"` or `"ols"`.
#'   * `reestimate`: `FALSE` leaves out the re-estimation (R) steps.
#'   * `guided`: `TRUE` fits the rule to the stack's estimated effects.
#'
#'   `rule_tree()` takes `depth` (1 to 3),
#'   `pls()` and `dlearn()` take `nonlinear`, `acwl()` takes `contrast` (`"min"`
#'   or `"max"`), and `auto()` takes the names of its `candidates`.
#'
#'   `fixed()` takes `arm`, or a `rule` such as a guideline: a function of the data
#'   frame that returns each row's arm, a column, an expression or the values. It
#'   must use only what is known before treatment, and not be fitted to these data.
#' @param seed The same seed gives the same rule, in R and in Python. The default
#'   is drawn from R's generator, so it follows [set.seed()].
#' @param validate Whether to cross-validate now, so that the summary can say if
#'   personalising helps. It costs about five more fits.
#' @param n_jobs The number of threads. It never changes the answer.
#' @param progress Whether to show a progress bar. The default shows one for long
#'   work in a terminal.
#' @return A `pysr_fit`: a list of plain data, which [saveRDS()] can keep. Like
#'   an `lm`, it holds the columns that it was fitted on. See [pysr_fit] for its
#'   methods.
#' @references Xu, Wood, Roberts and Tom (2023), arXiv:2302.11638.
#' @seealso [pysr_figures] defines the figures.
#' @examplesIf nzchar(Sys.getenv("RETICULATE_PYTHON")) || interactive()
#' donors <- load_donors() # synthetic
#'
#' # For a real trial: the simplest good rule, and whether it beats one arm for all
#' fit <- auto(units ~ log(ferritin) + mcv, donors, interval, order = c(16, 14, 12), seed = 0)
#' fit
#' predict(fit, data.frame(ferritin = c(9, 70), mcv = c(84, 93)))
#'
#' # Each arm's effect against the reference, for two new donors
#' stack <- stacked(units ~ log(ferritin) + mcv, donors, interval, c(16, 14, 12), seed = 0, validate = FALSE)
#' predict(stack, data.frame(ferritin = c(9, 70), mcv = c(84, 93)), type = "effects")
#'
#' # A tree for the younger donors, with a deferral costing two units of blood
#' tree <- rule_tree(units ~ ferritin + mcv, donors, interval, c(16, 14, 12), subset = age < 30,
#'                   risk = deferrals, tradeoff = 2, seed = 0, validate = FALSE)
#' summary(tree)$leaves
#'
#' # The paper's method
#' sr(units ~ log(ferritin) + mcv, donors, interval, c(16, 14, 12), seed = 0)
#' @name sr
NULL

model_function <- function(model) {
  function(formula, data, treatment, order = NULL, ..., seed = NULL, validate = TRUE, n_jobs = 1, progress = NULL) {
    data <- as_data(data)
    arguments <- lapply(c(list(treatment = rlang::enquo0(treatment)), as.list(rlang::enquos0(...))), unembraced)
    spec <- build_spec(model, formula, data, order, arguments)
    work <- work_options(list(spec), n_jobs, progress)
    validate <- flag("validate", validate)
    request <- list(spec = send_spec(spec), seed = choose_seed(seed), validate = validate, work = work)
    request$spec$shifted_rule <- shifted_rule(spec, data)
    fit <- new_fit(call_python("fit", request), spec, spec$row_names)
    call <- match.call()
    call$formula <- spec$formula
    fit$call <- if (is_code(call)) call
    fit
  }
}

# do.call() puts whole data frames and functions into a call, and those must not be kept.
is_code <- function(x) {
  if (!is.call(x)) {
    return(is.name(x) || is.atomic(x) || is.pairlist(x))
  }
  !is.object(x) && all(vapply(as.list(x), is_code, NA))
}

new_fit <- function(reply, spec = NULL, row_names = NULL, given = spec$columns[[spec$treatment]]) {
  facts <- c("model", "method", "goal", "treatment", "assigned", "covariates", "variables", "nobs", "seed", "rule")
  facts <- c(facts, "opening", "measure", "benefit")
  spelling <- arm_spelling(reply, if (!missing(given) || !is.null(spec)) given)
  fit <- c(lapply(reply[facts], unlist), list(
    order = unname(spelling), spelling = spelling, report = receive_report(reply, spelling), spec = spec,
    row_names = row_names, held_out = reply$held_out
  ))
  if (!is.null(reply$fitted)) {
    fitted <- receive_table(reply$fitted, spelling)
    fit$rows <- as.integer(fitted$row)
    fit$fitted <- stats::setNames(fitted$arm, row_names[fit$rows])
    fit$na.action <- omitted_rows(fit$rows, row_names, spec$na_action)
  }
  structure(fit, class = "pysr_fit")
}

#' @rdname sr
#' @export
sr <- model_function("SR")

#' @rdname sr
#' @export
pls <- model_function("PLS")

#' @rdname sr
#' @export
dlearn <- model_function("DLearn")

#' @rdname sr
#' @export
acwl <- model_function("ACWL")

#' @rdname sr
#' @export
ordinal_q <- model_function("OrdinalQ")

#' @rdname sr
#' @export
fixed <- model_function("Fixed")

#' @rdname sr
#' @export
auto <- model_function("Auto")

#' @rdname sr
#' @export
stacked <- model_function("Stack")

#' @rdname sr
#' @export
rule_tree <- model_function("Tree")
