"""Turn tables into a Summary. statsmodels is slow to load, so it waits until one is asked for."""

from collections.abc import Sequence

from pysr._types import Summary
from .summary import Block


def as_summary(blocks: Sequence[Block], notes: Sequence[str] = ()) -> Summary:
    from .rendering import Report

    return Report(blocks, notes)
