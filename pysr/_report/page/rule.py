"""The rule as a clinic would apply it: a flow chart, a table of points, and what must be known of a subject."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from pysr._data.formulas.encoding import Variable
from pysr._learners.rules import GivenRule
from pysr._report import branches, plots, procedure
from pysr._report.names import Names, in_prose
from pysr._report.record import Record
from pysr._report.style import OFFSCREEN
from pysr._report.summary import Block
from pysr._types import Floats
from . import drawing


@dataclass(frozen=True)
class Node:
    """A box of the flow chart: a condition that leads to an arm, or to further conditions."""

    condition: str
    arm: str | None = None
    nobs: int | None = None
    children: tuple["Node", ...] = ()


def parts(record: Record, found: plots.Slice | None, names: Names) -> dict[str, Any]:
    return {
        "instructions": instructions(record),
        "flow_chart": flow_chart(record, names),
        "points": points(record, names),
        "picture": found and picture(record, found, names),
        "needs": needs(record, names),
    }


def flow_chart(record: Record, names: Names) -> list[Node]:
    if not len(record.rule.columns):
        return [Node("Everyone", str(record.arms[record.assigned.argmax()]))]
    if root := branches.root_of(record, names):
        return [_node(child, record) for child in root.children]
    if not record.steps or record.coefficients() is None:
        return []
    nodes = []
    for i, each in enumerate(procedure.exits(record)):
        test = in_prose(f"score {name} ≤ 0" for name in each.steps)
        condition = ("Otherwise, if " if i else "If ") + test if test else "Otherwise"
        nodes.append(Node(condition, str(each.arm)))
    return nodes


def _node(branch: branches.Branch, record: Record) -> Node:
    condition = "If " + branch.last_condition.replace(" <= ", " ≤ ").replace(" >= ", " ≥ ")
    arm = None if branch.arm is None else str(record.arms[branch.arm])
    return Node(condition, arm, branch.nobs, tuple(_node(child, record) for child in branch.children))


def instructions(record: Record) -> str:
    if not len(record.rule.columns):
        return ""
    if isinstance(record.rule, GivenRule):
        return "The rule was supplied as an arm for each subject, so this report cannot show how it decides."
    if branches.root_of(record):
        return "Follow the branch that fits the subject."
    if record.coefficients() is None:
        return "This rule has no short formula. To apply it to a subject, ask the analyst to run the saved rule."
    scores = "Work out the subject's scores from the table of points"
    return f"{scores}, and {'take the first line that fits' if record.steps else 'give the arm with the highest'}."


def points(record: Record, names: Names) -> Block | None:
    """Return a linear rule's coefficients as points to add up."""
    if not len(record.rule.columns) or (coefficients := record.coefficients()) is None:
        return None
    (headings, values), encoding = coefficients, record.encoding
    shown = [j for j in range(len(headings)) if not record.steps or values[1:, j].any()]
    entries, terms = [("Start with", values[0])], encoding.terms_using(record.rule.columns)
    for t in terms:
        entries += _points_of_term(record, t, values[1:], names)
    digits = procedure.significant_digits(record, values)
    rows = [[label, *(f"{value:z.{digits}g}" for value in row[shown])] for label, row in entries]
    factors = [factor for t in terms for factor in encoding.terms[t].factors]
    text = "log is the natural logarithm." if any("log(" in factor.code for factor in factors) else ""
    if learnt := [
        names.words(factor.label) for factor in factors if factor.state or factor.width > len(factor.levels or "1")
    ]:
        text += f" {in_prose(dict.fromkeys(learnt))} cannot be worked out by hand: ask the analyst to run the rule."
    header = [f"score {headings[j]}" if record.steps else str(headings[j]) for j in shown]
    return Block("Points", ["", *header], rows, text.strip())


def _points_of_term(record: Record, t: int, slopes: Floats, names: Names) -> list[tuple[str, Floats]]:
    encoding, term = record.encoding, record.encoding.terms[t]
    columns = np.flatnonzero(encoding.term_of == t).tolist()
    entries, column_names = [], encoding.column_names
    for j in (j for j in columns if slopes[j].any() and not encoding.is_mark(j)):
        if len(term.factors) == 1 and term.factors[0].levels:
            name, levels = encoding.category_of(t)
            entries.append((f"Add, if {names.words(name)} is {levels[term.kept[j - columns[0]]]}", slopes[j]))
        else:
            name = column_names[j].replace(":", " × ") if len(term.factors) > 1 else column_names[j]
            entries.append((f"Add {names.with_unit(name)} multiplied by", slopes[j]))
    if record.scaling.fill is not None and encoding.with_gaps.intersection(term.variables):
        if_missing = [1.0 if encoding.is_mark(j) else record.scaling.fill[j] for j in columns]
        whose = in_prose(map(names.words, term.variables), last="or")
        entries.append((f"… or, if {whose} is missing, add", if_missing @ slopes[columns]))
    return entries


def needs(record: Record, names: Names) -> Block | None:
    variables = record.encoding.variables_of(record.encoding.terms_using(record.rule.columns))
    if not variables or isinstance(record.rule, GivenRule):
        return None
    rows = [[names.with_unit(each.name), _values_seen(each)] for each in variables]
    text = "These are the values in the data used to fit the rule. It may not apply to subjects outside them."
    return Block("What the rule needs to know", None, rows, text)


def _values_seen(variable: Variable) -> str:
    if variable.labels:
        return in_prose([f"{label} ({code})" for code, label in variable.labels], last="or")
    if variable.levels:
        return in_prose([level or "blank" for level in variable.levels], most=20, last="or")
    ends = (np.format_float_positional(end, 4, fractional=False, trim="-") for end in variable.range or ())
    return " to ".join(ends)


def picture(record: Record, found: plots.Slice, names: Names) -> dict[str, str]:
    """Draw the recommended arm without the subjects' dots, which would be their values."""
    along = in_prose(names.words(axis.name) for axis in (found.x, found.y) if axis)
    caption = f"The arm that the rule gives, by {along}."
    if found.held:
        caption += (
            f" The picture may differ at other values of the other covariates. {plots.where_held(found.held, names)}"
        )
    draw = partial(plots.boundary, record, found, OFFSCREEN, dots=False, names=names)
    return drawing.picture(draw, "A map of the recommended arm", caption)
