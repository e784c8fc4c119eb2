"""The user's own code treats text, integers, booleans and ordered categories as they were meant, or pysr says so."""

from functools import partial

import numpy as np
import pandas as pd
import pytest

import pysr
from tests.helpers import said
from tests.inputs.test_formulas import DATA


def model(formula, data=DATA):
    """A formula finds functions in the module that calls from_formula."""
    return pysr.SR.from_formula(formula, data, "arm", lam=1e-3)


def high(z):
    return np.where(z > 1.5, 1, 0)


def at_least(g, level):
    return g >= level


def marking_gaps(g):
    return pd.Categorical(g.fillna("unknown"))


def graded(levels=("low", "mid", "high")):
    return DATA.assign(g=pd.Categorical.from_codes((DATA.k - 1).mask(DATA.index < 9, -1), list(levels), ordered=True))


@pytest.mark.parametrize("levels", [["low", "mid", "high"], ["5", "10", "20"]], ids=str)
@pytest.mark.parametrize(
    "term",
    [
        "at_least(g, {1!r})",
        "g.ge({1!r})",
        "I(g >= {1!r})",
        "I({0!r} < g)",
        "I(g.fillna({2!r}) >= {1!r})",
        "g.fillna({2!r}).ge({1!r})",
    ],
)
def test_own_code_compares_an_ordered_categorical_in_its_order(levels, term):
    data, fills = graded(levels), "fillna" in term
    truth = (data.k > 1) | data.g.isna()
    res = model(f"y ~ {term.format(*levels)}", data.assign(y=data.y + data.arm * np.where(truth, 3, -3))).fit(0)
    np.testing.assert_array_equal(res.model._problem.trial.X[:, 0], truth[data.g.notna() | fills])
    assert res.predict({"g": levels[::-1]}).tolist() == [1, 1, 0]
    assert not fills or res.predict({"g": [None]}).item() == 1


def test_own_code_may_treat_an_ordered_categorical_as_plain_text():
    data, scores = graded(), {"low": 1, "mid": 2, "high": 3}
    X = pysr.SR.from_formula("y ~ g.map(scores) + np.arcsinh(g.map(scores) * 2)", data, "arm")._problem.trial.X
    wanted = data.g.dropna().astype(str).map(scores)
    np.testing.assert_allclose(X, np.column_stack([wanted, np.arcsinh(2 * wanted)]))
    assert model("y ~ marking_gaps(g)", data)._problem.trial.X.shape == (len(data), 4)


@pytest.mark.parametrize("term", ["at_least(g, 'medium')", "g.fillna('none').ge('mid')"])
def test_an_ordered_categorical_is_never_compared_by_the_alphabet(term):
    with pytest.raises(pysr.InputError, match="only with its own categories"):
        model(f"y ~ {term}", graded())


def is_first(g):
    return g == "1"


@pytest.mark.parametrize(
    "formula",
    [
        "y ~ a + is_first(g)",
        "y ~ I(1e7 + a + is_first(g))",
        "y ~ I(a * is_first(g) + b)",
        "y ~ g.replace('1', '2')",
        "y + is_first(g) ~ a",
    ],
)
def test_own_code_that_was_written_for_text_warns_that_it_gets_numbers(formula):
    data = DATA.assign(g=DATA.k.astype(str).mask(DATA.index == 0))
    with pytest.warns(pysr.DataWarning, match="was given 'g' as numbers.*astype"):
        model(formula, data)
    assert "as numbers" not in said(lambda: model(formula, data.astype({"g": "category"})))


@pytest.mark.parametrize("term", ["np.arcsinh(g)", "high(g)", "g.isin(['1'])", "g.isin([1])", "g.astype(float)"])
def test_own_code_that_was_written_for_numbers_is_not_warned_of(term):
    assert "was given" not in said(lambda: model(f"y ~ a + {term}", DATA.assign(g=DATA.k.astype(str))))


@pytest.mark.parametrize(("dtype", "text"), [(int, "1"), ("Int64", "1"), ("int8", "1"), (bool, "True")])
def test_own_code_that_writes_integers_or_booleans_as_text_warns_that_it_gets_floats(dtype, text):
    data = DATA.assign(g=(DATA.k == 1).astype(dtype))
    formula = f"y ~ I(g.astype(str).isin(['{text}']) | (a > 1.5))"
    with pytest.warns(pysr.DataWarning, match="was given 'g' as floats.*astype"):
        model(formula, data)
    mended = model(formula, data.astype({"g": "category"}))._problem.trial
    np.testing.assert_array_equal(mended.X[:, 0], (DATA.k == 1) | (DATA.a > 1.5))


@pytest.mark.parametrize(
    "term", ["np.arcsinh(k)", "high(k)", "k.astype(str)", "k.map({1: 0, 2: 5, 3: 1})", "k.pow(0.3)"]
)
def test_own_code_that_treats_integers_as_floats_is_not_warned_of(term):
    assert "was given" not in said(lambda: model(f"y ~ a + {term}", DATA.astype({"k": "int8"})))


def grade(a):
    return np.where(a > 1.8, "high", "low")


def test_the_categories_of_own_code_can_be_compared_in_a_single_new_row():
    data = DATA.assign(y=5.0 * (DATA.arm == (DATA.a > 1.8)) + DATA.b)
    res = model("y ~ I(grade(a) == 'high')", data).fit(random_state=0)
    assert [res.predict(pd.DataFrame({"a": [a]})).iloc[0] for a in (1.2, 1.9)] == [0, 1]
    with pytest.raises(pysr.InputError, match="'hihg' is not among the categories"):
        model("y ~ I(grade(a) == 'hihg')", data)


@pytest.mark.parametrize("wanted", [["1"], [1], ["1", "other"]], ids=str)
def test_isin_finds_text_that_was_read_as_numbers(wanted):
    data = DATA.assign(g=np.where(DATA.k == 1, "1", "2"))
    trial = model(f"y ~ I(g.isin({wanted}) | (a > 1.5))", data)._problem.data.trial
    np.testing.assert_array_equal(trial.X[:, 0], (DATA.k == 1) | (DATA.a > 1.5))


def partly_graded(k):
    return k.map({1: "high", 2: "low"})


@pytest.mark.parametrize("comparison", ["== 'low'", "!= 'low'", "== 'high'"])
def test_a_row_that_own_code_gives_no_category_equals_none(comparison):
    X = model(f"y ~ I(partly_graded(k) {comparison})")._problem.trial.X
    wanted = {"== 'low'": DATA.k == 2, "!= 'low'": DATA.k != 2, "== 'high'": DATA.k == 1}
    np.testing.assert_array_equal(X[:, 0], wanted[comparison])


def either_of(first, second):
    return first + second


def both_of(first, second):
    return first & second


def in_cell(first, second):
    return (first.astype(str) + second.astype(str)).isin(["11", "22"])


@pytest.mark.parametrize(("term", "names"), [("either_of(p, q)", "'p'.* 'q'"), ("in_cell(k, m)", "'k'.* 'm'")])
def test_own_code_that_needs_two_columns_as_they_were_written_warns(term, names):
    data = DATA.assign(p=DATA.a > 1.5, q=DATA.b > 1.5, m=DATA.k[::-1].to_numpy())
    with pytest.warns(pysr.DataWarning, match=f"was given {names} as floats"):
        model(f"y ~ c + {term}", data)


def test_own_code_that_fails_on_floats_is_told_why_it_got_them():
    with pytest.raises(pysr.InputError, match=r"gets integers and booleans as floats.*astype\(bool\)"):
        model("y ~ both_of(p, q)", DATA.assign(p=DATA.a > 1.5, q=DATA.b > 1.5))


@pytest.mark.parametrize("levels", [[16, 14, 12], ["16", "14", "12"]], ids=str)
def test_comparing_categories_whose_order_is_not_their_size_warns(levels):
    formula = f"y ~ I(g >= {levels[1]!r})"
    assert "has two meanings" in said(lambda: model(formula, graded(levels)))
    assert "has two meanings" not in said(lambda: model(formula, graded(levels[::-1])))
    assert "has two meanings" not in said(lambda: model(formula.replace(">=", "=="), graded(levels)))


def banded(a, labels):
    return pd.cut(a, [0, 1.3, 1.6, 3], labels=labels)


@pytest.mark.parametrize(
    "term",
    [
        "I(g.fillna(16) >= 14)",
        "I(C(g) >= 14)",
        "at_least(g, 14)",
        "g.ge(14)",
        "I(banded(a, {}) >= 14)",
        "I(banded(z.fillna(1), {}) >= 14)",
        "I(banded(1.5 + center(a), {}) >= 14)",
        "I(pd.cut(a, [0, 1.3, 1.6, 3], labels={}) >= 14)",
    ],
)
def test_such_categories_are_found_wherever_they_are_compared(term):
    for levels, is_doubtful in (([16, 14, 12], True), ([12, 14, 16], False)):
        found = said(partial(model, f"y ~ {term.format(levels)}", graded(levels)))
        assert ("has two meanings" in found) == is_doubtful


@pytest.mark.parametrize(
    ("term", "levels"), [("np.maximum(g, 14)", [16, 14, 12]), ("I(g > 0)", ["yes", "no", "n"])], ids=str
)
def test_they_are_also_found_in_a_maximum_and_as_answers(term, levels):
    assert "has two meanings" in said(lambda: model(f"y ~ {term}", graded(levels)))
    assert "has two meanings" not in said(lambda: model(f"y ~ {term}", graded(levels[::-1])))


def at_most(g, level):
    return g <= level


def number_at_least(g, level):
    return g.astype(float) >= level


def at_an_end(g):
    return (g < 2) | (g > 3)


def starts_with_a(g):
    return g.str.startswith("a", na=False)


@pytest.mark.parametrize(
    ("term", "levels"),
    [
        ("at_least(g, 2)", [1, 2, 3]),
        ("at_an_end(g)", [2, 3, 4]),
        ("number_at_least(g, 5)", ["2", "5", "10"]),
        ("at_least(g, 'mid')", ["low", "mid", "high"]),
        ("at_most(g, 'mid')", ["low", "mid", "high"]),
        ("starts_with_a(g)", ["absent", "mild", "severe"]),
    ],
    ids=str,
)
@pytest.mark.parametrize("formula", ["y ~ a + {}", "{} ~ a"])
def test_a_missing_category_that_own_code_compares_is_missing_and_not_a_no(formula, term, levels):
    data = graded(levels)
    assert model(formula.format(term), data).nobs == data.g.notna().sum() < len(data)


def none_if_missing(g):
    return g.astype(float).fillna(0).astype(int)


def test_own_code_that_fills_a_missing_category_keeps_its_rows():
    assert model("y ~ none_if_missing(g)", graded([0, 1, 2])).nobs == len(DATA)


def test_digits_compare_by_size_whatever_categories_are_unused():
    data = graded(["1", "2", "3"])
    trial = model("y ~ I(g >= 2)", data.assign(g=data.g.cat.add_categories("X")))._problem.trial
    np.testing.assert_array_equal(trial.X[:, 0], data.k[data.g.notna()] >= 2)


@pytest.mark.parametrize(("left", "warns"), [("I(y > y.median())", True), ("high(y)", False), ("center(y)", False)])
def test_an_outcome_that_new_subjects_would_redefine_warns(left, warns):
    res = model(f"{left} ~ a").fit(random_state=0)
    assert ("depends on the other rows" in said(lambda: res.evaluate(DATA.assign(y=DATA.b, a=DATA.c)))) == warns


def test_a_new_outcome_that_has_no_place_in_the_order_is_refused():
    res = model("I(g >= 'mid') ~ a", graded()).fit(random_state=0)
    with pytest.raises(pysr.InputError, match="only with its own categories"):
        res.evaluate(graded(["low", "mid", "severe"]).assign(a=DATA.a + 0.01))


def staged(g, a):
    return pd.cut(a + 0.3 * (g == "high"), [0, 1.4, 1.8, 3], labels=[1, 2, 3])


@pytest.mark.parametrize("dtype", [None, str, object], ids=str)
@pytest.mark.parametrize(("term", "width"), [("staged(g, a)", 3), ("g.map({'low': 1, 'mid': 2, 'high': 5})", 1)])
def test_own_code_gives_categories_or_numbers_however_its_text_is_held(term, width, dtype):
    data = graded().dropna(subset="g")
    X = model(f"y ~ {term}", data.astype({"g": dtype}) if dtype else data)._problem.trial.X
    assert X.shape[1] == width


def pooled(site):
    return site.where(site != 3, 2)


@pytest.mark.parametrize(
    ("term", "is_noted"), [("pooled(site)", True), ("C(pooled(site))", False), ("pooled(k)", False)]
)
def test_codes_that_own_code_turns_into_amounts_are_noted(term, is_noted):
    res = model(f"y ~ {term}", DATA.assign(site=DATA.k.astype("category"))).fit(random_state=0)
    assert ("read as amounts" in " ".join(str(res.summary()).split())) == is_noted


def test_own_code_that_was_written_for_untidy_labels_warns():
    data = DATA.assign(g=DATA.k.map({1: "low ", 2: "mid", 3: "high"}))
    assert "tidied labels, though the data hold text such as 'low '" in said(
        lambda: model("y ~ g.isin(['low ', 'mid'])", data)
    )
    assert "tidied" not in said(lambda: model("y ~ g.isin(['high'])", data))


def as_codes(g):
    return g.astype("category").cat.codes


@pytest.mark.parametrize("term", ["I(a > a.quantile(0.95))", "a.clip(upper=a.quantile(0.99))", "as_codes(rare)"])
def test_a_term_that_depends_on_other_rows_is_refused_in_any_order_of_the_rows(term):
    data = DATA.assign(a=DATA.a.round(1), rare=np.where(DATA.index % 10, "no", "yes"))
    data.loc[0, "a"] = 2.1
    for seed in range(8):
        with pytest.raises(pysr.InputError, match="depends on the other rows"):
            model(f"y ~ {term}", data.sample(frac=1, random_state=seed))


def test_a_term_that_gives_words_where_numbers_are_needed_is_named():
    with pytest.raises(pysr.InputError, match="cannot be computed"):
        model("y ~ np.where(high(k), 'hi', 'lo')")
