"""What the learners are trained on, against slow versions written from docs/details."""

from dataclasses import replace
from types import SimpleNamespace
from unittest.mock import Mock

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize

from pysr._effects.baseline import Baseline
from pysr._effects.regression import EffectModel
from pysr._effects.stacking import Member, Stacking
from pysr._learners.auto import candidates
from pysr._learners.comparators import regressions
from pysr._learners.comparators.acwl import ACWLLearner
from pysr._learners.comparators.dlearn import DLearnLearner
from pysr._learners.comparators.fixed import FixedLearner
from pysr._learners.folds import Fold
from pysr._learners.sr import guided
from pysr._learners.sr.labels import label, residuals
from pysr._learners.sr.learner import SRLearner
from pysr._learners.sr.rule import contrast_of, subjects_of
from pysr._learners.stack import learner as stack
from pysr._regression.outcome import fit_arm_effects
from pysr._runtime.parallel import SERIAL
from pysr._sample.sample import Sample
from pysr._svm.machine import Machine
from pysr._svm.tuning import MachineOptions
from tests.plain import changed, mean, members, shares, small_trial, utility, weight

SUBJECTS, ARMS = range(60), range(3)


@pytest.fixture
def given_rule(monkeypatch):
    """Fix the propensities given what a rule may read, at values that are not the true ones."""
    table = np.random.default_rng(5).dirichlet([8, 8, 8], 60)
    monkeypatch.setattr(Sample, "probabilities_given_rule", table)
    return table


def stabilised(trial, given_rule):
    return np.array(
        [weight(trial, i) * given_rule[i, a] / trial.design.propensity[i, a] for i, a in enumerate(trial.arm)]
    )


@pytest.mark.parametrize(("kind", "k", "higher"), [("S", 0, [1, 2]), ("R", 0, [1]), ("S", 1, [2])])
def test_a_steps_labels_and_weights(kind, k, higher, given_rule):
    trial = small_trial()
    sample, rows = Sample(trial, 0), np.array([i for i in SUBJECTS if trial.arm[i] in [k, *higher]])
    sides, inverses = [], []
    for i in rows:
        low, high = given_rule[i, k], sum(given_rule[i, a] for a in higher)
        sides.append(-1 if trial.arm[i] == k else 1)
        inverses.append(stabilised(trial, given_rule)[i] * (low + high) / (low if trial.arm[i] == k else high))
    design, y = np.column_stack([np.ones(len(rows)), trial.X[rows]]), np.array([utility(trial, i) for i in rows])
    e = y - design @ np.linalg.solve(design.T @ np.diag(inverses) @ design, design.T @ np.diag(inverses) @ y)
    found = label(sample, contrast_of(kind, k, 3), rows, sample.folds(5, rows), "ols")
    assert_allclose(found.y, sides * np.sign(e))
    assert_allclose(found.weights, abs(e) * inverses / np.mean(abs(e) * inverses), atol=1e-7)


def test_who_trains_a_step():
    arm, stop = np.divmod(np.arange(12), 3)
    assert subjects_of("S", 1, arm, stop).tolist() == [i for i in range(12) if arm[i] > 0 and stop[i] > 0]
    assert subjects_of("R", 1, arm, stop).tolist() == [i for i in range(12) if arm[i] in (1, 2) and stop[i] == 1]


def test_inverse_and_balancing_weights():
    trial = small_trial()
    sample = Sample(trial, 0)
    for i, given in enumerate(trial.arm):
        inverse = weight(trial, i) / trial.design.propensity[i, given]
        assert sample.weights[i] == pytest.approx(inverse)
        assert sample.balancing_weights[i] == pytest.approx(inverse * mean(trial, trial.design.propensity[:, given]))


def test_the_best_single_arm_is_by_inverse_weighted_means():
    trial = small_trial()
    for outcome in np.random.default_rng(0).normal(size=(15, 60)):
        trial, sums, totals = changed(trial, outcome=outcome, tradeoff=0), np.zeros(3), np.zeros(3)
        for i, given in enumerate(trial.arm):
            totals[given] += weight(trial, i) / trial.design.propensity[i, given]
            sums[given] += weight(trial, i) / trial.design.propensity[i, given] * utility(trial, i)
        assert FixedLearner().learn(Sample(trial, 0), SERIAL).rule.arm == np.argmax(sums / totals)


@pytest.fixture
def stacking():
    found = Stacking(Sample(small_trial(), 0))
    noise = np.random.default_rng(0).normal(size=(3, 60))
    signals = zip("abc", (0.6, 0.3, -1), noise, strict=True)
    found.members = {name: Member(None, size * found.problem.target + each / 2) for name, size, each in signals}
    return found


def test_the_stacks_loss_centres_effects_on_the_propensity(given_rule, stacking):
    trial, effects = small_trial(), np.random.default_rng(1).normal(size=(60, 3))
    stacking.members["a"], loss = Member(None, stacking.fitted_residuals(effects)), 0
    for i, share in enumerate(stabilised(trial, given_rule) / stabilised(trial, given_rule).sum()):
        e = stacking.problem.target[i] / np.sqrt(60 * share)
        loss += share * (e - effects[i, trial.arm[i]] + sum(given_rule[i, a] * effects[i, a] for a in ARMS)) ** 2
    assert stacking.loss("a") == pytest.approx(loss)


def test_the_stacks_weights_agree_with_another_solver(stacking):
    target, fitted = stacking.problem.target, [each.held_out for each in stacking.members.values()]
    noise = min(np.mean((target - each) ** 2) for each in fitted) * stacking.problem.inflation

    def objective(weights):
        return sum((target - weights @ fitted) ** 2) / noise + 5 * sum((weights - 1 / 3) ** 2)

    sum_to_one = {"type": "eq", "fun": lambda weights: sum(weights) - 1}
    best = minimize(objective, np.full(3, 1 / 3), bounds=[(0, 1)] * 3, constraints=sum_to_one, tol=1e-10).x
    weights, residual = stacking.weigh()
    assert_allclose(list(weights.values()), best, atol=1e-4)
    assert_allclose(residual, target - best @ fitted, atol=1e-3)


def effects_with(trial, table):
    return stack.Effects(None, table, 60 * np.array(shares(trial)), np.zeros(60), 1.0, (), ())


def test_the_promised_gain_is_weighted():
    trial, chosen = small_trial(), np.arange(60) % 3
    for table in np.random.default_rng(0).normal(size=(40, 60, 3)):
        best = max(mean(trial, table[:, a]) for a in ARMS)
        expected = mean(trial, [table[i, chosen[i]] for i in SUBJECTS]) - best
        assert effects_with(trial, table).promise(chosen) == pytest.approx(expected)


def test_a_guided_step_weighs_its_arm_against_what_the_later_steps_give(monkeypatch):
    trial, table, given = small_trial(), np.random.default_rng(0).normal(size=(60, 3)), {}

    def split_on_first_column(step, sample, rows, columns, labelled, *_):
        given[step.arm] = labelled
        return replace(step, machine=Machine(0.0, np.array([0]), np.array([1.0])))

    monkeypatch.setattr(guided, "effects_of", lambda *_: effects_with(trial, table))
    monkeypatch.setattr(guided, "fit_machine", split_on_first_column)
    sample = Sample(trial, 0)
    guided.GuidedLearner(MachineOptions(kernel="gaussian")).learn(sample, SERIAL)
    for k, later in ((1, [2] * 60), (0, [2 if z > 0 else 1 for z in sample.Z[:, 0]])):
        advantage = np.array([weight(trial, i) * (table[i, later[i]] - table[i, k]) for i in SUBJECTS])
        assert_allclose(given[k].y, np.sign(advantage))
        assert_allclose(given[k].weights, abs(advantage) / np.mean(abs(advantage)), atol=1e-6)


def heavy_minority(n=200):
    """A quarter of the subjects carry most of the weight, and do best on the last arm. The rest prefer the first."""
    trial, is_heavy = small_trial(n, clusters=False), np.arange(n) % 4 == 0
    outcome = np.where(is_heavy, 1.0, -1.0) * (trial.arm - 1)
    return changed(trial, outcome=outcome, maximize=True, risk=None, tradeoff=0, weights=np.where(is_heavy, 30.0, 1.0))


@pytest.mark.parametrize("learner", [DLearnLearner(False), SRLearner(cv=150)], ids=["DLearn", "constant steps"])
def test_learners_follow_the_weight_and_not_the_count(learner):
    sample = Sample(heavy_minority(), 0)
    assert np.mean(learner.learn(sample, SERIAL).rule(sample.Z) == 2) > 0.9


def test_acwl_weighs_each_subjects_lead(monkeypatch):
    trial = replace(heavy_minority(), X=np.zeros((200, 1)), term_of=np.arange(1))
    sample, table = Sample(trial, 0), np.eye(3)[np.where(trial.design.weights > 1, 2, 0)]
    monkeypatch.setattr("pysr._learners.comparators.acwl._scores", lambda _: SimpleNamespace(utility=table, notes=()))
    assert set(ACWLLearner("min").learn(sample, SERIAL).rule(sample.Z)) == {2}


@pytest.mark.parametrize("model", [regressions.PLSLearner(False), regressions.OrdinalQLearner()])
def test_regressions_are_balanced(model, monkeypatch):
    spy, sample = Mock(wraps=fit_arm_effects), Sample(small_trial(), 0)
    monkeypatch.setattr(regressions, "fit_arm_effects", spy)
    model.learn(sample, SERIAL)
    assert_allclose(spy.call_args.args[4], sample.balancing_weights)


def test_the_lasso_baseline_leaves_residuals_with_a_weighted_mean_of_zero():
    trial = small_trial()
    residual, _ = residuals(trial.X, trial.outcome, trial.design.weights, np.arange(60) % 5, "lasso", None, 0)
    assert mean(trial, residual) == pytest.approx(0, abs=1e-8)


def test_the_choice_among_candidates_allows_for_weights_and_clusters(monkeypatch):
    def run_fold(trial, contenders, held_out, seed):
        scores = SimpleNamespace(utility=np.outer(trial.outcome[held_out], [0, 1, 2]))
        return Fold(scores, [np.zeros(60, dtype=int)], [])

    monkeypatch.setattr("pysr._learners.auto.candidates.run_fold", run_fold)
    trial = small_trial()
    found = candidates._Comparison(trial, [FixedLearner(0)], 0)
    found._run_folds(range(5), SERIAL)
    lead, share = mean(trial, trial.outcome), shares(trial)
    sums = [sum(share[i] * trial.outcome[i] - lead / 60 for i in rows) for rows in members(trial)]
    variance = sum(total**2 / (1 - len(rows) / 60) for total, rows in zip(sums, members(trial), strict=True))
    assert_allclose(found.leads(found.by_arm[:, 1])[:, 0], [lead, np.sqrt(variance)])


@pytest.mark.parametrize("arm_fixes_risk", [True, False])
def test_the_stack_subtracts_the_priced_risk(arm_fixes_risk, monkeypatch):
    trial, rng = small_trial(), np.random.default_rng(0)
    benefit, harm = rng.normal(size=(2, 60, 3))
    if arm_fixes_risk:
        trial, harm = replace(trial, risk=1.0 * trial.arm), np.arange(3)
    model = EffectModel(None, np.zeros(3), ())
    fits = [replace(effects_with(trial, table), model=model) for table in (benefit, harm)]
    monkeypatch.setattr(stack, "_fit", Mock(side_effect=fits))
    assert_allclose(stack.effects_of(Sample(trial, 0).at_tradeoff(0.7), SERIAL).table, benefit - 0.7 * harm)


def test_the_stack_weighs_its_residuals_and_pays_for_weights_and_clusters(monkeypatch):
    monkeypatch.setattr(Stacking, "_residual", lambda _, sample, *__: sample.utility)
    sample = Sample(small_trial(clusters=False, propensity=None), 0)
    problem, share = Stacking(sample).problem, np.array(shares(sample.trial))
    assert_allclose(problem.target, np.sqrt(60 * share) * sample.utility)
    assert problem.inflation == pytest.approx(60 * sum(share**2))
    copies = small_trial(clusters=False, weights=False, propensity=None).take(np.repeat(SUBJECTS, 4))
    assert Stacking(Sample(changed(copies, groups=np.repeat(SUBJECTS, 4)), 0)).problem.inflation == pytest.approx(4)


def test_the_stacks_members_do_not_see_the_outcomes_that_judge_them(stacking):
    held_out = stacking.fold == 0
    before = stacking._fit_without(held_out)
    stacking.problem = replace(stacking.problem, target=stacking.problem.target + 5 * held_out)
    for name, (_, fitted) in stacking._fit_without(held_out).items():
        assert_allclose(fitted, before[name][1])


def test_the_stacks_baseline_is_fitted_without_each_fold(stacking, monkeypatch):
    spy = Mock(return_value=[lambda rows: rows.V[:, 0]])
    monkeypatch.setattr("pysr._effects.baseline._smooth_fits", spy)
    rows, fold = stacking.problem.rows, np.arange(60) % 3
    Baseline(rows, rows.V[:, 0], np.ones(60), fold, 0)
    for k in range(3):
        assert_allclose(spy.call_args_list[k].args[0].rows.V, rows.V[fold != k])
