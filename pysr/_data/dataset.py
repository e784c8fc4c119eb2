"""Assemble the user's inputs into a trial, with the labels needed to report on it."""

import ast
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from .._errors import DataWarning, Note, PropensityWarning, listing
from .._types import Ints, Mask
from . import audit, doubts
from .columns import Values, read_covariate
from .design import Design, check_size
from .expressions import column_name, columns_in, function_name, parse
from .factors import Factor
from .formula import Terms
from .labels import Coded
from .roles import Inputs, Roles
from .trial import Trial


@dataclass(frozen=True)
class Dataset:
    """A trial and its labels. `names` maps each role in use to its name; `kept` marks the rows used."""

    trial: Trial
    design: Design
    arms: tuple[Any, ...]
    names: dict[str, str]
    index: pd.Index
    kept: Mask
    covariates: dict[str, Values] = field(repr=False)
    notes: tuple[Note, ...]
    outcome_factor: Factor | None = None
    findable: frozenset[str] = frozenset()


def read_dataset(inputs: Inputs) -> Dataset:
    """Read training data."""
    notes = list(inputs.terms.notes)
    codes = list(dict.fromkeys(part.code for term in inputs.terms.covariates for part in term))
    names = list(dict.fromkeys(name for code in codes for name in columns_in(code)))
    check_size(len(inputs.table.frame), len(names))
    roles = Roles(inputs, notes)
    roles.refuse_as_covariates(names)
    declared = _declared_categorical(inputs.terms)
    columns = {name: read_covariate(inputs.table.column(name), notes, name in declared) for name in names}
    kept = roles.complete_rows(codes, columns)
    columns = {name: _rows_of(values, kept) for name, values in columns.items()}
    trial, arms = roles.trial(kept)
    design = Design.fit(inputs.terms, columns, len(trial))
    X = design.encode(columns, len(trial))
    informative = audit.informative_columns(X, design, notes)
    if not informative.all():
        design, X = design.keeping(informative), np.ascontiguousarray(X[:, informative])
    trial = replace(trial, X=X, term_of=design.term_of)
    audit.check_leaks(trial, design, roles.names["endog"], roles.names["treatment"], roles.names.get("risk"))
    notes += doubts.covariate_notes(X, design.column_names)
    if codes and not design.terms:
        notes.append(Note("No covariate varies, so the rule can only give everyone one arm.", DataWarning))
    return Dataset(
        trial,
        design,
        arms,
        roles.names,
        roles.index[kept],
        kept,
        columns,
        tuple(notes),
        roles.outcome_factor,
        roles.findable(),
    )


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
    columns = design.read(inputs.table, terms, notes)
    kept = roles.complete_rows((factor.code for t in terms for factor in design.terms[t].factors), columns)
    columns = {name: values[kept] for name, values in columns.items()}
    trial, arms = roles.trial(kept)
    trial = replace(trial, X=design.encode(columns, len(trial), terms), term_of=design.term_of)
    return Dataset(trial, design, arms, roles.names, roles.index[kept], kept, columns, tuple(notes))


def _rows_of(values: Values, rows: Mask) -> Values:
    return values[rows].without_unused() if isinstance(values, Coded) else values[rows]


def _declared_categorical(terms: Terms) -> set[str | None]:
    nodes = (node for term in terms.covariates for part in term for node in ast.walk(parse(part.code)))
    return {column_name(n.args[0]) for n in nodes if isinstance(n, ast.Call) and function_name(n) == "C" and n.args}
