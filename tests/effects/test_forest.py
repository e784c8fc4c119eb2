"""The forest and the ridge's index."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import ndtr
from sklearn.tree import ExtraTreeRegressor

import pysr
from benchmarks.real_labels import real_trial
from pysr._effects.features import Basis, Rows
from pysr._effects.forest import Leaves, _grow, forest
from pysr._effects.regression import Part, Regression
from pysr._effects.surface import along
from tests.helpers import fit

RNG = np.random.default_rng(0)
V, CODE, NOISE = RNG.normal(size=(2000, 3)), RNG.choice([-1.0, 1.0], 2000), RNG.normal(size=2000)


def test_subjects_reach_the_leaves_that_scikit_learn_gives_them():
    leaves, state = _grow(V, NOISE[:, None], 2, 50, seed=3), np.random.RandomState(3)
    options = {"max_features": 1 / 3, "min_samples_leaf": 50, "random_state": state}
    nodes = np.column_stack([ExtraTreeRegressor(**options).fit(ndtr(V), NOISE).apply(ndtr(V)) for _ in range(2)])
    reached = np.flatnonzero(leaves.feature < 0)[leaves(Rows(V, V)).indices].reshape(-1, 2)
    np.testing.assert_array_equal(reached, nodes + leaves.roots)


def test_effects_keep_their_size_where_the_weights_differ():
    root = np.where(V[:, 0] > 0, 2.0, 0.5)
    problem = Regression(Rows(V[:, :1], V[:, :1]), (root * CODE)[:, None], root * CODE * np.sign(V[:, 0]))
    values = forest(problem, 2000, 5, seed=0)(problem.rows)[:, 0]
    assert np.mean(values[V[:, 0] > 1]) == pytest.approx(1, abs=0.15)
    assert np.mean(values[V[:, 0] < -1]) == pytest.approx(-1, abs=0.2)


def test_the_ridges_index_bends_its_score():
    score = V.sum(axis=1) / np.sqrt(3)
    problem = Regression(Rows(V, V), CODE[:, None], CODE * np.tanh(3 * score) + 0.3 * NOISE)
    values = sum(part(problem.rows)[:, 0] for part in along(problem, Part(Basis.lines(3), np.ones((3, 1))), 0.6))
    assert (values - np.tanh(3 * score)).std() < 0.1


def test_the_forest_has_weight_on_real_covariates_and_its_saved_leaves_hold_a_fortieth(tmp_path):
    train = real_trial("digits", 1, 800).train
    res = pysr.Stack(train.y, train.X[:, 10:30], train.arm).fit(0)
    assert {member.name: member.weight for member in res._record.members}["forest"] > 0.1
    res.save(tmp_path / "rule.json")
    model, Z = pysr.load(tmp_path / "rule.json")._record.stack.effects, res._sample().Z
    np.testing.assert_array_equal(model(Z), res._record.stack.effects(Z))
    trees = [part.features for part in model.parts if isinstance(part.features, Leaves)]
    assert sum(len(each.roots) for each in trees) == 60
    assert 20 <= min(each(Rows(Z, model.normal_scores(Z))).sum(axis=0).min() for each in trees) < 30


def test_a_forest_that_is_far_behind_is_left_out():
    data = pd.DataFrame(V[:300], columns=list("abc")).assign(
        arm=CODE[:300], y=CODE[:300] * V[:300, 0] + NOISE[:300] / 3
    )
    assert "forest" not in [member.name for member in fit(data, "y ~ a + b + c", pysr.Stack)._record.members]
