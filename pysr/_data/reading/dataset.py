"""Assemble the user's inputs into a trial, with the labels needed to report on it."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from pysr._data.columns.frames import Table, check_size
from pysr._data.columns.values import Values, is_missing
from pysr._data.formulas.encoding import Encoding
from pysr._data.formulas.factors import Factor
from pysr._data.formulas.gaps import gaps_by_column
from pysr._data.formulas.own_units import rescalings
from pysr._data.guards.design import Tally
from pysr._data.guards.fitted_values import Sketch, fitted_covariate_notes
from pysr._data.guards.hindsight import Later, Sources, check_leaks, refuse_flag_of_loss
from pysr._data.guards.identities import identities, repeated_subject_notes
from pysr._data.guards.outliers import covariate_notes, hidden_code_notes
from pysr._data.trial import Trial
from pysr._limits import STRATA_AS_COVARIATES
from pysr._messages.errors import DataWarning, Note, PropensityWarning, listing
from pysr._numeric.arrays import filled, medians
from pysr._types import Floats, Ints, Mask
from .covariates import RawCovariates, declared_categorical
from .inputs import Inputs, refuse_in_both
from .recipe import Recipe
from .roles import Roles


@dataclass(frozen=True)
class Dataset:
    """A trial and its labels. `names` maps each role in use to its name; `kept` marks the rows used.

    `adjusted` names the columns of `trial.design.adjust`. `facts` are the summary's lines on the design.
    `categorical` names the columns that the model takes as categories, whatever they hold. The `table` is `indexed` if
    it came with an index of its own.
    """

    trial: Trial
    encoding: Encoding
    arms: tuple[Any, ...]
    names: dict[str, str]
    index: pd.Index
    kept: Mask
    covariates: dict[str, Values] = field(repr=False)
    table: Table = field(repr=False)
    adjusted: tuple[str, ...]
    facts: tuple[tuple[str, str], ...]
    tallies: tuple[Tally, ...]
    notes: tuple[Note, ...]
    on_rows: tuple[Note, ...]  # those of the notes that account for the rows that were dropped
    sources: Sources
    recipe: Recipe
    indexed: bool
    later: list[Later] = field(repr=False)
    identities: dict[str, pd.Series] = field(repr=False)
    categorical: frozenset[str | None]

    @cached_property
    def sketch(self) -> Sketch:
        return Sketch.of(self.trial, self.index)


def read_dataset(inputs: Inputs) -> Dataset:
    """Read training data."""
    notes, terms = list(inputs.terms.notes), inputs.terms
    check_size(len(inputs.table.frame), len(terms.names))
    roles = Roles(inputs, notes)
    roles.refuse_as_covariates(terms.names)
    raw = RawCovariates(inputs.table, terms, ~is_missing(roles.values["treatment"]), notes)
    others = _read_adjustment(roles)
    kept = roles.usable_rows(raw.gaps, raw.columns, others)
    trial, arms = roles.trial(kept)
    encoding, X, columns = raw.encode(kept)
    trial = replace(trial, X=X, term_of=encoding.term_of, rescalings=rescalings(encoding, columns))
    _audit(trial, encoding, columns, roles)
    inside_terms = {name: columns[name] for name in terms.names if name not in encoding.column_names}
    inside_outcome = {name: each[kept] for name, each in roles.outcome_columns.items() if name != roles.names["endog"]}
    formula = " ".join([*terms.codes, roles.outcome.code if roles.outcome else ""])
    notes += hidden_code_notes(inside_terms | inside_outcome, formula)
    if terms.codes and not encoding.terms:
        notes.append(Note("No covariate varies, so the rule can only give everyone one arm.", DataWarning))
    data = _assemble(trial, encoding, arms, columns, kept, roles, others)
    return replace(data, notes=(*data.notes, *fitted_covariate_notes(data.sketch, columns)))


def read_new_dataset(inputs: Inputs, encoding: Encoding, outcome: Factor | None, needed: Ints) -> Dataset:
    """Read data to evaluate on. Terms that the rule does not need are used only if they are there."""
    notes: list[Note] = []
    roles = Roles(inputs, notes, outcome)
    present = {t for t, term in enumerate(encoding.terms) if all(name in inputs.table for name in term.variables)}
    terms = sorted(present | set(encoding.terms_using(needed)))
    if absent := [label for t, label in enumerate(encoding.term_labels) if t not in terms]:
        text = f"These data lack {listing(absent)}, so the evaluation does not adjust for them."
        warning = Note(text + " If they affected the choice of arm it is confounded: add them.", PropensityWarning)
        is_estimated = isinstance(inputs.propensity, str) or hasattr(inputs.propensity, "fit")
        notes.append(warning if is_estimated else Note(text))
    columns, others = encoding.read(inputs.table, terms, notes), _read_adjustment(roles)
    codes = [factor.code for t in terms for factor in encoding.terms[t].factors]
    kept = roles.usable_rows(gaps_by_column(codes, columns, encoding.context), columns, others)
    columns = {name: values[kept] for name, values in columns.items()}
    trial, arms = roles.trial(kept)
    trial = replace(trial, X=encoding.encode(columns, len(trial), terms), term_of=encoding.term_of)
    return _assemble(trial, encoding, arms, columns, kept, roles, others)


def _read_adjustment(roles: Roles) -> RawCovariates | None:
    inputs, adjustment = roles.inputs, roles.inputs.adjust
    if adjustment is None:
        return None
    refuse_in_both(adjustment, inputs.terms)
    roles.refuse_as_covariates([*inputs.terms.names, *adjustment.terms.names])
    roles.notes += adjustment.terms.notes
    treated = ~is_missing(roles.values["treatment"])
    return RawCovariates(adjustment.table or inputs.table, adjustment.terms, treated, roles.notes)


def _audit(trial: Trial, encoding: Encoding, columns: dict[str, Values], roles: Roles) -> None:
    if trial.design.fills_gaps:
        for name, values in columns.items():
            refuse_flag_of_loss(f"The covariate {name!r}", values, trial, roles.names["endog"])
        trial = replace(trial, X=filled(trial.X, medians(trial.X))).take(trial.seen)
    check_leaks(trial, encoding, columns, roles.later, roles.names)
    roles.notes += covariate_notes(trial.X, encoding.column_names)


def _assemble(
    trial: Trial,
    encoding: Encoding,
    arms: tuple[Any, ...],
    columns: dict[str, Values],
    kept: Mask,
    roles: Roles,
    others: RawCovariates | None,
) -> Dataset:
    """Add the columns to adjust for, with those that stand for the strata."""
    blocks, adjusted, facts = [], [], list(roles.facts)
    if others is not None:
        other_encoding, W, other_columns = others.encode(kept)
        _audit(replace(trial, X=W), other_encoding, other_columns, roles)
        blocks.append(W)
        adjusted += other_encoding.column_names
        facts.append(("Adjusted for", ", ".join(other_encoding.term_labels) or "nothing that varies"))
    if trial.design.strata is not None and trial.design.strata.any():
        blocks.append(_describing(trial.design.strata, [trial.X, *blocks]))
        adjusted += [roles.names["strata"]] * blocks[-1].shape[1]
    if adjusted:
        trial = trial.with_design(adjust=np.hstack(blocks))
    notes = (*roles.notes, *repeated_subject_notes(roles.inputs.table, kept, trial))
    inputs, table = roles.inputs, roles.inputs.table.snapshot()
    categorical = declared_categorical(inputs.terms) | (declared_categorical(others.terms) if others else set())
    categorical |= {roles.names.get("groups"), *roles.names.get("strata", "").split(" by ")}
    groups = roles.series["groups"].copy() if "groups" in roles.series else None
    return Dataset(
        trial=trial,
        encoding=encoding,
        arms=arms,
        names=roles.names,
        index=roles.index[kept],
        kept=kept,
        covariates=columns,
        table=table,
        adjusted=tuple(adjusted),
        facts=tuple(facts),
        tallies=tuple(roles.tallies),
        notes=notes,
        on_rows=tuple(roles.on_rows),
        sources=roles.sources,
        recipe=Recipe.of(roles, trial, arms),
        indexed=inputs.indexed,
        later=roles.later,
        identities=identities(table, kept, groups),
        categorical=frozenset(categorical),
    )


def _describing(strata: Ints, covariates: list[Floats]) -> Floats:
    """Return an indicator of each stratum or, if they are many, their means of the covariates that differ by stratum.

    Beside its mean, a covariate keeps its slope within strata, and takes none of their effects (Mundlak, 1978).
    """
    sizes = np.bincount(strata)
    if len(sizes) <= STRATA_AS_COVARIATES:
        return np.eye(len(sizes))[strata]
    X = np.hstack(covariates)
    X = filled(X, medians(X))
    means = pd.DataFrame(X).groupby(strata).mean().to_numpy(float)[strata]
    between = means.var(axis=0) * len(X) / np.maximum(X.var(axis=0), 1e-300)
    ranked = np.argsort(-between, kind="stable")[:STRATA_AS_COVARIATES]
    return means[:, ranked[between[ranked] > stats.chi2.isf(0.01, len(sizes) - 1)]]
