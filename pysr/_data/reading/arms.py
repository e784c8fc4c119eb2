"""Put the arms in order, and match the treatment column and any costs to them."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from pysr._data.columns.labels import NUMBER, Coded, label_key, plain
from pysr._data.columns.numbers import as_number
from pysr._data.formulas.ordered_text import is_ordered
from pysr._limits import MAX_ARMS
from pysr._messages.checks import number
from pysr._messages.errors import DataWarning, InputError, Note, listing, show
from pysr._messages.wording import either
from pysr._types import Floats


def order_arms(treatment: pd.Series, found: Coded, order: Any, notes: list[Note]) -> Coded:
    """Return each subject's arm as a position in the order, reference first."""
    name, found = treatment.name, found.without_unused()
    _check_arm_count(name, found)
    labels = _default_order(treatment, found, notes) if order is None else _read_order(order)
    if unlisted := found.outside(labels):
        raise InputError(
            f"The treatment {name!r} has the arm {listing(unlisted)}, which is missing from the order "
            f"[{listing(labels, MAX_ARMS)}]. Add it to order=, or correct or drop those rows."
        )
    arms = found.recoded(labels)
    if empty := [label for k, label in enumerate(labels) if not (arms.codes == k).any()]:
        raise InputError(
            f"The order lists the arm {listing(empty)}, but no usable row of {name!r} has it. "
            "Supply subjects who were given it, or fit the model without that arm in order=."
        )
    return arms


def find_arm(label: Any, arms: Sequence[Any], what: str) -> int:
    keys = [label_key(arm) for arm in arms]
    if label_key(label) not in keys:
        raise InputError(f"{what} names the arm {show(label)}, but the arms are {listing(arms, MAX_ARMS)}.")
    return keys.index(label_key(label))


def _check_arm_count(name: object, found: Coded) -> None:
    count = len(found.levels)
    if count < 2:
        raise InputError(
            f"The treatment {name!r} has a single arm, {listing(found.levels)}. A rule needs at least two arms."
        )
    if infinite := [level for level in found.levels if as_number(level) in (np.inf, -np.inf)]:
        raise InputError(f"The treatment {name!r} holds an infinite value, {listing(infinite)}. Correct those rows.")
    if count > MAX_ARMS or (count > 6 and 3 * count > len(found)):
        raise InputError(
            f"The treatment {name!r} has {count:,} distinct values in {len(found):,} rows, such as "
            f"{listing(found.levels[:3])}, so it looks like a continuous dose. pysr takes up to {MAX_ARMS} arms, each "
            "given to several subjects. Cut the dose into a few ordered arms, for example with "
            + either("pandas.cut.", "cut(dose, breaks, ordered_result = TRUE).")
        )


def _read_order(order: Any) -> list[Any]:
    if isinstance(order, str | set | frozenset | dict) or not np.iterable(order):
        raise InputError(f"order must be a list of arm labels, reference first, not {show(order)}.")
    labels = [plain(label) for label in order]
    keys = [label_key(label) for label in labels]
    if repeated := [label for label, key in zip(labels, keys, strict=True) if keys.count(key) > 1]:
        raise InputError(f"order names one arm twice: {listing(repeated)}. List each arm once.")
    return labels


def _default_order(treatment: pd.Series, found: Coded, notes: list[Note]) -> list[Any]:
    if is_ordered(treatment):
        declared = {label_key(label): plain(label) for label in treatment.dtype.categories}
        present = {label_key(level): level for level in found.levels}
        if unused := [label for key, label in declared.items() if key not in present]:
            notes.append(Note(f"The arms leave out {listing(unused)}, which no usable row has."))
        return [present[key] for key in declared if key in present]
    if all(NUMBER.fullmatch(label_key(level)) for level in found.levels):
        as_written = all(isinstance(level, str | bool) for level in found.levels)
        ascending = [level if as_written else plain(as_number(level)) for level in found.levels]
        return _declared_order(treatment, ascending, notes)
    raise InputError(
        f"The treatment {treatment.name!r} has text labels ({listing(found.levels, MAX_ARMS)}), whose order cannot be "
        f"guessed. Pass {either('order=[...]', 'order = c(...)')} with the reference arm first, or use an ordered "
        + either("categorical.", "factor.")
    )


def _declared_order(treatment: pd.Series, ascending: list[Any], notes: list[Note]) -> list[Any]:
    """Follow an unordered categorical's categories, unless they are only numbers sorted as text."""
    if not isinstance(treatment.dtype, pd.CategoricalDtype):
        return ascending
    categories = list(treatment.dtype.categories)
    present = {label_key(label): label for label in ascending}
    declared = [present[key] for key in dict.fromkeys(map(label_key, categories)) if key in present]
    if declared == ascending:
        return ascending
    start, advice = f"The arms of {treatment.name!r} are in", "Pass order= for another order."
    spellings = ([str(each) for each in categories], [str(plain(each)) for each in categories])
    if any(texts == sorted(texts) for texts in spellings):
        notes.append(Note(f"{start} numerical order, because its categories are merely alphabetical. {advice}"))
        return ascending
    text = f"{start} the order of its categories, {listing(declared, MAX_ARMS)}, reference first. {advice}"
    notes.append(Note(text, None if declared == ascending[::-1] else DataWarning))
    return declared


def costs_in_arm_order(amounts: Mapping[Any, Any], arms: Sequence[Any]) -> Floats:
    """Read ``risk={arm: amount}``."""
    costs = np.full(len(arms), np.nan)
    for label, amount in amounts.items():
        k = find_arm(label, arms, "risk")
        if not np.isnan(costs[k]):
            raise InputError(f"risk names the arm {show(arms[k])} twice. Give each arm one amount.")
        costs[k] = number(f"risk[{show(label)}]", amount)
    if absent := [arm for arm, cost in zip(arms, costs, strict=True) if np.isnan(cost)]:
        raise InputError(f"risk has no amount for the arm {listing(absent)}. Give every arm one, with 0 if it is free.")
    return costs


def costs_in_column(risk: Floats, arms: Coded) -> Floats | None:
    """Return each arm's cost, if the arm fixes the risk. One value on every arm is a harm that was never seen."""
    costs, known = np.full(len(arms.levels), np.nan), ~np.isnan(risk)
    costs[arms.codes[known]] = risk[known]
    return costs if np.array_equal(costs[arms.codes[known]], risk[known]) and np.ptp(costs) > 0 else None
