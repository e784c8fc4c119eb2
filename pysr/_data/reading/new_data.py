"""Read the data for `evaluate` as the model read its own."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pysr._data.columns.frames import Table, clean_name, is_indexed
from pysr._data.formulas.encoding import Encoding
from pysr._data.formulas.expressions import column_name, columns_in, parse
from pysr._data.formulas.parsing import Expression, Terms
from pysr._data.guards.identities import reuse_notes, shared_subject_notes
from pysr._data.trial import Goal
from pysr._messages.errors import InputError, Note, listing
from pysr._messages.wording import by_decision, either, literal, option
from pysr._types import Ints
from .dataset import Dataset, read_new_dataset
from .inputs import ROLES, Adjustment, Inputs, names_several, read_adjustment
from .recipe import Recipe

_NEEDS = {"risk": "risk and tradeoff", "event": "event and horizon"}
_OF_DESIGN = ("groups", "strata", "weights")  # which another trial may lack
BY_DECISION = ("propensity", "strata", "adjust")  # which each of a regime's decisions has for itself


@dataclass(frozen=True)
class Reader:
    """For a rule in a regime, `decision` is the name under which `evaluate` takes its options."""

    recipe: Recipe
    encoding: Encoding
    goal: Goal
    arms: tuple[Any, ...]
    decision: str | None = None

    def read(self, data: Any, given: Mapping[str, Any], needed: Ints) -> Dataset:
        """`given` holds the options of `evaluate`, and `needed` the columns that the rule reads."""
        recipe, encoding, table = self.recipe, self.encoding, self.encoding.table_of(data)
        options = self._roles(given, table)
        roles = {role: _values_of(value, table, is_indexed(data)) for role, value in options.items()}
        outcome = Expression(recipe.outcome.label, recipe.outcome.code) if recipe.outcome else None
        covariates = tuple(tuple(Expression(each.label, each.code) for each in term.factors) for term in encoding.terms)
        inputs = Inputs(
            table=table,
            indexed=is_indexed(data),
            terms=Terms(outcome, covariates, encoding.context or {}, origins=recipe.origins),
            adjust=self._adjustment(given["adjust"], table),
            propensity=self._propensity(given["propensity"], table),
            horizon=self.goal.horizon,
            order=self.arms,
            maximize=self.goal.maximize,
            tradeoff=self.goal.tradeoff,
            missing=recipe.missing,
            risk_is_harm=recipe.risk_is_harm,
            column_of={role: clean_name(value) for role, value in options.items() if isinstance(value, str)},
            **roles,
        )
        return read_new_dataset(inputs, encoding, recipe.outcome, needed)

    def _roles(self, given: Mapping[str, Any], table: Table) -> dict[str, Any]:
        recipe, roles = self.recipe, {role: given[role] for role in ROLES}
        for role in ("risk", "event"):
            if roles[role] is not None and role not in recipe.names:
                raise InputError(f"{role} was passed to evaluate, but the model has no {_NEEDS[role]}. Leave it out.")
        if isinstance(roles["endog"], str) and recipe.outcome and column_name(parse(recipe.outcome.code)) is None:
            raise InputError(
                f"The outcome is {recipe.outcome.label}, so {_argument('endog')} cannot be a name. "
                "Pass its transformed values."
            )
        unfound = []
        for role in (role for role in recipe.names if roles[role] is None):
            roles[role], columns = self._as_fitted(role)
            absent = [name for name in columns if name not in table]
            if absent or role in recipe.unknown:
                unfound.append(request_for(role, recipe.names[role], absent, self.decision))
        if unfound:
            raise InputError(" ".join(unfound))
        return {role: None if role in _OF_DESIGN and says_none(value) else value for role, value in roles.items()}

    def _as_fitted(self, role: str) -> tuple[Any, list[str]]:
        """Return the option that the model had for this role, and the columns that it needs."""
        recipe = self.recipe
        if role == "endog" and recipe.outcome:
            return None, columns_in(recipe.outcome.code)
        if role == "risk" and recipe.costs is not None:
            return dict(zip(self.arms, recipe.costs.tolist(), strict=True)), []
        if role == "strata" and recipe.strata:
            return list(recipe.strata), list(recipe.strata)
        return recipe.names[role], [recipe.names[role]]

    def _adjustment(self, given: Any, table: Table) -> Adjustment | None:
        terms, (some, none) = self.recipe.adjust, _ways_to_pass("adjust", self.decision)
        advice = f"pass {some} with names or a table, or pass {none}"
        if given is None and "adjust" in self.recipe.unknown:
            raise InputError(f"The model adjusted for terms that were not saved. To evaluate, {advice} for none.")
        if given is not None or terms is None:
            return read_adjustment(given, table, (), {})
        if absent := [name for name in terms.names if name not in table]:
            raise InputError(
                f"The model adjusts for {listing(absent)}, which these data lack. Add the column, {advice} to "
                "evaluate without."
            )
        return Adjustment(terms)

    def _propensity(self, given: Any, table: Table) -> Any:
        recipe = self.recipe
        if given is not None:
            return None if says_none(given) else given
        if "propensity" in recipe.unknown or any(name not in table for name in recipe.probability_columns):
            some, none = _ways_to_pass("propensity", self.decision)
            raise InputError(
                "The model's propensity was a table for its own subjects, or came from a model that was not saved. "
                f"Pass {some} for the new subjects too, or {none} if they were randomised."
            )
        if recipe.probabilities is not None:
            return dict(zip(self.arms, recipe.probabilities.tolist(), strict=True))
        return list(recipe.probability_columns) or recipe.estimator


def _argument(role: str) -> str:
    return either("endog", "outcome") if role == "endog" else role


def says_none(given: Any) -> bool:
    """An empty list says that the new subjects have no such thing, where None leaves it as it was in the fit."""
    return isinstance(given, list | tuple) and not given


def _ways_to_pass(role: str, decision: str | None) -> tuple[str, str]:
    """Write the option with a value to come, and with an empty list."""
    if decision is None or role not in BY_DECISION:
        return f"{_argument(role)}=", option(role, [])
    return by_decision(role, decision, "..."), by_decision(role, decision, literal([]))


def request_for(role: str, name: str, absent: list[str], decision: str | None = None) -> str:
    """Ask for what the fit had under this name. `absent` are its columns that the new data lack."""
    cause = f"the model was not fitted on the plain column {name!r}, or was saved without saying so"
    if absent:
        cause = f"the data have no column {absent[0]!r}"
    some, none = _ways_to_pass(role, decision)
    otherwise = f", or {none} if they have none" if role in _OF_DESIGN else ""
    return (
        f"evaluate needs the new subjects' {_argument(role)}, and {cause}. "
        f"Pass {some} with a column name or the values{otherwise}."
    )


def _values_of(value: Any, table: Table, indexed: bool) -> Any:
    """Look up names here, since a model of arrays takes none."""
    if isinstance(value, str):
        return table.column(value) if indexed else table.column(value).array
    if names_several(value):
        columns = pd.concat([table.column(name) for name in value], axis=1)
        return columns if indexed else columns.to_numpy()
    return value


def old_subject_notes(training: Dataset, new: Dataset, needed: Ints) -> list[Note]:
    trials, columns = (training.trial, new.trial), np.union1d(needed, np.flatnonzero(new.trial.X.any(axis=0)))
    return reuse_notes(*trials, columns) or shared_subject_notes(*trials, columns, training.identities, new.identities)
