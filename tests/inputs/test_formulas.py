"""A formula means what it says, or is refused."""

import logging

import numpy as np
import pandas as pd
import pytest

import pysr
from pysr._data.formulas.expressions import Evaluator, parse
from pysr._data.grids import slice_through

rng = np.random.default_rng(0)
DATA = pd.DataFrame(rng.uniform(1, 2, (90, 5)), columns=list("abczy"))
DATA = DATA.assign(arm=np.arange(90) % 2, site=rng.choice(["n", "s", None], 90), k=rng.integers(1, 4, 90))
DATA.loc[:19, "z"] = np.nan
FILLED, GAP = DATA.z.fillna(0), DATA.z.isna()


def fill(z):
    return np.where(np.isnan(z), 0, z)


def fill_with_mean(z):
    return z.fillna(z.mean())


def high(z):
    return np.where(z > 1.5, 1, 0)


def fill_one_compare_other(a, z):
    return a.fillna(0) + (z > 1.5)


def model(formula, data=DATA, **options):
    return pysr.SR.from_formula(formula, data, "arm", lam=1e-3, **options)


@pytest.mark.parametrize("left", ["y - a", "y + a", "100 * (y - a) / a", "-y", "y^2 - a**2", "-y^2", "y - 1"])
def test_the_left_side_is_arithmetic(left):
    np.testing.assert_allclose(model(f"{left} ~ b")._problem.data.trial.outcome, DATA.eval(left.replace("^", "**")))


@pytest.mark.filterwarnings("error")
def test_a_change_score_takes_awkward_names_and_its_baseline_as_a_covariate():
    data = DATA.rename(columns={"y": "week.12", "a": "at entry"})
    np.testing.assert_allclose(
        model("week.12 - `at entry` ~ `at entry`", data)._problem.data.trial.outcome, DATA.y - DATA.a
    )


@pytest.mark.parametrize(
    ("term", "expected", "saves"),
    [
        ("maximum(a, b, c)", DATA[list("abc")].max(axis=1), True),
        ("np.where(np.isnan(z), 0, z)", FILLED, True),
        ("z.fillna(0)", FILLED, True),
        ("np.nan_to_num(z, nan=3)", DATA.z.fillna(3), True),
        ("z.isna()", GAP, True),
        ("pd.notna(z)", ~GAP, True),
        ("site.isna()", DATA.site.isna(), True),
        ("I(site.fillna('u') == 'n')", DATA.site == "n", True),
        ("np.fmax(z, a, b)", DATA[list("zab")].max(axis=1), True),
        ("center(z).fillna(0)", (DATA.z - DATA.z.mean()).fillna(0), True),
        ("fill(z)", FILLED, False),
        ("z.where(z.notna(), 0)", FILLED, False),
        ("np.hypot(z.fillna(0), a)", np.hypot(FILLED, DATA.a), False),
        ("np.nanmax([z, a], axis=0)", np.fmax(DATA.z, DATA.a), False),
    ],
)
@pytest.mark.filterwarnings("ignore::pysr.DataWarning")
def test_a_term_with_a_value_in_every_row_keeps_them_all(term, expected, saves, tmp_path):
    built = model(f"y ~ {term}")
    np.testing.assert_allclose(built._problem.data.trial.X[:, 0], expected, atol=1e-12)
    np.testing.assert_allclose(
        built._problem.data.encoding.encode({n: v[:1] for n, v in built._problem.data.covariates.items()}, 1)[0],
        expected[0],
    )
    res = built.fit(0)
    assert res.predict(DATA).notna().all()
    if saves:
        res.save(tmp_path / "rule.json")
        assert pysr.load(tmp_path / "rule.json").predict(DATA).equals(res.predict(DATA))


@pytest.mark.parametrize("term", ["high(z)", "fill(z > 1.5)", "I((z > 1.5).astype(int))", "np.fmax(z > 1.5, 0)"])
@pytest.mark.filterwarnings("ignore::pysr.DataWarning")
def test_a_comparison_does_not_turn_a_gap_into_a_value(term):
    assert model(f"y ~ {term}").nobs == 70


@pytest.mark.parametrize(
    ("right", "message"),
    [("a - b", r"I\(a - b\)"), ("a / b", r"I\(a / b\)"), ("fill_one_compare_other(a, z)", "comparison with NaN")],
)
def test_what_may_not_be_meant_draws_a_warning(right, message):
    with pytest.warns(pysr.DataWarning, match=message):
        model(f"y ~ {right}")


@pytest.mark.parametrize(
    ("right", "labels"),
    [
        ("(a + b + c)^2 - b:a", ["a", "b", "c", "a:c", "b:c"]),
        ("factor(k) / a", ["factor(k)", "factor(k):a"]),
        ("a %in% as.factor(k)", ["a:as.factor(k)"]),
        ("0 + . - arm - z - site - k", ["a", "b", "c"]),
    ],
)
def test_terms_expand_as_in_r(right, labels):
    assert model(f"y ~ {right}")._problem.data.encoding.term_labels == labels


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        *((f"y ~ {term}", "spare") for term in ["log(a, b)", "np.hypot(a, b, c)", "np.around(a, 1, b)", "I(a, b)"]),
        ("y ~ np.nan_to_num(z, 5)", "spare"),
        ("y ~ z.fillna(z.mean())", "other rows"),
        ("y ~ fill_with_mean(a)", "other rows"),
        ("Surv(y, k) ~ a", "event="),
        *((f"y ~ a {rest}", "groups=") for rest in ["| k", "+ (1 | k)", "+ cluster(k)"]),
        ("y ~ a + strata(k)", "strata="),
        ("y ~ a + offset(b)", "Subtract"),
        ("y ~ a^2", r"I\(x\*\*2\)"),
        ("y ~ a / 10", r"I\(x / 10\)"),
    ],
)
def test_a_refusal_names_what_to_write(formula, message):
    with pytest.raises(pysr.InputError, match=message):
        model(formula)


@pytest.mark.parametrize(
    ("name", "hint"), [("cluster", "groups="), ("na.action", "missing="), ("seed", "random_state")]
)
def test_another_package_s_option_names_ours(name, hint):
    with pytest.raises(TypeError, match=hint):
        model("y ~ a", **{name: 1})


def test_saved_code_with_a_spare_argument_keeps_its_old_meaning():
    columns = {name: DATA[name].to_numpy() for name in "abc"}
    values = Evaluator(columns, {}, None)(parse("maximum(Q('a'), Q('b'), Q('c'))"))
    np.testing.assert_array_equal(values, np.maximum(DATA.a, DATA.b))


@pytest.mark.parametrize("right", ["(.)**2", "(.)^3", ".*.", ".:.:.", "*".join(f"v{j}" for j in range(40))])
def test_too_many_interactions_are_refused_before_they_are_expanded(right):
    wide = pd.DataFrame(np.zeros((90, 500))).add_prefix("v").assign(y=DATA.y, arm=DATA.arm)
    with pytest.raises(pysr.InputError, match="more than 5,000 columns"):
        model(f"y ~ {right}", wide)


@pytest.mark.parametrize("term", ["a > 1.5 & k", "(a > 1.5) & b > 0.5", "k == 1 | (a > 1.5)"])
def test_a_comparison_that_lacks_its_brackets_is_pointed_out(term):
    with pytest.warns(pysr.DataWarning) as caught:
        model(f"y ~ c + I({term})")
    assert any("Bracket each comparison" in str(each.message) for each in caught)


def test_chained_comparisons_say_what_to_write():
    with pytest.raises(pysr.InputError, match="Bracket each comparison"):
        model("y ~ I(k == 1 | k == 2)")


@pytest.mark.parametrize("sign", ["==", "!="])
def test_two_text_columns_are_compared_by_their_labels(sign):
    data = DATA.assign(donor=np.where(DATA.a > 1.5, "B", "O"), host=np.array(["A", "B", "O"])[DATA.k - 1])
    outcome = model(f"donor {sign} host ~ b", data)._problem.data.trial.outcome
    np.testing.assert_array_equal(outcome, data.eval(f"donor {sign} host"))


def test_a_sum_of_conditions_is_a_count_under_a_method_too():
    outcome = model("((a > 1.5) + (c > 1.5)).astype(int) ~ b")._problem.data.trial.outcome
    np.testing.assert_array_equal(outcome, (DATA[["a", "c"]] > 1.5).sum(axis=1))


def band(z):
    return np.digitize(z, [1.3, 1.6])


def logged_band(z):
    logging.debug("%d missing", z.isna().sum())
    return np.digitize(z, [1.3, 1.6])


def fill_unseen(z):
    return [value if value == value else 0 for value in z]


@pytest.mark.filterwarnings("ignore::pysr.DataWarning")
@pytest.mark.parametrize(("function", "nobs"), [("band", 70), ("logged_band", 70), ("fill", 90), ("fill_unseen", 90)])
def test_a_functions_values_decide_whether_it_fills_gaps(function, nobs):
    assert model(f"y ~ {function}(z)").nobs == nobs


def first_known(z, w):
    return z.fillna(w)


def times(z, flag):
    return z.fillna(0) * flag


def usual(site):
    return site.fillna("n")


def looked_up(k):
    return k.map({1: 5, 2: 7, 3: 6}).fillna(-1)


def is_north(site):
    return site == "n"


def log_if_positive(z):
    return np.where(z > 0, np.log(z), 0)


@pytest.mark.filterwarnings("ignore::pysr.DataWarning")
@pytest.mark.parametrize(
    ("term", "lost"),
    [
        *((term, None) for term in ["first_known(z, rest)", "fill(log(z))", "fill(z * flag)", "times(z, flag)"]),
        *((term, None) for term in ["usual(site)", "looked_up(code)"]),
        ("is_north(site)", "site"),
        ("log_if_positive(z)", "z"),
    ],
)
def test_functions_that_fill_gaps_keep_their_rows_and_those_that_compare_do_not(term, lost):
    data = DATA.assign(rest=DATA.a.where(GAP), flag=DATA.k % 2, code=DATA.k.mask(GAP))
    built = model(f"y ~ {term}", data)
    assert built.nobs == (90 if lost is None else data[lost].notna().sum())


@pytest.mark.parametrize(
    ("column", "wanted"),
    [(DATA.k.astype("category"), [1, 3]), ((DATA.k > 1).astype("category"), [True])],
    ids=["numbers", "booleans"],
)
def test_code_sees_the_same_categories_in_new_rows_as_in_training(column, wanted):
    data = DATA.assign(g=column, y=DATA.y + DATA.arm * np.where(column.isin(wanted), 3, -3))
    res = model(f"y ~ a + g.isin({wanted})", data).fit(0)
    np.testing.assert_array_equal(res.predict(data), column.isin(wanted))
    # A plot that holds the column at a value.
    _, grid, _ = slice_through(model(f"y ~ a + g.isin({wanted})", data)._problem.data, [0, 1], ["a"], {"g": wanted[0]})
    assert grid[:, 1].all()


BINS, MIXED, WANTED, STEP = [-np.inf, 1.5, np.inf], [1, "3+"], {1, 3}, np.float64(-1.1)


@pytest.mark.parametrize(
    ("term", "expected"),
    [
        ("pd.cut(a, BINS)", DATA.a > 1.5),
        ("mixed.isin(MIXED)", DATA.k != 2),
        ("k.isin(WANTED)", DATA.k != 2),
        ("I(STEP**2 * a)", 1.21 * DATA.a),
    ],
)
def test_a_variable_keeps_its_values_in_a_formula(term, expected):
    data = DATA.assign(mixed=pd.Categorical(DATA.k.map({1: 1, 2: 2, 3: "3+"})))
    np.testing.assert_allclose(model(f"y ~ {term}", data)._problem.trial.X[:, 0], expected, rtol=1e-12)


@pytest.mark.parametrize(
    ("left", "expected"),
    [("{y - a} * {2}", 2 * (DATA.y - DATA.a)), ("k.map({1: 0, 2: 1, 3: 5})", DATA.k.map({1: 0, 2: 1, 3: 5}))],
)
def test_braces_on_the_left_are_brackets_or_a_table(left, expected):
    np.testing.assert_allclose(model(f"{left} ~ b")._problem.trial.outcome, expected)


def test_a_variable_that_holds_a_column_is_refused_for_that_reason():
    outside = DATA.a  # noqa: F841
    with pytest.raises(pysr.InputError, match="'outside', which is not a column of the data"):
        pysr.SR.from_formula("y ~ I(b + outside)", DATA, "arm")
