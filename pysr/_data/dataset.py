"""Assemble the user's inputs into a trial, with the labels needed to report on it."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from .._errors import DataWarning, Note, PropensityWarning, listing
from .._limits import STRATA_AS_COVARIATES
from .._types import Ints, Mask
from . import audit, doubts
from .adjustment import refuse_in_both
from .columns import Values, is_missing
from .covariates import RawCovariates
from .design import Design, check_size
from .factors import Factor
from .frames import Table
from .gaps import gaps_by_column
from .inputs import Inputs
from .missing import filled, medians
from .roles import Roles
from .trial import Trial


@dataclass(frozen=True)
class Dataset:
    """A trial and its labels. `names` maps each role in use to its name; `kept` marks the rows used.

    `adjusted` names the columns of `trial.adjust`. `facts` are the summary's lines on the design.
    """

    trial: Trial
    design: Design
    arms: tuple[Any, ...]
    names: dict[str, str]
    index: pd.Index
    kept: Mask
    covariates: dict[str, Values] = field(repr=False)
    table: Table = field(repr=False)
    adjusted: tuple[str, ...]
    facts: tuple[tuple[str, str], ...]
    notes: tuple[Note, ...]

    @property
    def after_treatment(self) -> set[str]:
        """The names of the treatment and of what was measured after it."""
        return {self.names[role] for role in ("endog", "treatment", "risk", "event") if role in self.names}

    outcome_factor: Factor | None
    findable: frozenset[str]


def read_dataset(inputs: Inputs) -> Dataset:
    """Read training data."""
    notes, terms = list(inputs.terms.notes), inputs.terms
    check_size(len(inputs.table.frame), len(terms.names))
    roles = Roles(inputs, notes)
    roles.refuse_as_covariates(terms.names)
    raw = RawCovariates(inputs.table, terms, ~is_missing(roles.values["treatment"]), notes)
    others = _read_adjustment(roles)
    kept = roles.usable_rows(*_gaps_and_columns(raw.gaps, raw.columns, others))
    trial, arms = roles.trial(kept)
    design, X, columns = raw.encode(kept)
    trial = replace(trial, X=X, term_of=design.term_of)
    _audit(trial, design, roles)
    inside_terms = {name: columns[name] for name in terms.names if name not in design.column_names}
    inside_outcome = {name: each[kept] for name, each in roles.outcome_columns.items() if name != roles.names["endog"]}
    formula = " ".join([*terms.codes, roles.outcome.code if roles.outcome else ""])
    notes += doubts.hidden_code_notes(inside_terms | inside_outcome, formula)
    if terms.codes and not design.terms:
        notes.append(Note("No covariate varies, so the rule can only give everyone one arm.", DataWarning))
    return _assemble(trial, design, arms, columns, kept, roles, others)


def read_new_dataset(inputs: Inputs, training: Dataset, needed: Ints) -> Dataset:
    """Read data to evaluate on. Terms that the rule does not need are used only if they are there."""
    notes: list[Note] = []
    design, roles = training.design, Roles(inputs, notes, training.outcome_factor)
    present = {t for t, term in enumerate(design.terms) if all(name in inputs.table for name in term.variables)}
    terms = sorted(present | set(design.terms_using(needed)))
    if absent := [label for t, label in enumerate(design.term_labels) if t not in terms]:
        text = f"These data lack {listing(absent)}, so the evaluation does not adjust for them."
        if isinstance(inputs.propensity, str) or hasattr(inputs.propensity, "fit"):
            notes.append(
                Note(text + " If they affected the choice of arm it is confounded: add them.", PropensityWarning)
            )
        else:
            notes.append(Note(text))
    columns, others = design.read(inputs.table, terms, notes), _read_adjustment(roles)
    codes = [factor.code for t in terms for factor in design.terms[t].factors]
    kept = roles.usable_rows(*_gaps_and_columns(gaps_by_column(codes, columns, design.context), columns, others))
    columns = {name: values[kept] for name, values in columns.items()}
    trial, arms = roles.trial(kept)
    trial = replace(trial, X=design.encode(columns, len(trial), terms), term_of=design.term_of)
    return _assemble(trial, design, arms, columns, kept, roles, others)


def _read_adjustment(roles: Roles) -> RawCovariates | None:
    inputs, adjustment = roles.inputs, roles.inputs.adjust
    if adjustment is None:
        return None
    refuse_in_both(adjustment, inputs.terms)
    roles.refuse_as_covariates(adjustment.terms.names)
    roles.notes += adjustment.terms.notes
    treated = ~is_missing(roles.values["treatment"])
    return RawCovariates(adjustment.table or inputs.table, adjustment.terms, treated, roles.notes)


def _gaps_and_columns(
    gaps: dict[str, Mask], columns: dict[str, Values], others: RawCovariates | None
) -> tuple[dict[str, Mask], dict[str, Values]]:
    if others is None:
        return gaps, columns
    return gaps | {name: gap | gaps.get(name, False) for name, gap in others.gaps.items()}, columns | others.columns


def _audit(trial: Trial, design: Design, roles: Roles) -> None:
    if trial.fills_gaps:
        trial = replace(trial, X=filled(trial.X, medians(trial.X))).take(trial.seen)
    audit.check_leaks(trial, design, roles.names["endog"], roles.names["treatment"], roles.names.get("risk"))
    roles.notes += doubts.covariate_notes(trial.X, design.column_names)


def _assemble(
    trial: Trial,
    design: Design,
    arms: tuple[Any, ...],
    columns: dict[str, Values],
    kept: Mask,
    roles: Roles,
    others: RawCovariates | None,
) -> Dataset:
    """Add the columns to adjust for, among which strata count if they are few."""
    blocks, adjusted, facts = [], [], list(roles.facts)
    if others is not None:
        other_design, W, _ = others.encode(kept)
        _audit(replace(trial, X=W), other_design, roles)
        blocks.append(W)
        adjusted += other_design.column_names
        facts.append(("Adjusted for", ", ".join(other_design.term_labels) or "nothing that varies"))
    if trial.strata is not None and 1 < (count := int(trial.strata.max()) + 1) <= STRATA_AS_COVARIATES:
        blocks.append(np.eye(count)[trial.strata])
        adjusted += [roles.names["strata"]] * count
    if adjusted:
        trial = replace(trial, adjust=np.hstack(blocks))
    notes = (*roles.notes, *doubts.repeated_subject_notes(roles.inputs.table, kept, trial))
    return Dataset(
        trial=trial,
        design=design,
        arms=arms,
        names=roles.names,
        index=roles.index[kept],
        kept=kept,
        covariates=columns,
        table=roles.inputs.table.snapshot(),
        adjusted=tuple(adjusted),
        facts=tuple(facts),
        notes=notes,
        outcome_factor=roles.outcome_factor,
        findable=roles.findable(),
    )
