"""The test of whether effects differ, as a table and as a phrase."""

import numpy as np

from pysr._data.trial import Goal
from pysr._evaluation.heterogeneity import FLIPS, EffectTest
from pysr._messages.errors import listing
from .summary import Block

_MOST_SHOWN = 10


def p_value(value: float) -> str:
    return f"{value:.3f}" if value < 0.1 else f"{value:.2f}"


def finding(test: EffectTest, alpha: float) -> str:
    """Describe a test that has rejected."""
    if named := test.named(alpha):
        terms = ", ".join(named) if len(named) <= 6 else listing(named)
        return f"Effects differ with {terms} (p = {p_value(test.pvalue)})"
    return f"Effects differ with the covariates together, though no one of them stands out (p = {p_value(test.pvalue)})"


def block(test: EffectTest, goal: Goal, every_term: bool = False) -> Block:
    order = np.argsort(test.by_term, kind="stable")
    shown = order if every_term else order[:_MOST_SHOWN]
    rows = [["Any covariate", p_value(test.pvalue)], *([test.terms[t], p_value(test.by_term[t])] for t in shown)]
    text = (
        f"This tests whether the differences between arms in {goal.utility}, on its own scale, depend on the "
        "covariates. Effects can differ while one arm is still best for all. A term's p-value allows for the search, "
        f"and for the terms above it that stand out. They come from {FLIPS} sign flips, so none is below "
        f"{1 / (FLIPS + 1):g}."
    )
    if len(shown) < len(order):
        text += f" {len(order) - len(shown):,} more terms have p-values at least as large."
    return Block("Do the effects differ?", ["", "p-value"], rows, text)
