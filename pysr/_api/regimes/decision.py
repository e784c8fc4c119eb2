"""One decision of a regime, before it meets any data."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from pysr._api.models.auto import Auto
from pysr._api.models.model import Model
from pysr._data.columns.frames import Table, check_lengths, clean_name, shared_index
from pysr._data.formulas.parsing import Terms, callers_scope, parse_arithmetic, parse_covariates
from pysr._data.reading.inputs import Adjustment, read_adjustment
from pysr._data.regimes.schedule import with_column
from pysr._messages.errors import InputError, show
from pysr._messages.wording import either

_OF_THE_REGIME = ("maximize", "groups", "weights", "missing")
_NOT_CODE = r"`[^`]*`|'[^']*'|\"[^\"]*\""
_DOT = re.compile(r"(?<![\w.)\]])\.(?![\w.])")


@dataclass(frozen=True)
class Plan:
    """A decision whose formulas have been parsed. R has `shifted_rule`, for a rule that is its own function."""

    treatment: str
    terms: Terms
    when: Terms | None
    model: type[Model]
    options: Mapping[str, Any]
    shifted_rule: Callable[[str], Any] | None = None


class Written(NamedTuple):
    """A decision as the user wrote it. `scope` has the user's names that it uses."""

    formula: str
    when: str | None
    model: type[Model]
    options: dict[str, Any]
    scope: dict[str, Any]

    @property
    def treatment(self) -> str:
        return clean_name(self.formula.partition("~")[0].strip().strip("`"))


class Decision:
    """One choice of arm in a `Regime`.

    Parameters
    ----------
    formula : str
        ``"treatment ~ covariates"``: the column of arms, and the covariates, which must be known by then. An earlier
        treatment that some subjects can skip is read as categories, one of which is ``(skipped)``.
    when : str, optional
        For whom the decision arises: a flag's name, or a condition such as ``"score8 < 50"``. The others skip it, and
        whatever they have in its column is ignored. By default it arises for everyone.
    model : class, default Auto
        Any model, such as `Tree`, `SR` or `Fixed`.
    **options
        ``order``, ``propensity``, ``strata`` and ``adjust``, as for `Model`, and among the subjects for whom the
        decision arises; a known cost for each arm, as ``risk`` with ``tradeoff``; and the model's own.

    Examples
    --------
    >>> pysr.Decision("dose2 ~ dose1 + score8", when="score8 < 50", model=pysr.Tree, depth=1)
    <pysr.Decision: Tree for dose2 ~ dose1 + score8, when score8 < 50>
    """

    def __init__(self, formula: str, *, when: str | None = None, model: type[Model] = Auto, **options: Any) -> None:
        if not isinstance(formula, str) or not formula.partition("~")[0].strip() or "~" not in formula:
            raise InputError(f"The formula must be text of the form 'treatment ~ x1 + x2', not {show(formula)}.")
        if _DOT.search(re.sub(_NOT_CODE, "x", formula)):
            raise InputError(
                f"The formula {formula!r} has a dot, which would take in later columns too. Name the columns."
            )
        if when is not None and not (isinstance(when, str) and when.strip()):
            raise InputError(f"when must be a flag's name, or a condition such as 'score < 50', not {show(when)}.")
        if not (isinstance(model, type) and issubclass(model, Model)):
            raise InputError(f"model must be a class such as Tree, with no brackets, not {show(model)}.")
        check_options(options)
        # The names that it uses keep the values that they have now, as in a loop that builds several decisions.
        scope = callers_scope()
        texts = [each for each in (formula, when, options.get("adjust")) if isinstance(each, str)]
        used = {"__name__", *re.findall(r"\w+", " ".join(texts))} - {"np", "pd"}
        self._record = Written(formula, when, model, options, {name: scope[name] for name in used if name in scope})

    def __repr__(self) -> str:
        formula, when, model, *_ = self._record
        return f"<pysr.Decision: {model.__name__} for {formula}{'' if when is None else f', when {when}'}>"


def as_written(decision: Decision) -> Written:
    return decision._record  # noqa: SLF001 - the package's one way in


def check_options(options: Mapping[str, Any]) -> None:
    refuse_censoring(options)
    for name in _OF_THE_REGIME:
        if name in options:
            raise InputError(f"{name} is the same for every decision. Pass it to {either('Regime', 'regime()')}.")


def refuse_censoring(options: Mapping[str, Any], outcome: str = "") -> None:
    if "event" in options or "horizon" in options or re.search(r"\bSurv\(", outcome):
        raise InputError(
            "A regime cannot have a censored outcome yet. Use one that is known for everyone who stays in the trial, "
            "such as being alive at a fixed time. For one decision, the ordinary models take event and horizon."
        )


def plan_of(decision: Written, table: Table, indexed: bool) -> tuple[Plan, Table]:
    """Also return the data, to which any table to adjust for has been added."""
    formula, when, model, options, scope = decision
    treatment = str(table.column(decision.treatment).name)
    terms = parse_covariates(formula.partition("~")[2], table, (), scope)
    adjustment = read_adjustment(options.get("adjust"), table, (), scope)
    if adjustment is not None and adjustment.table is not None:
        table, adjustment = _joined(table, indexed, adjustment.table, adjustment.indexed), Adjustment(adjustment.terms)
    condition = None if when is None else parse_arithmetic(when, table, scope)
    return Plan(treatment, terms, condition, model, options | {"adjust": adjustment}), table


def _joined(table: Table, indexed: bool, more: Table, more_indexed: bool) -> Table:
    check_lengths({"the data": table.frame, "adjust": more.frame})
    shared_index({"the data": table.frame if indexed else None, "adjust": more.frame if more_indexed else None})
    for name in more.names:
        column = more.column(name).set_axis(table.frame.index)
        if name in table and not table.column(name).equals(column):
            raise InputError(f"adjust has a column {name!r} that differs from the data's. Give it another name.")
        table = with_column(table, name, column.array)
    return table
