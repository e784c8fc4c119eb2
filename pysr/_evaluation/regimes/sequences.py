"""The fixed sequences of arms that a trial of several decisions holds."""

from collections.abc import Sequence

import numpy as np

from pysr._data.regimes.stages import StagedTrial
from pysr._limits import MAX_SEQUENCE_CELLS, MAX_SEQUENCES
from pysr._messages.errors import InputError
from pysr._messages.wording import option
from pysr._types import Floats, Ints

UNREACHED = -1


def fixed_sequences(staged: StagedTrial) -> Ints:
    """Return sequences × decisions. A decision is UNREACHED if an earlier arm of the sequence rules it out."""
    arms, sequences = staged.arms, [tuple[int, ...]()]
    most = min(MAX_SEQUENCES, MAX_SEQUENCE_CELLS // len(arms))
    for t, stage in enumerate(staged.stages):
        # Those who come to this decision may have skipped an earlier one, which then rules nothing out.
        come_with = [set(column.tolist()) for column in arms[stage.rows, :t].T]
        longer = []
        for start in sequences:
            is_reached = all(arm in given or -1 in given for arm, given in zip(start, come_with, strict=True))
            longer += [(*start, arm) for arm in (range(stage.trial.n_arms) if is_reached else [UNREACHED])]
        if len(sequences := longer) > most:
            raise InputError(
                f"These decisions have over {most:,} fixed sequences of arms, which is too many to judge a regime "
                f"against in {len(arms):,} subjects. Merge some arms, or use fewer decisions. To see the rules without "
                f"judging them, pass {option('validate', False)}."
            )
    return np.array(sequences)


def arm_shares(staged: StagedTrial, chosen: Sequence[Ints]) -> list[Floats]:
    """Return the share that each decision gives to each arm, leaving out histories that the regime never leads to."""
    is_possible, found = np.ones(len(staged.subjects), dtype=bool), []
    for stage, arms in zip(staged.stages, chosen, strict=True):
        own, counted = stage.trial, is_possible[stage.rows]
        totals = np.bincount(arms, own.case_weights * (counted if counted.any() else 1), own.n_arms)
        found.append(totals / totals.sum())
        is_possible[stage.rows] &= totals[own.arm] > 0
    return found


def sequence_shares(sequences: Ints, shares: Sequence[Floats]) -> Floats:
    """Multiply the decisions' shares. Just one sequence has any if the regime is that sequence."""
    return np.prod([np.append(each, 1.0)[arms] for each, arms in zip(shares, sequences.T, strict=True)], axis=0)
