"""A float32 5.7 is 5.6999998, and must fall on the side of a threshold that 5.7 does."""

import numpy as np
import pandas as pd
import pytest

import pysr
from pysr._data.columns.labels import label_key
from pysr._numeric.float32 import recorded, same_but_for_float32
from tests.helpers import fit, said

RECORDED = np.array([5.6, 5.7, 5.8, 5.9])
WIDENED = float(np.float32(5.7))
# As a float32 is held: itself, widened, and written to a text file with 15 figures or with 8.
HELD = [
    np.float32,
    lambda values: np.float32(values).astype(float),
    lambda values: np.char.mod("%.15g", np.float32(values)).astype(float),
    lambda values: np.char.mod("%.8g", np.float32(values)).astype(float),
]


def trial(cut, dtype="float32"):
    rng = np.random.default_rng(0)
    data = pd.DataFrame({"hba1c": rng.choice(RECORDED, 400), "arm": np.arange(400) % 2})
    return data.assign(y=rng.normal(5 * (data.arm == (data.hba1c >= cut)))).astype({"hba1c": dtype})


@pytest.mark.parametrize("dtype", ["float32", "float64"])
@pytest.mark.parametrize(
    "term",
    [
        "I(hba1c >= 5.7)",
        f"I(hba1c <= {float(np.float32(5.6))})",
        f"I(hba1c >= {WIDENED})",
        "I(hba1c > 5.6)",
        "C(hba1c)",
    ],
)
def test_a_comparison_is_the_same_however_each_side_is_held(term, dtype):
    res = fit(trial(5.7, dtype), f"y ~ {term}")
    for values in (RECORDED, *(held(RECORDED) for held in HELD)):
        assert res.predict({"hba1c": values}).tolist() == [0, 1, 1, 1]


@pytest.mark.parametrize(
    ("first", "second"),
    [
        (0.5, 0.5 - 1e-9),
        (5.7, 5.7 + 1e-8),
        (5.7, 5.6999999),
        (123456790, 123456792),
        (1e15, 999999986991104),
        (1e300, 2e300),
        (234567.12, 234567.125),
        (1234567.2, 1234567.25),
        (500000.1, 500000.09),
    ],
)
def test_numbers_that_are_merely_close_stay_apart(first, second):
    assert not same_but_for_float32(first, second)
    assert not same_but_for_float32(second, first)
    assert label_key(first) != label_key(second)


@pytest.mark.parametrize("held", HELD)
def test_every_decimal_of_up_to_six_figures_is_recovered(held):
    rng = np.random.default_rng(0)
    decimals = np.array([float(f"{rng.integers(-999_999, 999_999)}e{rng.integers(-9, 1)}") for _ in range(1000)])
    assert [recorded(value) for value in held(decimals).tolist()] == decimals.tolist()


@pytest.mark.parametrize("term", ["hba1c", "np.log(hba1c)", "I(1 / hba1c)"])
@pytest.mark.parametrize("cut", RECORDED[1:])
def test_a_trees_printed_cut_sends_recorded_values_the_way_that_it_sends_its_subjects(term, cut):
    res = fit(trial(cut), f"y ~ {term}", pysr.Tree)
    assert res.predict({"hba1c": RECORDED}).tolist() == (cut <= RECORDED).tolist()


def raised(hba1c):
    return hba1c >= 5.7


@pytest.mark.parametrize("dtype", ["float32", "Float32"])
def test_own_code_warns_only_if_widening_changes_its_values(dtype):
    def told(term, data):
        return said(lambda: pysr.SR.from_formula(f"y ~ {term}", data, "arm"))

    data = trial(5.7, dtype)
    assert "a float32 5.7 is 5.6999998" in told("raised(hba1c)", data)
    assert "float32" not in told("raised(hba1c)", data.assign(hba1c=data.hba1c.astype(float).round(1)))
    assert "float32" not in told("np.arcsinh(hba1c - 5.7)", data)


@pytest.mark.parametrize(
    ("term", "cut", "named"),
    [
        ("hba1c", 5.9, "hba1c"),
        ("np.log(hba1c)", 5.9, "hba1c"),
        ("I(1 / hba1c)", 5.7, "hba1c"),
        ("hba1c.fillna(0)", 5.9, "hba1c.fillna(0)"),
    ],
)
def test_a_tree_fitted_to_decimals_counts_the_rows_that_float32_takes_across_its_cut(term, cut, named, tmp_path):
    data = trial(cut, "float64")
    fit(data, f"y ~ {term}", pysr.Tree).save(tmp_path / "rule.json")
    rule = pysr.load(tmp_path / "rule.json")
    for held in HELD:
        new = data.assign(hba1c=held(data.hba1c.to_numpy()))
        with pytest.warns(pysr.DataWarning, match="float32") as caught:
            crossed = (rule.predict(new) != rule.predict(data)).sum()
        assert [str(each.message).partition(" is ")[0] for each in caught] == [f"In {crossed} row(s) {named!r}"]
    assert "float32" in said(lambda: rule.evaluate(new))


def test_a_float32_that_stays_on_its_side_of_the_cut_brings_no_warning():
    res = fit(trial(5.8, "float64"), "y ~ hba1c", pysr.Tree)
    assert "hba1c <= 5.7" in str(res.summary())
    assert not said(lambda: res.predict(trial(5.8)))
