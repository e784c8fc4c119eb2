#' Benefit against harm
#'
#' `frontier()` cross-validates a model at several trade-offs, beside the single
#' arms. `best()` fits the one with the most benefit within a limit on mean harm,
#' or stops if none qualifies. It chooses by the columns `fitted_benefit` and
#' `fitted_harm`, which describe the rules fitted to everyone. The chosen rule's advice
#' compares it with the single arms that are within the limit, or do no more harm than it.
#'
#' With a cost for each arm, the limit is a budget. `best()` then searches for the trade-off at
#' which the rule spends that much, and judges the rule against spending the same at random.
#'
#' @param fit A fit with a `risk`.
#' @param tradeoffs The trade-offs. The default spans a wide range.
#' @param x A frontier.
#' @param max_risk The largest acceptable mean harm per subject.
#' @param cautious Whether the upper end of the harm's interval must be within
#'   the limit, and not only its estimate.
#' @param ... Passed to [graphics::plot()].
#' @inheritParams cross_validate
#' @inheritParams plot.pysr_fit
#' @param seed The default is the fit's, which gives the folds of its summary.
#' @return `frontier()` returns a list with the data frame `table`, which prints
#'   as a report and has the methods of a [pysr_result]. With a cost for each arm it also has
#'   `random_allocation`, the corners of the plot's dashed line: the best random mix of
#'   arms at each spend. `best()` returns a
#'   [pysr_fit], which keeps the trade-off that was found, through `update()` too. Its call may
#'   have `tradeoff = I(price)`, which refits the rule just as the frontier did.
#' @seealso [pysr_figures] defines the figures.
#' @examplesIf nzchar(Sys.getenv("RETICULATE_PYTHON")) || interactive()
#' donors <- load_donors() # synthetic
#' fit <- pls(units ~ log(ferritin) + mcv, donors, interval, c(16, 14, 12),
#'            risk = deferrals, tradeoff = 2, seed = 0, validate = FALSE)
#' choices <- frontier(fit, tradeoffs = c(0, 1, 4))
#' choices
#' best(choices, max_risk = 0.2)
#' @export
frontier <- function(fit, tradeoffs = NULL, cv = 5, repeats = 1, alpha = 0.05, seed = fit$seed, n_jobs = 1,
                     progress = NULL) {
  options <- list(tradeoffs = tradeoffs, cv = cv, repeats = repeats, alpha = alpha, random_state = seed)
  options <- c(options, work_options(list(spec_of(fit)), n_jobs, progress))
  options$random_state <- choose_seed(seed) # best() must find this same frontier
  run_frontier(fit, options)
}

run_frontier <- function(fit, options) {
  reply <- call_python("frontier", list(spec = send_spec(fit$spec), options = options, best = NULL))
  receive_result(reply, fit$spelling, "pysr_frontier", options$alpha, fit = fit, options = options)
}

#' @rdname frontier
#' @export
best <- function(x, max_risk, cautious = FALSE) {
  if (!inherits(x, "pysr_frontier")) {
    abort("`x` must come from frontier().")
  }
  spec <- attr(x, "fit")$spec
  limit <- list(max_risk = max_risk, cautious = flag("cautious", cautious))
  reply <- call_python("frontier", list(spec = send_spec(spec), options = attr(x, "options"), best = limit))
  spec$options$tradeoff <- reply$refit$tradeoff
  spec$risk_apart <- reply$refit$repriced
  if (!is.null(reply$refit$arm)) {
    spec$options <- c(spec$options[names(spec$options) %in% common_options()], arm = reply$refit$arm)
    spec$model <- "Fixed"
  }
  fit <- new_fit(reply, spec, attr(x, "fit")$row_names)
  fit$call <- call_at_best(attr(x, "fit")$call, reply)
  fit
}

common_options <- function() {
  c(setdiff(role_names, "rule"), "order", "propensity", "maximize", "tradeoff", "missing", "adjust", "horizon")
}

# The call that fits what best() chose.
call_at_best <- function(call, reply) {
  if (is.null(call)) {
    return(NULL)
  }
  if (!is.null(reply$refit$arm)) {
    call <- call[names(call) %in% c("", names(formals(fixed)), common_options(), "subset", "na.action")]
    call[[1]] <- quote(pysr::fixed)
    call$arm <- reply$refit$arm
  }
  price <- reply$refit$tradeoff
  call[c("tradeoff", "seed")] <- list(if (reply$refit$repriced) call("I", price) else price, reply$seed)
  call
}
