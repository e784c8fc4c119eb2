"""A fitted rule as tables."""

from typing import Any

from pysr._learners.base import Choice
from pysr._learners.stack.learner import StackRule
from pysr._types import Floats
from . import branches
from .record import Record
from .summary import Block, digits_for, fixed

_MOST_FILLS = 12
NOT_EVIDENCE = "Importance describes the rule, and is not evidence that effects differ: for that, see heterogeneity()."


def blocks(record: Record, importance: Floats) -> list[Block]:
    found = [_facts(record)]
    if record.choice:
        found.append(_candidates(record.choice))
    if record.members:
        found.append(_members(record))
    if (root := branches.root_of(record)) and root.children:
        found.append(branches.block(root, record.arms))
    if record.steps:
        found.append(_steps(record))
    if any(step.selects for step in record.steps):
        found.append(_kept(record))
    if len(record.rule.columns) and (coefficients := record.coefficients()):
        found.append(_coefficients(record, *coefficients))
    return [*found, _importance(record, importance)] if importance.any() else found


def notes(record: Record) -> list[str]:
    found = []
    for step in record.steps:
        if step.constant:
            choice = record.sides(step)[step.machine.intercept > 0]
            found.append(f"{step.name} is constant, because {step.constant}. It always chooses {choice}.")
    if boosted := [step.name for step in record.steps if step.baseline == "boosted"]:
        found.append(f"The baseline outcome is rough, so a boosted model was used for it in {', '.join(boosted)}.")
    if isinstance(record.rule, StackRule) and any(m.name == "SR Gaussian" and m.weight for m in record.members):
        found.append("The member SR Gaussian keeps subjects' covariates as support vectors. Protect a saved rule.")
    if record.scaling.fill is not None and len(record.rule.columns):
        found.append(_filling(record, record.scaling.fill))
    return [*found, *record.notes]


def _filling(record: Record, fill: Floats) -> str:
    encoding, names = record.encoding, record.encoding.column_names
    read = [j for j in record.rule.columns if not encoding.is_mark(j)]
    values = ", ".join(f"{names[j]} = {fill[j]:.6g}" for j in read[:_MOST_FILLS])
    if len(read) > _MOST_FILLS:
        values += ", and so on"
    return (
        f"A missing covariate takes its column's training median{f' ({values})' if read else ''}. Where training had "
        "gaps, the rule may also read a mark, such as x[missing], that is 1 for such subjects."
    )


def _facts(record: Record) -> Block:
    used = int(record.counts.sum())
    arms = list(map(str, record.arms))
    rows = [
        ("Method", record.method),
        ("Outcome", str(record.goal)),
        ("Treatment", f"{record.treatment}: {', '.join([f'{arms[0]} (reference)', *arms[1:]])}"),
        ("Rows", f"{used:,} used, {record.dropped:,} dropped"),
        ("Subjects per arm", "; ".join(f"{arm}: {n:,}" for arm, n in zip(arms, record.counts, strict=True))),
        (
            "The rule assigns",
            "; ".join(f"{arm}: {n:,}" for arm, n in zip(arms, record.assigned, strict=True)),
        ),
        ("Clusters", record.clusters),
        ("Propensity", record.propensity),
        *((name, fact) for name, fact in record.facts),
        ("Seed", str(record.seed)),
    ]
    return Block(f"{record.model} treatment rule", None, [(name, fact) for name, fact in rows if fact])


_MEMBERS = {
    "arms": "the same effects for all",
    "ridge": "linear in every covariate",
    "rich": "a few lines, steps or products",
    "surface": "smooth in a few covariates",
    "index": "smooth in one linear score",
    "ladder": "a best arm that climbs with a score",
    "unordered": "a free slope for each arm",
    "curves": "a curve for every covariate",
    "SR linear": "plain SR's best arm",
    "SR Gaussian": "plain SR's best arm",
}


def _members(record: Record) -> Block:
    rows = [[each.name, _MEMBERS[each.name], f"{each.weight:.2f}", f"{each.explained:z.1%}"] for each in record.members]
    text = (
        "Weights come from held-out error, pulled towards equality, so a weight is no evidence that effects differ. "
        "explained is the share of held-out residual variance that a member removes, beyond the arms' own effects."
    )
    return Block("The stack's members", ["", "models", "weight", "explained"], rows, text)


def _promises(choice: Choice) -> Block:
    digits = digits_for(max(abs(each.gain) for each in choice.candidates))
    rows = [[each.name, fixed(each.gain, digits), "chosen" if each.chosen else ""] for each in choice.candidates]
    caution = " These gains are the stack's own predictions, not evidence; report the cross-validation instead."
    return Block("Candidates, simplest first", ["", "promised gain", ""], rows, choice.reason + caution)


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
    caution = " These figures made the choice, so they flatter the winner; report the cross-validation instead."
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


def _coefficients(record: Record, columns: list[Any], values: Floats) -> Block:
    names = ["Intercept", *record.encoding.column_names]
    rows = [
        [name, *(f"{v:.4g}" for v in row)]
        for i, (name, row) in enumerate(zip(names, values, strict=True))
        if row.any() or not i
    ]
    text = "Covariates that are not shown have zero coefficients." if len(rows) < len(names) else ""
    if not record.steps:
        text = f"The arm with the highest score is chosen. Scores are relative to the reference arm. {text}".strip()
    title = f"Coefficients of {'f' if record.steps else 'the scores'}, in the covariates' own units"
    return Block(title, ["", *map(str, columns)], rows, text)


def _importance(record: Record, importance: Floats) -> Block:
    labels, used = record.encoding.term_labels, record.encoding.terms_using(record.rule.columns)
    rows = [[labels[t], *(f"{v:.3f}" for v in importance[t])] for t in sorted(used, key=lambda t: -importance[t, -1])]
    if record.steps and record.coefficients():
        text = "The standard deviation of each term's contribution to f, as a share of the step's total."
    else:
        text = "How often the choice changes when the term is permuted, as a share of the total."
    if len(record.encoding.column_names) > len(labels):
        text += (
            " A term with several columns is discounted for the noise that they can fit, so shares may sum to under 1."
        )
    return Block("Importance", ["", *record.importance_columns], rows, f"{text} {NOT_EVIDENCE}")
