"""A methods paragraph that is true of one analysis, with its references."""

from pysr._evaluation.heterogeneity import FLIPS
from pysr._learners.base import SINGLE_ARM
from pysr._learners.rules import GivenRule
from pysr._report.limit import Limit
from pysr._report.names import Names, in_prose
from pysr._report.record import Cohort, EvaluationRecord, Record
from pysr._report.summary import percent
from pysr._report.verdict import Verdict
from .effects import EffectFigures

_REFERENCES = {
    "Bell and McCaffrey, 2002": "Bell RM, McCaffrey DF (2002). Bias reduction in standard errors for linear "
    "regression with multi-stage samples. Survey Methodology 28, 169-181.",
    "Li and Liu, 2019": "Li Y, Liu JS (2019). Robust variable and interaction selection for logistic regression and "
    "general index models. Journal of the American Statistical Association 114, 271-286.",
    "Murphy et al., 2001": "Murphy SA, van der Laan MJ, Robins JM (2001). Marginal mean models for dynamic regimes. "
    "Journal of the American Statistical Association 96, 1410-1423.",
    "Qi and Liu, 2018": "Qi Z, Liu Y (2018). D-learning to estimate optimal individual treatment rules. Electronic "
    "Journal of Statistics 12, 3601-3638.",
    "Qian and Murphy, 2011": "Qian M, Murphy SA (2011). Performance guarantees for individualized treatment rules. "
    "Annals of Statistics 39, 1180-1210.",
    "Robins et al., 1994": "Robins JM, Rotnitzky A, Zhao LP (1994). Estimation of regression coefficients when some "
    "regressors are not always observed. Journal of the American Statistical Association 89, 846-866.",
    "Rubin and van der Laan, 2007": "Rubin D, van der Laan MJ (2007). A doubly robust censoring unbiased "
    "transformation. International Journal of Biostatistics 3(1).",
    "Tao and Wang, 2017": "Tao Y, Wang L (2017). Adaptive contrast weighted learning for multi-stage multi-treatment "
    "decision-making. Biometrics 73, 145-155.",
    "Xu et al., 2023": "Xu Y, Wood AM, Roberts DJ, Tom BDM (2023). Sequential re-estimation learning of optimal "
    "individualized treatment rules among ordinal treatments with application to recommended intervals between blood "
    "donations. arXiv:2302.11638.",
}
_SR = "sequential re-estimation learning (Xu et al., 2023), a chain of weighted support vector machines"
_STACK = "Each arm's effect was estimated by a stack of regression models, weighted by their cross-validated error"
_COMPARATORS = {
    "PLS": "penalised least squares (Qian and Murphy, 2011)",
    "DLearn": "direct learning (Qi and Liu, 2018)",
    "ACWL": "adaptive contrast weighted learning (Tao and Wang, 2017)",
    "OrdinalQ": "Q-learning",
}
_MOST_TERMS = 30


def paragraph(record: Record, evaluation: EvaluationRecord | None, figures: EffectFigures, names: Names) -> str:
    sentences = [*_aim(record, names), *learning(record, names), *design_of(record.cohort, names)]
    sentences += _judging(record, evaluation, names) if evaluation else ["The rule was not evaluated."]
    return " ".join([*sentences, *_figures(figures), software(record, evaluation)])


def references(text: str) -> list[str]:
    return [reference for citation, reference in _REFERENCES.items() if citation in text]


def _aim(record: Record, names: Names) -> list[str]:
    goal, cap = record.goal, record.cap
    aim = f"The aim was to {'maximise' if goal.maximize else 'minimise'} the "
    if cap is None:
        aim += f"{names.measure(goal)}."
    else:
        aim += (
            f"{names.benefit(goal)}, with a mean {names.words(str(goal.risk))} of at most {cap.most:g} a subject. The "
            "rule was selected, on the same data, from among the single arms and the rules fitted at several "
            "trade-offs between the two."
        )
        if cap.is_cautious:
            aim += " The limit was applied to the upper end of that mean's confidence interval."
    arms = (
        f"{len(record.arms)} ordered treatments ({names.words(record.treatment)}: {', '.join(map(str, record.arms))})"
    )
    return [f"We analysed {_subjects(record.cohort)}, each of whom was given one of {arms}.", aim]


def _subjects(cohort: Cohort, kind: str = "") -> str:
    reason = "missing values or no weight" if "Weights" in cohort.design else "missing values"
    left_out = f" (after leaving out {cohort.dropped:,} with {reason})" if cohort.dropped else ""
    return f"{cohort.nobs:,} {kind}subjects{left_out}"


def learning(record: Record, names: Names) -> list[str]:
    terms = [names.words(label) for label in record.encoding.term_labels]
    if isinstance(record.rule, GivenRule):
        return ["The rule was supplied, and not learnt by this analysis."]
    if record.model == "Fixed":
        chosen = " It was the best in these data." if "the best" in record.method else ""
        return [f"The rule gave everyone one arm.{chosen}"]
    offered = f"The rule could depend on {in_prose(terms, _MOST_TERMS)}." if terms else "No covariate varied."
    return [offered, _method(record)]


def _method(record: Record) -> str:
    options = record.method.rpartition("; ")[2]
    screen = " The screening was by SODA (Li and Liu, 2019)." if "soda" in options else ""
    if record.model == "SR" and record.method.startswith("guided"):
        return f"{_STACK}. The rule was fitted to those estimates by a variant of {_SR} ({options}).{screen}"
    if record.model == "SR":
        return f"It was learnt by {_SR} ({options}).{screen}"
    if record.model == "Stack":
        return f"{_STACK}, and the rule gave each subject the arm with the best estimate."
    if record.model == "Tree":
        return f"{_STACK}, and the rule was {record.method.partition(',')[0]} that was fitted to those estimates."
    if record.model in _COMPARATORS:
        return f"It was learnt by {_COMPARATORS[record.model]}: {record.method}."
    return _choice(record) if record.choice else f"The model was {record.model}: {record.method}."


def _choice(record: Record) -> str:
    assert record.choice is not None
    candidates = record.choice.candidates
    winner = next(each.name for each in candidates if each.chosen)
    if any(each.folds for each in candidates):
        listed = "; ".join(each.name for each in candidates)
        cited = " SR is sequential re-estimation learning (Xu et al., 2023)." if "SR" in listed else ""
        return f"Among several candidates ({listed}), cross-validation chose: {winner}.{cited}"
    kinds = {SINGLE_ARM: "one arm for all", "tree": "a tree", "stack": "the best arm under the stack itself"}
    return (
        f"{_STACK}. If the gain that it predicted from personalising was too small to tell from noise, everyone was "
        "given one arm. Otherwise we took the simplest rule that kept nearly all of that gain, among a tree of depth "
        "up to two, linear rules from sequential re-estimation learning (Xu et al., 2023) without their negligible "
        f"terms, and the stack itself. The result was {kinds.get(winner, 'a linear rule')}."
    )


def design_of(cohort: Cohort, names: Names) -> list[str]:
    design, tallied = cohort.design, {each.heading for each in cohort.tallies if each.counts.any()}
    facts = {heading: names.words(fact) for heading, fact in design.items()}
    found = [_propensity(cohort.propensity)]
    if "Strata" in facts:
        count, _, column = facts["Strata"].partition(" ")
        found.append(f"The analysis allowed for {count} strata {column}.")
    if "Adjusted for" in facts:
        found.append(f"The outcome models, and any estimated weights, also allowed for {facts['Adjusted for']}.")
    if "Earlier history" in facts:
        found.append(f"The earlier history ({facts['Earlier history']}) was adjusted for.")
    if "Weights" in facts:
        found.append(f"Sampling weights ({facts['Weights'].rpartition(' (')[0]}) were used in every estimate.")
    if "Clusters" in facts:
        count, _, column = facts["Clusters"].partition(" ")
        found.append(f"Folds and standard errors allowed for {count} clusters {column} (Bell and McCaffrey, 2002).")
    if cohort.keeps_gaps:
        found.append("Any missing covariate was replaced by its median, with an indicator that it was missing.")
    if cohort.keeps_gaps and "Missing outcomes" in tallied:
        found.append(
            "Subjects with an outcome were weighted by the inverse of their estimated chance of having one, which "
            "assumes that outcomes are missing at random given the arm and the covariates."
        )
    if "Censored early" in tallied:
        found.append(
            "Censored times were handled by a doubly robust transformation (Rubin and van der Laan, 2007), with Cox "
            "models of censoring and of the event, which assumes independent censoring given the arm and covariates."
        )
    return found


def _propensity(described: str) -> str:
    start = "The probability of each arm was"
    if described.startswith("arm shares"):
        within = " within strata" if "strata" in described else ""
        return f"{start} taken to be its share of the subjects{within}, which assumes randomisation."
    if described == "known":
        return f"{start} supplied, and taken as known."
    return f"{start} {described}; this assumes that there is no unmeasured confounding."


def _judging(record: Record, evaluation: EvaluationRecord, names: Names) -> list[str]:
    found = [_on_new_subjects(record, evaluation, names) if evaluation.folds is None else _in_folds(record, evaluation)]
    level = percent(1 - evaluation.alpha)
    found.append(
        "Mean outcomes under the rule and under each single arm were doubly robust estimates (Robins et al., 1994)."
    )
    if evaluation.over_random is None:
        found.append(
            f"Personalising was taken to help if the {level} confidence interval for the rule's gain was above zero "
            "against every single arm."
        )
    else:
        found.append(f"The rule's gain over the best random allocation of the same cost was given a {level} interval.")
        found.append("The rule was not advised if a single arm within the budget had more estimated benefit.")
    if Limit(evaluation).decides_rivals:
        rivals = Verdict(evaluation).rivals()
        found.append(f"The advice compared the rule's benefit in the same way with that of {rivals}.")
    if evaluation.effects is not None:
        found.append(
            f"Whether the arms' effects varied with the covariates was tested by a score test with {FLIPS} random sign "
            "flips, and each covariate's p-value was adjusted for multiple testing."
        )
    if evaluation.qualitative is not None:
        found.append(
            "Whether one arm was best for everybody was tested, for each arm in turn, by the held-out gain from moving "
            "subjects to their predicted best arm, weighted by the predicted gain; we give the largest p-value."
        )
    return found


def _figures(figures: EffectFigures) -> list[str]:
    found = []
    if figures.curve is not None:
        form = "averaged within its values" if figures.curve[0].levels else "regressed on a natural spline of it"
        found.append(f"For the covariate with the smallest p-value, the doubly robust scores were {form}.")
    if figures.calibration is not None:
        found.append("Predicted effects were checked against the mean doubly robust scores within their own quartiles.")
    return found


def _on_new_subjects(record: Record, evaluation: EvaluationRecord, names: Names) -> str:
    if evaluation.cohort is None:  # saved before format 3
        return f"The rule was then evaluated, unchanged, on {evaluation.estimates.nobs:,} new subjects."
    design = design_of(evaluation.cohort, names)
    text = f"The rule was then evaluated, unchanged, on {_subjects(evaluation.cohort, 'new ')}"
    if others := names.in_place_of(evaluation.goal, record.goal):
        text += f", with {others}"
    if design == design_of(record.cohort, names):
        return f"{text}, whose design was handled in the same way."
    return f"{text}. Their design was handled as follows. {' '.join(design)}"


def _in_folds(record: Record, evaluation: EvaluationRecord) -> str:
    repeats = len(evaluation.estimates.by_split.value)
    folds = f"{evaluation.folds}-fold cross-validation" + (f", repeated {repeats} times" if repeats > 1 else "")
    if isinstance(record.rule, GivenRule):
        return f"The rule was evaluated as it stood, with the outcome models fitted by {folds}."
    if evaluation.only_arm is not None and evaluation.fitted_shares is not None:
        widened = ", and with intervals widened for the choice of that arm" if evaluation.picked else ""
        models = f"with the outcome models fitted by {folds}"
        return f"As the rule gave everyone one arm, it was evaluated as that arm, {models}{widened}."
    price = ", at the trade-off that had been picked" if record.cap else ""
    return f"The method was evaluated by {folds}, in which the rule was refitted with each fold left out{price}."


def software(record: Record, evaluation: EvaluationRecord | None) -> str:
    earlier = "an earlier release of pysr"
    text = f"We used {record.software or earlier}, with the random seed {record.seed}"
    if evaluation is not None and evaluation.seed is not None:
        text += f" for the rule and {evaluation.seed} for its evaluation"
    if evaluation is not None and evaluation.software != record.software:
        text += f"; the evaluation used {evaluation.software or earlier}"
    return f"{text}."
