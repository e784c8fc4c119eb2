"""Each estimator against a slow version, written with loops from the formulas in docs/details/inference.md."""

from dataclasses import replace
from statistics import variance
from typing import NamedTuple

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from pysr._data.trial import Goal
from pysr._evaluation import crossval
from pysr._evaluation.estimate import Estimate
from pysr._evaluation.policy import BySplit, PolicyEstimates, estimate_policy, paired_differences
from pysr._learners.base import Fit
from pysr._learners.folds import Contender, run_fold
from pysr._learners.rules import ConstantRule
from pysr._numeric.variance import standard_error
from pysr._observation.dropout import Dropout, finished
from pysr._observation.propensity import Estimated, arm_shares, floored
from pysr._report import evaluation_tables, verdict
from pysr._report.record import EvaluationRecord
from pysr._runtime.parallel import SERIAL
from pysr._sample import scores as scoring
from pysr._sample.sample import Sample
from pysr._sample.scores import Scores, score_held_out
from tests.plain import changed, mean, members, shares, small_trial, utility, weight

DESIGNS = pytest.mark.parametrize(("clusters", "weights"), [(True, True), (True, False), (False, True), (False, False)])
SUBJECTS, ARMS = range(60), range(3)


@pytest.fixture
def arm_means_as_model(monkeypatch):
    def predict(Z, arm, n_arms, y, fold, new_Z, seed, weights=None, strata=None):
        weights = np.ones(len(y)) if weights is None else weights
        return np.tile(np.bincount(arm, weights * y) / np.bincount(arm, weights), (len(new_Z), 1))

    monkeypatch.setattr(scoring, "predict_arms", predict)


def model_of(trial, values, rows):
    on_arm = [[i for i in rows if trial.arm[i] == a] for a in ARMS]
    return [sum(weight(trial, i) * values[i] for i in some) / sum(weight(trial, i) for i in some) for some in on_arm]


def test_scores_come_from_the_other_folds_and_the_subjects_own_propensity(arm_means_as_model):
    trial, fold = small_trial(), np.random.default_rng(1).integers(0, 3, 60)
    found = Scores.gather([run_fold(trial, [], fold == k, 0)[0] for k in range(3)], fold)
    utilities = [utility(trial, i) for i in SUBJECTS]
    for values, table, residual in (
        (utilities, found.utility, found.residual),
        (trial.risk, found.risk, found.risk_residual),
    ):
        for i, given in enumerate(trial.arm):
            expected = model_of(trial, values, [j for j in SUBJECTS if fold[j] != fold[i]])
            correction = (values[i] - expected[given]) / trial.design.propensity[i, given]
            expected[given] += correction
            assert [*table[i], residual[i]] == pytest.approx([*expected, correction])
    assert_allclose(found.observed, utilities)


def test_scores_allow_for_dropout(arm_means_as_model):
    trial, held_out = small_trial(weights=False), np.arange(60) >= 40
    lost = [0, 1, 2, 41, 42]  # too few for a regression, so each arm's rate is used
    trial = replace(trial, outcome=np.where(np.isin(SUBJECTS, lost), np.nan, trial.outcome))
    found = score_held_out(trial, held_out, Sample(trial.take(~held_out), 0))
    for row, i in enumerate(range(40, 60)):
        given = trial.arm[i]
        rate = np.mean([j not in lost for j in range(40) if trial.arm[j] == given])
        inverse, model = (0 if i in lost else 1 / rate / trial.design.propensity[i, given]), found.utility[row, given]
        model -= found.residual[row]
        assert found.inverse[row] == pytest.approx(inverse)
        assert found.residual[row] == pytest.approx(0 if i in lost else inverse * (utility(trial, i) - model))


def test_default_propensities_are_weighted_shares_within_strata():
    trial = small_trial(propensity=None, strata=np.arange(60) % 2)
    for i in (0, 1):
        totals = [sum(weight(trial, j) for j in range(i, 60, 2) if trial.arm[j] == a) for a in ARMS]
        assert_allclose(arm_shares(trial)[i], np.divide(totals, sum(totals)))


def test_only_estimated_propensities_are_floored():
    tiny, notes = np.array([[0.001, 0.499, 0.5]]), []
    assert floored(small_trial(), tiny, notes)[0, 0] == 0.001
    assert not notes
    assert floored(small_trial(propensity="logistic"), tiny, notes)[0, 0] == 0.01
    assert notes


def scores_of(trial):
    """Scores from an arbitrary outcome model. Every tenth subject is unseen."""
    rng = np.random.default_rng(2)
    inverse = np.array([(i % 10 > 0) / trial.design.propensity[i, trial.arm[i]] for i in SUBJECTS])
    parts = []
    for values in (trial.utility, trial.risk):
        table, residual = rng.normal(size=(60, 3)) / 2, np.zeros(60)
        for i, given in enumerate(trial.arm):
            residual[i] = inverse[i] * (values[i] - table[i, given])
            table[i, given] += residual[i]
        parts += [table, residual]
    return Scores(*parts, trial.design.propensity, trial.utility * (inverse > 0), inverse, ())


def rules(seed=3):
    """Return three folds' rules, each subject's fold, and their held-out recommendation."""
    choices, fold = np.random.default_rng(seed).integers(0, 3, (60, 3)), np.arange(60) % 3
    return choices, fold, [choices[i, fold[i]] for i in SUBJECTS]


class Mean(NamedTuple):
    mean: float
    by_cluster: np.ndarray
    loadings: np.ndarray


def minus(left, right):
    return Mean(*(a - b for a, b in zip(left, right, strict=True)))


def known_mean(trial, values):
    share, centre, by_cluster = shares(trial), mean(trial, values), []
    for rows in members(trial):
        by_cluster.append(sum(share[i] * (values[i] - centre) for i in rows) / (1 - sum(share[i] for i in rows)) ** 0.5)
    return Mean(centre, np.array(by_cluster), np.array(share))


def policy_mean(trial, scores, table, residual, chosen):
    values, share = [table[i, chosen[i]] for i in SUBJECTS], shares(trial)
    own = [residual[i] if chosen[i] == trial.arm[i] else 0 for i in SUBJECTS]
    loadings = [share[i] * scores.inverse[i] if chosen[i] == trial.arm[i] else 0 for i in SUBJECTS]
    by_cluster, total = known_mean(trial, np.subtract(values, own)).by_cluster, mean(trial, own)
    for c, rows in enumerate(members(trial)):
        leverage = sum(loadings[i] for i in rows) / sum(loadings)
        by_cluster[c] += (sum(share[i] * own[i] for i in rows) - leverage * total) / (1 - leverage) ** 0.5
    return Mean(mean(trial, values), by_cluster, np.array(loadings))


def freedom(trial, scores, loadings):
    residual = {i: scores.residual[i] / scores.inverse[i] for i in SUBJECTS if scores.inverse[i]}
    seen = [[i for i in rows if i in residual] for rows in members(trial)]
    products = [residual[i] * residual[j] for rows in seen for i in rows for j in rows if i != j]
    correlation = max(np.mean(products) / np.mean([e**2 for e in residual.values()]), 0.05) if products else 0
    parts = [
        sum(loadings[i] * loadings[j] * (1 if i == j else correlation) for i in rows for j in rows)
        for rows in members(trial)
    ]
    return min(sum(parts) ** 2 / sum(part**2 for part in parts), len(parts) - 1)


def widening(trial, by_rule):
    share = shares(trial)
    within = sum(variance([sum(share[i] * rule[i] for i in rows) for rule in by_rule]) for rows in members(trial))
    return 2 * within + variance([mean(trial, rule) for rule in by_rule])


def under_each_rule(table, choices):
    return np.array([[table[i, rule[i]] for i in SUBJECTS] for rule in choices.T])


def check(found, trial, scores, entries, widenings):
    assert_allclose(found.mean, [each.mean for each in entries], atol=1e-12)
    variances = [sum(each.by_cluster**2) + extra for each, extra in zip(entries, widenings, strict=True)]
    assert_allclose(found.variance, variances, atol=1e-12)
    for k, bounds in enumerate(replace(found, limits=None).bounds(0.01, 0.1, trial.n_clusters)):
        degrees = 59 if not variances[k] else freedom(trial, scores, entries[k].loadings)
        expected = entries[k].mean + stats.t.ppf([0.5, 0.01, 0.9], degrees) * variances[k] ** 0.5
        assert_allclose(bounds, expected, atol=1e-9)


@DESIGNS
def test_value_benefit_and_harm(clusters, weights):
    trial = small_trial(60, clusters, weights)
    scores, (choices, fold, chosen) = scores_of(trial), rules()
    found = estimate_policy(trial, scores, choices, fold)
    # The outcome is one to lower, so the value is the benefit plus the priced risk.
    for estimate, table, residual in (
        (found.value, -scores.utility, -scores.residual),
        (found.harm, scores.risk, scores.risk_residual),
        (found.benefit, -scores.utility - 0.7 * scores.risk, -scores.residual - 0.7 * scores.risk_residual),
    ):
        entries = [policy_mean(trial, scores, table, residual, each) for each in (chosen, *([a] * 60 for a in ARMS))]
        check(estimate, trial, scores, entries, [widening(trial, under_each_rule(table, choices)), 0, 0, 0])
    assert (found.nobs, found.n_clusters) == (60, len(members(trial)))


@DESIGNS
def test_gains_shares_and_the_papers_figures(clusters, weights):
    trial = small_trial(60, clusters, weights)
    scores, (choices, fold, chosen) = scores_of(trial), rules()
    found = estimate_policy(trial, scores, choices, fold)
    policies = (chosen, *([a] * 60 for a in ARMS))
    rule, *arms = (policy_mean(trial, scores, scores.utility, scores.residual, each) for each in policies)
    gains, extra = [minus(rule, arm) for arm in arms], widening(trial, under_each_rule(scores.utility, choices))
    check(found.gain, trial, scores, gains, [extra] * 3)
    assert_allclose(found.gain.covariance, [[sum(a.by_cluster * b.by_cluster) + extra for a in gains] for b in gains])
    given = [known_mean(trial, [float(arm == a) for arm in chosen]) for a in ARMS]
    check(found.share, trial, scores, given, [widening(trial, 1.0 * (a == choices.T)) for a in ARMS])
    totals, sums = [0, 0], [0, 0]
    for i in SUBJECTS:
        followed = int(chosen[i] == trial.arm[i])
        totals[followed] += weight(trial, i) * scores.inverse[i]
        sums[followed] += weight(trial, i) * scores.inverse[i] * utility(trial, i)
    others, followers = np.divide(sums, totals)
    assert_allclose(
        np.column_stack(found.by_split), [[-rule.mean, -followers, followers - others, *(each.mean for each in given)]]
    )


def test_residuals_that_look_independent_still_lower_the_degrees_of_freedom():
    trial = small_trial(groups=np.minimum(np.arange(60) // 2, 10))
    scores = scores_of(trial)
    scores = replace(scores, residual=scores.inverse * (-1.0) ** np.arange(60))
    found = estimate_policy(trial, scores, *rules()[:2])
    assert found.share.freedom[0] == pytest.approx(freedom(trial, scores, shares(trial)))


@DESIGNS
def test_paired_differences(clusters, weights):
    trial = small_trial(60, clusters, weights)
    scores, (first, fold, first_chosen), (second, _, second_chosen) = scores_of(trial), rules(3), rules(4)
    means = [
        policy_mean(trial, scores, scores.utility, scores.residual, each) for each in (first_chosen, second_chosen)
    ]
    extra = widening(trial, under_each_rule(scores.utility, second) - under_each_rule(scores.utility, first))
    found = paired_differences(trial, scores, [first, second], fold)
    check(found[0], trial, scores, [minus(each, means[0]) for each in means], [0, extra])


def test_the_standard_error_that_learners_use():
    trial = small_trial(weights=False)
    expected = np.linalg.norm(known_mean(trial, trial.outcome).by_cluster)
    assert standard_error(trial.outcome, trial.design.groups) == pytest.approx(expected)


def test_repeats_average_estimates_and_variances():
    trial = small_trial()
    splits = [estimate_policy(trial, scores_of(trial), *rules(seed)[:2]) for seed in range(3)]
    found = PolicyEstimates.average(splits)
    for name in ("value", "gain", "share", "benefit", "harm"):
        for part in ("mean", "variance", "freedom", *(["covariance"] if name == "gain" else [])):
            total = sum(getattr(getattr(split, name), part) for split in splits)
            assert_allclose(getattr(getattr(found, name), part), total / 3)
    assert_allclose(np.column_stack(found.by_split), [np.column_stack(split.by_split)[0] for split in splits])


class Spy:
    """Gives everyone the first arm, and notes the clusters that it was shown."""

    def __init__(self):
        self.shown = []

    def learn(self, sample, work):
        self.shown.append(set(sample.trial.design.groups.tolist()))
        return Fit(ConstantRule(0))


def test_each_repeat_holds_out_whole_clusters_afresh(arm_means_as_model):
    trial, spy = small_trial(groups=np.arange(60) // 3), Spy()
    contenders = [Contender(spy, trial, arms=np.array([2, 1, 0])), Contender(Spy(), trial)]
    found = crossval.cross_validate(trial, contenders, 2, 2, 0, SERIAL)
    for one, other in (spy.shown[:2], spy.shown[2:]):
        assert sorted([*one, *other]) == list(range(20))
    assert spy.shown[0] not in spy.shown[2:]
    assert (found.first.choices[0] == 2).all()
    first, second = found.estimates
    assert first.value.mean[0] == pytest.approx(sum(first.by_split.value) / 2)
    assert second.value.mean[0] == pytest.approx(first.value.mean[1])


def evaluation_record(gains, errors, share=(0.3, 0.3, 0.4), maximize=True, folds=5, **options):
    variances = np.square(errors, dtype=float)
    gain = Estimate(np.array(gains, dtype=float), variances, covariance=np.diag(variances))
    value = Estimate(np.zeros(4), np.ones(4))
    figures = PolicyEstimates(
        value,
        gain,
        Estimate(np.array(share), np.zeros(3)),
        value,
        value,
        BySplit(*np.zeros((3, 1)), np.zeros((1, 3))),
        500,
        500,
    )
    return EvaluationRecord(figures, Goal("y", maximize, "harm", 1.0), ("a", "b", "c"), 0.05, folds, (), "", **options)


@pytest.mark.parametrize("doubtful", [None, 0, 1, 2])
def test_personalising_helps_only_if_every_arm_is_beaten(doubtful):
    errors = [gain / (1.9 if k == doubtful else 2.1) for k, gain in enumerate([1, 2, 3])]
    found = evaluation_record([1, 2, 3], errors)
    assert found.best_arm == 0
    assert found.helps == (found.gain.lower > 0) == (doubtful is None)
    assert verdict.sentence(found).startswith("Personalising helps") == (doubtful is None)


def test_the_gains_upper_limit_allows_for_picking_the_best_arm():
    critical = stats.t.isf(1 - 0.975 ** (1 / 3), 499)
    assert evaluation_record([0, 0, 0], [1, 1, 1]).gain.upper == pytest.approx(critical, abs=0.03)


@pytest.mark.parametrize("maximize", [True, False])
def test_a_picked_arm_is_widened_towards_worse_values(maximize):
    found = evaluation_record([0, 1, 1], [0, 1, 1], (1, 0, 0), maximize, picked=True)
    wide, usual = stats.t.isf([0.025 / 3, 0.025], 499)
    for name in ("value", "benefit"):
        assert_allclose(found.bounds(name)[0], [0, -wide, usual] if maximize else [0, -usual, wide])
        assert_allclose(found.bounds(name)[1], [0, -usual, usual])
    assert_allclose(found.bounds("harm")[0], [0, -usual, wide])
    assert_allclose(found.bounds("gain")[1], [1, 1 - wide, 1 + usual])


def test_the_rule_is_only_said_to_lose_to_an_arm_that_clearly_beats_it():
    assert "worse than giving everyone a," in verdict.sentence(evaluation_record([-2, -1, 1], [0.1, 0.1, 0.1]))
    assert "worse" not in verdict.sentence(evaluation_record([-2, -1, 1], [3, 3, 3]))
    for share in ((0.3, 0.3, 0.4), (0, 0, 1)):
        assert "worse than giving everyone b," in verdict.sentence(evaluation_record([-2, -1, 0], [3, 0.1, 0], share))


def test_new_subjects_who_all_get_one_arm_do_not_make_it_everyones():
    found = evaluation_record([0, 1, 1], [0, 1, 1], (1, 0, 0), folds=None)
    assert verdict.sentence(found).startswith("The rule gives all these subjects the same arm, a.")


def test_folds_that_agree_on_one_arm_do_not_speak_for_an_unknown_delivered_rule():
    assert verdict.sentence(evaluation_record([0, 1, 1], [0, 1, 1], (1, 0, 0))).startswith(
        "In every fold the rule gives"
    )


def test_the_table_has_the_verdicts_interval_for_the_best_arm():
    found = evaluation_record([-2, -2, 0], [0.1, 0.1, 0], (0, 0, 1))
    assert found.gain != found.bounds("gain")[0]
    assert evaluation_tables.gains(found) == [found.gain, found.bounds("gain")[1], None]


def test_scores_use_the_floor_under_an_estimated_propensity(arm_means_as_model, monkeypatch):
    monkeypatch.setattr(Estimated, "__call__", lambda _, context: np.tile([0.001, 0.499, 0.5], (len(context), 1)))
    found = run_fold(small_trial(propensity="logistic"), [], np.arange(60) < 30, 0)[0]
    assert found.inverse.max() == pytest.approx(100)


def test_an_estimated_propensity_matches_the_weighted_shares():
    trial = small_trial(propensity="logistic")
    trial = changed(trial, weights=1.0 + 4 * (trial.arm == 0))
    fitted = Estimated(trial, trial.X, 0)(trial.X)
    assert mean(trial, fitted[:, 0]) == pytest.approx(mean(trial, trial.arm == 0), abs=0.01)


def test_those_who_stay_stand_for_those_who_left(monkeypatch):
    monkeypatch.setattr(Dropout, "chances", lambda _, arm, *__: (1 + arm) / 4)
    trial = small_trial(outcome=np.where(np.arange(60) < 6, np.nan, 1.0))
    expected = [weight(trial, i) * 4 / (1 + trial.arm[i]) for i in range(6, 60)]
    assert_allclose(Sample(trial, 0).trial.design.weights, expected / np.mean(expected))


def test_the_chance_of_being_seen_has_a_floor():
    trial, notes = small_trial(), []
    trial = replace(trial, outcome=np.where(trial.arm == 0, np.nan, trial.outcome))
    assert_allclose(
        finished(Dropout(trial, trial.X).chances(trial.arm, trial.X), trial, notes), np.where(trial.arm, 1, 0.05)
    )
    assert notes


@pytest.mark.parametrize(("most", "limit"), [(1, 1), (4, np.inf)])
def test_the_limits_of_flags_counts_and_gains(most, limit):
    trial = small_trial(outcome=np.arange(60.0) % 2, risk=np.arange(60.0) % (most + 1), tradeoff=0)
    found = estimate_policy(trial, scores_of(trial), *rules()[:2])
    assert [each.limits.tolist() for each in (found.value, found.gain, found.harm)] == [[0, 1], [-1, 1], [0, limit]]


def test_arms_close_behind_the_best_count_as_rivals():
    estimate = Estimate(np.array([0, 1, 9]), np.ones(3), covariance=np.eye(3))
    assert estimate.tail_for_smallest(0.025) == pytest.approx(1 - 0.975**0.5, rel=0.1)
    assert estimate.tail_for_smallest(0.001) == pytest.approx(1 - 0.999**0.5, rel=0.1)


def test_evaluation_and_tuning_keep_clusters_whole(monkeypatch):
    trial, masks = small_trial(), []
    monkeypatch.setattr(
        "pysr._learners.folds.score_held_out", lambda _, out, __: masks.append(out) or scores_of(trial).take(out)
    )
    crossval.evaluate(trial, trial.arm, 0, SERIAL)
    assert len(masks) == 5
    for split in (*masks, Sample(trial, 0).folds()):
        assert all(len(set(split[rows])) == 1 for rows in members(trial))


def test_a_contender_with_its_own_covariates_sees_no_held_out_subject(arm_means_as_model):
    trial, spy = small_trial(groups=np.arange(60)), Spy()
    run_fold(trial, [Contender(spy, replace(trial, X=-trial.X))], np.arange(60) >= 40, 0)
    assert spy.shown == [set(range(40))]


def test_every_repeat_puts_scores_back_with_their_own_subjects(arm_means_as_model):
    trial = small_trial()
    found = crossval.cross_validate(trial, [Contender(Spy(), trial)], 2, 3, 0, SERIAL)
    rows = [i for i in SUBJECTS if trial.arm[i] == 0]
    weights = [weight(trial, i) / trial.design.propensity[i, 0] for i in rows]
    assert_allclose(
        found.estimates[0].by_split.ipw_value, -np.average([utility(trial, i) for i in rows], weights=weights)
    )
