import numpy as np
import pandas as pd
import pytest

import pysr
from tests.helpers import COVARIATES, fit

TEXT_ARMS = {1: "low", 2: "mid", 3: "high"}


@pytest.mark.filterwarnings("ignore::pysr.DataWarning")
@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"order": [1, 2]}, "arm 3, which is missing from the order"),
        ({"order": [1, 2, 3, 4]}, "arm 4, but no usable row"),
        ({"order": [1, 2, 2, 3]}, "twice"),
        ({"order": "123"}, "list of arm labels"),
        ({"propensity": {1: 0.5, 2: 0.5, 3: 0}}, "is 0 for arm 3"),
        ({"propensity": {1: 0.5, 2: 0.4, 3: 0.3}}, "sum to 1.2"),
        ({"propensity": {1: 0.5, 2: 0.5}}, "arm 3"),
        ({"propensity": np.full((300, 2), 0.5)}, "2 columns"),
        ({"propensity": np.full((300, 3), 0.5)}, "sum to 1.5 in row 0"),
        ({"propensity": np.full(300, 0.5)}, "column for each arm"),
        ({"propensity": "logit"}, "Did you mean 'logistic'"),
        ({"kernel": "gausian"}, "Did you mean 'gaussian'"),
        ({"baseline": "forest"}, "'forest'"),
        ({"lam": [0.1, -1]}, "lam.*-1"),
        ({"cv": 1}, "cv.*at least 2"),
        ({"maximize": "no"}, "True or False"),
        ({"missing": "none"}, "'none'"),
        ({"risk": "best_arm"}, "tradeoff"),
        ({"tradeoff": 2}, "risk"),
        ({"risk": "best_arm", "tradeoff": -1}, "tradeoff.*-1"),
        ({"groups": "site"}, "'site' is missing"),
        ({"groups": "best_arm"}, "3 clusters"),
        ({"groups": np.arange(299)}, "unequal lengths.*300.*299"),
    ],
)
def test_a_bad_option_is_named(trial, options, message):
    with pytest.raises(pysr.InputError, match=message):
        fit(trial, **options)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda d: d.assign(arm=d["arm"].map(TEXT_ARMS)), "text labels.*order="),
        (lambda d: d.assign(arm=2), "single arm, 2"),
        (lambda d: d.assign(x2=d["x2"].mask(d.index == 7, np.inf)), "'x2'.*infinite.*row 7"),
        (lambda d: d.assign(y=d["y"].mask(d.index == 7, -np.inf)), "'y'.*infinite"),
        (lambda d: d.drop(columns="x4"), "'x4' is missing"),
    ],
)
def test_bad_data_is_named(trial, change, message):
    with pytest.raises(pysr.InputError, match=message):
        fit(change(trial))


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("x1 + x2", "outcome ~"),
        ("y, x1 ~ x2", "one outcome"),
        ("y ~ x1 +", "cannot be read"),
        ("y ~ np.log(x1)", r"np.log\(x1\).*undefined.*x1 = -"),
        ("y ~ I(x1^2)", r"Write \*\*"),
        ("y ~ nosuch(x1)", "'nosuch'"),
        ("y ~ I(x1 - x1.mean())", "depends on the other rows"),
        ("y ~ pd.qcut(x1, 3, labels=False)", "depends on the other rows"),
    ],
)
def test_a_bad_formula_is_named(trial, formula, message):
    with pytest.raises(pysr.InputError, match=message):
        fit(trial, formula)


def test_an_ordered_categorical_gives_the_order(trial):
    arm = pd.Categorical(trial["arm"].map(TEXT_ARMS), ["high", "mid", "low"], ordered=True)
    assert fit(trial.assign(arm=arm)).order == ["high", "mid", "low"]


def test_formulas_drop_missing_rows_and_arrays_raise(trial):
    trial.loc[[3, 5], "x2"] = np.nan
    res = fit(trial)
    assert res.params.equals(fit(trial.dropna()).params)
    assert res.predict().index.equals(trial.dropna().index)
    assert "298 used, 2 dropped" in str(res.summary(validate=False))
    with pytest.raises(pysr.InputError, match=r"missing.*'x2' \(2\).*row 3"):
        pysr.SR(trial["y"], trial[COVARIATES], trial["arm"])
    assert pysr.SR(trial["y"], trial[COVARIATES], trial["arm"], missing="drop").nobs == 298


@pytest.fixture
def with_sites(trial):
    return trial.assign(site=np.resize(["b", "a", "C"], 300), sex=np.resize(["f", "m"], 300))


def test_every_level_gets_a_column_and_names_favour_none(with_sites):
    formula = "y ~ x1 + x2 + site + sex + sex:x5"
    res = fit(with_sites, formula)
    columns = ["x1", "x2", "site[a]", "site[b]", "site[C]", "sex[m]", "sex[f]:x5", "sex[m]:x5"]
    assert list(res.params.index) == ["Intercept", *columns]
    assert list(res.importance.index) == ["x1", "x2", "site", "sex", "sex:x5"]
    assert fit(with_sites.replace({"a": "z", "f": "w"}), formula).predict().equals(res.predict())


def test_new_rows_get_the_training_encoding(with_sites):
    def cube(x):
        return x**3

    limit = 0.2  # noqa: F841 - the formula reads it
    formula = "y ~ scale(x1) + poly(x2, 2) + cr(x3, df=3) + I(x4 > limit) + center(cube(x5)) + site"
    res = pysr.SR.from_formula(formula, with_sites, "arm").fit(0)
    np.testing.assert_allclose(res.decision_function(with_sites.iloc[[17]]), res.decision_function().iloc[[17]])


def test_prediction_names_a_missing_column_or_an_unseen_category(with_sites):
    res = fit(with_sites, "y ~ x1 + x2 + site")
    with pytest.raises(pysr.InputError, match="'x2' is missing"):
        res.predict(with_sites.drop(columns="x2"))
    with pytest.raises(pysr.InputError, match="'site' has the category 'd'"):
        res.predict(with_sites.replace({"a": "d"}))


def test_a_missing_value_that_cannot_matter_drops_no_row(trial):
    data = trial.assign(
        died=trial["x3"] > 0.5, y=trial["y"].mask(trial["x3"] > 0.5), x4=trial["x4"].mask(trial["x1"] > 0)
    )
    res = fit(data, "np.where(died, 0, y) ~ x2 + I((x1 > 0) | (x4 > 0)) + I((x1 <= 0) & (x4 > 0.5))")
    plain = data.assign(y=data["y"].fillna(0), a=(data.x1 > 0) | (data.x4 > 0), b=data.x4 > 0.5)
    assert res.nobs == 300
    np.testing.assert_array_equal(res.decision_function(data), fit(plain, "y ~ x2 + a + b").decision_function())
    assert res.predict({"x1": -0.5, "x2": 0, "x4": np.nan}).isna().all()


def test_slips_in_a_formula_are_named(with_sites):
    with pytest.raises(pysr.InputError, match="'Best_arm' is missing.*Did you mean 'best_arm'"):
        fit(with_sites, "y ~ . - Best_arm")
    with pytest.raises(pysr.InputError, match="'male' is not among the categories 'f', 'm'"):
        fit(with_sites, "y ~ I(sex == 'male')")
    with pytest.warns(pysr.DataWarning, match="'y' is part of the outcome"):
        fit(with_sites, "I(y - x1) ~ y + x2")


def test_a_spline_predicts_just_outside_its_range(trial):
    assert fit(trial, "y ~ bs(x2, df=4)").predict({"x2": 1.01}).notna().all()
