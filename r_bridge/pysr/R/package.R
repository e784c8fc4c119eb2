#' Individualised treatment rules for ordered treatments
#'
#' A trial gave people one of several ordered treatments, such as doses. pysr learns
#' which one the next person should get, and tests whether that beats one arm for
#' all. `vignette("pysr")` is a whole analysis, and [pysr_figures] defines every
#' number that is reported.
#'
#' @section An analysis:
#' | to | use |
#' |---|---|
#' | set up the Python side, once | [install_pysr()], [check_pysr()] |
#' | fit the simplest good rule (start here for a real trial) | [auto()] |
#' | fit the most accurate rule, and each arm's effect | [stacked()] |
#' | fit a tree, or the paper's method | [rule_tree()], [sr()] |
#' | fit a rule for each of several decisions | [regime()], and the methods of a [pysr_regime] |
#' | read and apply a rule | `summary()`, `predict()` and the other methods of a [pysr_fit] |
#' | draw it | [plot.pysr_fit()] |
#' | send it to a clinician | [report()] |
#' | ask whether it helps | [cross_validate()], [evaluate()], [compare()] |
#' | ask whether effects differ, and for whom | [heterogeneity()], [subgroups()] |
#' | estimate the effects with intervals, and check them | [projection()], [effect_curve()], [calibration()] |
#' | weigh benefit against harm | [frontier()], [best()] |
#' | see how stable it is | [bootstrap()] |
#' | tabulate any of these | `tidy()`, `confint()` and the other methods of a [pysr_result] |
#' | keep it | [saveRDS()], [write_rule()] |
#' | practise | the [datasets] |
#'
#' @section Errors and warnings:
#' Errors are conditions of class `pysr_error`, and warnings of class `pysr_warning`. Each also has
#' Python's class, as in `pysr_InputError` for data or options that cannot be used, or `pysr_DataWarning`.
#'
#' @references Xu, Wood, Roberts and Tom (2023), <https://arxiv.org/abs/2302.11638>.
#'   `citation("pysr")` gives it in full.
#' @examplesIf nzchar(Sys.getenv("RETICULATE_PYTHON")) || interactive()
#' donors <- load_donors() # synthetic
#' fit <- sr(units ~ log(ferritin) + mcv, donors, interval, order = c(16, 14, 12), seed = 0)
#' fit
#' predict(fit, data.frame(ferritin = c(9, 70), mcv = c(84, 93)))
#' @aliases pysr pysr-package
#' @name pysr-package
NULL
