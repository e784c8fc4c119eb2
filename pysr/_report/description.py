"""A fitted rule as tables."""

from pysr._learners.base import Choice
from pysr._learners.stack.learner import StackRule
from pysr._types import Floats
from . import branches, procedure
from .record import Record
from .summary import Block, digits_for, fixed

_MOST_TERMS = 8  # of a summary without details
DESCRIBES_THE_RULE = "Importance describes the rule, and is not evidence that effects differ"
NOT_EVIDENCE = f"{DESCRIBES_THE_RULE}: for that, see heterogeneity()."


def blocks(record: Record, importance: Floats) -> list[Block]:
    """Return every table, in the order that programs rely on."""
    found = [_facts(record), *_selection(record), *_tree(record), *_machines(record), *_coefficients(record)]
    return [*found, *_importance(record, importance, NOT_EVIDENCE)]


def rule_blocks(record: Record, importance: Floats, details: bool, caveat: str = NOT_EVIDENCE) -> list[Block]:
    """`caveat` goes under the importance."""
    if details:
        return [*_tree(record), *_coefficients(record), *_importance(record, importance, caveat)]
    return [*_tree(record), *_coefficients(record, brief=True), *_brief_importance(record, importance, caveat)]


def machinery(record: Record) -> list[Block]:
    method = Block("The method", None, [("Method", record.method), ("Seed", str(record.seed))])
    return [method, *_selection(record), *_machines(record)]


def machinery_notes(record: Record) -> list[str]:
    found = []
    for step in record.steps:
        if step.constant:
            choice = record.sides(step)[step.machine.intercept > 0]
            found.append(f"{step.name} is constant, because {step.constant}. It always chooses {choice}.")
    if boosted := [step.name for step in record.steps if step.baseline == "boosted"]:
        found.append(
            f"Boosting improved the fit of the baseline outcome model, so it was used in {', '.join(boosted)}."
        )
    return found


def notes(record: Record) -> list[str]:
    found = []
    if isinstance(record.rule, StackRule) and any(m.name == "SR Gaussian" and m.weight for m in record.members):
        found.append("The member SR Gaussian keeps subjects' covariates as support vectors. Protect a saved rule.")
    return [*found, *filter(None, [filling(record)]), *record.notes]


def filling(record: Record) -> str:
    """Say what stands in for a gap, for each column that the rule reads and that had gaps."""
    encoding, fill = record.encoding, record.scaling.fill
    if fill is None or not len(record.rule.columns):
        return ""
    names, with_gaps = encoding.column_names, encoding.with_gaps
    read = [j for j in record.rule.columns if not encoding.is_mark(j)]
    values = [
        f"{names[j]} = {fill[j]:z.6g}" for j in read if with_gaps & {*encoding.terms[encoding.term_of[j]].variables}
    ]
    text = "A missing covariate is replaced by its training median"
    text += f": {', '.join(values)}." if values else ", though none that the rule uses was missing in training."
    if len(read) < len(record.rule.columns):
        text += " An indicator, such as x[missing], is 1 where the value is missing."
    return text


def terms_by_importance(record: Record, importance: Floats) -> list[int]:
    return sorted(record.encoding.terms_using(record.rule.columns), key=lambda t: -importance[t, -1])


def _facts(record: Record) -> Block:
    cohort, arms = record.cohort, list(map(str, record.arms))
    design = cohort.design
    adjusted = design.pop("Adjusted for", None)
    rows = [
        ("Method", record.method),
        ("Outcome", str(record.goal)),
        ("Treatment", f"{record.treatment}: {', '.join([f'{arms[0]} (reference)', *arms[1:]])}"),
        ("Rows", f"{cohort.nobs:,} used, {cohort.dropped:,} dropped"),
        ("Subjects per arm", "; ".join(f"{arm}: {n:,}" for arm, n in zip(arms, cohort.counts, strict=True))),
        ("The rule assigns", "; ".join(f"{arm}: {n:,}" for arm, n in zip(arms, record.assigned, strict=True))),
        *design.items(),
        *((each.heading, each.text(arms)) for each in cohort.tallies),
        ("Adjusted for", adjusted),
        ("Seed", str(record.seed)),
    ]
    return Block(f"{record.model} treatment rule", None, [(name, fact) for name, fact in rows if fact])


def _selection(record: Record) -> list[Block]:
    return ([_candidates(record.choice)] if record.choice else []) + ([_members(record)] if record.members else [])


def _tree(record: Record) -> list[Block]:
    root = branches.root_of(record)
    return [branches.block(root, record.arms)] if root and root.children else []


def _machines(record: Record) -> list[Block]:
    found = [_steps(record)] if record.steps else []
    return [*found, _kept(record)] if any(step.selects for step in record.steps) else found


_MEMBERS = {
    "arms": "the same effects for all",
    "ridge": "linear in every covariate",
    "rich": "a few slopes, steps or products",
    "surface": "smooth in a few covariates",
    "index": "smooth in one linear score",
    "ridge index": "smooth in the ridge's score",
    "forest": "60 randomised trees",
    "ladder": "the best arm rises with a score",
    "unordered": "a free slope for each arm",
    "curves": "a curve for every covariate",
    "SR linear": "plain SR's best arm",
    "SR Gaussian": "plain SR's best arm",
}


def _members(record: Record) -> Block:
    rows = [[each.name, _MEMBERS[each.name], f"{each.weight:.2f}", f"{each.explained:z.1%}"] for each in record.members]
    text = (
        "Weights are based on held-out error and shrunk towards equality, so they are not evidence that effects "
        "differ. explained is the share of held-out residual variance that a member explains, beyond the arms' "
        "average effects."
    )
    return Block("The stack's members", ["", "models", "weight", "explained"], rows, text)


def _promises(choice: Choice) -> Block:
    digits = digits_for(max(abs(each.gain) for each in choice.candidates))
    rows = [[each.name, fixed(each.gain, digits), "chosen" if each.chosen else ""] for each in choice.candidates]
    caution = " These gains are predicted by the stack, and are not evidence; report the cross-validation instead."
    return Block("Candidates, simplest first", ["", "predicted gain", ""], rows, choice.reason + caution)


def _candidates(choice: Choice) -> Block:
    if not any(each.folds for each in choice.candidates):
        return _promises(choice)
    digits = digits_for(4 * max(candidate.gain_se for candidate in choice.candidates))
    rows = [
        [
            each.name,
            *(fixed(value, digits) for value in (each.value, each.gain, each.gain_se)),
            str(each.folds),
            "chosen" if each.chosen else "",
        ]
        for each in choice.candidates
    ]
    caution = " The winner was selected on these figures, so they are optimistic; report the cross-validation instead."
    return Block("Candidates", ["", "value", "gain", "std err", "folds", ""], rows, choice.reason + caution)


def _steps(record: Record) -> Block:
    def number(value: float | None) -> str:
        return "-" if value is None else f"{value:.3g}"

    kernel = any(step.bandwidth for step in record.steps)
    rows = [
        [
            f"{step.name}: {' vs '.join(record.sides(step))}",
            f"{step.nobs:,}",
            number(step.lam),
            *([number(step.bandwidth)] if kernel else []),
            f"{step.n_support:,}",
            step.solver,
            "-" if step.lam is None else f"{step.gap:.0e}",
        ]
        for step in record.steps
    ]
    text = "A step chooses its left side when f <= 0. Follow the S steps until one chooses its left side"
    if any(step.kind == "R" for step in record.steps):
        text += "; the R step of the same number, if there is one, then decides"
    header = ["step", "nobs", "lam", *(["bandwidth"] if kernel else []), "support", "solver", "gap"]
    return Block("Steps", header, rows, text + ".")


def _kept(record: Record) -> Block:
    rows = [(step.name, ", ".join(record.terms_of(step.machine.columns)) or "none") for step in record.steps]
    needed = len(record.terms_of(record.rule.columns))
    return Block("Covariates kept", None, rows, f"The rule needs {needed} of the {len(record.encoding.terms)} terms.")


def _coefficients(record: Record, brief: bool = False) -> list[Block]:
    if not len(record.rule.columns) or (coefficients := record.coefficients()) is None:
        return []
    (columns, values), names = coefficients, ["Intercept", *record.encoding.column_names]
    shown = [j for j in range(len(columns)) if not (brief and record.steps) or values[1:, j].any()]
    digits = procedure.significant_digits(record, values)
    rows = [
        [name, *(f"{value:.{digits}g}" for value in row[shown])]
        for i, (name, row) in enumerate(zip(names, values, strict=True))
        if row.any() or not i
    ]
    if record.steps:
        text = f"Add each coefficient times its term to the intercept. {procedure.in_words(record)}"
    else:
        text = "The arm with the highest score is chosen. Scores are relative to the reference arm."
    text += " Terms not shown have coefficients of 0." if len(rows) < len(names) else ""
    title = f"Coefficients of {'f' if record.steps else 'the scores'}, in the covariates' own units"
    return [Block(title, ["", *(str(columns[j]) for j in shown)], rows, text)]


def _importance(record: Record, importance: Floats, caveat: str) -> list[Block]:
    labels = record.encoding.term_labels
    rows = [[labels[t], *(f"{v:.3f}" for v in importance[t])] for t in terms_by_importance(record, importance)]
    text = f"{how_importance_is_measured(record)} {caveat}"
    return [Block("Importance", ["", *record.importance_columns], rows, text)] if importance.any() else []


def _brief_importance(record: Record, importance: Floats, caveat: str) -> list[Block]:
    labels, terms = record.encoding.term_labels, terms_by_importance(record, importance)
    rows = [[labels[t], f"{importance[t, -1]:.3f}"] for t in terms[:_MOST_TERMS]]
    text = caveat
    if len(terms) > _MOST_TERMS:
        text += f" The rule uses {len(terms) - _MOST_TERMS:,} more term(s)."
    if record.coefficients() is None and branches.root_of(record) is None:
        text += " The rule has no short formula: apply it with predict()."
    return [Block("Importance", ["", "overall"], rows, text)] if importance.any() else []


def how_importance_is_measured(record: Record) -> str:
    if record.steps and record.coefficients():
        text = "The standard deviation of each term's contribution to f, as a share of the step's total."
    else:
        text = "How often the choice changes when the term is permuted, as a share of the total."
    if len(record.encoding.column_names) > len(record.encoding.terms):
        text += " A term with several columns is scaled down to allow for overfitting, so shares may sum to under 1."
    return text
