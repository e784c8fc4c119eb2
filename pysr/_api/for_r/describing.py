"""What R keeps of a fitted rule."""

from typing import Any

from pysr._api.results.base import record_of
from pysr._api.results.evaluation import Evaluation
from pysr._api.results.r_tables import evaluation_tables, rule_tables
from pysr._api.results.rule import FittedRule, as_json
from pysr._data.formulas.expressions import columns_in
from pysr._report import opening, output
from pysr._report.names import PLAIN, Names
from pysr._report.record import Record


def describe(rule: FittedRule, evaluation: Evaluation | None, names: Names = PLAIN) -> dict[str, Any]:
    record, judged = record_of(rule), None if evaluation is None else record_of(evaluation)
    return {
        "tables": rule_tables(rule) | evaluation_tables(evaluation, with_errors=True),
        "rule": as_json(rule, evaluation),
        "text": rule.summary(False, evaluation).as_text(),
        "opening": output.as_summary([opening.of_rule(record, rule.importance.to_numpy(), judged)]).as_text(),
        "model": record.model,
        "goal": str(record.goal),
        "measure": names.measure(record.goal),
        "benefit": names.benefit(record.goal),
        "method": record.method,
        "treatment": record.treatment,
        "order": list(map(str, rule.order)),
        "arms": [arm if isinstance(arm, int | float) else str(arm) for arm in rule.order],
        "assigned": record.assigned.tolist(),
        "covariates": rule.covariates,
        "variables": [each.name for each in record.encoding.variables_of(range(len(record.encoding.terms)))],
        "nobs": rule.nobs,
        "seed": rule.random_state,
    }


def columns_read(record: Record) -> list[str]:
    """Name every column that a saved rule's evaluation may read."""
    recipe, names = record.recipe, [each.name for each in record.encoding.variables]
    names += [*recipe.names.values(), *recipe.strata, *recipe.probability_columns]
    names += recipe.adjust.names if recipe.adjust else []
    return names + columns_in(recipe.outcome.code if recipe.outcome else "0")
