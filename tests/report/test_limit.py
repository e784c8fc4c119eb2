"""Under a cap on harm or a budget, the advice holds the rule and the single arms to one standard."""

import re
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import pytest

import pysr
from pysr._api.results.base import record_of
from pysr._evaluation.estimate import Estimate
from pysr._report.record import Cap
from pysr._report.summary import beside_limit
from pysr._report.verdict import Verdict
from tests.evaluation.test_heterogeneity import with_effect
from tests.helpers import fit, flat_trial, nearly_all_gain
from tests.report.test_opening import first_lines, one_line


def test_a_budgets_rule_says_what_it_spends_and_what_it_gains_over_a_lottery(tmp_path):
    costs, data = {1: 0, 2: 1}, with_effect(lambda d: 2 + 2 * d.x2)
    model = pysr.PLS.from_formula("y ~ x1 + x2", data, "arm", risk=costs, tradeoff=0)
    res = pysr.frontier(model, [0, 2], cv=2, random_state=0).best(0.5)
    evaluation, price = res.cross_validate(cv=2), record_of(res).goal.tradeoff
    row = pysr.frontier(model, [price], cv=2, random_state=0).table.iloc[0]
    text = first_lines(res.summary(evaluation=evaluation))
    assert "within a budget of 0.5 a subject Rule:" in text
    assert f"spends {res.predict().map(costs).mean():.3g} a subject" in text
    gain = "{:.3f} (95% CI {:.3f} to {:.3f})".format(*row[["over_random", "over_random_lower", "over_random_upper"]])
    assert f"Targeting helps: the rule gains {gain} per subject over spending the same at random." in text
    assert evaluation.verdict.startswith("Targeting helps")
    res.save(tmp_path / "rule.json", evaluation)
    assert one_line(pysr.load(tmp_path / "rule.json")) in text


def test_a_budgets_rule_whose_refits_target_nobody_has_no_gain_over_a_lottery():
    model = pysr.PLS.from_formula("y ~ x2", with_effect(lambda d: 2 + 2 * d.x2), "arm", risk={1: 0, 2: 1}, tradeoff=0)
    record = record_of(pysr.frontier(model, [0, 2], cv=2, random_state=0).best(0.5).cross_validate(cv=2))
    assert Verdict(record).finding().startswith("Targeting helps")
    share = replace(record.estimates.share, mean=np.array([0.0, 1.0]))
    assert Verdict(replace(record, estimates=replace(record.estimates, share=share))).finding() == (
        "There is no evidence that targeting helps: in cross-validation every refitted rule gave everyone arm 2, so "
        "this rule's gain could not be estimated."
    )


def test_a_budget_that_only_the_best_arm_breaks_is_judged_against_a_lottery():
    model = pysr.PLS.from_formula("y ~ x", nearly_all_gain(), "a", risk={0: 0, 1: 1}, tradeoff=0)
    found = pysr.frontier(model, [0], cv=2, random_state=0)
    tight, loose = (one_line(found.best(budget)) for budget in (0.95, 1))
    assert "spending the same at random" in tight
    assert "giving everyone arm 0" not in tight
    assert "gain over the best single arm, 1," in loose


def test_an_arm_that_breaks_a_cap_is_no_reason_to_give_up_the_rule():
    model = pysr.PLS.from_formula("y ~ x", nearly_all_gain(), "a", risk="harm", tradeoff=0)
    found = pysr.frontier(model, [0], cv=2, random_state=0)
    tight, loose = (found.best(cap) for cap in (0.97, 2))
    assert tight.predict().equals(loose.predict())
    assert "This finding ignores the limit. " in one_line(tight)
    assert "clearly has more benefit than every single arm that is within the limit. The data" in one_line(tight)
    assert "the data favour giving everyone arm 1" in one_line(loose)


@pytest.mark.parametrize("maximize", [True, False])
def test_under_a_cap_the_advice_goes_by_benefit_and_not_by_utility(maximize):
    """Arm 2 adds 2 + x2 of benefit, and 1 of harm. At a price of 2, the rule gives it to half."""
    data = with_effect(lambda d: 2 + d.x2, n=2000).assign(harm=lambda d: d.arm - 1 + 0.1 * d.x1)
    data["y"] *= 1 if maximize else -1
    res = fit(data, "y ~ x2", pysr.PLS, risk="harm", tradeoff=2, maximize=maximize)
    found = res.cross_validate(2)
    assert found.personalising_helps

    advice = partial(advice_under, found)
    assert advice(0.7).startswith("The data support using the rule")
    assert advice(1.5).startswith("The rule is not shown to have more benefit")
    assert advice(1.5).endswith("giving everyone arm 2.")
    borderline = found.outcomes.loc[2, ["harm", "harm_upper"]].mean()
    assert (advice(borderline), advice(borderline, is_cautious=True)) == (advice(1.5), advice(0.7))
    assert "Of the single arms clearly within the limit" in advice(1.5, is_cautious=True)


def middle_arm_best(cut):
    """Evaluate a rule that mixes arms 1 and 3, with about the harm of arm 2 and far less benefit."""
    rng = np.random.default_rng(0)
    data = pd.DataFrame({"x": rng.normal(size=1800), "arm": np.arange(1800) % 3 + 1})
    noise = rng.normal(size=(2, 1800))
    data = data.assign(y=noise[0] + np.array([0, 0, 2, 1])[data["arm"]], harm=0.3 * noise[1] + (data["arm"] - 1) / 4)
    data["given"] = np.where(data["x"] > cut, 3, 1)
    model = pysr.Fixed.from_formula("y ~ x", data[:900], "arm", rule="given", risk="harm", tradeoff=0)
    return model.fit(0).evaluate(data[900:])


def advice_under(found, most, is_cautious=False):
    return Verdict(replace(record_of(found), cap=Cap(most, most, False, is_cautious))).advice()


def test_a_rule_is_not_endorsed_over_an_arm_with_more_benefit_and_less_harm():
    found = middle_arm_best(cut=0)
    harm = found.outcomes["harm"]
    most = harm[2] - 0.001
    assert found.outcomes.loc["rule", "harm_lower"] < most < harm[2] < harm["rule"]
    advice = advice_under(found, most)
    assert advice.startswith("Of the single arms within the limit, the data favour giving everyone arm 1. If a mean")
    assert advice.endswith("is acceptable, consider arm 2.")
    assert float(re.search(r"mean harm of ([\d.]+)", advice)[1]) == pytest.approx(harm[2], abs=1e-3)


def test_no_arm_within_a_cap_is_a_reason_to_keep_the_rule_only_if_the_rule_is_within_it():
    data = with_effect(lambda d: 0 * d.x2, n=2000).assign(harm=lambda d: (d.arm == 1 + (d.x2 < 0)) + 0.1 * d.x1)
    data["given"] = 1 + (data["x2"] > 0)
    found = fit(data[:1000], "y ~ x2", pysr.Fixed, rule="given", risk="harm", tradeoff=0).evaluate(data[1000:])
    mean = found.outcomes.loc["rule", "harm"]
    assert advice_under(found, mean + 1e-4).endswith("so none can replace the rule.")
    assert advice_under(found, mean - 1e-4).startswith("Neither the rule nor any single arm")


def test_a_rule_that_helps_is_not_simply_endorsed_once_it_fails_the_test_that_picked_it():
    data = with_effect(lambda d: 2 * d.x2, n=2000).assign(harm=lambda d: d.arm - 1 + d.x1)
    found = fit(data[:1000], "y ~ x2", pysr.PLS, risk="harm", tradeoff=0).evaluate(data[1000:])
    mean, upper = found.outcomes.loc["rule", ["harm", "harm_upper"]]
    assert "but its estimated harm is over the limit" in advice_under(found, mean - 1e-3)
    assert "but its harm is not clearly within the limit" in advice_under(found, upper - 1e-3, is_cautious=True)
    assert "support using" in advice_under(found, upper - 1e-3)
    assert "support using" in advice_under(found, upper + 1e-3, is_cautious=True)


def test_an_arm_is_not_barred_by_a_cautious_cap_that_the_rule_fails_too():
    found = middle_arm_best(cut=0.15)
    rule, arm = found.outcomes.loc["rule"], found.outcomes.loc[2]
    assert rule["harm"] < arm["harm"] < rule["harm_upper"] < arm["harm_upper"]
    assert "support using" not in advice_under(found, rule["harm_upper"] - 1e-6, is_cautious=True)
    assert "is clearly within the limit. These new" in advice_under(found, rule["harm_upper"] + 1e-6, is_cautious=True)


def test_a_cautious_cap_is_named_wherever_the_aim_is(tmp_path):
    data = with_effect(lambda d: 2 + 2 * d.x2).assign(harm=lambda d: d.arm - 1 + 0.1 * d.x1)
    model = pysr.PLS.from_formula("y ~ x2", data, "arm", risk="harm", tradeoff=1)
    res = pysr.frontier(model, [0], cv=2, random_state=0).best(0.2, cautious=True)
    found = res.cross_validate(2)
    res.report(path := tmp_path / "page.html", found)
    for text in map(one_line, (res.summary(evaluation=found), found.summary())):
        assert "Mean y, clearly within a cap of 0.2" in text
        assert "priced at" not in text
        assert "no evidence that personalising helps" not in text  # without the cap, it does
    assert "applied to the upper end" in path.read_text()


def test_the_rules_lead_in_benefit_is_paired_by_subject():
    data = with_effect(lambda d: 2 * d.x2).assign(harm=lambda d: d.arm + d.x1)
    res = fit(data[:300], "y ~ x2", pysr.PLS, risk="harm", tradeoff=0)
    estimates = record_of(res.evaluate(data[300:])).estimates
    np.testing.assert_allclose(estimates.benefit.less(0).variance[1:], estimates.gain.variance)


def test_one_arms_harm_is_not_held_against_a_rule_whose_refits_never_personalise():
    model = pysr.Auto.from_formula("y ~ x", nearly_all_gain(), "a", risk="harm", tradeoff=0)
    found = pysr.frontier(model, [0], cv=2, random_state=0).best(0.97).cross_validate(2)
    assert found.outcomes.loc["rule", "harm_lower"] > 0.97
    assert "exceeds" not in one_line(found.summary())
    assert "not estimated" in one_line(found.summary())
    assert np.isnan(found.gain_ci).all()


def test_a_frontiers_rule_whose_refits_never_personalise_has_no_interval_over_a_lottery():
    model = pysr.Auto.from_formula("y ~ x", nearly_all_gain(), "a", risk={0: 0, 1: 1}, tradeoff=0)
    found = pysr.frontier(model, [0], cv=2, random_state=0)
    assert found.table["over_random_upper"].isna().tolist() == [True, False, False]
    assert "At tradeoff 0, the fitted rule personalises, but every refitted rule" in one_line(found.summary())


def test_a_rule_that_breaks_its_budget_on_new_subjects_is_not_endorsed(tmp_path):
    costs, data = {1: 0, 2: 1}, with_effect(lambda d: 2 + 2 * d.x2)
    model = pysr.PLS.from_formula("y ~ x1 + x2", data, "arm", risk=costs, tradeoff=0)
    res, new = pysr.frontier(model, [0, 2], cv=2, random_state=0).best(0.5), with_effect(lambda d: 2 + 2 * d.x2, seed=1)
    for subjects, is_broken in ((new, False), (new[new["x2"] > -0.4], True)):
        found, spend = res.evaluate(subjects), res.predict(subjects).map(costs).mean()
        text = one_line(res.summary(evaluation=found))
        res.report(path := tmp_path / "page.html", found)
        assert ("This rule is not advised" in path.read_text()) == is_broken
        assert float(re.search(r"On the new subjects its mean cost is ([\d.]+)", text)[1]) == pytest.approx(spend, 0.01)
        assert ("clearly exceeds the limit of 0.5" in text, "support using" in text) == (is_broken, not is_broken)


def test_advice_under_a_limit_names_no_arm_beyond_it():
    data = flat_trial([0, 1, 3])
    model = pysr.Fixed.from_formula("y ~ x1", data, "arm", risk={1: 0, 2: 1, 3: 2}, tradeoff=0)
    record = record_of(pysr.frontier(model, [0], cv=2, random_state=0).best(1).cross_validate(2))
    assert Verdict(record).advice() == "Of the single arms within the limit, the data favour giving everyone arm 2."
    assert "giving everyone arm 3" in Verdict(replace(record, cap=None)).advice()


def test_the_arm_that_a_cautious_cap_admits_is_the_one_advised():
    data = flat_trial([0, 3, 0]).assign(harm=lambda d: d.x2)
    model = pysr.Tree.from_formula("y ~ x1", data, "arm", risk="harm", tradeoff=1)
    found = pysr.frontier(model, [1], cv=2, random_state=0)
    upper = found.table.loc["All 2", "fitted_harm_upper"]
    judged = found.best(upper + 1e-9, cautious=True).cross_validate(2)
    assert record_of(judged).picked
    assert judged.outcomes.loc["rule", "harm_upper"] == pytest.approx(upper)
    assert "clearly within the limit, the data favour giving everyone arm 2." in Verdict(record_of(judged)).advice()


@pytest.mark.parametrize("maximize", [True, False])
def test_a_lead_within_a_cap_that_could_be_chance_is_called_so(maximize):
    data = flat_trial([0, 3, 3]).assign(harm=lambda d: d.arm + 0.1 * d.x2)
    data["y"] -= data.groupby("arm")["y"].transform("mean") - data["arm"].map({1: 0, 2: 3, 3: 3.05})
    data["y"] *= 1 if maximize else -1
    found = fit(data, "y ~ x1", pysr.Fixed, arm=2, risk="harm", tradeoff=0, maximize=maximize).cross_validate(2)
    assert advice_under(found, 2.5).endswith("giving everyone arm 2.")
    assert advice_under(found, 3.5).endswith(
        "giving everyone arm 3, though its lead over 2 could be chance. The rule's choice, arm 2, may do as well."
    )


@pytest.mark.parametrize(("budget", "is_supported"), [(0.5, True), (1, False)])
def test_a_rule_that_beats_a_lottery_is_not_endorsed_over_a_better_arm_within_the_budget(budget, is_supported):
    data = with_effect(lambda d: 3 + 2 * d.x2, n=2000)
    data["given"] = 1 + (data["x2"] > 0.3)
    model = pysr.Fixed.from_formula("y ~ x2", data, "arm", rule="given", risk={1: 0, 2: 1}, tradeoff=0)
    record = record_of(pysr.frontier(model, [0], cv=2, random_state=0).best(0.5).cross_validate(2))
    record = replace(record, cap=replace(record.cap, most=budget))
    verdict = Verdict(record)
    assert verdict.finding().startswith("Targeting helps")
    assert verdict.supports_rule == is_supported
    assert (
        verdict.advice().startswith("Consider giving everyone arm 2. That is within the budget, and cl") != is_supported
    )
    never_targets = replace(record.estimates, share=replace(record.estimates.share, mean=np.array([1.0, 0.0])))
    assert "Consider" not in Verdict(replace(record, estimates=never_targets)).advice()


def test_a_cheaper_arm_is_not_advised_for_looking_better_than_a_budgets_rule():
    data = with_effect(lambda d: 1 - 4 * d.x2, n=2000)
    data["given"] = 1 + (data["x2"] > 0.5)
    model = pysr.Fixed.from_formula("y ~ x2", data, "arm", rule="given", risk={1: 0, 2: 1}, tradeoff=0)
    record = record_of(pysr.frontier(model, [0], cv=2, random_state=0).best(0.5).cross_validate(2))
    rule, cheap, dear = record.estimates.benefit.mean
    assert rule < cheap < dear
    assert Verdict(record).advice().startswith("The data do not show that the rule uses the budget better")


def test_a_rule_that_beats_every_arm_net_of_cost_is_not_said_to_have_no_evidence():
    model = pysr.PLS.from_formula("y ~ x2", with_effect(lambda d: 2 + 2 * d.x2), "arm", risk={1: 0, 2: 1}, tradeoff=0)
    record = record_of(pysr.frontier(model, [0, 2], cv=2, random_state=0).best(0.5).cross_validate(cv=2))
    assert record.helps
    verdict = Verdict(replace(record, over_random=replace(record.over_random, variance=np.array([100.0]))))
    assert verdict.finding().startswith("The evidence that targeting helps is mixed")
    assert verdict.advice().startswith("The data do not settle whether")


@pytest.mark.parametrize(
    ("value", "limit", "text"), [(1247.6, 1248, "1248"), (0.12351, 0.1236, "0.1235"), (4.9812, 5, "4.98")]
)
def test_rounding_takes_no_spend_over_its_budget(value, limit, text):
    assert beside_limit(value, limit) == text


def budget_record(benefits, spend, own_spend, folds=2):
    """Judge a rule under a budget of 10, for arms that cost 0, 10 and 25. `benefits` has the rule's first."""
    data = flat_trial([0, 0, 0]).assign(given=lambda d: 1 + 2 * (d.x1 > 0.5))
    model = pysr.Fixed.from_formula("y ~ x1", data, "arm", rule="given", risk={1: 0, 2: 10, 3: 25}, tradeoff=0)
    record = record_of(model.fit(0).cross_validate(2))
    benefit = replace(record.estimates.benefit, mean=np.array(benefits, dtype=float))
    harm = replace(record.estimates.harm, mean=np.array([spend, 0, 10, 25.0]))
    estimates, lottery = replace(record.estimates, benefit=benefit, harm=harm), Estimate(np.ones(1), np.full(1, 0.01))
    return replace(record, estimates=estimates, cap=Cap(10, own_spend, True, False), over_random=lottery, folds=folds)


def test_the_arm_advised_in_place_of_a_budgets_rule_is_the_best_that_the_budget_buys():
    assert Verdict(budget_record([-5, 0, -2, 9], 9, 9)).advice().startswith("Consider giving everyone arm 1. That")
    assert Verdict(budget_record([-5, -2, 0, 9], 9, 9)).advice().startswith("Consider giving everyone arm 2. That")


def test_no_arm_is_advised_for_beating_refits_that_spend_less_than_the_rule():
    verdict = Verdict(budget_record([2, 0, 3, 9], spend=4, own_spend=10))
    assert not verdict.supports_rule
    assert verdict.advice() == (
        "The data do not settle whether the rule beats giving everyone arm 2, because the rules refitted in "
        "cross-validation spend only 4.000 a subject."
    )
    assert Verdict(budget_record([2, 0, 3, 9], spend=4, own_spend=10, folds=None)).advice().startswith("Consider")
    assert "Consider giving everyone arm 1" in Verdict(budget_record([-5, 0, -2, 9], spend=4, own_spend=10)).advice()


@pytest.mark.parametrize("by_name", [True, False])
def test_another_harm_is_reported_under_its_own_name(by_name, tmp_path):
    data = with_effect(lambda d: 2 + 2 * d.x2).assign(harm=lambda d: d.arm - 1 + 0.1 * d.x1)
    model = pysr.PLS.from_formula("y ~ x2", data, "arm", risk="harm", tradeoff=0)
    res, new = pysr.frontier(model, [0, 2], cv=2, random_state=0).best(0.6), with_effect(lambda d: 2 + 2 * d.x2, seed=1)
    new["nausea"] = new.arm - 1 + 0.1 * new.x1
    with pytest.warns(pysr.DataWarning, match="The limit of 0.6 was set on 'harm', and is here applied to 'nausea'"):
        found = res.evaluate(new, risk="nausea" if by_name else new["nausea"])
    text = one_line(res.summary(evaluation=found))
    assert "Judged by: nausea in place of harm" in text
    assert "its mean nausea is" in text
    res.report(path := tmp_path / "page.html", found)
    assert "harm (nausea)" in path.read_text()
    for values in (new["nausea"].to_numpy(), new["nausea"].rename(""), new["x1"] / 10 + (new["arm"] - 1).to_numpy()):
        text = one_line(res.summary(evaluation=res.evaluate(new, risk=values)))
        assert "in place of" not in text
        assert "its mean harm is" in text
