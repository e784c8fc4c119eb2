"""Assemble the user's inputs into a trial, with the labels needed to report on it."""

import ast
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from .._errors import DataWarning, Note, PropensityWarning, listing
from .._types import Ints, Mask
from . import audit, doubts, text_codes
from .columns import Values, is_missing, read_covariate
from .design import Design, check_size
from .expressions import column_name, columns_in, function_name, parse
from .factors import Factor
from .flags import read_flag
from .formula import Terms
from .labels import Coded
from .numbers import looks_numeric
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
    computed = {name for code in codes if not column_name(parse(code)) for name in columns_in(code)} - declared
    treated = ~is_missing(roles.values["treatment"])
    digits = {name: text_codes.digit_texts(inputs.table.column(name)) for name in names}
    columns = {
        name: _read_column(inputs.table.column(name), digits[name], treated, name in declared, name in computed, notes)
        for name in names
    }
    kept = roles.complete_rows(codes, columns)
    columns = {name: _rows_of(values, kept) for name, values in columns.items()}
    trial, arms = roles.trial(kept)
    design = Design.fit(inputs.terms, columns, len(trial))
    design = _watching_codes(design, columns, digits, notes)
    X = design.encode(columns, len(trial))
    informative = audit.informative_columns(X, design, notes)
    if not informative.all():
        design, X = design.keeping(informative), np.ascontiguousarray(X[:, informative])
    trial = replace(trial, X=X, term_of=design.term_of)
    audit.check_leaks(trial, design, roles.names["endog"], roles.names["treatment"], roles.names.get("risk"))
    notes += doubts.covariate_notes(X, design.column_names)
    inside_terms = {name: columns[name] for name in names if name not in design.column_names}
    inside_outcome = {name: each[kept] for name, each in roles.outcome_columns.items() if name != roles.names["endog"]}
    formula = " ".join([*codes, roles.outcome.code if roles.outcome else ""])
    notes += doubts.hidden_code_notes(inside_terms | inside_outcome, formula)
    notes += doubts.repeated_subject_notes(inputs.table, kept, trial)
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
    notes += doubts.repeated_subject_notes(inputs.table, kept, trial)
    return Dataset(trial, design, arms, roles.names, roles.index[kept], kept, columns, tuple(notes))


def _read_column(
    series: pd.Series, digits: list[str], in_use: Mask, declared: bool, computed: bool, notes: list[Note]
) -> Values:
    """Read a covariate. One that the formula computes with stays numbers if it can."""
    flag_notes: list[Note] = []
    flag = read_flag(series, in_use, flag_notes)
    if flag is not None and not (computed and looks_numeric(flag.levels[-1])):
        notes += flag_notes
        return flag
    if not declared and not computed and text_codes.are_surely_codes(digits):
        notes.append(text_codes.categories_note(str(series.name), digits))
        declared = True
    return read_covariate(series, notes, declared)


def _watching_codes(
    design: Design, columns: dict[str, Values], digits: dict[str, list[str]], notes: list[Note]
) -> Design:
    """Remember the values of text that became numbers but may be codes, so that a new one is noticed."""
    variables = []
    for variable in design.variables:
        values, texts = columns[variable.name], digits[variable.name]
        if not isinstance(values, Coded) and text_codes.may_be_codes(texts):
            notes.append(text_codes.numbers_note(variable.name, texts))
            variables.append(replace(variable, seen=tuple(np.unique(values[~np.isnan(values)]).tolist())))
        else:
            variables.append(variable)
    return replace(design, variables=tuple(variables))


def _rows_of(values: Values, rows: Mask) -> Values:
    return values[rows].without_unused() if isinstance(values, Coded) else values[rows]


def _declared_categorical(terms: Terms) -> set[str | None]:
    nodes = (node for term in terms.covariates for part in term for node in ast.walk(parse(part.code)))
    return {column_name(n.args[0]) for n in nodes if isinstance(n, ast.Call) and function_name(n) == "C" and n.args}
