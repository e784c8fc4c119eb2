"""A float32 5.7 is 5.6999998, and must fall on the side of a threshold that 5.7 does."""

import warnings

import numpy as np
import pandas as pd
import pytest

import pysr
from pysr._numeric.float32 import same_but_for_float32
from tests.helpers import fit, said

RECORDED = np.array([5.6, 5.7, 5.8, 5.9])
WIDENED = float(np.float32(5.7))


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
    for values in (RECORDED, np.float32(RECORDED), np.float32(RECORDED).astype(float)):
        assert res.predict({"hba1c": values}).tolist() == [0, 1, 1, 1]


@pytest.mark.parametrize(
    ("first", "second"), [(0.5, 0.5 - 1e-9), (5.7, 5.7 + 1e-8), (123456790, 123456792), (1e300, 2e300)]
)
def test_numbers_that_are_merely_close_stay_apart(first, second):
    assert not same_but_for_float32(first, second)
    assert not same_but_for_float32(second, first)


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


@pytest.mark.parametrize("term", ["hba1c", "np.log(hba1c)", "I(1 / hba1c)"])
@pytest.mark.parametrize("cut", RECORDED[1:])
def test_a_tree_fitted_to_decimals_warns_just_when_float32_crosses_its_cut(term, cut, tmp_path):
    data = trial(cut, "float64")
    fit(data, f"y ~ {term}", pysr.Tree).save(tmp_path / "rule.json")
    rule, new = pysr.load(tmp_path / "rule.json"), data.astype({"hba1c": "float32"})
    with warnings.catch_warnings(action="ignore"):
        crossed = (rule.predict(new) != rule.predict(data)).sum()
    for text in (said(lambda: rule.predict(new)), said(lambda: rule.evaluate(new))):
        assert (f"In {crossed} row(s) 'hba1c' is" in text) if crossed else "float32" not in text
    assert "float32" not in said(lambda: rule.predict(data))
