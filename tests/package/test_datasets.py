import numpy as np
import pytest

import pysr


def test_the_incentive_trial_shows_no_gain():
    data = pysr.datasets.load_incentives()
    assert data["incentive"].value_counts(sort=False).tolist() == [621, 1137, 698, 369]
    res = pysr.SR.from_formula("got ~ age + distvct + C(hiv2004)", data, "incentive", groups="villnum").fit(0)
    found = res.cross_validate(cv=2)
    assert not found.personalising_helps
    assert found.arms.loc["none", "gain_lower"] > 0.4


@pytest.mark.filterwarnings("error")
def test_the_synthetic_donors_gain_through_ferritin_and_mcv(donors):
    assert donors.shape == (884, 17)
    res = pysr.SR.from_formula("units ~ .", donors, "interval", order=[16, 14, 12], risk="deferrals", tradeoff=2).fit(0)
    assert set(res.importance["overall"].nlargest(2).index) == {"ferritin", "mcv"}
    assert res.cross_validate(cv=3).personalising_helps


@pytest.mark.parametrize("setting", range(1, 11))
def test_simulated_outcomes_follow_their_definition(setting):
    d = pysr.simulate.trial(setting, 5000, p=6, random_state=setting)
    baseline = 5 + (d.x1 + 2 * d.x2 - d.x3 if setting < 6 else d.x1**2 + d.x2**2 + d.x3 * (setting == 6))
    noise = d.y - baseline + 4 * (d.arm - d.best_arm).abs() ** (1 if setting < 6 else 2)
    assert (noise.mean(), noise.std()) == pytest.approx((0, 1), abs=0.05)
    assert set(d.arm) == set(d.best_arm) == set(range(1, 5 if setting in (5, 10) else 4))


@pytest.mark.parametrize(
    ("setting", "arm", "area"),
    [(7, 1, np.pi / 4), (7, 3, 4 / 3), (8, 1, 0.36 * np.pi), (9, 1, 1.21), (10, 4, 4 - np.pi)],
)
def test_best_arms_cover_the_right_area(setting, arm, area):
    share = (pysr.simulate.trial(setting, 50_000, random_state=0)["best_arm"] == arm).mean()
    assert share == pytest.approx(area / 4, abs=0.01)
