"""Turn tables into a Summary. statsmodels is slow to load, so it waits until one is asked for."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from .summary import Block

if TYPE_CHECKING:
    from statsmodels.iolib.summary import Summary


def as_summary(blocks: Sequence[Block], notes: Sequence[str] = ()) -> "Summary":
    from .rendering import Report

    return Report(blocks, notes)
