"""How a model read its data, so that new subjects can be read in the same way, also by a saved rule."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from pysr._data.formulas.expressions import parse, unknown_part
from pysr._data.formulas.factors import Factor
from pysr._data.formulas.parsing import Terms
from pysr._data.trial import Trial
from pysr._types import Floats
from .inputs import names_several
from .propensities import by_arm, names_in_arm_order
from .roles import Roles


@dataclass(frozen=True)
class Recipe:
    """`names` maps each role in use to its column. Options that are `unknown` must be given anew for new subjects.

    `outcome` is a formula's left side, and `strata` the columns that were crossed. The `costs` and the known
    propensities, as `probabilities` or as `probability_columns`, are in the arms' order. Otherwise the propensity comes
    from the `estimator`, or without one from the arms' shares. `origins` is as in `Terms`.
    """

    names: dict[str, str]
    unknown: tuple[str, ...]
    missing: str
    outcome: Factor | None
    strata: tuple[str, ...]
    costs: Floats | None
    risk_is_harm: bool
    adjust: Terms | None
    estimator: Any
    probabilities: Floats | None
    probability_columns: tuple[str, ...]
    origins: Mapping[str, str] = field(default_factory=dict)

    @classmethod
    def of(cls, roles: Roles, trial: Trial, arms: tuple[Any, ...]) -> "Recipe":
        inputs, propensity = roles.inputs, trial.design.propensity
        columns, is_known = names_in_arm_order(inputs.propensity, arms), isinstance(propensity, np.ndarray)
        is_by_arm = is_known and not columns and by_arm(inputs.propensity)
        unknown = sorted(roles.names.keys() - roles.findable())
        if is_known and not columns and not is_by_arm:
            unknown.append("propensity")
        return cls(
            names=roles.names,
            unknown=tuple(unknown),
            missing=inputs.missing,
            outcome=roles.outcome_factor,
            strata=tuple(inputs.strata) if names_several(inputs.strata) else (),
            costs=None if roles.costs is None else trial.arm_costs,
            risk_is_harm=trial.arm_costs is None,
            adjust=inputs.adjust.terms if inputs.adjust else None,
            estimator=None if is_known else propensity,
            probabilities=propensity[0].copy() if is_by_arm else None,
            probability_columns=columns,
            origins=inputs.terms.origins,
        )

    def without_code(self) -> "Recipe":
        """Forget the user's own functions and classifier, which a file cannot hold."""
        recipe = self
        if self.outcome is not None and unknown_part(parse(self.outcome.code)):
            recipe = replace(recipe, outcome=None, unknown=(*recipe.unknown, "endog"))
        if self.adjust is not None and any(unknown_part(parse(code)) for code in self.adjust.codes):
            recipe = replace(recipe, adjust=None, unknown=(*recipe.unknown, "adjust"))
        if not isinstance(self.estimator, str | None):
            recipe = replace(recipe, estimator=None, unknown=(*recipe.unknown, "propensity"))
        return recipe
