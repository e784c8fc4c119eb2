"""Held-out effects, their calibration and the test of one best arm, against hand calculations and known truths."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import pysr
from pysr._api.results.base import record_of
from pysr._api.results.evaluation import held_out_subjects
from pysr._evaluation import calibration
from pysr._evaluation.calibration import groups_by_stack
from pysr._evaluation.estimate import Estimate
from pysr._evaluation.qualitative import qualitative_pvalue
from pysr._learners.stack import learner as stack
from pysr._report.verdict import Verdict
from tests.evaluation.test_heterogeneity import with_effect
from tests.helpers import fit, flat_trial
from tests.models import fitted
from tests.plain import small_trial


@pytest.fixture(scope="module")
def data():
    """Lower is better, and the higher arms lower it where x2 > 0."""
    return with_effect(lambda d: -0.8 * d.x2, means=(0, 0, 0)).assign(w=lambda d: 2 + d.x2)


@pytest.fixture(scope="module")
def res(data):
    return fit(data, "y ~ x1 + x2", pysr.Stack, weights="w", maximize=False)


@pytest.fixture(scope="module")
def found(res):
    return res.cross_validate(2)


def test_effects_follow_the_truth_and_give_the_held_out_recommendations(data, found):
    assert (found.effects[1] == 0).all()
    assert np.polyfit(data["x2"], found.effects[3], 1)[0] == pytest.approx(-1.6, abs=0.5)
    assert found.effects.idxmin(axis=1).tolist() == found.recommendations.tolist()


def test_a_subjects_own_outcome_does_not_reach_their_effects_and_no_stack_is_added(monkeypatch):
    data, real, calls = with_effect(lambda d: 2 * d.x2, n=120), stack._fit, []
    monkeypatch.setattr(stack, "_fit", lambda *args: calls.append(1) or real(*args))
    changed = data.assign(y=data["y"] + (data.index == 0))
    before, after = (fit(each, "y ~ x2", pysr.Tree).cross_validate(2) for each in (data, changed))
    fold = held_out_subjects(before).split.fold
    assert ((before.effects[2] == after.effects[2]) == (fold == fold[0])).all()
    assert len(calls) == 2 * 3


def test_calibration_is_the_mean_score_by_rank_within_each_fold(data, found):
    table, fold = found.calibration(3).query("arm == 3"), held_out_subjects(found).split.fold
    rows = data.assign(predicted=-found.effects[3], gain=found.scores[1] - found.scores[3], fold=fold)
    weights = rows.sort_values("predicted").groupby("fold")["w"]
    group = (3 * (weights.cumsum() - rows["w"] / 2) / weights.transform("sum")).astype(int)
    totals = rows[["predicted", "gain"]].mul(rows["w"], axis=0).groupby(group).sum()
    np.testing.assert_allclose(table[["predicted", "gain"]], totals.div(rows["w"].groupby(group).sum(), axis=0))
    assert (table["group"].tolist(), table["nobs"].tolist()) == ([1, 2, 3], group.value_counts().sort_index().tolist())
    plain = 1.97 * rows["gain"].groupby(group).sem().to_numpy()
    assert ((table["gain_upper"] - table["gain"]) / plain).between(0.95, 1.4).all()
    assert table["gain_upper"].iloc[0] < 0 < table["gain_lower"].iloc[-1]
    np.testing.assert_allclose(found.plot_calibration(3).axes[0].lines[1].get_xydata(), table[["predicted", "gain"]])


def test_groups_that_change_with_the_fold_get_wider_intervals(found):
    subjects = held_out_subjects(found)
    opposed = replace(subjects.split, effects=subjects.split.effects[:, :1] * np.array([1, -1])[:, None])
    wide = pysr.Evaluation(record_of(found), replace(subjects, split=opposed)).calibration(2)
    usual = found.calibration(2)
    ratios = (wide["gain_upper"] - wide["gain"]) / (usual["gain_upper"] - usual["gain"])
    assert 1.3 < ratios.mean() < 1.6  # the variance is about doubled


def test_only_the_outer_groups_are_widened(found, monkeypatch):
    usual = found.calibration(4)
    monkeypatch.setattr(calibration, "variance_between_rules", lambda by_rule, trial: 0.0)
    is_wider = usual["gain_upper"] > found.calibration(4)["gain_upper"]
    assert is_wider.tolist() == usual["group"].isin([1, 4]).tolist()


def test_every_group_is_widened_where_kinds_of_subject_change_places(data, found, monkeypatch):
    subjects, kind = held_out_subjects(found), np.arange(len(data)) % 3
    effects = np.column_stack([kind, (kind + 1) % 3])[:, :, None] * np.arange(3.0)
    tied = pysr.Evaluation(record_of(found), replace(subjects, split=replace(subjects.split, effects=effects)))
    usual = tied.calibration(3)
    monkeypatch.setattr(calibration, "variance_between_rules", lambda by_rule, trial: 0.0)
    assert (usual["gain_upper"] > tied.calibration(3)["gain_upper"]).tolist() == [True] * 6


@pytest.fixture(scope="module")
def two_kinds():
    rng = np.random.default_rng(0)
    data = pd.DataFrame({"flag": np.arange(300) % 2, "arm": rng.integers(2, size=300)})
    data["y"] = data["arm"] * (2 * data["flag"] - 1) + rng.normal(size=300)
    return fit(data, "y ~ flag", pysr.Stack).cross_validate(3, random_state=0)


@pytest.mark.parametrize("groups", [3, 4, 10])
def test_two_kinds_of_subject_make_two_groups(two_kinds, groups):
    with pytest.warns(pysr.DataWarning, match="fewer groups than asked"):
        table = two_kinds.calibration(groups)
    gains = (two_kinds.scores[1] - two_kinds.scores[0]).groupby(np.arange(300) % 2).mean()
    assert (table["group"].tolist(), table["nobs"].tolist()) == ([1, 2], [150, 150])
    np.testing.assert_allclose(table["gain"], gains)


def test_a_kind_of_subject_keeps_its_group_whatever_the_folds_mix():
    kind, fold = np.repeat([0, 1, 2, 0, 1, 2], [1, 2, 17, 4, 4, 12]), np.repeat([0, 1], 20)
    groups = groups_by_stack(np.column_stack([kind, 5.0 + kind]), fold, np.ones(40), 4)
    assert groups[:, 0].tolist() == groups[:, 1].tolist() == (kind == 2).tolist()


def test_stacks_that_order_two_kinds_oppositely_share_two_numbers():
    kind = np.arange(40) % 10 < 3
    groups = groups_by_stack(np.column_stack([kind, ~kind]).astype(float), np.arange(40) // 20, np.ones(40), 4)
    assert groups.tolist() == np.column_stack([kind, ~kind]).tolist()


def test_a_fold_whose_stack_tells_nobody_apart_is_a_warning(two_kinds):
    subjects = held_out_subjects(two_kinds)
    flat = replace(subjects.split, effects=subjects.split.effects * np.array([0, 1, 1])[:, None])
    with pytest.warns(pysr.DataWarning, match="only some of the folds"):
        pysr.Evaluation(record_of(two_kinds), replace(subjects, split=flat)).calibration(2)


def test_ties_share_a_group_and_bad_requests_are_explained(found):
    with pytest.warns(pysr.DataWarning, match="fewer groups than asked"):
        assert len(fit(flat_trial([0, 1], n=100), "y ~ 1", pysr.Stack).cross_validate(2).calibration()) == 1
    for groups, message in ((1, "at least 2"), (51, "The most is 50")):
        with pytest.raises(pysr.InputError, match=message):
            found.calibration(groups)
    for by in (found.effects[3] > 0, found.effects[3].to_numpy()):
        with pytest.raises(pysr.InputError, match=r"use calibration\(\), which groups"):
            found.subgroups(by)


def test_the_pvalue_is_the_largest_over_the_arms_of_a_weighted_mean(data, found):
    effects, scores = -found.effects.to_numpy(), -found.scores.to_numpy()
    best, z = (np.arange(600), effects.argmax(axis=1)), []
    for k in range(3):
        values = (effects[best] - effects[:, k]) * (scores[best] - scores[:, k])
        mean = np.average(values, weights=data["w"])
        z.append(mean / np.linalg.norm((values - mean) * data["w"] / data["w"].sum()))
    assert stats.norm.isf(found.qualitative_pvalue) == pytest.approx(min(z), rel=0.06)
    assert min(z) > 2


def test_an_arm_that_nobody_leaves_or_that_wins_cannot_be_ruled_out():
    for means, variances, expected in (([3, 0], [1, 0], 1), ([3, -1], [1, 1], stats.t.cdf(1, 9))):
        gains = Estimate(np.array(means, dtype=float), np.array(variances, dtype=float), np.full(2, 9.0))
        assert qualitative_pvalue(small_trial(), [gains]) == pytest.approx(expected)


def test_effects_can_differ_while_one_arm_is_best_and_the_verdict_says_so(tmp_path):
    res = fit(with_effect(lambda d: 2 + 1.5 * d.x2, n=300), "y ~ x2", pysr.Auto)
    found = res.cross_validate(2)
    assert "Effects differ with x2" in found.verdict
    assert found.verdict.endswith(f"One arm may be best for all (p = {found.qualitative_pvalue:.2f}).")
    res.save(tmp_path / "rule.json", found)
    loaded = pysr.load(tmp_path / "rule.json").evaluation
    assert (loaded.qualitative_pvalue, loaded.effects) == (found.qualitative_pvalue, None)
    verdict = Verdict(replace(record_of(found), qualitative=0.01))
    assert verdict.finding().endswith("No single arm is best for all (p = 0.010).")
    assert verdict.advice().startswith("Until a rule is shown to help")


def test_repeats_all_count_and_new_subjects_get_the_rules_own_effects(res, found):
    new = with_effect(lambda d: -0.8 * d.x2, means=(0, 0, 0), seed=1).assign(w=1.0)
    judged = res.evaluate(new)
    pd.testing.assert_frame_equal(judged.effects, res.effects(new))
    assert judged.qualitative_pvalue < 0.01
    assert judged.calibration(2)["nobs"].tolist() == [300] * 4
    twice = res.cross_validate(2, repeats=2)
    assert twice.effects.equals(found.effects)
    assert twice.qualitative_pvalue != found.qualitative_pvalue


def test_a_model_without_a_stack_has_none_of_these():
    found = fitted("pls").cross_validate(2)
    assert (found.effects, np.isnan(found.qualitative_pvalue), "best for all" in found.verdict) == (None, True, False)
    with pytest.raises(pysr.InputError, match="no predicted effects"):
        found.calibration()
