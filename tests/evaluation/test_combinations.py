"""Every figure against its known truth, in synthetic trials that have every pair of design options between them."""

import itertools

import numpy as np
import pandas as pd
import pytest

import pysr
from benchmarks import figures
from benchmarks.designs import SWITCHES, Design
from tests.helpers import fit

pytestmark = pytest.mark.filterwarnings("ignore::pysr.PysrWarning")

# Each switch is on in its own three of five trials, so any two are on together in one, and also on apart.
TRIALS_OF = dict(zip(SWITCHES, itertools.combinations(range(5), 3), strict=True))
TRIALS = [[name for name in SWITCHES if trial in TRIALS_OF[name]] for trial in range(5)]


@pytest.mark.parametrize("switches", TRIALS, ids="+".join)
def test_every_figure_is_within_its_error_of_the_truth(switches):
    design, rng = Design.of(switches), np.random.default_rng(0)
    data = design.draw(2000, rng)
    quick, stack = (figures.fit(design, data, model, 0) for model in (pysr.OrdinalQ, pysr.Stack))
    found = quick.cross_validate(2)
    rows = [*figures.of_evaluation(design, quick, found), *figures.of_subgroups(design, data, found)]
    rows += [*figures.of_stack(design, stack, data, found), *figures.of_projections(design, found)]
    rows += figures.of_evaluation(design, stack, stack.evaluate(design.draw(400, rng)))
    if design.tradeoff:
        rows += figures.of_frontier(design, quick, cv=2)
    table = pd.DataFrame(rows).query("upper > lower")
    errors = figures.z_scores(table).abs()
    assert len(table) > 40
    assert errors.max() < 4, table[errors >= 4]
    assert errors.mean() < 1.4
    assert quick.heterogeneity().table.loc["x1", "pvalue"] < 0.05
    assert stack.heterogeneity().table.loc["x2", "pvalue"] > 0.01


@pytest.mark.parametrize("model", [pysr.SR, pysr.PLS, pysr.DLearn, pysr.ACWL, pysr.Auto])
def test_every_model_takes_every_option_at_once(model):
    design, rng = Design.of(SWITCHES), np.random.default_rng(0)
    data = design.draw(300, rng).assign(x2=lambda d: d["x2"].mask(d.index % 9 == 0), stratum=lambda d: d["stratum"] % 2)
    res = figures.fit(design, data, model, 0)
    assert res.nobs == len(res.predict()) == 300
    assert "(y, up to 2" in str(res.summary(validate=False))
    if model is pysr.PLS:
        assert res.bootstrap(2).agreement.between(0, 1).all()
        table = pysr.compare({"a": res}, 2, 1, random_state=0).table
        lower, upper = table.loc["All 1", ["value_lower", "value_upper"]]
        assert lower < design.values(figures.POPULATION)[:, 1].mean() < upper


def test_effects_are_for_the_whole_population_when_strata_are_allocated_unevenly():
    rng = np.random.default_rng(0)
    data = pd.DataFrame({"x": rng.normal(size=2000), "site": np.arange(2000) % 2})
    data["arm"] = 1 * (rng.random(2000) < np.where(data["site"], 0.85, 0.5))
    data["y"] = data["x"] + data["arm"] * np.where(data["site"], -1.4, 1) + rng.normal(0, 0.3, 2000)
    res = fit(data, "y ~ x", pysr.Stack, strata="site")
    assert res.effects()[1].mean() == pytest.approx(-0.2, abs=0.08)
    np.testing.assert_allclose(res.predict_outcomes().mean() - data["x"].mean(), [0, -0.2], atol=0.08)
    assert fit(data, "y ~ x", strata="site").predict().mean() < 0.1


def test_a_confounder_that_modifies_the_effect_does_not_make_a_modifier_of_another_covariate():
    rng = np.random.default_rng(1)
    data = pd.DataFrame({"age": rng.uniform(-1, 1, 2500), "severe": rng.choice([-1, 1], 2500)})
    chance = 1 / (1 + np.exp(-data["age"] - data["severe"])).to_numpy()
    data["arm"] = 1 * (rng.random(2500) < chance)
    data["y"] = data["arm"] * data["severe"] + rng.normal(0, 0.3, 2500)
    res = fit(data, "y ~ age", pysr.Stack, adjust="severe", propensity=np.column_stack([1 - chance, chance]))
    assert res.effects({"age": [-0.9, 0.9]})[1].abs().max() < 0.15
    assert res.heterogeneity().pvalue > 0.05


@pytest.mark.parametrize("formula", ["y ~ 1", "y ~ x"])
def test_any_number_of_strata_reach_the_dropout_and_outcome_models(formula):
    rng = np.random.default_rng(0)
    data = pd.DataFrame({"site": np.arange(3060) % 102, "arm": rng.integers(0, 2, 3060)})
    urban = data["site"] % 2
    data["x"] = 2 * urban + rng.normal(size=3060)  # which could take the strata's effects for its own
    data["y"] = 2 * urban + data["arm"] * np.where(urban, 1, -1.4) + rng.normal(0, 0.3, 3060)
    data.loc[(urban == 0) & (rng.random(3060) < 0.5), "y"] = np.nan
    res = fit(data, formula, pysr.Fixed, strata="site", missing="keep", arm=1)
    found = res.cross_validate()
    np.testing.assert_allclose(found.arms["value"], [1, 0.8], atol=0.03)
    assert found.value_se < 1.1 * 2.2 / np.sqrt(3060)  # as if arm 1's means in the strata, 0.8 ± 2.2, were known
    learnt = res._sample().trial
    assert np.average(learnt.design.strata % 2, weights=learnt.case_weights) == pytest.approx(0.5, abs=0.05)


def test_no_member_of_the_stack_diverges_on_rare_flags():
    rng = np.random.default_rng(2)
    data = pd.DataFrame(rng.random((800, 8)) < 0.04, columns=list("abcdefgh")).astype(int)
    data = data.assign(x=rng.normal(size=800), arm=rng.integers(4, size=800))
    data["y"] = 0.1 * data["arm"] + rng.exponential(size=800)
    members = fit(data, "y ~ .", pysr.Stack)._record.members
    assert min(member.explained for member in members) > -0.05
