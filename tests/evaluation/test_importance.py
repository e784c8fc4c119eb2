"""Importance favours no term for its width, and is never offered as evidence."""

import numpy as np
import pandas as pd
import pytest
from sklearn.neighbors import KNeighborsRegressor

import pysr
from pysr._evaluation.importance import importance
from pysr._learners.rules import ScoreRule

FORMULA = "y ~ x1 + x2 + x3 + site"


def site_trial(seed, effect=0.0, n=400):
    """The site and x1 modify the effect equally: each by a standard deviation of `effect`."""
    rng = np.random.default_rng(seed)
    data = pd.DataFrame(rng.normal(size=(n, 3)), columns=["x1", "x2", "x3"])
    site, arm = rng.integers(0, 12, n), rng.integers(0, 2, n)
    y = rng.normal(size=n) + effect * (arm - 0.5) * (data["x1"] + np.where(site % 2, 1, -1))
    return data.assign(site=np.array(list("abcdefghijkl"))[site], arm=arm, y=y)


def overall(data, **options):
    return pysr.SR.from_formula(FORMULA, data, "arm", **options).fit(0).importance["overall"]


@pytest.mark.parametrize("options", [{"lam": 0.003}, {"kernel": "gaussian", "lam": 0.001, "bandwidth": 2}])
def test_in_noise_a_site_scores_like_one_covariate(options):
    trials = [site_trial(seed, n=200) for seed in range(10)]
    site = np.mean([overall(data, **options)["site"] for data in trials])
    number = np.random.default_rng(99).normal(size=200)
    numeric = np.mean([overall(data.assign(site=number), **options).mean() for data in trials])
    assert 0.5 < site / numeric < 1.6


def test_a_site_that_matters_keeps_its_share():
    found = overall(site_trial(0, effect=1.5, n=1000))
    assert found["site"] == pytest.approx(found["x1"], abs=0.12)


def test_a_score_rule_with_one_arm_for_all_has_no_importance():
    data = site_trial(0).assign(x2=lambda d: d["x1"] + 0.2 * d["x2"])
    sample = pysr.PLS.from_formula("y ~ x1 + x2", data, "arm").fit(0)._sample()
    # Nobody's x1 and x2 are as far apart as this, until one of them is permuted.
    rule = ScoreRule.of("linear", np.array([[0, -0.5], [0, 1], [0, -1]]))
    assert not rule(sample.Z).any()
    assert not importance(rule, sample).any()


def test_every_display_says_that_importance_is_not_evidence():
    res = pysr.SR.from_formula(FORMULA, site_trial(0, effect=1.5), "arm", lam=0.01).fit(0)
    for shown in (res.summary(), res.bootstrap(2).summary(), res.plot_importance().axes[0].get_title("left")):
        assert "not evidence that effects differ: for that, see heterogeneity()" in " ".join(str(shown).split())


def test_the_bootstrap_summary_carries_the_warnings(monkeypatch):
    data = site_trial(0, effect=1.5)
    model = pysr.SR.from_formula(FORMULA, data, "arm", lam=0.01, baseline=KNeighborsRegressor())
    with pytest.warns(pysr.DataWarning, match="takes no sample weights") as caught:
        res = model.fit(0)
    monkeypatch.setattr("pysr._svm.machine.GAP_LIMIT", -1.0)
    with pytest.warns((pysr.ConvergenceWarning, pysr.DataWarning)):
        found = res.bootstrap(2)
    for summary in (found.summary(), res.summary(bootstrap=found, validate=False)):
        assert str(caught[0].message) in summary.extra_txt
        assert "In at least one resample: Step S1 did not converge" in summary.extra_txt
