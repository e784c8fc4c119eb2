"""A tree as it is read: the summary, `leaves` and `plot_tree`."""

import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot

import pysr
from pysr._learners.base import Fit
from pysr._learners.comparators.acwl import ACWLLearner
from pysr._learners.trees.search import grow
from tests.helpers import fit, flat_trial

FORMAT_1 = Path(__file__).parents[1] / "data" / "saved" / "format-1"


@pytest.fixture
def people():
    rng, data = np.random.default_rng(0), flat_trial([0, 0, 0], n=600)
    data["age"], data["sex"] = rng.integers(18, 90, 600), rng.integers(0, 2, 600)
    data["site"], data["smoker"] = rng.choice(list("abcde"), 600), rng.choice(["no", "yes"], 600)
    data["share"] = rng.choice([0, 0.5, 1], 600)
    return data


@pytest.fixture
def tree_for(people, monkeypatch):
    """Fit the tree that gives each subject the arm, counted from 0, that is named for them."""

    def fitted(best):
        effects = np.eye(3)[np.asarray(best, dtype=int)]
        monkeypatch.setattr(ACWLLearner, "learn", lambda self, sample, work: Fit(grow(sample, effects, 3, 0.001, [])))
        return fit(people, "y ~ age + sex + C(site) + smoker + share", pysr.ACWL)

    return fitted


def assert_conditions_give_the_predictions(rule, data):
    found = pd.Series(0, data.index)
    for leaf in rule.leaves.itertuples():
        rows = data.eval(leaf.condition)
        assert (rule.predict(data)[rows] == leaf.arm).all()
        found += rows
    assert (found == 1).all()


@pytest.mark.parametrize(
    ("query", "expected"),
    [
        ("age > 45", {"age <= 45", "age > 45"}),
        ("30 < age <= 60", {"age <= 30", "30 < age <= 60", "age > 60"}),
        ("sex == 1", {"sex = 0", "sex = 1"}),
        ("share > 0", {"share <= 0", "share > 0"}),
        ("smoker == 'yes'", {"smoker is no", "smoker is yes"}),
        ("site == 'b'", {"site is b", "site is not b"}),
        ("site in ['b', 'd']", {"site is b", "site is d", "site is neither b nor d"}),
        ("age > 0", {"everyone"}),
    ],
)
def test_conditions_read_naturally(tree_for, people, query, expected):
    assert set(tree_for(people.eval(query)).leaves["condition"]) == expected


def test_the_summary_the_table_and_the_plot_agree_before_and_after_saving(tree_for, people, tmp_path):
    best = np.where(people["age"] <= 45, 0, 1 + people["sex"])
    res, counts = tree_for(best), np.bincount(best)
    res.save(tmp_path / "rule.json")
    for rule in (res, pysr.load(tmp_path / "rule.json")):
        assert rule.leaves.to_numpy().tolist() == [
            ["age <= 45", 1, counts[0]],
            ["age > 45 and sex = 0", 2, counts[1]],
            ["age > 45 and sex = 1", 3, counts[2]],
        ]
        assert list(rule.predict({"age": [45, 45.000001], "sex": [1, 1]})) == [1, 3]
        text = " ".join(str(rule.summary(validate=False)).split())
        assert f"if age <= 45 1 {counts[0]} if age > 45 | if sex = 0 2 {counts[1]} | if sex = 1 3 {counts[2]}" in text
        figure = rule.plot_tree()
        figure.savefig(io.BytesIO())
        boxes = {text.get_text(): text.get_position() for text in figure.axes[0].texts}
        assert boxes["sex = 1"][1] == boxes[f"give 3\nn = {counts[2]}"][1]
        pyplot.close(figure)


def test_acwl_prints_the_cuts_that_it_uses(trial, new_subjects):
    res = fit(trial, model=pysr.ACWL)
    assert len(res.leaves) > 3
    assert_conditions_give_the_predictions(res, new_subjects)
    assert list(res.leaves["nobs"]) == [trial.eval(condition).sum() for condition in res.leaves["condition"]]
    name, _, cut = next(part for part in res.leaves["condition"][0].split(" and ") if part.count("<") == 1).split()
    assert len(cut) < 11
    assert_conditions_give_the_predictions(res, new_subjects.assign(**{name: float(cut)}))


def test_a_tree_saved_in_format_1_has_leaves_without_counts():
    rule = pysr.load(FORMAT_1 / "acwl-min.json")
    assert len(rule.leaves) > 1
    assert rule.leaves["nobs"].isna().all()
    assert set(rule.predict(pd.read_csv(FORMAT_1 / "subjects.csv"))) <= set(rule.leaves["arm"])
    assert rule._tables(None)["leaves"]["nobs"]["values"] == [None] * len(rule.leaves)
    pyplot.close(rule.plot_tree())


def test_other_rules_have_no_leaves(trial):
    res = fit(trial, model=pysr.OrdinalQ)
    with pytest.raises(AttributeError, match="OrdinalQ rule is not a tree"):
        _ = res.leaves
    with pytest.raises(pysr.InputError, match="no S and R steps"):
        res.plot_tree()


@pytest.mark.parametrize("model", [pysr.Tree, pysr.ACWL])
@pytest.mark.parametrize(("term", "sides"), [("np.log(z)", ["<=", ">"]), ("I(1 / z)", [">=", "<"])])
def test_a_cut_on_a_rescaled_column_is_a_round_number_of_the_column(model, term, sides, tmp_path):
    rng = np.random.default_rng(0)
    data = pd.DataFrame({"z": rng.lognormal(3.4, 0.7, 300).round(), "arm": rng.integers(2, size=300)})
    data["y"] = data["arm"] * np.where(data["z"] > 29.5, 3, -3) + rng.normal(0, 0.3, 300)
    fit(data, f"y ~ {term}", model).save(tmp_path / "rule.json")
    rule = pysr.load(tmp_path / "rule.json")
    names, signs, cuts = zip(*rule.leaves["condition"].str.split(), strict=True)
    assert (names, list(signs)) == (("z", "z"), sides)
    assert 28 <= float(cuts[0]) <= 31
    assert len(cuts[0]) <= (2 if model is pysr.Tree else 8)
    assert_conditions_give_the_predictions(
        rule, pd.DataFrame({"z": float(cuts[0]) + np.array([-1, -1e-7, 0, 1e-7, 1])})
    )


def test_a_term_that_does_not_only_rise_keeps_its_own_cut():
    data = flat_trial([0, 0]).eval("y = y + arm * 6 * (x1 ** 2 - 0.3)")
    assert fit(data, "y ~ I(x1 ** 2)", pysr.Tree, depth=1).leaves["condition"][0].startswith("I(x1 ** 2) <= 0.")


def test_only_a_column_with_gaps_is_said_to_be_missing():
    data = flat_trial([0, 0], n=600).eval("y = y + arm * (5 * (x1 > 0.3) * (x2 > -0.4) - 2)")
    data.loc[data.index[data["x2"] > -0.4][::8], "x2"] = np.nan
    conditions = " and ".join(fit(data, "y ~ x1 + x2", pysr.Tree, missing="keep").leaves["condition"]).split(" and ")
    assert {text[:2] for text in conditions} == {"x1", "x2"}
    assert {text[:2] for text in conditions if "missing" in text} == {"x2"}
