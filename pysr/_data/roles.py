"""Read everything that is not a covariate: outcome, treatment, risk, groups and propensity."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._errors import DataWarning, InputError, Note, listing, show
from .._types import Floats, Mask
from . import audit, doubts, probabilities
from .arms import order_arms
from .columns import Values, is_missing, read_covariate
from .expressions import baseline_columns, column_name, columns_in, parse
from .factors import Factor
from .formula import Terms
from .frames import Table, as_series, check_lengths, shared_index
from .gaps import gaps_by_column
from .labels import Coded, distinct_values, merge_spellings, read_labels
from .missing import complete_rows
from .numbers import has_number_type, read_numbers
from .trial import Trial


@dataclass(frozen=True)
class Inputs:
    """What the user passed. Each role is an array or, with a formula, a column name."""

    table: Table
    indexed: bool  # whether the table came with an index of its own
    terms: Terms
    endog: Any
    treatment: Any
    risk: Any = None
    groups: Any = None
    propensity: Any = None
    order: Any = None
    maximize: bool = True
    tradeoff: float = 0.0
    missing: str = "raise"


class Roles:
    def __init__(self, inputs: Inputs, notes: list[Note], outcome_factor: Factor | None = None) -> None:
        """New data pass the training `outcome_factor`, so that a transform such as scale(y) keeps its state."""
        self.inputs, self.notes, self.outcome_factor = inputs, notes, outcome_factor
        self.outcome = inputs.terms.outcome if inputs.endog is None else None
        given = {role: getattr(inputs, role) for role in ("endog", "treatment", "risk", "groups")}
        given = {role: value for role, value in given.items() if value is not None}
        if "treatment" not in given or not ("endog" in given or self.outcome):
            raise InputError("The outcome and the treatment must both be given, not None.")
        series = {role: self._series(role, value) for role, value in given.items()}
        self.known = probabilities.per_subject_table(inputs.propensity, inputs.table)
        self.index = self._aligned_index(given, series)
        self.names = {role: role if each.name is None else str(each.name) for role, each in series.items()}
        self.series = {role: each.set_axis(self.index).rename(self.names[role]) for role, each in series.items()}
        self.values = {role: self._read(role, each) for role, each in self.series.items()}
        self.outcome_columns: dict[str, Values] = {}
        if self.outcome:
            self.names["endog"] = self.outcome.label
            read = self._read if column_name(parse(self.outcome.code)) else lambda _, each: read_covariate(each, notes)
            self.outcome_columns = {n: read("endog", inputs.table.column(n)) for n in columns_in(self.outcome.code)}
        self.probabilities = (
            []
            if self.known is None
            else [read_numbers(self.known.iloc[:, k].rename("propensity"), notes) for k in range(self.known.shape[1])]
        )

    def _series(self, role: str, value: Any) -> pd.Series:
        if not isinstance(value, str):
            return as_series(value, role)
        if self.inputs.terms.outcome is None:
            raise InputError(f"{role}={show(value)} is a name. Pass the values themselves, or use from_formula.")
        return self.inputs.table.column(value)

    def _aligned_index(self, given: Mapping[str, Any], series: Mapping[str, pd.Series]) -> pd.Index:
        frame = self.inputs.table.frame
        has_table = self.known is not None
        check_lengths({"the covariates": frame, **series, **({"propensity": self.known} if has_table else {})})
        index = shared_index(
            {
                "the covariates": frame if self.inputs.indexed else None,
                **given,
                "propensity": self.inputs.propensity if has_table else None,
            }
        )
        return frame.index if index is None else index

    def _read(self, role: str, series: pd.Series) -> Values:
        if role == "treatment":
            return read_labels(series, self.notes)
        if role != "groups":
            return read_numbers(series, self.notes, " Code a yes/no outcome as 1 and 0.")
        if has_number_type(series):  # there may be a million of them, and numbers have no spellings to merge
            return Coded(pd.factorize(series)[0], ())
        return merge_spellings(*distinct_values(series), str(series.name), self.notes)

    def refuse_as_covariates(self, covariates: Sequence[str]) -> None:
        # A change from baseline, I(after - before), may have `before` as a covariate.
        if self.outcome_columns and set(self.outcome_columns) <= set(covariates):
            raise audit.leak(next(iter(self.outcome_columns)), f"outcome {self.names['endog']!r}")
        if shared := [name for name in self.outcome_columns if name in covariates]:
            text = f"The covariate {listing(shared)} is part of the outcome. Keep it only if it precedes treatment."
            ordinary = self.outcome and set(shared) <= baseline_columns(self.outcome.code)
            self.notes.append(Note(text) if ordinary else Note(text, DataWarning))
        for role in ("treatment", "risk"):
            if isinstance(getattr(self.inputs, role), str) and self.names[role] in covariates:
                raise audit.leak(self.names[role], f"{role} {self.names[role]!r}")

    def findable(self) -> frozenset[str]:
        """Return the roles that new data can supply by name. A transformed Series keeps its column's name."""
        table = self.inputs.table
        differs = {
            role
            for role, name in self.names.items()
            if role in self.series
            and name in table
            and not table.column(name).set_axis(self.index).equals(self.series[role])
        }
        return frozenset(self.names) - differs

    def complete_rows(self, codes: Iterable[str], covariates: Mapping[str, Values]) -> Mask:
        """Return the rows that have every role, and a value for each of the covariates' expressions."""
        context = self.inputs.terms.context
        gaps = gaps_by_column([self.outcome.code] if self.outcome else [], self.outcome_columns, context)
        named = [(self.names[role], values) for role, values in self.values.items()]
        named += [("propensity", values) for values in self.probabilities]
        for name, gap in [
            *((name, is_missing(each)) for name, each in named),
            *gaps_by_column(codes, covariates, context).items(),
        ]:
            gaps[name] = gap | gaps.get(name, False)
        columns = {self.names[role]: each for role, each in self.values.items() if role != "groups"}
        return complete_rows(
            gaps, {**columns, **self.outcome_columns, **covariates}, self.index, self.inputs.missing, self.notes
        )

    def trial(self, kept: Mask) -> tuple[Trial, tuple[Any, ...]]:
        """Return the trial, as yet without covariates, and the arms' labels."""
        inputs, n = self.inputs, int(kept.sum())
        values: dict[str, Any] = {role: each[kept] for role, each in self.values.items()}
        arms = order_arms(self.series["treatment"], values["treatment"], inputs.order, self.notes)
        if self.known is None:
            propensity = probabilities.resolve(inputs.propensity, arms.levels, n)
        else:
            table = np.column_stack(self.probabilities)[kept]
            propensity = probabilities.in_arm_order(inputs.propensity, self.known, table, arms.levels, self.index[kept])
        trial = Trial(
            X=np.empty((n, 0)),
            term_of=np.empty(0, dtype=np.intp),
            arm=arms.codes,
            n_arms=len(arms.levels),
            outcome=values["endog"] if "endog" in values else self._transformed_outcome(kept),
            sign=1 if inputs.maximize else -1,
            risk=values.get("risk"),
            tradeoff=inputs.tradeoff,
            # Numbered by first appearance, so that folds do not depend on what clusters are called.
            groups=pd.factorize(values["groups"].codes)[0] if "groups" in values else None,
            propensity=propensity,
        )
        audit.check_outcome(trial, self.names["endog"])
        if trial.n_clusters < 2:
            raise InputError(f"groups={self.names['groups']!r} has one cluster: too few for folds. Leave groups out.")
        self.notes += doubts.trial_notes(trial, arms.levels, self.names)
        return trial, arms.levels

    def _transformed_outcome(self, kept: Mask) -> Floats:
        assert self.outcome is not None
        columns = {name: values[kept] for name, values in self.outcome_columns.items()}
        factor = self.outcome_factor = self.outcome_factor or Factor.fit(
            self.outcome, columns, self.inputs.terms.context
        )
        if factor.width != 1 or factor.levels is not None:
            raise InputError(f"The outcome {self.outcome.label!r} must be one number for each subject.")
        return factor.encode(columns, self.inputs.terms.context)[:, 0]
