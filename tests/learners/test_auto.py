from functools import partial
from types import SimpleNamespace

import numpy as np
import pytest

import pysr
from benchmarks.scenarios import training_and_test
from pysr._learners.auto import candidates as choice
from tests.helpers import FORMULA, fit, flat_trial


def winner(res):
    return res.candidates["chosen"].idxmax()


def test_rings_go_to_the_gaussian_kernel_and_hopeless_candidates_stop_early():
    candidates = ["OrdinalQ", "SR linear, pooled", "SR linear", "SR Gaussian, pooled", "SR Gaussian"]
    res = fit(pysr.simulate.trial(8, 400, random_state=0), "y ~ x1 + x2", pysr.Auto, candidates=candidates)
    assert winner(res).startswith("SR Gaussian")
    assert res.candidates.loc["OrdinalQ", "folds"] == 2
    assert f"{winner(res)} won" in str(res.summary(validate=False, details=True))
    assert list(res.steps.index) == ["S1", "R1", "S2"]


@pytest.mark.parametrize(
    ("effect", "expected"),
    [
        (lambda d: np.where(d.x2 > 0.3, 0.8, -0.8), "tree"),
        (lambda d: 0.5 * (d.x1 + d.x2 - d.x3 + d.x4 - d.x5), "SR linear"),
        (lambda d: 3 * (d.x2**2 + d.x3**2 - 0.6), "stack"),
    ],
)
def test_the_rule_is_as_simple_as_the_truth_allows_and_its_cost_is_stated(effect, expected):
    data = flat_trial([0, 0], n=500, noise=0.6)
    data["y"] += (data["arm"] - 1) * effect(data)
    res = fit(data, model=pysr.Auto)
    assert winner(res).startswith(expected)
    effects = fit(data, model=pysr.Stack).effects()[2]
    promised = (effects * (res.predict() == 2)).mean() - max(effects.mean(), 0)
    assert res.candidates.loc[winner(res), "gain"] == pytest.approx(promised)
    assert promised >= 0.9 * res.candidates.loc["stack", "gain"]
    assert "per subject" in " ".join(str(res.summary(validate=False, details=True)).split())


def test_a_smooth_dose_response_gets_a_near_optimal_rule():
    train, test = training_and_test("smooth dose response", 500, 0)
    res = pysr.Auto(train.y, train.X, train.arm, candidates=["SR linear", "OrdinalQ"]).fit(0)
    assert winner(res) == "OrdinalQ"
    assert test.regret(res.predict(test.X)) < 0.05


def test_one_arm_is_returned_when_it_is_best_for_all():
    found = [fit(flat_trial([0, 0.6, 0], n=300, seed=seed), "y ~ x1 + x2", pysr.Auto) for seed in range(6)]
    single = [res for res in found if winner(res) == "best single arm"]
    assert len(single) >= 5
    assert {arm for res in single for arm in res.predict()} == {2}
    assert "Everyone gets one arm" in str(single[0].summary(validate=False, details=True))


def test_cross_validation_repeats_the_choice_in_each_fold(trial, monkeypatch):
    res, sizes, run = fit(trial, model=pysr.Auto, candidates=["OrdinalQ"]), [], choice._Comparison.run
    monkeypatch.setattr(choice._Comparison, "run", lambda self, work: sizes.append(len(self.trial)) or run(self, work))
    res.cross_validate(cv=3)
    assert sizes == [200, 200, 200]


def test_candidates_can_be_classes_functions_or_models(trial):
    candidates = {
        "a": pysr.PLS,
        "b": partial(pysr.SR, lam=1e-3),
        "c": pysr.Fixed.from_formula(FORMULA, trial, "arm", arm=3),
    }
    res = fit(trial, model=pysr.Auto, candidates=candidates)
    assert list(res.candidates.index) == ["best single arm", "a", "b", "c"]
    assert res.predict().equals(fit(trial, lam=1e-3).predict())
    for bad, message in [
        (["SR"], "'SR'"),
        ([], "at least one"),
        ([pysr.PLS.from_formula("y ~ x1", trial, "arm")], "other rows"),
    ]:
        with pytest.raises(pysr.InputError, match=message):
            fit(trial, model=pysr.Auto, candidates=bad)


def test_idle_terms_are_dropped_within_the_allowance(monkeypatch):
    data = flat_trial([0, 0, 0], n=600).eval("y = y + (arm - 2) * (0.7 * x2 + 0.7 * x3 + 0.6 * x4)")
    res = fit(data, model=pysr.Auto)
    promised = res.candidates["gain"]
    assert res.covariates == ["x2", "x3", "x4"]
    assert promised[res.candidates["chosen"]].item() >= 0.9 * promised["stack"]
    effects = fit(data, model=pysr.Stack).effects().to_numpy()
    by_hand = effects[np.arange(600), res.predict() - 1].mean() - effects.mean(axis=0).max()
    assert promised[res.candidates["chosen"]].item() == pytest.approx(by_hand)
    monkeypatch.setattr("pysr._learners.auto.pruning.PRUNED_COLUMNS", 0)
    assert len(fit(data, model=pysr.Auto).covariates) == 5


def test_a_winner_is_not_said_to_have_the_best_value_when_a_noisier_candidate_has():
    comparison = SimpleNamespace(
        trial=SimpleNamespace(goal=SimpleNamespace(sign=1)),
        by_arm=np.zeros((10, 2)),
        best_arm=0,
        n_folds=5,
        negligible=0.0,
        running=np.array([True, True]),
        rounded=lambda values: values,
        leads=lambda single: np.array([[-0.3, -0.2], [1.0, 0.1]]),  # gains of 0.3 ± 1 and 0.2 ± 0.1
    )
    found, _ = choice.CandidatesLearner((("noisy", None), ("steady", None)))._choose(comparison)
    assert found.reason.startswith("steady won: of those that beat the best single arm")
