"""Who was analysed: a row for each arm, and the design."""

from collections.abc import Sequence
from typing import Any

from pysr._types import Ints
from .record import Cohort
from .summary import Block

_COLUMNS = {"Events": "events", "Censored early": "censored early", "Otherwise dropped": "dropped: other gaps"}


def block(cohort: Cohort, arms: Sequence[Any], title: str, assigned: Ints | None = None) -> Block:
    """`assigned` counts the subjects to whom the rule would give each arm."""
    headings = _COLUMNS | {"Missing outcomes": "no outcome" if cohort.keeps_gaps else "dropped: no outcome"}
    columns = {"subjects": cohort.counts} | {headings[each.heading]: each.counts for each in cohort.tallies}
    if "dropped: no outcome" not in columns and "dropped: other gaps" in columns:
        columns["dropped"] = columns.pop("dropped: other gaps")
    if assigned is not None:
        columns["the rule assigns"] = assigned
    rows = [[str(arm), *(f"{counts[k]:,}" for counts in columns.values())] for k, arm in enumerate(arms)]
    facts = {"Rows": f"{cohort.nobs:,} used, {cohort.dropped:,} dropped"} | cohort.design
    return Block(title, ["", *columns], rows, " ".join(f"{heading}: {fact}." for heading, fact in facts.items()))
