"""Each sentence of an evaluation is true of the rule that is delivered."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import softmax

import pysr
from pysr._evaluation.estimate import Estimate
from tests.helpers import FORMULA, fit, flat_trial


def flat(summary):
    return " ".join(str(summary).split())


def test_a_rule_with_one_arm_gains_nothing_over_it_whatever_the_folds_chose():
    data = flat_trial([0, 0, 0], n=300, seed=1)
    res = fit(data, model=pysr.Fixed)
    found, arm = res.cross_validate(), res.predict().iloc[0]
    assert found.arms.loc[arm, "share"] < 1
    assert found.arms.loc[arm, ["gain", "gain_lower", "gain_upper"]].tolist() == [0, 0, 0]
    assert found.value == found.arms.loc[arm, "value"]
    widened = stats.t.isf(0.025 / 3, (data["arm"] == arm).sum()) * found.value_se
    assert found.value_ci[0] == pytest.approx(found.value - widened, rel=1e-3)
    assert np.isnan([found.gain_ci[1], found.gain_se]).all()
    assert found.verdict.startswith(f"The rule gives everyone the same arm, {arm}.")
    assert "The rules refitted in cross-validation did not always choose it" in flat(found.summary())
    named = fit(data, model=pysr.Fixed, arm=arm).cross_validate()
    assert named.value_ci[0] == named.arms.loc[arm, "value_lower"]


@pytest.mark.parametrize(
    ("means", "correlation", "critical"),
    [([0] * 5, 0.5, 2.51), ([0, 0], 0, stats.norm.ppf(0.975**0.5)), ([0, 9, 9], 0.5, 1.96)],  # the first is Dunnett's
)
def test_the_upper_limit_allows_for_picking_among_arms_that_could_be_best(means, correlation, critical):
    covariance = correlation + (1 - correlation) * np.eye(len(means))
    tail = Estimate(np.array(means), np.ones(len(means)), covariance=covariance).tail_for_smallest(0.025)
    assert stats.norm.isf(tail) == pytest.approx(critical, abs=0.03)


def test_the_verdicts_interval_is_wider_than_the_picked_arms(trial):
    found = fit(trial).evaluate(flat_trial([0, 0, 0], n=600))
    assert found.gain_ci[1] > found.arms.loc[found.best_arm, "gain_upper"] + 0.1 * found.gain_se
    assert found.gain_ci[0] == found.arms["gain_lower"].min()


def test_one_large_cluster_leaves_few_degrees_of_freedom():
    rng, sizes = np.random.default_rng(0), np.r_[300, np.full(17, 15)]
    cluster = np.repeat(np.arange(18), sizes)
    y = rng.normal(size=18)[cluster] + rng.normal(size=len(cluster))
    found = pysr.Fixed(y, rng.normal(size=(len(y), 1)), cluster % 2, groups=cluster, arm=0).fit(0).cross_validate()
    assert (found.value_ci[1] - found.value) / found.value_se > stats.t.isf(0.025, 2)
    assert "effective degrees of freedom" in flat(found.summary())


@pytest.mark.filterwarnings("ignore::pysr.DataWarning")
def test_limits_of_a_probability_are_possible():
    data = flat_trial([0, 0], n=600)
    best = (data["x1"] > 0) == (data["arm"] == 2)
    data["y"] = (np.random.default_rng(1).random(600) < np.where(best, 0.999, 0.02)).astype(int)
    res = fit(data, "y ~ x1", pysr.Stack, risk=data.index % 30 == 0, tradeoff=0)
    found = res.cross_validate(cv=2)
    assert found.value + 1.96 * found.value_se > 1 == found.value_ci[1]
    assert found.outcomes.to_numpy().min() >= 0


def test_an_effect_on_a_probability_is_at_most_one():
    rng = np.random.default_rng(0)
    x, arm = rng.normal(size=(600, 1)), rng.integers(0, 2, 600)
    y = rng.random(600) < 1 / (1 + np.exp(-2 * x[:, 0] * (2 * arm - 1)))
    assert pysr.Stack(y, x, arm).fit(0).effects().abs().to_numpy().max() == 1


@pytest.mark.filterwarnings("ignore::pysr.PysrWarning")
def test_every_summary_carries_the_warnings_and_overlap_is_given_before_the_floor():
    data, rng = flat_trial([0, 0, 0], n=1500), np.random.default_rng(1)
    data["arm"] = (rng.random((1500, 1)) > softmax(3.5 * np.outer(data["x1"], [-1, 0, 1]), axis=1).cumsum(1)).sum(1)
    res = fit(data.assign(y=data["y"].mask(data["x3"] > 0.2)), model=pysr.PLS, propensity="logistic")
    text = flat(res.cross_validate(cv=2).summary())
    assert "were dropped" in text
    assert float(text.split("the smallest of any arm is ")[1].split(". ")[0]) < 0.005
    other = pysr.Fixed.from_formula(FORMULA + " + same", data.assign(same=1), "arm", propensity="logistic")
    models = {"a": pysr.Fixed.from_formula(FORMULA, data, "arm", propensity="logistic"), "b": other}
    assert "b: Left out as constant" in flat(pysr.compare(models, 2, 1, random_state=0).summary())


def test_a_gain_stays_beside_its_interval_under_long_names(trial):
    names = [f"{dose} milligrams twice a day with food" for dose in (10, 20, 30)]
    data = trial.assign(arm=pd.Categorical.from_codes(trial["arm"] - 1, names, ordered=True), y=trial["y"] / 1e4)
    headers = [line.split() for line in str(fit(data).cross_validate(cv=2).summary()).splitlines()]
    assert ["gain", "95%", "CI"] in [line[-3:] for line in headers]
    assert ["95%", "CI"] not in headers


def test_a_rule_whose_refits_never_personalise_has_no_interval_for_its_gain():
    """Only the whole of this trial is enough for Auto to personalise."""
    formula = "time ~ age + sex + obstruct + extent + differ + np.log2(nodes + 1)"
    options = {"event": "status", "horizon": 1825, "missing": "keep"}
    res = pysr.Auto.from_formula(formula, pysr.datasets.load_colon(), "rx", **options).fit(0)
    found = res.cross_validate()
    assert (res.predict().nunique(), found.recommendations.nunique()) == (3, 1)
    assert np.isnan([found.gain_ci[1], found.gain_se]).all()
    assert "every refitted rule gave everyone Lev+5FU, so this rule's gain could not be estimated. One" in found.verdict
    assert "[0, 0]" not in res.summary().as_text()
    assert found.arms["gain_upper"].isna().tolist() == [False, False, True]
