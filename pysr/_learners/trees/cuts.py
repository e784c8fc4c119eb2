"""Cuts in a covariate's own units, and the thresholds on the scaled column that stand for them."""

import math
from collections.abc import Iterator

import numpy as np

from pysr._sample.sample import Sample
from pysr._sample.scaling import Scaling

DECIMALS = 10  # to which a sample's Z is rounded
_DIGITS = 17  # enough to write any float


def round_numbers(low: float, high: float, size: float) -> Iterator[list[float]]:
    """Yield numbers in and beside [low, high], the roundest first: multiples of ..., 10, 5, 1, 0.5, ...

    The first step is above `size`. The numbers of one step come nearest the middle first.
    """
    middle, top = (low + high) / 2, math.floor(math.log10(size)) + 1
    for power in range(top, top - _DIGITS - 1, -1):
        for unit in (5, 1):
            step = unit * 10.0**power
            multiples = {whole(value / step) for value in (low, middle, high) for whole in (math.floor, math.ceil)}
            # Read from text, so that 3 tenths is the float that a user gets by typing 0.3.
            numbers = [float(f"{unit * multiple}e{power}") for multiple in sorted(multiples)]
            yield sorted(numbers, key=lambda number: abs(number - middle))


def scaled(scaling: Scaling, column: int, cut: float) -> float:
    """Scale a cut by the very operations that scale a subject, so that one who sits on it stays on it."""
    return float((cut - scaling.centre[column]) * scaling.gain[column])


def threshold_of(sample: Sample, column: int, cut: float) -> float:
    """Return the threshold that sends x ≤ cut left, whether or not the scaled x has been rounded."""
    exact = scaled(sample.scaling, column, cut)
    raised = max(exact, float(np.round(exact, DECIMALS)))
    x = sample.X[:, column]
    room = scaled(sample.scaling, column, x.min(where=x > cut, initial=np.inf)) - exact
    # Beside a wild outlier the tenth decimal is no longer small, and predictions come first.
    harmless = raised - exact < 1e-3 * room and cut_of(sample.scaling, column, raised) == cut
    return raised if harmless else exact


def cut_of(scaling: Scaling, column: int, threshold: float) -> float:
    """Return the shortest number that a threshold stands for."""
    near = float(scaling.centre[column] + threshold / scaling.gain[column])
    for cut in (0.0, *(float(f"{near:.{digits}g}") for digits in range(1, _DIGITS))):
        exact = scaled(scaling, column, cut)
        if threshold in (exact, max(exact, np.round(exact, DECIMALS))):
            return cut
    return near
