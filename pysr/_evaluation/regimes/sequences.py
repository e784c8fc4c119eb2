"""The fixed sequences of arms that a trial of several decisions holds."""

from collections.abc import Sequence

import numpy as np

from pysr._data.regimes.stages import StagedTrial
from pysr._limits import MAX_SEQUENCE_CELLS, MAX_SEQUENCES
from pysr._messages.errors import InputError
from pysr._messages.wording import option
from pysr._types import Floats, Ints, Mask

UNREACHED = -1
_FALSE_ALARM = 1e-3


def fixed_sequences(staged: StagedTrial) -> Ints:
    """Return sequences × decisions. A decision is UNREACHED if the sequence's earlier arms rule it out."""
    arms, sequences = staged.arms, [tuple[int, ...]()]
    most = min(MAX_SEQUENCES, MAX_SEQUENCE_CELLS // len(arms))
    for t, stage in enumerate(staged.stages):
        comes, longer = arms[:, t] >= 0, []
        for start in sequences:
            choices = range(stage.trial.n_arms) if _is_reached(arms[:, :t], start, comes) else [UNREACHED]
            longer += [(*start, arm) for arm in choices]
        if len(sequences := longer) > most:
            raise InputError(
                f"These decisions have over {most:,} fixed sequences of arms, which is too many to judge a regime "
                f"against in {len(arms):,} subjects. Merge some arms, or use fewer decisions. To see the rules without "
                f"judging them, pass {option('validate', False)}."
            )
    return np.array(sequences)


def _is_reached(earlier: Ints, start: tuple[int, ...], comes: Mask) -> bool:
    """Say whether those with these earlier arms can come to a decision. To skip an earlier one agrees with any arm."""
    agrees = (earlier == np.array(start, dtype=np.intp)) | (earlier < 0)
    if not agrees[comes].any(axis=0).all():
        return False
    # The arms may rule it out only together. Few follow a long sequence, so then it must not be chance that none came.
    follows = agrees.all(axis=1)
    return bool((follows & comes).any() or (1 - comes.mean()) ** follows.sum() > _FALSE_ALARM)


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
