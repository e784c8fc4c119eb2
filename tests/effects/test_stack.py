"""The stack's parts against plain versions of them, and its effects against known truths."""

import json

import numpy as np
import pytest
from scipy import stats
from scipy.special import softmax

import pysr
from pysr._effects import ridge as ridges
from pysr._effects.arms import polynomials
from pysr._effects.features import Basis, Rows
from pysr._effects.regression import Regression
from pysr._learners.stack import learner as stack
from tests.helpers import COVARIATES, FORMULA, confounded_trial, fit, flat_trial


def sloped_trial(n=3000, seed=0):
    data = flat_trial([0, 0.5, 0.2], n=n, seed=seed)
    data["y"] += (data["arm"] - 1) * 0.6 * data["x2"]
    return data, np.array([0, 0.5, 0.2]) + np.outer(0.6 * data["x2"], [0, 1, 2])


@pytest.mark.parametrize(("n", "p"), [(80, 4), (30, 25)])
def test_ridge_is_the_posterior_mean_of_its_gaussian_process(n, p):
    rng = np.random.default_rng(0)
    V, codes = rng.normal(size=(n, p)), rng.normal(size=(n, 2))
    y = V[:, 0] * codes[:, 0] + rng.normal(size=n)
    found = ridges.ridge(Regression(Rows(V, V), codes, y), Basis.lines(p), [0.5]).part.coef
    centred = V - V.mean(axis=0)
    design = np.hstack([centred * codes[:, :1], centred * codes[:, 1:]])
    prior = np.repeat([1, 0.25], p) / (1.25 * V.var(axis=0).sum())
    means, evidence = [], []
    for signal in ridges._SIGNALS:
        covariance = np.eye(n) + signal * (design * prior) @ design.T
        solved = np.linalg.solve(covariance, y)
        means.append(signal * prior * (design.T @ solved))
        evidence.append(stats.multivariate_normal(cov=covariance * (y @ solved) / n).logpdf(y))
    expected = softmax(ridges._LOG_PRIOR + evidence) @ np.array(means)
    np.testing.assert_allclose(found.T.ravel(), expected, atol=1e-7)


def test_profiles_are_orthonormal_under_unequal_shares_and_start_with_the_slope():
    shares = np.array([0.5, 0.3, 0.15, 0.05])
    profiles = polynomials(shares)
    np.testing.assert_allclose(profiles.T @ (profiles * shares[:, None]), np.eye(3), atol=1e-12)
    assert np.corrcoef(profiles[:, 0], np.arange(4))[0, 1] == pytest.approx(1)


@pytest.mark.parametrize(("unit", "maximize"), [(1, True), (-50, False)])
def test_effects_and_outcomes_are_near_the_truth_in_the_outcomes_own_unit(unit, maximize):
    data, truth = sloped_trial()
    res = fit(data.assign(y=unit * (data["y"] + 7)), model=pysr.Stack, maximize=maximize)
    effects, outcomes = res.effects() / unit, res.predict_outcomes(data) / unit
    assert np.abs(effects - truth).to_numpy().mean() < 0.06
    assert np.abs(outcomes - (truth + 7 + data[["x1"]].to_numpy())).to_numpy().mean() < 0.08
    assert effects.idxmax(axis=1).equals(res.predict().rename(None))
    assert res.effects(data.head(2).assign(x2=[0, np.nan])).isna().all(axis=1).tolist() == [False, True]


def test_the_propensity_keeps_confounding_out_of_the_effects(monkeypatch):
    data, truth = confounded_trial(2500)
    # With no baseline to absorb the confounder, only the propensity can.
    monkeypatch.setattr("pysr._effects.baseline.nnls", lambda fits, y: (np.zeros(fits.shape[1]), 0))
    assert fit(data, "y ~ x1", pysr.Stack, propensity=truth).effects().mean().abs().max() < 0.2
    with pytest.warns(pysr.PropensityWarning):
        assert fit(data, "y ~ x1", pysr.Stack).effects()[3].mean() > 1


def test_copies_of_a_subject_are_not_taken_for_evidence():
    # One trial's noise can be as large as what the copies would add, so take several.
    spreads = []
    for seed in range(3):
        data = flat_trial([0, 0], n=150, seed=seed)
        copies = data.loc[data.index.repeat(8)].reset_index()
        alone, copied = fit(data, model=pysr.Stack), fit(copies, model=pysr.Stack, groups="index")
        spreads.append([alone.effects()[2].std(), copied.effects()[2].std()])
    alone, copied = np.mean(spreads, axis=0)
    assert copied < 1.25 * alone < 0.15


def test_probabilities_stay_possible():
    data = flat_trial([0, 0], n=600)
    data["y"] = (data["y"] + 3 * data["x1"] + 2 * data["x2"] * data["arm"] > 0).astype(int)
    outcomes = fit(data, model=pysr.Stack).predict_outcomes().to_numpy()
    assert 0 <= outcomes.min() < 0.05 < 0.95 < outcomes.max() <= 1


def test_a_saved_stack_gives_its_effects_and_holds_no_subjects_rows(tmp_path):
    data, _ = sloped_trial(400)
    res = fit(data, model=pysr.Stack)
    res.save(tmp_path / "stack.json")
    assert pysr.load(tmp_path / "stack.json").effects(data).equals(res.effects(data))
    numbers = set()
    json.loads((tmp_path / "stack.json").read_text(), parse_float=lambda text: numbers.add(round(float(text), 9)))
    for values in (data[COVARIATES].to_numpy(), res._sample().Z):
        assert np.isin(values.round(9), list(numbers)).sum() <= 2 * len(COVARIATES)  # the ranges
    with pytest.raises(pysr.InputError, match="Fit a Stack"):
        fit(data).effects()


def test_plot_effects_draws_the_average_effect_along_a_covariate():
    data, _ = sloped_trial(400)
    res = fit(data, model=pysr.Stack)
    x, y = res.plot_effects("x2").axes[0].lines[2].get_data()
    assert y[50] == pytest.approx(res.effects(data.assign(x2=x[50]))[3].mean())


def test_guided_sr_is_right_where_the_papers_is_wrong():
    data = flat_trial([0, 1, 2, -10], n=800)
    assert fit(data).predict().mode().item() == 2
    res = fit(data, guided=True)
    assert (res.predict() == 3).all()
    assert "guided" in str(res.summary(validate=False))


@pytest.mark.parametrize(
    "options", [{}, {"kernel": "gaussian", "bandwidth": 1, "cv": 2}, {"penalty": "elasticnet"}, {"screen": "soda"}]
)
def test_guided_sr_finds_a_minority(options):
    data = flat_trial([0, 0], n=1000)
    gains = data["x2"] > 0.7
    data["y"] += (data["arm"] - 1) * np.where(gains, 1.0, -0.5)
    res = fit(data, "y ~ x1 + x2", guided=True, **options)
    gain = ((res.predict() == 2) * np.where(gains, 1.0, -0.5)).mean()
    assert gain > 0.6 * gains.mean()  # either single arm gains nothing or less
    assert res.steps["gap"].max() <= 1e-6


def test_a_line_takes_one_tail_when_both_gain():
    data = flat_trial([0, 0], n=2000)
    data["y"] += (data["arm"] - 1) * np.where(data["x2"].abs() > 0.6, 1.0, -1.0)
    res = fit(data, guided=True)
    assert 0.15 < (res.predict() == 2).mean() < 0.25
    assert "was fitted without" in " ".join(str(res.summary(validate=False)).split())


def test_compare_and_frontier_share_their_stacks(monkeypatch):
    data, _ = sloped_trial(200)
    data["harm"] = np.random.default_rng(1).poisson(data["arm"])
    calls, plain = [], stack._fit
    monkeypatch.setattr(stack, "_fit", lambda *args: calls.append(1) or plain(*args))
    options = {"risk": "harm", "tradeoff": 0.1}
    models = {
        each.__name__: each.from_formula(FORMULA, data, "arm", **options) for each in (pysr.Stack, pysr.Tree, pysr.Auto)
    }
    pysr.compare(models, cv=2, repeats=1, random_state=0)
    assert len(calls) == 2
    found = pysr.frontier(models["Stack"], [0, 0.1, 0.5, 9], cv=2, random_state=0)
    assert len(calls) == 2 + 3 * 3  # three stacks in each fold, and three on everyone
    assert found.table.loc["tradeoff 9", "share_1"] > 0.95 > found.table.loc["tradeoff 0", "share_1"]


@pytest.mark.filterwarnings("ignore::pysr.DataWarning")
@pytest.mark.parametrize(("n", "p", "n_arms"), [(40, 3, 2), (60, 300, 3), (400, 2, 20), (100, 0, 3)])
def test_awkward_sizes_work(n, p, n_arms):
    rng, arm = np.random.default_rng(0), np.arange(n) % n_arms
    X, y = rng.normal(size=(n, p)), 6 * (arm == 1) + rng.normal(size=n)
    for model in (pysr.Stack, pysr.Auto):
        assert (model(y, X, arm).fit(0).predict() == 1).mean() > 0.9


def test_the_baseline_cannot_learn_the_arm_from_a_clusters_covariates():
    rng, cluster = np.random.default_rng(1), np.arange(1200) // 30
    X, arm = rng.normal(size=(40, 3))[cluster], cluster % 2
    y = 2 * arm + 0.1 * rng.normal(size=40)[cluster] + 0.3 * rng.normal(size=1200)
    assert np.abs(pysr.Stack(y, X, arm, groups=cluster).fit(0).effects()[1] - 2).max() < 0.2


def test_a_frontier_does_not_depend_on_the_tradeoff_that_the_model_was_built_with():
    data, _ = sloped_trial(200)
    data["harm"] = np.random.default_rng(1).normal(size=200)
    models = [pysr.Stack.from_formula("y ~ x1 + x2", data, "arm", risk="harm", tradeoff=each) for each in (0.3, 20)]
    low, high = (pysr.frontier(model, [0, 1], cv=2, random_state=0).table.filter(like="share") for model in models)
    assert low.equals(high)


def test_one_of_many_arms_can_have_its_own_slope_and_outcomes_can_pass_those_seen():
    data = flat_trial([0] * 11 + [10], n=1200, noise=0.1)
    data["y"] += (data["arm"] == 6) * data["x2"]
    res = fit(data, model=pysr.Stack)
    assert np.polyfit(data["x2"], res.effects()[6], 1)[0] == pytest.approx(1, abs=0.15)
    assert res.predict_outcomes(data.head(1).assign(x1=1.2))[12].item() > 11.1
