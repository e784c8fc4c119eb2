"""Read ``risk={arm: amount}``: a cost that the arm fixes."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .._checks import number
from .._errors import InputError, listing, show
from .._types import Floats
from .arms import find_arm


def costs_in_arm_order(amounts: Mapping[Any, Any], arms: Sequence[Any]) -> Floats:
    costs = np.full(len(arms), np.nan)
    for label, amount in amounts.items():
        k = find_arm(label, arms, "risk")
        if not np.isnan(costs[k]):
            raise InputError(f"risk names the arm {show(arms[k])} twice. Give each arm one amount.")
        costs[k] = number(f"risk[{show(label)}]", amount)
    if absent := [arm for arm, cost in zip(arms, costs, strict=True) if np.isnan(cost)]:
        raise InputError(f"risk has no amount for the arm {listing(absent)}. Give every arm one, with 0 if it is free.")
    return costs
