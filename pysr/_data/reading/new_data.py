"""Read the data for `evaluate` as the model read its own."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pysr._data.columns.frames import Table, is_indexed
from pysr._data.formulas.encoding import Encoding
from pysr._data.formulas.expressions import column_name, columns_in, parse
from pysr._data.formulas.parsing import Expression, Terms
from pysr._data.guards.identities import reuse_notes, shared_subject_notes
from pysr._data.trial import Goal
from pysr._messages.errors import InputError, Note, listing
from pysr._messages.wording import either, option
from pysr._types import Ints
from .dataset import Dataset, read_new_dataset
from .inputs import ROLES, Adjustment, Inputs, names_several, read_adjustment
from .recipe import Recipe

_NEEDS = {"risk": "risk and tradeoff", "event": "event and horizon"}
_OF_DESIGN = ("groups", "strata", "weights")  # which another trial may lack


@dataclass(frozen=True)
class Reader:
    recipe: Recipe
    encoding: Encoding
    goal: Goal
    arms: tuple[Any, ...]

    def read(self, data: Any, given: Mapping[str, Any], needed: Ints) -> Dataset:
        """`given` holds the options of `evaluate`, and `needed` the columns that the rule reads."""
        recipe, encoding, table = self.recipe, self.encoding, self.encoding.table_of(data)
        roles = {role: _values_of(value, table, is_indexed(data)) for role, value in self._roles(given, table).items()}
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
                unfound.append(_request(role, recipe.names[role], absent))
        if unfound:
            raise InputError(" ".join(unfound))
        is_none = {role: isinstance(roles[role], list | tuple) and not roles[role] for role in _OF_DESIGN}
        return {role: None if is_none.get(role) else value for role, value in roles.items()}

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
        terms, advice = self.recipe.adjust, f"pass adjust= with names or a table, or pass {option('adjust', [])}"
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
            return None if isinstance(given, list | tuple) and not given else given
        if "propensity" in recipe.unknown or any(name not in table for name in recipe.probability_columns):
            raise InputError(
                "The model's propensity was a table for its own subjects, or came from a model that was not saved. "
                f"Pass propensity= for the new subjects too, or {option('propensity', [])} if they were randomised."
            )
        if recipe.probabilities is not None:
            return dict(zip(self.arms, recipe.probabilities.tolist(), strict=True))
        return list(recipe.probability_columns) or recipe.estimator


def _argument(role: str) -> str:
    return either("endog", "outcome") if role == "endog" else role


def _request(role: str, name: str, absent: list[str]) -> str:
    cause = f"the model was not fitted on the plain column {name!r}, or was saved without saying so"
    if absent:
        cause = f"the data have no column {absent[0]!r}"
    otherwise = f", or {option(role, [])} if they have none" if role in _OF_DESIGN else ""
    argument = _argument(role)
    return (
        f"evaluate needs the new subjects' {argument}, and {cause}. "
        f"Pass {argument}= with a column name or the values{otherwise}."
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
