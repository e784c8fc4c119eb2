"""An untidy frame gives the tidy one's rule, or a message. Never another rule in silence."""

import shutil
import subprocess
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import statsmodels.api as sm
from scipy import sparse

import pysr
from tests.helpers import fit
from tests.models import MODELS

FORMULA = "y ~ x1 + x2 + x5 + flag + site"
COLUMNS = ["x1", "x2", "x5", "flag", "site"]
pytestmark = pytest.mark.filterwarnings("error::pysr.PysrWarning")


@pytest.fixture(scope="module")
def tidy():
    data = pysr.simulate.trial(1, 200, random_state=0).round(2)
    site = np.random.default_rng(0).choice(["north", "south", "west"], 200)
    return data.assign(arm=18 - 2 * data["arm"], flag=(data["x3"] > 0).astype(int), site=site)[["y", "arm", *COLUMNS]]


@pytest.fixture(scope="module")
def expected(tidy):
    return fit(tidy, FORMULA)


def with_cell(data, column, value, row=7):
    return data.assign(**{column: data[column].astype(object).mask(data.index == row, value)})


def assert_same_rule(res, expected, data=None):
    np.testing.assert_allclose(res.decision_function(data), expected.decision_function(), atol=1e-6)


HARMLESS = {
    "numbers as text": lambda d: d.astype(str),
    "padded text": lambda d: d.assign(x1=d["x1"].map(" {} ".format)),
    "objects": lambda d: d.astype(object),
    "decimals": lambda d: d.assign(x1=d["x1"].astype(str).map(Decimal)),
    "nullable": lambda d: d.convert_dtypes(),
    "arrow": lambda d: d.convert_dtypes(dtype_backend="pyarrow"),
    "boolean": lambda d: d.assign(flag=d["flag"] == 1),
    "boolean as text": lambda d: d.assign(flag=d["flag"].map({0: "FALSE", 1: "TRUE"})),
    "categorical": lambda d: d.astype("category"),
    "unused categories": lambda d: d.assign(
        site=pd.Categorical(d["site"], ["west", "east", "south", "north"]),
        arm=pd.Categorical(d["arm"], [10, 12, 14, 16], ordered=True),
    ),
    "bytes from SAS": lambda d: d.assign(site=d["site"].str.encode("utf-8")),
    "full-width": lambda d: d.assign(site=d["site"].replace("west", "ｗｅｓｔ")),
    "colour codes": lambda d: d.assign(x1=d["x1"].map("\x1b[31m{}\x1b[0m".format)),
    "polars": pl.from_pandas,
    "polars categorical": lambda d: pl.from_pandas(d).with_columns(pl.col("site").cast(pl.Categorical)),
    "arms in three formats": lambda d: d.assign(arm=[[a, float(a), str(a)][i % 3] for i, a in enumerate(d["arm"])]),
    "dirty header": lambda d: d.rename(columns={"y": "\ufeffy", "x1": " x1 ", "arm": "arm "}),
    "repeated index": lambda d: d.set_axis([0, 1] * 100),
    "shuffled index": lambda d: d.set_axis(np.random.default_rng(0).permutation(200)),
    "reordered and extra columns": lambda d: d.iloc[:, ::-1].assign(when=pd.Timestamp("2020-01-01")),
}


@pytest.mark.parametrize("name", HARMLESS)
def test_harmless_forms_give_the_same_rule_at_fitting_and_prediction(tidy, expected, name):
    data = HARMLESS[name](tidy)
    res = fit(data, FORMULA)
    assert_same_rule(res, expected)
    assert_same_rule(expected, expected, data)
    assert list(res.predict().astype(int)) == list(expected.predict())


@pytest.mark.parametrize("name", MODELS)
def test_every_model_gets_the_same_mending(tidy, expected, name):
    model, options = MODELS[name]
    untidy = tidy[COLUMNS].astype(str).join(sm.add_constant((2.2 * tidy["x1"] + 1).rename("copy")))
    data = model(tidy["y"], untidy, tidy["arm"], **options)._problem.data
    np.testing.assert_array_equal(data.trial.X, expected._problem.trial.X)
    assert [note.text for note in data.notes if note.text.startswith("Left out")] == [
        "Left out as constant: 'const'.",
        "Left out as a duplicate: 'copy' repeats 'x1'.",
    ]


def test_empty_rows_are_dropped_and_counted(tidy, expected):
    data = pd.concat([tidy.reindex(range(230)), pd.DataFrame(" ", [999], tidy.columns)])
    for res in (fit(data, FORMULA), pysr.SR(data["y"], data[COLUMNS], data["arm"]).fit(0)):
        assert_same_rule(res, expected)
        assert "31 empty row(s)" in str(res.summary(validate=False))
    assert expected.predict(data).isna().sum() == 31


def test_labels_that_differ_in_case_or_spaces_are_merged_with_a_warning(tidy, expected):
    data = with_cell(tidy, "site", f" {tidy.loc[7, 'site'].upper()}")
    with pytest.warns(pysr.DataWarning, match="'site'.*case or spaces"):
        assert_same_rule(fit(data, FORMULA), expected)
    arms = tidy["arm"].map({12: "short", 14: "mid", 16: "long"})
    with pytest.warns(pysr.DataWarning, match="'arm'.*case or spaces"):
        res = fit(
            tidy.assign(arm=arms.mask(tidy.index < 9, arms.str.title() + " ")), FORMULA, order=["short", "mid", "long"]
        )
    assert_same_rule(res, expected)


def test_unambiguous_decimal_commas_are_read_with_a_warning(tidy, expected):
    with pytest.warns(pysr.DataWarning, match="'x1' was read with decimal commas"):
        assert_same_rule(fit(tidy.assign(x1=tidy["x1"].astype(str).str.replace(".", ",")), FORMULA), expected)


def test_names_with_spaces_units_and_accents(tidy, expected):
    data = tidy.rename(columns={"x1": "iron (µg/L)", "x2": "a\u0302ge", "x5": "body.mass", "y": "units given"})
    for formula in ["`units given` ~ .", "`units given` ~ I(`iron (µg/L)`) + âge + I(body.mass) + Q('flag') + site"]:
        assert_same_rule(fit(data, formula), expected, data)


@pytest.mark.parametrize("form", [lambda d: d.iloc[[7]], lambda d: d.iloc[7], lambda d: d.iloc[7].to_dict()])
def test_a_single_row_is_predicted(tidy, expected, form):
    assert list(expected.predict(form(tidy))) == [expected.predict()[7]]


def test_a_rare_category_and_a_tiny_arm_survive_the_folds(tidy):
    data = with_cell(tidy, "site", "island")
    data = data.drop(data.index[(data["arm"] == 14) & (data.index != 7)][1:])
    for model in (pysr.SR, pysr.DLearn, pysr.ACWL):
        with pytest.warns(pysr.DataWarning, match="Arm 14 has only"):
            res = fit(data, FORMULA, model)
        assert np.isfinite(res.cross_validate().arms.to_numpy()).all()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda d: with_cell(d, "x1", "<0.1"), r"'x1'.*'<0.1'.*row 7.*NaN"),
        (lambda d: with_cell(d, "x1", "<0.1").astype({"x1": "category"}), "'x1'.*'<0.1'"),
        (lambda d: with_cell(d, "flag", "."), r"'flag'.*'\.'"),
        (lambda d: with_cell(d, "y", "died"), "'y'.*'died'"),
        (lambda d: d.assign(x1=d["x1"].map("{} kg".format)), "'x1' should hold numbers.*kg"),
        (lambda d: d.assign(x1=[f"1,{100 + i}" for i in d.index]), "'x1'.*'1,100'.*ambiguous"),
        (lambda d: d.assign(site=[f"P{i}" for i in d.index]), "'site' has 200 distinct.*ID"),
        (lambda d: d.assign(site=pd.date_range("2020", periods=200)), "'site' holds dates"),
        (lambda d: d.assign(site=["01/02/2020", "03/02/2020"] * 100), "'site' holds dates"),
        (lambda d: d.assign(site=[[1]] * 200), "'site' holds lists"),
        (lambda d: d.assign(x1=d["arm"] / 7), "'x1' is the treatment 'arm'"),
        (lambda d: d.assign(site=d["arm"].map({12: "a", 14: "b", 16: "c"})), "'site' is the treatment"),
        (lambda d: d.assign(x1=-3 * d["y"]), "'x1' is the outcome 'y'"),
        (lambda d: d.assign(arm=d["x1"]), "'arm'.*continuous dose.*pandas.cut"),
        (lambda d: d.assign(y=4), "'y' is constant"),
        (lambda d: d.head(8), "8 rows.*too few"),
        (lambda d: d.assign(x2=np.nan), "Every row.*'x2'"),
        (lambda d: pd.concat([d, d["x2"].rename("x1")], axis=1), "2 different columns are named 'x1'"),
    ],
)
def test_what_cannot_be_mended_is_named(tidy, change, message):
    with pytest.raises(pysr.InputError, match=message):
        fit(change(tidy), FORMULA)


def test_roles_as_covariates_and_disagreeing_indexes_are_named(tidy):
    for formula, message in [("y ~ x1 + np.exp(y)", "outcome"), ("y ~ x1:arm", "treatment")]:
        with pytest.raises(pysr.InputError, match=f"is the {message}"):
            fit(tidy, formula)
    with pytest.raises(pysr.InputError, match="indexes of the covariates and endog disagree"):
        pysr.SR(tidy["y"].sort_values(), tidy[COLUMNS], tidy["arm"])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda d: d.assign(x2=d["x2"].mask(d.index < 50)), r"50 of 200 rows.*'x2' \(50\)"),
        (lambda d: with_cell(d, "x1", 999), "'x1' has the extreme value 999"),
        (lambda d: d.assign(x1=d["x1"].mask(d.index < 20, -999)), "'x1' has the extreme value -999"),
        (lambda d: d.assign(y=d["y"].mask(d.index < 5, -999)), "'y' has the extreme value -999"),
        (lambda d: d.assign(site=pd.Categorical(["1.1", "1.10", "2", "3"] * 50)), "equal as numbers"),
        (lambda d: d.assign(x5=d.index + 1000), "'x5' looks like an ID"),
        (lambda d: with_cell(d, "site", "north."), "'north.'.*If it means 'north'"),
        (lambda d: with_cell(d, "site", "soutth"), "'soutth'.*If it means 'south'"),
        (lambda d: with_cell(d, "site", "."), "marks a missing value"),
    ],
)
def test_doubtful_data_warn_and_the_summary_repeats_it(tidy, change, message):
    with pytest.warns(pysr.DataWarning, match=message) as caught:
        res = fit(change(tidy), FORMULA)
    assert caught[0].filename.endswith("helpers.py")
    assert str(caught[0].message) in " ".join(str(res.summary(validate=False)).split())


def test_prediction_checks_its_rows_too(tidy, expected):
    with pytest.warns(pysr.DataWarning, match="'x1' is far outside.*1 row.*30"):
        expected.predict(with_cell(tidy, "x1", 30))
    with pytest.raises(pysr.InputError, match="'x1'.*'<0.1'"):
        expected.predict(with_cell(tidy, "x1", "<0.1"))


def test_a_change_of_unit_at_prediction_warns(donors):
    res = pysr.OrdinalQ.from_formula("units ~ ferritin + I(mcv > 89)", donors, "interval").fit(0)
    for name, factor, rows in [("ferritin", 1e-3, 1), ("ferritin", 0.05, 100), ("mcv", 10, 1)]:
        with pytest.warns(pysr.DataWarning, match=f"'{name}' is far outside"):
            res.predict(donors.assign(**{name: factor * donors[name]}).head(rows))


def test_names_and_labels_stay_text_in_html_and_latex(tidy, tmp_path):
    labels = {12: "<b>5% & more</b>", 14: r"[$a_1^{2}\x]", 16: "*#~≥"}
    data = tidy.assign(arm=tidy["arm"].map(labels)).rename(columns={"x1": "<i>x_1</i>", "y": "y_$"})
    summary = fit(data, "`y_$` ~ .", order=list(labels.values())).summary()
    html = summary.as_html()
    assert "&lt;b&gt;5% &amp; more" in html
    assert "<b>5%" not in html
    assert "<i>" not in html
    assert r"5\% \& more" in summary.as_latex()
    assert r"{[}\$a\_1\textasciicircum{}\{2\}\textbackslash{}x{]}" in summary.as_latex()
    if shutil.which("pdflatex"):
        document = (
            r"\documentclass{article}\usepackage{booktabs}\begin{document}" + summary.as_latex() + r"\end{document}"
        )
        (tmp_path / "report.tex").write_text(document)
        subprocess.run(["pdflatex", "-halt-on-error", "report.tex"], cwd=tmp_path, check=True, capture_output=True)


SAS_ZERO = 5.397605346934028e-79


def summary_of(res):
    return " ".join(str(res.summary(validate=False)).split())


def reloaded(res, folder):
    res.save(folder / "rule.json")
    return pysr.load(folder / "rule.json")


@pytest.mark.parametrize("form", [str, str.encode])
def test_padded_codes_are_categories(tidy, expected, form):
    data = tidy.assign(site=tidy["site"].map({"north": "001", "south": "002", "west": "003"}).map(form))
    res = fit(data, FORMULA)
    assert_same_rule(res, expected)
    assert "read as categories" in summary_of(res)
    with pytest.raises(pysr.InputError, match="'site' has the category '004'"):
        fit(data, FORMULA, pysr.OrdinalQ).predict(data.assign(site="004"))
    with pytest.warns(pysr.DataWarning, match="read as numbers"):
        computed = fit(data, "y ~ x1 + log(site)")
    assert_same_rule(computed, fit(data.assign(site=data["site"].map(int)), "y ~ x1 + log(site)"))


def test_text_that_may_be_codes_warns_and_so_does_a_new_value(tidy, tmp_path):
    data = tidy.assign(site=np.select([tidy["x2"] < -0.3, tidy["x2"] < 0.3], ["701", "703"], "708"))
    with pytest.warns(pysr.DataWarning, match=r"'site'.*read as numbers.*C\(site\)"):
        res = fit(data, "y ~ x1 + site")
    assert_same_rule(res, fit(data.astype({"site": int}), "y ~ x1 + site"), data)
    for rule in (res, reloaded(res, tmp_path)):
        with pytest.warns(pysr.DataWarning, match="'site' has 702, which the training data did not"):
            rule.predict(data.assign(site="702"))


@pytest.mark.parametrize("term", ["flag", "C(flag)", "I(flag == 'Y')"])
def test_a_blank_flag_means_no(tidy, tmp_path, term):
    data = tidy.assign(flag=tidy["flag"].map({1: "Y", 0: ""}))
    with pytest.warns(pysr.DataWarning, match="'flag' is a flag with one value and blanks"):
        res = fit(data, f"y ~ x1 + x2 + x5 + {term} + site")
    truth = fit(tidy, FORMULA)
    for rule in (res, reloaded(res, tmp_path)):
        with pytest.warns(pysr.DataWarning, match="one value and blanks"):
            assert_same_rule(rule, truth, data)
    with pytest.warns(pysr.DataWarning) as caught:
        assert res.predict(data.replace({"flag": {"": None}})).isna().sum() == (tidy["flag"] == 0).sum()
    assert any("fillna('')" in str(each.message) for each in caught)


@pytest.mark.parametrize("yes", ["Y", 1])
def test_a_flag_whose_blanks_became_nan_is_named(tidy, yes):
    data = tidy.assign(flag=tidy["flag"].map({1: yes}))
    with pytest.warns(pysr.DataWarning, match="'flag' has only one value.*fillna"):
        fit(data, FORMULA)
    with pytest.raises(pysr.InputError, match="'flag' has only one value.*fillna"):
        fit(data, FORMULA, missing="raise")


@pytest.mark.parametrize("code", [-999, -9, 99, 999, 9999])
def test_a_missing_code_is_noticed_in_a_column_that_is_mostly_one_value(tidy, code):
    data = tidy.assign(rare=np.where(tidy.index < 6, code, tidy.index % 9 == 0))
    for formula, options in [
        ("y ~ x1 + rare", {}),
        ("y ~ x1 + I(rare > 0)", {}),
        ("rare ~ x1", {}),
        ("y ~ x1", {"risk": "rare", "tradeoff": 1}),
    ]:
        with pytest.warns(pysr.DataWarning) as caught:
            fit(data, formula, pysr.OrdinalQ, **options)
        assert any(f"'rare' has the extreme value {code}," in str(each.message) for each in caught)


def test_amounts_that_are_mostly_zero_and_costs_of_arms_do_not_warn(tidy):
    gifts = np.zeros(200)
    gifts[::6] = np.resize([5, 9, 10, 25, 50, 75, 99], 34)
    assert fit(tidy.assign(y=gifts), "y ~ x1", pysr.OrdinalQ).nobs == 200
    assert fit(tidy.assign(cost=tidy["arm"] * 10.0), "y ~ x1", pysr.OrdinalQ, risk="cost", tradeoff=0.1).nobs == 200


def test_the_zero_of_a_sas_transport_file_is_zero(tidy):
    clean = tidy.assign(arm=tidy["arm"] - 12.0, flag=tidy["flag"] * 1.0)
    data, formula = clean.replace(0.0, SAS_ZERO), "y ~ x1 + x2 + I(flag > 0)"
    for options in ({}, {"order": [0, 2, 4]}):
        res = fit(data, formula, **options)
        assert list(res.order) == [0, 2, 4]
        assert_same_rule(res, fit(clean, formula), data)
    assert "In 'arm', 5.4e-79 was read as 0" in summary_of(res)
    assert "In 'flag', 5.4e-79 was read as 0" in summary_of(res)
    np.testing.assert_allclose(pysr.restricted_mean([1, 2, 3], [1, 1, SAS_ZERO], 3), [1, 2, 3])


@pytest.mark.parametrize(
    ("categories", "order", "note"),
    [
        ([100, 20, 10], [100, 20, 10], "order of its categories"),
        (["100", "20", "10"], ["100", "20", "10"], "order of its categories"),
        (["10", "100", "20"], ["10", "20", "100"], "merely alphabetical"),
    ],
)
def test_a_categorical_treatment_keeps_a_declared_order(tidy, categories, order, note):
    arms = pd.Categorical(tidy["arm"].map(dict(zip([12, 14, 16], order, strict=True))), categories)
    res = fit(tidy.assign(arm=arms), FORMULA)
    assert list(res.order) == order
    assert note in summary_of(res)


def test_an_arrow_dictionary_declares_no_order(tidy):
    data = tidy.sort_values("arm", ascending=False)
    arms = pa.array(data["arm"]).dictionary_encode()
    assert list(pysr.OrdinalQ(data["y"].to_numpy(), data[["x1"]], arms).fit(0).order) == [12, 14, 16]


@pytest.mark.parametrize("form", ["big-endian", "string_view"])
def test_awkward_types_are_read_in_every_role(tidy, form):
    def convert(column):
        if form == "string_view":
            return pd.arrays.ArrowExtensionArray(pa.array(list(map(str, column)), pa.string_view()))
        return column if column.name == "site" else column.to_numpy().astype(column.dtype.newbyteorder(">"))

    clean = tidy.assign(family=tidy.index // 2, harm=tidy["x5"] ** 2)
    data = pd.DataFrame({name: convert(column) for name, column in clean.items()})
    truth = fit(clean, FORMULA, groups="family", risk="harm", tradeoff=1)
    assert_same_rule(fit(data, FORMULA, groups="family", risk="harm", tradeoff=1), truth, data)
    model = pysr.SR(data["y"], data[COLUMNS], data["arm"].values, groups=data["family"], risk=data["harm"], tradeoff=1)
    assert_same_rule(model.fit(0), truth)


def test_a_huge_sparse_matrix_is_refused_before_it_is_made_dense():
    with pytest.raises(pysr.InputError, match="1,000,000 columns.*limit"):
        pysr.SR(np.arange(10**6), sparse.eye(10**6, format="csr"), np.arange(10**6) % 2)


def test_a_row_for_each_visit_needs_groups(tidy):
    visits = pd.concat([tidy.assign(USUBJID=tidy.index.map("01-{}".format))] * 2, ignore_index=True)
    visits["arm"] = np.tile([12, 14], 200)
    with pytest.warns(pysr.DataWarning, match="400 rows have only 200 values of 'USUBJID'.*groups="):
        fit(visits, "y ~ x1", pysr.OrdinalQ)
    assert fit(visits, "y ~ x1", pysr.OrdinalQ, groups="USUBJID").nobs == 400
    assert fit(visits.head(200), "y ~ x1", pysr.OrdinalQ).nobs == 200


def test_a_small_negative_code_is_noticed_among_widely_spread_positive_values():
    rng = np.random.default_rng(0)
    data = pd.DataFrame({"score": rng.uniform(0, 100, 90), "y": rng.normal(size=90), "arm": np.arange(90) % 2})
    data.loc[:2, "score"] = -9
    with pytest.warns(pysr.DataWarning, match="extreme value -9"):
        pysr.PLS.from_formula("y ~ score", data, "arm")
