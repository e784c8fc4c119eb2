"""Checks on the encoded trial: redundant columns, a useless outcome, and leaks."""

import hashlib
from typing import Any

import numpy as np

from .._errors import InputError, Note, listing
from .._types import Floats, Mask
from .design import Design
from .trial import Trial

MIN_ROWS = 10


def is_constant(values: Floats) -> Any:
    """Say, for a vector or each column, whether it varies by no more than rounding error."""
    low, high = values.min(axis=0), values.max(axis=0)
    return high - low <= 1e-14 * np.maximum(np.abs(low), np.abs(high))


def _fingerprint(column: Floats) -> bytes:
    """Equal for columns that differ only in unit, offset or sign."""
    shifted = (column - column[0]) / np.ptp(column)
    shifted *= np.sign(shifted[np.argmax(np.abs(shifted) > 1e-6)])
    return hashlib.sha1(np.round(shifted, 9) + 0.0, usedforsecurity=False).digest()


def informative_columns(X: Floats, design: Design, notes: list[Note]) -> Mask:
    """Leave out constant columns, and terms that repeat earlier ones and so would halve their penalty."""
    keep = ~is_constant(X)
    if not keep.all():
        names = [name for name, kept in zip(design.column_names, keep, strict=True) if not kept]
        notes.append(Note(f"Left out as constant: {listing(names)}."))
    seen: dict[bytes, str] = {}
    for t, label in enumerate(design.term_labels):
        columns = np.flatnonzero(keep & (design.term_of == t))
        prints = [_fingerprint(X[:, j]) for j in columns]
        if prints and all(each in seen for each in prints):
            keep[columns] = False
            notes.append(Note(f"Left out as a duplicate: {label!r} repeats {seen[prints[0]]!r}."))
        seen = dict.fromkeys(prints, label) | seen
    return keep


def check_outcome(trial: Trial, name: str) -> None:
    if len(trial) < MIN_ROWS:
        raise InputError(f"Only {len(trial)} rows are usable: too few for the folds. At least {MIN_ROWS} are needed.")
    if is_constant(trial.outcome):
        raise InputError(
            f"The outcome {name!r} is constant ({trial.outcome[0]:g}), so no arm can be better. Check the column."
        )
    if is_constant(trial.utility):
        raise InputError(f"The outcome {name!r} less tradeoff × risk is constant. Check risk= and tradeoff=.")


def check_leaks(trial: Trial, design: Design, outcome: str, treatment: str, risk: str | None) -> None:
    """Refuse a covariate that is the treatment, outcome or risk under another name."""
    targets = {_fingerprint(trial.outcome): f"outcome {outcome!r}"}
    if trial.risk is not None and not is_constant(trial.risk):
        targets[_fingerprint(trial.risk)] = f"risk {risk!r}"
    first_of_arm = np.unique(trial.arm, return_index=True)[1][trial.arm]
    for t, label in enumerate(design.term_labels):
        block = trial.X[:, design.term_of == t]
        if np.array_equal(block, block[first_of_arm]) and len(trial) - trial.counts.max() > 2:
            raise leak(label, f"treatment {treatment!r}")
        if block.shape[1] == 1 and (target := targets.get(_fingerprint(block[:, 0]))):
            raise leak(label, target)


def leak(covariate: str, target: str) -> InputError:
    return InputError(
        f"The covariate {covariate!r} is the {target}, or is determined by it. Remove it from the covariates: "
        "a rule may use only what is known before treatment."
    )
