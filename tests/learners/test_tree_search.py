"""The search for a tree, given the effects."""

import numpy as np
import pytest

from pysr._data.trial import Goal, Trial
from pysr._learners.trees import search as tree_search
from pysr._learners.trees.cuts import Ruler
from pysr._sample.sample import Sample


def grown(X, effects, depth=2, negligible=0.01):
    n, n_arms = effects.shape
    trial = Trial(X, np.arange(X.shape[1]), np.arange(n) % n_arms, n_arms, np.arange(n) / n, Goal("y", True, None, 0))
    sample, notes = Sample(trial, 0), []
    return tree_search.grow(sample, effects, depth, negligible, notes), sample, [note.text for note in notes]


def cuts(rule, sample):
    splits = zip(rule.feature, rule.threshold, strict=True)
    return [(column, Ruler(sample.scaling, column).cut(threshold)) for column, threshold in splits if column >= 0]


def worth(rule, sample, effects, negligible):
    return effects[np.arange(len(effects)), rule(sample.Z)].mean() - negligible * (rule.feature >= 0).sum()


def brute_force(X, effects, depth, price):
    best = effects.sum(axis=0).max()
    for x in X.T if depth else ():
        for left in (x <= cut for cut in np.unique(x)):
            if min(left.sum(), (~left).sum()) >= 10:
                sides = [brute_force(X[side], effects[side], depth - 1, price) for side in (left, ~left)]
                best = max(best, sum(sides) - price)
    return best


def two_arms(gain):
    return np.column_stack([np.zeros(len(gain)), gain])


@pytest.mark.parametrize("depth", [1, 2, 3])
@pytest.mark.parametrize("negligible", [0, 0.02])
@pytest.mark.parametrize("seed", range(3))
def test_the_tree_is_the_best_of_all_trees(depth, negligible, seed):
    rng = np.random.default_rng(seed)
    X, effects = rng.integers(0, [2, 4, 7], (130, 3)).astype(float), rng.normal(size=(130, 3))
    rule, sample, notes = grown(X, effects, depth, negligible)
    best = brute_force(X, effects, depth, 130 * negligible) / 130
    assert best - 0.35 * negligible - 1e-6 <= worth(rule, sample, effects, negligible) <= best + 1e-6
    assert not notes


def test_cuts_are_refined_off_the_grid_and_rounded_in_the_covariates_units():
    rng = np.random.default_rng(0)
    X = np.column_stack([rng.uniform(18, 91, 2000), rng.uniform(0, 0.01, 2000)])
    assert cuts(*grown(X, two_arms(np.minimum((X[:, 0] - 45.2) / 20, 1)))[:2]) == [(0, 45)]
    assert cuts(*grown(X, two_arms(np.sign(X[:, 1] - 0.00337)))[:2]) == [(1, 0.00337)]


@pytest.mark.parametrize("outlier", [9.7, 1e9])
def test_a_subject_on_the_cut_goes_left_and_one_just_above_goes_right(outlier):
    x = np.append(np.repeat(np.arange(-20, 40) / 10, 5), outlier)
    for cut in np.arange(-15, 35, 3) / 10:
        rule, sample, _ = grown(x[:, None], two_arms(np.where(x > cut, 1.0, -1.0)), depth=1)
        assert cuts(rule, sample) == [(0, cut)]
        assert list(rule(sample.scaling(np.array([[cut], [cut + 1e-6]])))) == [0, 1]
        if outlier < 10:
            assert (rule(sample.Z) == (x > cut)).all()


def test_a_split_may_pay_through_its_children_but_must_pay():
    X = np.random.default_rng(0).uniform(-1, 1, (600, 4))
    effects = two_arms(np.sign(X[:, 1] * X[:, 3]))
    rule, sample, _ = grown(X, effects, depth=3, negligible=0.1)
    assert sorted(cut for _, cut in cuts(rule, sample)) == [0, 0, 0]
    assert (rule(sample.Z) == effects.argmax(axis=1)).all()
    assert not len(grown(X, effects, negligible=0.3)[0].columns)


def test_no_leaf_is_made_for_a_handful():
    x = np.arange(200.0)
    rule, sample, _ = grown(x[:, None], two_arms(np.where(x < 3, 100.0, -1.0)))
    assert rule(sample.Z).sum() == 10


def test_ties_do_not_depend_on_the_outcomes_unit():
    rng = np.random.default_rng(0)
    for _ in range(10):
        X, effects = rng.integers(0, 3, (60, 5)).astype(float), rng.integers(0, 2, (60, 3)).astype(float)
        rule, other = grown(X, effects)[0], grown(X, 0.037 * effects + 11.3, negligible=0.00037)[0]
        np.testing.assert_equal(vars(rule), vars(other))


def test_a_shortened_search_at_depth_three_finds_a_deep_rule_and_says_so():
    X = np.random.default_rng(0).integers(0, 10, (500, 20)).astype(float)
    best = np.where(X[:, 7] <= 4, (X[:, 2] > 3) & (X[:, 11] > 2), 2 * ((X[:, 15] > 5) | (X[:, 19] > 6)))
    rule, sample, notes = grown(X, np.eye(3)[best], depth=3)
    assert (rule(sample.Z) == best).all()
    assert "most promising first splits" in notes[0]


def test_long_and_wide_data_are_cut_down_with_a_note(monkeypatch):
    monkeypatch.setattr(tree_search, "TREE_ROWS", 400)
    X = np.random.default_rng(0).integers(0, 4, (900, 300)).astype(float)
    best = (X[:, 250] > 1) & (X[:, 170] > 0)
    rule, sample, notes = grown(X, two_arms(best - 0.5))
    assert (rule(sample.Z) == best).all()
    assert "subsample of 400" in notes[0]
    assert "60 most promising of 300" in notes[1]


@pytest.mark.parametrize(("n", "p"), [(10, 3), (50, 0)])
def test_too_little_to_split_gives_the_best_arm(n, p):
    rng = np.random.default_rng(0)
    effects = rng.normal(size=(n, 4))
    rule, sample, _ = grown(rng.normal(size=(n, p)), effects, depth=3)
    assert set(rule(sample.Z)) == {effects.mean(axis=0).argmax()}
