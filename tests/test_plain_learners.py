"""What the learners are trained on, against slow versions written from docs/method.md and docs/stack.md."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize

from pysr._effects.stacking import Member, Stacking
from pysr._learners import guided
from pysr._learners.contrast import label
from pysr._learners.fixed import FixedLearner
from pysr._learners.sequential import contrast_of, subjects_of
from pysr._learners.stack import Effects
from pysr._parallel import SERIAL
from pysr._sample.sample import Sample
from pysr._svm.machine import Machine
from pysr._svm.tuning import MachineOptions

from .plain import mean, shares, small_trial, utility, weight

SUBJECTS, ARMS = range(60), range(3)


@pytest.mark.parametrize(("kind", "k", "higher"), [("S", 0, [1, 2]), ("R", 0, [1]), ("S", 1, [2])])
def test_a_steps_labels_and_weights(kind, k, higher):
    trial = small_trial()
    sample, rows = Sample(trial, 0), np.array([i for i in SUBJECTS if trial.arm[i] in [k, *higher]])
    sides, inverses = [], []
    for i in rows:
        low, high = trial.propensity[i, k], sum(trial.propensity[i, a] for a in higher)
        sides.append(-1 if trial.arm[i] == k else 1)
        inverses.append(weight(trial, i) * (low + high) / (low if trial.arm[i] == k else high))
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
        inverse = weight(trial, i) / trial.propensity[i, given]
        assert sample.weights[i] == pytest.approx(inverse)
        assert sample.balancing_weights[i] == pytest.approx(inverse * mean(trial, trial.propensity[:, given]))


def test_the_best_single_arm_is_by_inverse_weighted_means():
    trial = small_trial()
    for outcome in np.random.default_rng(0).normal(size=(15, 60)):
        trial, sums, totals = replace(trial, outcome=outcome, tradeoff=0), np.zeros(3), np.zeros(3)
        for i, given in enumerate(trial.arm):
            totals[given] += weight(trial, i) / trial.propensity[i, given]
            sums[given] += weight(trial, i) / trial.propensity[i, given] * utility(trial, i)
        assert FixedLearner().learn(Sample(trial, 0), SERIAL).rule.arm == np.argmax(sums / totals)


@pytest.fixture
def stacking():
    found = Stacking(Sample(small_trial(), 0))
    noise = np.random.default_rng(0).normal(size=(3, 60))
    signals = zip("abc", (0.6, 0.3, -1), noise, strict=True)
    found.members = {name: Member(None, size * found.problem.target + each / 2) for name, size, each in signals}
    return found


def test_the_stacks_loss_centres_effects_on_the_propensity(stacking):
    trial, effects = small_trial(), np.random.default_rng(1).normal(size=(60, 3))
    stacking.members["a"], loss = Member(None, stacking.fitted_residuals(effects)), 0
    for i, share in enumerate(shares(trial)):
        e = stacking.problem.target[i] / np.sqrt(60 * share)
        loss += share * (e - effects[i, trial.arm[i]] + sum(trial.propensity[i, a] * effects[i, a] for a in ARMS)) ** 2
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
    return Effects(None, table, 60 * np.array(shares(trial)), np.zeros(60), 1.0, (), ())


def test_the_promised_gain_is_weighted():
    trial, chosen = small_trial(), np.arange(60) % 3
    for table in np.random.default_rng(0).normal(size=(10, 60, 3)):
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
