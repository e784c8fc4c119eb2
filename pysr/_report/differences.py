"""The test of whether effects differ, as a table and as a phrase."""

import numpy as np

from pysr._data.trial import Goal
from pysr._evaluation.heterogeneity import FLIPS, EffectTest
from .names import PLAIN, Names, in_prose
from .summary import Block

_MOST_SHOWN = 10


def p_value(value: float) -> str:
    return f"{value:.3f}" if value < 0.1 else f"{value:.2f}"


def p_is(pvalue: float) -> str:
    return "p < 0.001" if pvalue < 0.001 else f"p = {p_value(pvalue)}"


def finding(test: EffectTest, alpha: float, names: Names = PLAIN) -> str:
    """Describe a test that has rejected. Each p-value is that of the term beside it."""
    pvalues = dict(zip(test.terms, test.by_term, strict=True))
    if named := [f"{names.words(term)} (p = {p_value(pvalues[term])})" for term in test.named(alpha)]:
        return f"Effects differ with {in_prose(named, most=3)}"
    return f"Effects differ with the covariates taken together (p = {p_value(test.pvalue)})"


def block(test: EffectTest, goal: Goal, every_term: bool = False, names: Names = PLAIN) -> Block:
    text = (
        f"This tests whether the differences between arms in {names.measure(goal)}, on its own scale, vary with the "
        "covariates. It does not test whether the arms differ, and effects can vary while one arm is still best for "
        "all. Each term's p-value is adjusted for multiple testing, and for any stronger effect modifiers listed above "
        f"it. The p-values come from {FLIPS} random sign flips, so none is below {1 / (FLIPS + 1):g}."
    )
    return _table(test, len(test.terms) if every_term else _MOST_SHOWN, text, names)


def brief_block(test: EffectTest, alpha: float) -> Block:
    """Show only the terms that stand out."""
    text = "This tests whether the arms' effects vary with the covariates, not whether the arms differ."
    return _table(test, min(len(test.named(alpha)), _MOST_SHOWN), text, PLAIN)


def _table(test: EffectTest, count: int, text: str, names: Names) -> Block:
    order = np.argsort(test.by_term, kind="stable")
    rows = [["Any covariate", p_value(test.pvalue)]]
    rows += [[names.words(test.terms[t]), p_value(test.by_term[t])] for t in order[:count]]
    if count < len(order):
        others = "Each other term has" if count else "Each term has"
        least = test.by_term[order[count]]
        bound = least if least < 0.1 else np.floor(100 * least + 1e-9) / 100
        text += f" {others} p {'=' if least == 1 else '>='} {p_value(bound)}."
    return Block("Do the effects differ?", ["", "p-value"], rows, text)
