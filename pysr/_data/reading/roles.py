"""Read everything that is not a covariate: the outcome, the treatment and the facts of the design."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pysr._data.columns.frames import as_frame, as_series, check_lengths, shared_index
from pysr._data.columns.labels import Coded, distinct_values, merge_spellings, read_labels
from pysr._data.columns.numbers import has_number_type, read_numbers
from pysr._data.columns.values import Values, is_missing, read_covariate
from pysr._data.formulas.expressions import column_name, columns_in, parse
from pysr._data.formulas.factors import Factor
from pysr._data.formulas.gaps import gaps_by_column
from pysr._data.formulas.own_types import own_type_notes
from pysr._data.formulas.parsing import Expression
from pysr._data.guards.attrition import attrition, cluster_loss_notes, lost_arm_notes
from pysr._data.guards.design import (
    Tally,
    check_strata,
    check_weights,
    count_notes,
    effective_size,
    heavy_weight_notes,
    refuse_unmodelled_strata,
    relative_weights,
)
from pysr._data.guards.hindsight import Later, Sources, later_values, refuse_recodings
from pysr._data.guards.sample_size import check_outcome, trial_notes
from pysr._data.guards.times import (
    CENSORING_ASSUMPTION,
    check_missing_times,
    check_times,
    cut_at_horizon,
    flag_name_notes,
)
from pysr._data.guards.unused_risk import unused_risk_notes
from pysr._data.trial import Design, Goal, Trial
from pysr._messages.errors import DataWarning, InputError, Note, listing, show
from pysr._messages.wording import literal
from pysr._types import Floats, Mask
from . import propensities
from .arms import costs_in_arm_order, costs_in_column, order_arms
from .covariates import RawCovariates
from .inputs import ROLES, Inputs, names_several
from .rows import complete_rows

_OUTCOME_ROLES = ("endog", "risk", "event")
_NUMBER_ADVICE = {"weights": "", "event": " Code an event as 1, and censoring as 0."}


class Roles:
    def __init__(self, inputs: Inputs, notes: list[Note], outcome_factor: Factor | None = None) -> None:
        """New data pass the training `outcome_factor`, so that a transform such as scale(y) keeps its state."""
        self.inputs, self.notes, self.outcome_factor = inputs, notes, outcome_factor
        self.facts: list[tuple[str, str]] = []
        self.tallies: list[Tally] = []
        self.later: list[Later] = []
        self.on_rows: list[Note] = []  # those of the notes that account for the rows that were dropped
        self.outcome = inputs.terms.outcome if inputs.endog is None else None
        given = {role: getattr(inputs, role) for role in ROLES}
        given = {role: value for role, value in given.items() if value is not None}
        self.costs = given.pop("risk") if isinstance(inputs.risk, Mapping) else None
        if "treatment" not in given or not ("endog" in given or self.outcome):
            raise InputError(f"The outcome and the treatment must both be given, not {literal(None)}.")
        series = {role: self._series(role, value) for role, value in given.items()}
        self.known = propensities.per_subject_table(inputs.propensity, inputs.table)
        self.index = self._aligned_index(given, series)
        self.names = {role: role if each.name is None else str(each.name) for role, each in series.items()}
        self.names |= inputs.column_of
        if self.costs is not None:
            self.names["risk"] = "cost"
        self.series = {role: each.set_axis(self.index).rename(self.names[role]) for role, each in series.items()}
        self.values = {role: self._read(role, each) for role, each in self.series.items()}
        self.outcome_columns: dict[str, Values] = {}
        if self.outcome:
            self.names["endog"] = self.outcome.label
            is_plain = column_name(parse(self.outcome.code))
            for name in columns_in(self.outcome.code):
                column = inputs.table.column(name)
                self.outcome_columns[name] = self._read("endog", column) if is_plain else read_covariate(column, notes)
            notes += own_type_notes([self.outcome], inputs.table, self.outcome_columns, inputs.terms.context)
        covariates = [*inputs.terms.names, *(inputs.adjust.terms.names if inputs.adjust else [])]
        outcome = self.outcome or Expression.of_column(self.names["endog"])
        self.sources = Sources(self.names, outcome.code, covariates, inputs.terms.origins)
        columns = [] if self.known is None else self.known.items()
        self.probabilities = [read_numbers(each.rename("propensity"), notes) for _, each in columns]

    def _series(self, role: str, value: Any) -> pd.Series:
        if role == "strata" and names_several(value):
            return _combined([self._series(role, name) for name in value])
        if role == "strata" and np.ndim(value) == 2:
            return _combined([column for _, column in as_frame(value, role).items()])
        if not isinstance(value, str):
            return as_series(value, role)
        if self.inputs.terms.outcome is None:
            raise InputError(f"{role}={show(value)} is a name. Pass the values themselves, or use from_formula.")
        return self.inputs.table.column(value)

    def _aligned_index(self, given: Mapping[str, Any], series: Mapping[str, pd.Series]) -> pd.Index:
        frame = self.inputs.table.frame
        has_table = self.known is not None
        check_lengths({"the covariates": frame, **series, **({"propensity": self.known} if has_table else {})})
        adjust = self.inputs.adjust
        if adjust is not None and adjust.table is not None:
            check_lengths({"the covariates": frame, "adjust": adjust.table.frame})
            given = {**given, "adjust": adjust.table.frame if adjust.indexed else None}
        given = {"the covariates": frame if self.inputs.indexed else None, **given}
        if has_table:
            propensity = self.inputs.propensity
            columns = propensity.items() if isinstance(propensity, Mapping) else ()
            given |= {"propensity": propensity} | {f"propensity[{show(arm)}]": each for arm, each in columns}
        index = shared_index(given)
        return frame.index if index is None else index

    def _read(self, role: str, series: pd.Series) -> Values:
        if role == "treatment":
            return read_labels(series, self.notes)
        if role not in ("groups", "strata"):
            return read_numbers(
                series, self.notes, _NUMBER_ADVICE.get(role, " Code two kinds of outcome as 1 and 0, or yes and no.")
            )
        if has_number_type(series):  # there may be a million of them, and numbers have no spellings to merge
            return Coded(pd.factorize(series)[0], ())
        return merge_spellings(*distinct_values(series), str(series.name), self.notes)

    def refuse_as_covariates(self, covariates: list[str]) -> None:
        # A Series keeps the name of the column that it was computed from, so only its values can tell.
        named = [role for role in ROLES if isinstance(getattr(self.inputs, role), str)]
        named += ["endog"] if self.outcome else []
        self.notes += self.sources.check_covariates(covariates, named)

    def findable(self) -> frozenset[str]:
        """Return the roles that new data can supply by name. A transformed Series keeps its column's name."""
        table = self.inputs.table
        columns = {role: table.column(each.name) for role, each in self.series.items() if each.name in table}
        differs = {role for role, each in columns.items() if not each.set_axis(self.index).equals(self.series[role])}
        if names_several(self.inputs.strata):  # they are found by the names in the list
            differs.discard("strata")
        return frozenset(self.names) - differs

    def usable_rows(
        self, rule_gaps: Mapping[str, Mask], covariates: Mapping[str, Values], adjust: RawCovariates | None
    ) -> Mask:
        """Return the rows that have every value, or with missing="keep" those that can be placed in the design."""
        gaps = self._outcome_gaps()
        if "event" in self.values:
            self._check_event(gaps)
        design = [(self.names[role], each) for role, each in self.values.items() if role not in _OUTCOME_ROLES]
        design += [("propensity", values) for values in self.probabilities]
        covariate_gaps = [*rule_gaps.items(), *(adjust.gaps.items() if adjust else ())]
        for name, gap in [*((name, is_missing(each)) for name, each in design), *covariate_gaps]:
            gaps[name] = gap | gaps.get(name, False)
        bearable = [name for name in gaps if name not in dict(design)] if self.inputs.missing == "keep" else []
        columns = {self.names[role]: each for role, each in self.values.items() if role not in ("groups", "strata")}
        columns |= {**self.outcome_columns, **covariates, **(adjust.columns if adjust else {})}
        kept = complete_rows(gaps, bearable, columns, self.index, self.inputs.missing, self.on_rows)
        self.notes += self.on_rows
        return kept & ~self._weightless(kept)

    def _outcome_gaps(self) -> dict[str, Mask]:
        codes = [self.outcome.code] if self.outcome else []
        gaps = gaps_by_column(codes, self.outcome_columns, self.inputs.terms.context)
        for role in (role for role in _OUTCOME_ROLES if role in self.values):
            gaps[self.names[role]] = is_missing(self.values[role]) | gaps.get(self.names[role], False)
        return gaps

    def _check_event(self, gaps: Mapping[str, Mask]) -> None:
        names = self.names
        if "event" in self.findable():  # 1 - CNSR keeps its column's name
            self.notes += flag_name_notes(names["event"])
        no_time = np.any([gaps[name] for name in self.outcome_columns or [names["endog"]]], axis=0)
        self.notes += check_missing_times(no_time, np.asarray(self.values["event"]), names["endog"], names["event"])

    def _weightless(self, kept: Mask) -> Mask:
        if "weights" not in self.values:
            return np.zeros(len(kept), dtype=bool)
        weights = np.asarray(self.values["weights"])
        check_weights(weights[kept], self.names["weights"])
        if count := int((weights[kept] == 0).sum()):
            self.notes.append(Note(f"{count:,} row(s) with a weight of 0 were dropped."))
        return weights == 0

    def trial(self, kept: Mask) -> tuple[Trial, tuple[Any, ...]]:
        """Return the trial, as yet without covariates, and the arms' labels."""
        inputs, n = self.inputs, int(kept.sum())
        values: dict[str, Any] = {role: each[kept] for role, each in self.values.items()}
        arms = order_arms(self.series["treatment"], values["treatment"], inputs.order, self.notes)
        costs = None
        if self.costs is not None:
            costs = costs_in_arm_order(self.costs, arms.levels)
            values["risk"] = costs[arms.codes]
        elif "risk" in values and not inputs.risk_is_harm:
            costs = costs_in_column(values["risk"], arms)
        if self.known is None:
            propensity = propensities.resolve(inputs.propensity, arms.levels, n)
        else:
            table = np.column_stack(self.probabilities)[kept]
            propensity = propensities.in_arm_order(inputs.propensity, self.known, table, arms.levels, self.index[kept])
        label = self.names["endog"] + ("" if inputs.horizon is None else f" up to {inputs.horizon:g}")
        # Numbered by first appearance, so that folds do not depend on what clusters are called.
        groups = pd.factorize(values["groups"].codes)[0] if "groups" in values else None
        trial = Trial(
            X=np.empty((n, 0)),
            term_of=np.empty(0, dtype=np.intp),
            arm=arms.codes,
            n_arms=len(arms.levels),
            outcome=values["endog"] if "endog" in values else self._transformed_outcome(kept),
            goal=Goal(label, inputs.maximize, self.names.get("risk"), inputs.tradeoff, inputs.horizon),
            design=Design(propensity, groups=groups, fills_gaps=inputs.missing == "keep"),
            risk=values.get("risk"),
            arm_costs=costs,
        )
        parts = {name: each[kept] for name, each in self.outcome_columns.items() if name in self.sources.timing.late}
        parts.pop(self.names["endog"], None)
        self.later = later_values(trial, values.get("event"), parts, self.names)
        trial = self._with_design(trial, values, arms, kept)
        seen = trial if trial.seen.all() else trial.take(trial.seen)
        check_outcome(seen, self.names["endog"])
        if unseen := [label for label, count in zip(arms.levels, seen.counts, strict=True) if not count]:
            raise InputError(f"Nobody on arm {listing(unseen)} has an outcome. Leave that arm's rows out.")
        self._account_for_losses(kept, arms)
        if trial.n_clusters < 2:
            raise InputError(f"groups={self.names['groups']!r} has one cluster: too few for folds. Leave groups out.")
        self.notes += cluster_loss_notes(trial) + trial_notes(seen, arms.levels, self.names)
        return trial, arms.levels

    def _with_design(self, trial: Trial, values: Mapping[str, Any], arms: Coded, kept: Mask) -> Trial:
        names, horizon = self.names, self.inputs.horizon
        if "weights" in values:
            weights = relative_weights(values["weights"])
            trial = trial.with_design(weights=weights)
            effective = effective_size(weights)
            self.notes += heavy_weight_notes(weights, arms, names["weights"])
            table, roles = self.inputs.table, (names["weights"], names["endog"])
            others = table.frame.set_axis(range(len(table.names)), axis=1).loc[kept, ~np.isin(table.names, roles)]
            others = others.assign(arm=trial.arm)
            self.notes += count_notes(values["weights"], names["weights"], others, trial.outcome)
            self.facts.append(("Weights", f"{names['weights']} (as precise as about {effective:,.0f} equal subjects)"))
        if "strata" in values:
            strata = pd.factorize(values["strata"].codes)[0]
            refuse_recodings(f"strata={names['strata']!r}", values["strata"], self.later)
            check_strata(strata, trial.arm, trial.n_arms, names["strata"], self.notes)
            refuse_unmodelled_strata(int(strata.max()) + 1, trial.design.propensity, names["strata"])
            trial = trial.with_design(strata=strata)
            self.facts.append(("Strata", f"{strata.max() + 1:,} ({names['strata']})"))
        if horizon is not None:
            check_times(trial.outcome, values["event"], repr(names["endog"]), repr(names["event"]))
            time, censored = cut_at_horizon(trial.outcome, values["event"], horizon, arms)
            trial = replace(trial, outcome=time, censored=censored)
            for heading, rows in (("Events", trial.events), ("Censored early", censored)):
                self.tallies.append(Tally.of(heading, rows, trial.arm, trial.n_arms))
            self.notes += [CENSORING_ASSUMPTION] if censored.any() else []
        elif trial.outcome_limits is not None:
            trial = replace(trial, goal=replace(trial.goal, is_flag=True))
            self.tallies.append(Tally.of("Events", trial.events, trial.arm, trial.n_arms))
        return trial

    def _account_for_losses(self, kept: Mask, arms: Coded) -> None:
        if kept.all() and self.inputs.missing != "keep":
            return
        treatment, groups = self.values["treatment"], self.values.get("groups")
        assert isinstance(treatment, Coded)
        everyone = treatment.recoded(arms.levels)
        notes = lost_arm_notes(treatment, arms.levels, self.names["treatment"])
        if "weights" in self.values:
            everyone.codes[np.asarray(self.values["weights"]) == 0] = -1  # they are outside the population
        no_outcome = np.any(list(self._outcome_gaps().values()), axis=0)
        clusters = groups.codes if isinstance(groups, Coded) else None
        self.tallies += attrition(everyone, no_outcome, ~kept, clusters, self.inputs.missing == "keep", notes)
        if "risk" in self.values:
            risk = np.asarray(self.values["risk"])
            notes += unused_risk_notes(risk, no_outcome, everyone, clusters, self.names["risk"])
        self.notes += notes
        self.on_rows += notes

    def _transformed_outcome(self, kept: Mask) -> Floats:
        assert self.outcome is not None
        columns = {name: values[kept] for name, values in self.outcome_columns.items()}
        context = self.inputs.terms.context
        if self.outcome_factor is not None and self.outcome_factor.reads_other_rows(columns, context):
            text = (
                f"The outcome {self.outcome.label!r} depends on the other rows, so on these subjects it is not the one "
                "that the rule was fitted to. Use fixed numbers in it, or center() or scale()."
            )
            self.notes.append(Note(text, DataWarning))
        factor = self.outcome_factor = self.outcome_factor or Factor.fit(self.outcome, columns, context)
        if factor.width != 1 or factor.levels is not None:
            raise InputError(f"The outcome {self.outcome.label!r} must be one number for each subject.")
        return factor.encode(columns, context)[:, 0]


def _combined(columns: list[pd.Series]) -> pd.Series:
    """Return a stratum for each combination of the columns' values, or NaN where one is missing."""
    codes = np.column_stack([read_labels(column, []).codes for column in columns])
    combination = np.unique(codes, axis=0, return_inverse=True)[1].ravel()
    name = " by ".join(str(column.name) for column in columns)
    return pd.Series(np.where((codes < 0).any(axis=1), np.nan, combination), columns[0].index, name=name)
