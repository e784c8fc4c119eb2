"""Synthetic trials of two decisions whose truths can be worked out by hand."""

import numpy as np
import pandas as pd

import pysr


def responders(n=600, seed=0):
    """Arm 1 makes a response likelier, 60% against 30%. Responders gain 3, and the others gain (2·a1 − 1)·a2."""
    rng = np.random.default_rng(seed)
    data = pd.DataFrame({"x": rng.normal(size=n), "a1": rng.integers(2, size=n), "s": rng.normal(size=n)})
    data["again"] = rng.random(n) > 0.3 + 0.3 * data["a1"]
    data["a2"] = np.where(data["again"], rng.integers(2, size=n), np.nan)
    second = np.where(data["again"], (2 * data["a1"] - 1) * data["a2"], 3)
    return data.assign(y=second + data["s"] + 0.5 * rng.normal(size=n))


TRUE_VALUES = [0.9, 0.9 - 0.7, 1.8, 1.8 + 0.4]  # of the sequences (0, 0), (0, 1), (1, 0) and (1, 1)


def decisions(first="a1 ~ x", second="a2 ~ a1 + s", model=pysr.OrdinalQ, **options):
    return [pysr.Decision(first, model=model), pysr.Decision(second, **{"when": "again", "model": model} | options)]


def fitted(data, steps=None, outcome="y", **options):
    return pysr.Regime(outcome, steps or decisions(), data, **options).fit(0)


def assert_near(sequences, truths, errors=3.0):
    error = (sequences["value_upper"] - sequences["value"]) / 1.96
    assert (abs(sequences["value"] - truths) < errors * error).all(), sequences
