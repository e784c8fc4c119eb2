#' What each reported figure means
#'
#' The columns of summaries, `glance()`, `tidy()` and every result's tables. A
#' *policy* is a rule, or one arm for all.
#'
#' @section How good a policy is:
#' These come from held-out subjects. Cross-validation evaluates the method, by refitting the
#' rule with each fold left out; [evaluate()] evaluates the fitted rule itself. If that rule
#' gives everyone one arm, the values and gains are that arm's.
#'
#' * `value`: the doubly robust mean outcome, had everyone followed the policy, in the
#'   outcome's own sign and unit. With a `risk` it is the `utility`. With a `horizon` it is
#'   the mean time up to it, and with `weights` it is for the weighted population.
#' * `best_arm`: the single arm with the best value.
#' * `gain`: the rule's advantage in value over `best_arm` for all. It is positive when
#'   the rule is better, even with `maximize = FALSE`, and its interval allows for
#'   picking that arm. In the table `arms` it is over the row's arm, and in `tidy()`
#'   over the policy in `versus`. In [subgroups()] it is the row's arm's advantage over
#'   the reference arm, which is the first in `order`. A rule that gives everyone one arm cannot
#'   show how much personalising might gain, so the upper limit and the standard error of its
#'   gain over `best_arm` are `NA`, unless it is clearly worse than another arm. If the rule personalises
#'   but every refitted rule gave everyone the same arm, the gain could not be estimated. It then
#'   has no lower limit either, and the gain over that arm has no limits in `arms`.
#' * `personalising_helps`: whether the gain's interval is above zero for every arm.
#'   `verdict` says so in words.
#' * `share`, `share_<arm>`: the fraction of held-out subjects who are recommended the arm.
#' * `benefit`, `harm`: the doubly robust means of the outcome and of the `risk`.
#' * `utility`: `benefit - tradeoff * harm`, or their sum when `maximize = FALSE`.
#'   `tradeoff` is how much outcome one unit of harm costs.
#' * `fitted_benefit`, `fitted_harm`: in a [frontier()], the benefit and harm of the rule
#'   fitted to everyone, corrected for overfitting. They can differ from the cross-validated
#'   `benefit` and `harm`. [best()] chooses by them.
#' * `over_random`: with a cost for each arm, a frontier's gain in benefit over the
#'   best random mix of arms that spends no more.
#' * `difference`: in [compare()], the paired difference in value from `best_model`,
#'   the model with the best value.
#' * `ipw_value`: the paper's value: the inverse-weighted mean outcome among subjects
#'   who happened to be given the rule's arm. It is noisier than `value`.
#' * `itr_effect`: the advantage of `ipw_value` over the same mean among the others. It
#'   is not the gain from personalising: one good arm for all has an ITR effect too.
#' * `scores`: for each subject and arm, the doubly robust score. A value is a mean of these.
#'
#' @section Uncertainty:
#' * `_lower`, `_upper`, `conf.low`, `conf.high`: an interval's limits, at 95% unless you
#'   ask otherwise. They allow for selection and for few clusters, so they need not be
#'   the `estimate` plus or minus a fixed number of standard errors.
#' * `_se`, `std.error`: the standard error. In cross-validation it allows for the rule
#'   being estimated.
#' * `_sd`: the standard deviation over repeated splits. It is not a standard error.
#'
#' @section Whether effects differ:
#' * `effects`: for each subject and arm, the effect against the reference arm, in the outcome's
#'   own sign, from the stack that did not see the subject. [calibration()] checks them.
#' * `qualitative_pvalue`: for the hypothesis that one arm is best for everybody. It is `NA` for a
#'   model that has no `effects`.
#' * `heterogeneity_pvalue`: for the hypothesis that each arm's effect is the same for
#'   everyone, on the outcome's own scale. It is [heterogeneity()]'s `pvalue`. It comes
#'   from 999 random sign flips, so it is never below 0.001.
#' * A term's `pvalue` or `p.value`: for the hypothesis that the effects do not vary with
#'   that term, adjusted for multiple testing.
#'
#' @section What a rule looks like:
#' These describe the rule, and are not evidence that a covariate matters.
#'
#' * Coefficients, which are `estimate` in a fit's `tidy()`: in the covariates' own
#'   units. For [sr()] they give each step's decision value, which chooses the step's left
#'   side when it is zero or less. Where the columns are arms, the highest score wins.
#' * `importance`: a term's share of a step, in the columns `S1`, `R1` and so on. For a
#'   linear step it rests on the standard deviation of the term's contribution, and otherwise
#'   on how many choices change when the term is permuted. A term with many columns is
#'   scaled down to allow for overfitting, so the shares can sum to less than 1.
#' * `overall`: the mean importance over the steps that are not constant, weighted by
#'   their subjects. A rule without steps has only this, by permutation.
#' * `steps`: each step's `comparison` of arms; its penalty `lam` and Gaussian `bandwidth`;
#'   `n_support`, the number of support vectors; the `solver` and its relative duality `gap`,
#'   which is below 1e-6 on convergence; the `baseline` model that was subtracted from
#'   the outcome; and whether the step is `constant`, making one choice for all.
#' * `leaves`: each `condition` of a tree, in the covariates' own units, and its `arm`.
#' * `members`: the `weight` of each effect model in a stack, and the share of held-out variance
#'   that it `explained`, beyond the arms' average effects.
#' * `candidates`: the `value` and `gain` of each rule that [auto()] considered, and which was
#'   `chosen`. They were used to choose, so do not report them. Where `folds` is 0 they are
#'   the stack's predictions, and are not cross-validated.
#'
#' @section How stable a rule is:
#' In a [bootstrap()], the `lower` and `upper` limits of `importance` are percentiles over
#' the resamples, and `std.error` is their standard deviation.
#'
#' * `selected`: the fraction of resamples whose rule uses the term.
#' * `agreement`: the fraction of resamples whose rule gives a subject the same arm as
#'   the fitted rule does. In `glance()` it is the mean over subjects.
#'
#' @section Counts:
#' `nobs` is the number of subjects in the fit, evaluation, step, leaf or whole subgroup. In
#' `glance()`, `arms`, `models`, `tradeoffs`, `terms`, `groups` and `reps` (resamples) are
#' how many there are of each.
#'
#' @examplesIf nzchar(Sys.getenv("RETICULATE_PYTHON")) || interactive()
#' fit <- pls(units ~ log(ferritin), load_donors(), interval, c(16, 14, 12), seed = 0) # synthetic
#' glance(fit)[c("value", "best_arm", "gain")]
#' summary(fit)$arms[c("arm", "share", "value", "gain")]
#' @name pysr_figures
NULL
