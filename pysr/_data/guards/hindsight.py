"""Keep the treatment, and what came after it, out of covariates, groups and given rules: by origin, and by value."""

import itertools
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from pysr._data.columns.values import Values, is_missing
from pysr._data.formulas.encoding import Encoding
from pysr._data.formulas.expressions import column_code, columns_in, substituted
from pysr._data.trial import Trial
from pysr._messages.errors import DataWarning, InputError, Note, listing
from pysr._numeric.arrays import is_constant
from pysr._types import Floats
from .baselines import timing_of
from .recodings import fingerprint, follows, is_recoding

_ROLES = {"endog": "outcome", "treatment": "treatment", "risk": "risk", "event": "event"}


class Sources:
    """The user's columns behind each of those roles. `outcome` is its code, and `origins` is as in `Terms`."""

    def __init__(self, names: dict[str, str], outcome: str, covariates: list[str], origins: Mapping[str, str]) -> None:
        self._names, self._origins, self._outcome = names, origins, substituted(outcome, origins)
        self._by_role = {role: traced([names[role]], origins) for role in _ROLES if role in names}
        self._by_role["endog"] = columns_in(self._outcome)
        self.timing = timing_of(self._outcome, traced(covariates, origins))

    @property
    def columns(self) -> list[str]:
        return list(dict.fromkeys(itertools.chain(*self._by_role.values())))

    def check_covariates(self, covariates: list[str], roles: Collection[str]) -> list[Note]:
        used = set(traced(covariates, self._origins))
        for role, name in self._late(used):
            if role in roles:
                raise leak(name, _ROLES[role], self._names[role], self._remedy(role))
        if "endog" not in roles or not (shared := [name for name in self._by_role["endog"] if name in used]):
            return []
        text = f"The covariate {listing(shared)} is part of the outcome. Keep it only if it precedes treatment."
        return [Note(text, DataWarning if self.timing.assumed else None)]

    def refuse_hindsight(self, option: str, names: Iterable[str]) -> None:
        """Refuse groups or a rule that are made from these columns, unless all of them precede treatment."""
        for role, name in self._late(set(traced(names, self._origins))):
            raise InputError(
                f"{option} reads {name!r}, which is not known before treatment: it gives the {_ROLES[role]}. "
                f"Use only what was measured before.{self._remedy(role)}"
            )

    def probe_rule(self, arms_after_shifting: Callable[[str], list[Any]]) -> None:
        """Shift each of these columns by a row, and see whether the user's function notices. "" shifts none."""
        given = arms_after_shifting("")
        if arms_after_shifting("") != given:
            raise InputError(
                "rule gives different arms each time it is called. Call it once, and pass the column of arms."
            )
        self.refuse_hindsight("rule", [name for name in self.columns if arms_after_shifting(name) != given])

    def _late(self, used: set[str]) -> Iterator[tuple[str, str]]:
        """Yield each role that these columns give away, with one of them."""
        for role, columns in self._by_role.items():
            late = [name for name in columns if name in used and name not in self.timing.baselines]
            # A cost or an arm may be worked out with the help of a covariate, such as a body weight.
            if late and (role in ("endog", "event") or used >= set(columns)):
                yield role, late[0]

    def _remedy(self, role: str) -> str:
        if len(self._by_role[role]) == 1:
            return ""
        return f" If it does precede treatment, end its name in _baseline, or compute the {_ROLES[role]} as a column."


def traced(names: Iterable[str], origins: Mapping[str, str]) -> list[str]:
    """Return the user's columns behind these, some of which R may have computed."""
    return [source for name in names for source in columns_in(origins.get(name, column_code(name)))]


class Later(NamedTuple):
    """The values of something that came after treatment, for each subject or NaN."""

    role: str
    name: str
    values: Values


def later_values(
    trial: Trial, event: Floats | None, parts: Mapping[str, Values], names: Mapping[str, str]
) -> list[Later]:
    """The trial's outcome has not been cut at any horizon, and `parts` are its columns that follow treatment."""
    found = [Later("outcome", names["endog"], each) for each in (trial.outcome, *parts.values())]
    if trial.risk is not None and trial.arm_costs is None:
        found.append(Later("risk", names["risk"], trial.risk))
    if event is not None:
        # Death within a year, say, follows the time only among those who died.
        found.append(Later("outcome", names["endog"], np.where(event == 1, trial.outcome, np.nan)))
        found.insert(0, Later("event", names["event"], event))
    return found


def refuse_recodings(option: str, values: Values, later: Iterable[Later]) -> None:
    for role, name, source in later:
        if is_recoding(values, source):
            raise InputError(
                f"{option} is not known before treatment: its values follow the {role} {name!r}. Use only what was "
                "measured before."
            )


def refuse_flag_of_loss(option: str, values: Values, trial: Trial, outcome: str) -> None:
    """Only the flag itself is refused. One site among several may have lost every outcome, and is a group still."""
    if not trial.seen.all() and follows(values, trial.seen.astype(float)):
        raise InputError(
            f"{option} is not known before treatment: it says whose outcome {outcome!r} is missing. Use only what was "
            "measured before."
        )


def check_leaks(
    trial: Trial, encoding: Encoding, columns: Mapping[str, Values], later: list[Later], names: Mapping[str, str]
) -> None:
    """Refuse a covariate that is the treatment, outcome, event or risk under another name. `trial` has no gaps."""
    targets = {fingerprint(trial.outcome): ("outcome", names["endog"])}
    if trial.risk is not None and not is_constant(trial.risk):
        targets[fingerprint(trial.risk)] = ("risk", names["risk"])
    first_of_arm = np.unique(trial.arm, return_index=True)[1][trial.arm]
    for t, label in enumerate(encoding.term_labels):
        block = trial.X[:, encoding.term_of == t]
        if is_constant(block).all():  # it varies only among those with no outcome
            continue
        if np.array_equal(block, block[first_of_arm]) and len(trial) - trial.counts.max() > 2:
            raise leak(label, "treatment", names["treatment"])
        if block.shape[1] == 1 and (target := targets.get(fingerprint(block[:, 0]))):
            raise leak(label, *target)
    for (covariate, values), (role, name, source) in itertools.product(columns.items(), later):
        # A cause of death gives the event away merely by being there.
        gaps = is_missing(values)
        if is_recoding(values, source) or (gaps.any() and is_recoding(gaps.astype(float), source)):
            raise leak(covariate, role, name)


def leak(covariate: str, role: str, name: str, remedy: str = "") -> InputError:
    return InputError(
        f"The covariate {covariate!r} is the {role} {name!r}, or gives the {role} away. Remove it from the "
        f"covariates: a rule may use only what is known before treatment.{remedy}"
    )
