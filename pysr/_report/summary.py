"""The tables of a summary, and how their numbers are written."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

WIDTH = 80
WIDEST_CELL = 32


@dataclass(frozen=True)
class Block:
    """A table of text. Without a header it is a list of facts. `text` is prose that follows it."""

    title: str
    header: Sequence[str] | None
    rows: Sequence[Sequence[str]]
    text: str = ""
    widest: int = WIDEST_CELL  # of the first column, past which it wraps


def digits_for(*values: float) -> int:
    """Return the decimals that show the smallest non-zero value to about three figures."""
    sizes = [abs(value) for value in values if math.isfinite(value) and value]
    return max(0, 2 - math.floor(math.log10(min(sizes)))) if sizes else 3


def fixed(value: float, digits: int) -> str:
    if math.isnan(value):
        return "-"
    return f"{value:.3g}" if digits > 8 or abs(value) >= 1e10 else f"{value:z.{digits}f}"


def beside_limit(value: float, limit: float) -> str:
    """Write three figures, or as many as the limit has, so that rounding takes no value over it."""
    figures = max(3, len(f"{limit:g}".partition("e")[0].replace(".", "").lstrip("-0")))
    rounded = float(f"{value:.{figures}g}")
    return f"{rounded:g}"  # 1250, and not 1.25e+03


def with_limits(bounds: Iterable[float], digits: int) -> str:
    """Write an estimate and its two limits, as beside a forest plot."""
    return "{} ({} to {})".format(*(fixed(value, digits) for value in bounds))


def interval(lower: float, upper: float, digits: int) -> str:
    return f"[{fixed(lower, digits)}, {fixed(upper, digits)}]"


def percent(share: float) -> str:
    return f"{100 * share:.4g}%"
