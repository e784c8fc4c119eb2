"""Keep the treatment, and what came after it, out of covariates, groups and given rules: by origin, and by value."""

import hashlib
import itertools
from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Any

import numpy as np

from pysr._data.formulas.encoding import Encoding
from pysr._data.formulas.expressions import baseline_columns, column_code, columns_in, substituted
from pysr._data.trial import Trial
from pysr._messages.errors import DataWarning, InputError, Note, listing
from pysr._numeric.arrays import is_constant
from pysr._types import Floats

_ROLES = {"endog": "outcome", "treatment": "treatment", "risk": "risk", "event": "event"}


class Sources:
    """The user's columns behind each of those roles. `outcome` is its code, and `origins` is as in `Terms`."""

    def __init__(self, names: dict[str, str], outcome: str, covariates: list[str], origins: Mapping[str, str]) -> None:
        self._names, self._origins, outcome = names, origins, substituted(outcome, origins)
        self._by_role = {role: self._traced([names[role]]) for role in _ROLES if role in names}
        self._by_role["endog"], self._subtracted = columns_in(outcome), baseline_columns(outcome)
        # The outcome's columns that were measured before treatment, as in a change score.
        own = set(self._by_role["endog"])
        guesses = (own.intersection(self._traced(covariates)), self._subtracted)
        self._baselines = next((each for each in guesses if set() < each < own), set())

    def check_covariates(self, covariates: list[str], roles: Collection[str]) -> list[Note]:
        used = set(self._traced(covariates))
        for role, columns in self._by_role.items():
            if role in roles and columns and used >= set(columns):
                raise leak(columns[0], _ROLES[role], self._names[role])
        if "endog" not in roles or not (shared := [name for name in self._by_role["endog"] if name in used]):
            return []
        text = f"The covariate {listing(shared)} is part of the outcome. Keep it only if it precedes treatment."
        return [Note(text, None if set(shared) <= self._subtracted else DataWarning)]

    def refuse_hindsight(self, option: str, names: Iterable[str]) -> None:
        """Refuse groups or a rule that are made from these columns, unless all of them precede treatment."""
        used = set(self._traced(names))
        for role, columns in self._by_role.items():
            late = [name for name in columns if name in used and (role != "endog" or name not in self._baselines)]
            if late and (role == "endog" or late == columns):
                remedy = " If it is a baseline, add it to the covariates or to adjust." if len(columns) > 1 else ""
                raise InputError(
                    f"{option} reads {late[0]!r}, which is not known before treatment: it gives the {_ROLES[role]}. "
                    f"Use only what was measured before.{remedy}"
                )

    def probe_rule(self, arms_after_shifting: Callable[[str], list[Any]]) -> None:
        """Shift each of these columns by a row, and see whether the user's function notices. "" shifts none."""
        given = arms_after_shifting("")
        if arms_after_shifting("") != given:
            raise InputError(
                "rule gives different arms each time it is called. Call it once, and pass the column of arms."
            )
        columns = dict.fromkeys(itertools.chain(*self._by_role.values()))
        self.refuse_hindsight("rule", [name for name in columns if arms_after_shifting(name) != given])

    def _traced(self, names: Iterable[str]) -> list[str]:
        return [source for name in names for source in columns_in(self._origins.get(name, column_code(name)))]


def fingerprint(column: Floats) -> bytes:
    """Equal for columns that differ only in unit, offset or sign."""
    shifted = (column - column[0]) / np.ptp(column)
    shifted *= np.sign(shifted[np.argmax(np.abs(shifted) > 1e-6)])
    return hashlib.sha1(np.round(shifted, 9) + 0.0, usedforsecurity=False).digest()


def check_leaks(trial: Trial, encoding: Encoding, outcome: str, treatment: str, risk: str | None) -> None:
    """Refuse a covariate that is the treatment, outcome or risk under another name."""
    targets = {fingerprint(trial.outcome): ("outcome", outcome)}
    if trial.risk is not None and not is_constant(trial.risk):
        targets[fingerprint(trial.risk)] = ("risk", str(risk))
    first_of_arm = np.unique(trial.arm, return_index=True)[1][trial.arm]
    for t, label in enumerate(encoding.term_labels):
        block = trial.X[:, encoding.term_of == t]
        if np.array_equal(block, block[first_of_arm]) and len(trial) - trial.counts.max() > 2:
            raise leak(label, "treatment", treatment)
        if block.shape[1] == 1 and (target := targets.get(fingerprint(block[:, 0]))):
            raise leak(label, *target)


def leak(covariate: str, role: str, name: str) -> InputError:
    return InputError(
        f"The covariate {covariate!r} is the {role} {name!r}, or gives the {role} away. Remove it from the "
        "covariates: a rule may use only what is known before treatment."
    )
