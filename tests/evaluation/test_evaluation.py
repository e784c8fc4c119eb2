import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.ensemble import RandomForestClassifier
from statsmodels.regression.linear_model import OLS

import pysr
from pysr._data.trial import Goal, Trial
from pysr._evaluation.policy import PolicyEstimates, estimate_policy
from pysr._numeric.random import assign_folds, derive
from pysr._numeric.variance import standard_error
from pysr._sample.scores import Scores
from tests.helpers import COVARIATES, FORMULA, confounded_trial, fit, flat_trial


def test_figures_by_hand():
    trial = Trial(
        np.zeros((4, 0)), np.zeros(0), np.array([0, 1, 0, 1]), 2, np.array([1.0, 2, 3, 8]), Goal("y", True, None, 0)
    )
    table = np.array([[1.0, 0], [0, 2], [3, 1], [2, 8]])
    scores = Scores(
        table, np.zeros(4), None, None, np.tile([0.25, 0.75], (4, 1)), trial.utility, np.array([4, 4 / 3, 4, 4 / 3]), ()
    )
    # Two folds' rules, which differ only on the last subject.
    found = estimate_policy(trial, scores, np.array([[0, 0], [1, 1], [1, 1], [1, 0]]), np.array([0, 0, 1, 1]))
    own = np.array([1, 2, 1, 2])
    widening = 2 * (np.var([8, 2], ddof=1) / 4) / 4 + np.var([3, 1.5], ddof=1)
    np.testing.assert_allclose(found.value.mean, [1.5, 1.5, 2.75])
    np.testing.assert_allclose(found.value.variance[0], own.var(ddof=1) / 4 + widening)
    np.testing.assert_allclose(found.gain.variance, (own[:, None] - table).var(axis=0, ddof=1) / 4 + widening)
    followed, others = (4 * 1 + 4 / 3 * 2) / (4 + 4 / 3), (4 * 3 + 4 / 3 * 8) / (4 + 4 / 3)
    np.testing.assert_allclose(np.column_stack(found.by_split), [[1.5, followed, followed - others, 0.5, 0.5]])
    twice = PolicyEstimates.average([found, found])
    np.testing.assert_allclose(twice.value.variance, found.value.variance)


def test_cluster_variance_matches_statsmodels():
    rng = np.random.default_rng(0)
    groups = np.arange(100) % 20  # with clusters of one size, the corrections for small samples agree
    values = rng.normal(size=100) + groups
    peer = OLS(values, np.ones(100)).fit(cov_type="cluster", cov_kwds={"groups": groups})
    assert standard_error(values, groups) == pytest.approx(peer.bse[0])


def test_evaluate_matches_a_hand_calculation_and_the_truth(trial, new_subjects):
    res = fit(trial, propensity={1: 1 / 3, 2: 1 / 3, 3: 1 / 3})
    found, chosen, y = res.evaluate(new_subjects, alpha=0.1), res.predict(new_subjects), new_subjects["y"]
    followed = chosen == new_subjects["arm"]
    assert found.ipw_value == pytest.approx(y[followed].mean())
    assert found.itr_effect == pytest.approx(y[followed].mean() - y[~followed].mean())
    np.testing.assert_allclose(found.arms["share"], chosen.value_counts(normalize=True).sort_index())
    truth = [5 - 4 * (arm - new_subjects["best_arm"]).abs().mean() for arm in (1, 2, 3)]
    np.testing.assert_allclose(found.arms["value"], truth, atol=0.2)
    np.testing.assert_allclose(found.arms["gain"], found.value - found.arms["value"])
    assert found.gain == found.arms["gain"].min()
    assert found.value_ci[1] - found.value == pytest.approx(
        stats.t.isf(0.05, followed.sum()) * found.value_se, rel=1e-5
    )


@pytest.mark.parametrize("options", [{}, {"propensity": "logistic"}, {"kernel": "gaussian"}])
def test_a_held_out_outcome_never_reaches_its_own_rule(trial, options):
    before = fit(trial, **options).cross_validate(cv=2, random_state=1).recommendations

    held_out = assign_folds(trial["arm"].to_numpy() - 1, None, 2, derive(1, "split", 0)) == 0
    spoiled = trial.assign(y=trial["y"].where(~held_out, -50 * trial["y"]))
    after = fit(spoiled, **options).cross_validate(cv=2, random_state=1).recommendations
    assert after[held_out].equals(before[held_out])
    assert (after != before)[~held_out].mean() > 0.3


def test_folds_keep_clusters_whole_and_balance_arms():
    arm, groups = np.repeat([0, 1, 2], 50), np.arange(150) // 5
    assert (pd.crosstab(assign_folds(arm, None, 5, 0), arm) == 10).all(axis=None)
    assert pd.Series(assign_folds(arm, groups, 5, 0)).groupby(groups).nunique().max() == 1


def test_copies_in_one_cluster_add_no_precision(trial):
    copies = pd.concat([trial.assign(id=trial.index)] * 4, ignore_index=True)
    alone = fit(trial, model=pysr.Fixed).cross_validate()
    clustered = fit(copies, model=pysr.Fixed, groups="id").cross_validate()
    width = [(each.arms["value_upper"] - each.arms["value_lower"]).mean() for each in (alone, clustered)]
    assert width[1] / width[0] == pytest.approx(1, abs=0.2)


def test_minimising_mirrors_maximising(trial):
    up, down = fit(trial).cross_validate(), fit(trial.assign(y=-trial["y"]), maximize=False).cross_validate()
    assert (down.value, down.ipw_value, *down.value_ci) == pytest.approx(
        (-up.value, -up.ipw_value, *-np.flip(up.value_ci))
    )
    assert (down.gain, down.itr_effect, *down.gain_ci) == pytest.approx((up.gain, up.itr_effect, *up.gain_ci))
    assert down.gain_ci[0] > 0


@pytest.mark.parametrize("sign", [1, -1])
def test_benefit_and_harm_are_reported_apart(donors, sign):
    donors["units"] *= sign
    options = {"order": [16, 14, 12], "risk": "deferrals", "tradeoff": 2, "maximize": sign > 0}
    found = pysr.SR.from_formula("units ~ ferritin + mcv", donors, "interval", **options).fit(0).cross_validate()
    table, means = found.outcomes, donors.groupby("interval")[["units", "deferrals"]].mean()
    np.testing.assert_allclose(table["utility"], table["benefit"] - sign * 2 * table["harm"])
    np.testing.assert_allclose(table.loc[list(means.index), ["benefit", "harm"]], means, atol=0.12)
    assert table.loc["rule", "utility"] == found.value


def test_repeats_report_their_spread_apart_from_the_standard_error(trial):
    found = fit(trial).cross_validate(repeats=3)
    assert found.value == pytest.approx(found.splits["value"].mean())
    assert 0 < found.spread["value"] < found.value_se
    assert "not a standard error" in " ".join(str(found.summary(details=True)).split())


def test_no_answer_depends_on_earlier_calls_or_on_a_drawn_seed(trial):
    first = fit(trial, seed=None)
    second = fit(trial, seed=first.random_state)
    second.cross_validate(cv=3)
    assert first.params.equals(second.params)
    assert first.cross_validate().value == second.cross_validate().value


@pytest.mark.parametrize("form", ["logistic", "array", "frame", "columns", "classifier"])
@pytest.mark.filterwarnings("ignore::pysr.PropensityWarning")
def test_each_form_of_propensity_removes_confounding(form):
    data, truth = confounded_trial()
    data[["p1", "p2", "p3"]] = truth
    propensity = {
        "logistic": "logistic",
        "array": truth,
        "frame": pd.DataFrame(truth, columns=[1, 2, 3])[[3, 1, 2]],
        "columns": ["p1", "p2", "p3"],
        "classifier": RandomForestClassifier(15, min_samples_leaf=60, max_features=None),
    }[form]
    # The true value of every rule is zero, and the arms' raw means are about −0.7, 0 and 0.7.
    res = fit(data.assign(y=data["y"] + 4 * (data["arm"] == 3)), model=pysr.Fixed, propensity=propensity)
    found = res.cross_validate(cv=3)
    assert found.ipw_value == pytest.approx(4, abs=0.3)
    np.testing.assert_allclose(found.arms["value"], [0, 0, 4], atol=0.25)


def test_confounding_under_the_default_propensity_warns():
    with pytest.warns(pysr.PropensityWarning, match="depends on the covariates.*'x1'"):
        res = fit(confounded_trial()[0])
    assert "Assignment depends" in str(res.summary(validate=False))


@pytest.mark.filterwarnings("error")
def test_randomised_trials_do_not_warn():
    built = [pysr.SR.from_formula(FORMULA, flat_trial([0, 0, 0], seed=seed), "arm") for seed in range(40)]
    assert not any(model._problem.data.notes for model in built)


def test_poor_overlap_and_mismatched_probabilities_warn(trial):
    with pytest.warns(pysr.PropensityWarning) as caught:
        fit(trial.assign(arm=1 + np.digitize(trial["x1"], [-0.3, 0.3])), propensity="logistic")
    assert any("Overlap is poor" in str(each.message) for each in caught)
    with pytest.warns(pysr.PropensityWarning, match="matched to the right arms"):
        fit(trial, propensity={1: 0.8, 2: 0.1, 3: 0.1})


def test_evaluating_on_training_rows_warns(trial):
    with pytest.warns(pysr.DataWarning, match="100% of these rows are in the training data"):
        fit(trial).evaluate(trial.head(200))


def test_evaluate_takes_arrays_for_a_model_built_on_arrays(trial, new_subjects):
    res = pysr.SR(trial["y"].to_numpy(), trial[COVARIATES].to_numpy(), trial["arm"].to_numpy()).fit(0)
    X, y, arm = (new_subjects[name].to_numpy() for name in (COVARIATES, "y", "arm"))
    assert res.evaluate(X, endog=y, treatment=arm).value == fit(trial).evaluate(new_subjects).value
    with pytest.raises(pysr.InputError, match="treatment"):
        res.evaluate(X, endog=y)


@pytest.mark.filterwarnings("ignore:Overlap")
def test_labelled_probabilities_follow_their_arms_and_swapped_ones_warn():
    data, truth = confounded_trial(n=600)
    data = data.assign(arm=data["arm"] - 1, p0=truth[:, 0], p1=truth[:, 1], p2=truth[:, 2])
    by_arm = {k: f"p{k}" for k in range(3)}
    for given in (by_arm, pd.DataFrame(truth), {k: data[name] for k, name in by_arm.items()}, truth[:, ::-1]):
        model = pysr.SR.from_formula(FORMULA, data, "arm", order=[2, 1, 0], propensity=given)
        np.testing.assert_array_equal(model._problem.data.trial.design.propensity, truth[:, ::-1])
    with pytest.warns(pysr.PropensityWarning, match="order 2, 1, 0"):
        pysr.SR.from_formula(FORMULA, data, "arm", order=[2, 1, 0], propensity=truth)


def test_evaluate_does_not_mistake_a_raw_column_for_a_transformed_one(trial, new_subjects):
    for endog in (2 * trial["y"].mean() - trial["y"], 100 * trial["y"]):
        with pytest.warns(pysr.DataWarning, match="'y' behaves unlike"):
            pysr.SR(endog, trial[COVARIATES], trial["arm"]).fit(0).evaluate(new_subjects)
    with pytest.raises(pysr.InputError, match="not fitted on the plain column 'best_arm'"):
        fit(trial, risk=trial["best_arm"] > 2, tradeoff=1).evaluate(new_subjects)
    scaled = fit(trial, FORMULA.replace("y", "scale(y)"))
    expected = (fit(trial).evaluate(new_subjects).value - trial["y"].mean()) / trial["y"].std()
    assert scaled.evaluate(new_subjects).value == pytest.approx(expected)
    with pytest.raises(pysr.InputError, match="transformed values"):
        scaled.evaluate(new_subjects, endog="y")


def test_evaluate_finds_strata_that_were_given_as_a_list_of_one_name(trial, new_subjects):
    old, new = (each.assign(site=np.where(each["x1"] > 0, "north", "south")) for each in (trial, new_subjects))
    assert fit(old, strata=["site"]).evaluate(new).value == fit(old, strata="site").evaluate(new).value


def test_evaluating_without_a_possible_confounder_warns(trial, new_subjects):
    res = fit(trial, propensity="logistic", screen=lambda *args: [1])
    with pytest.warns(pysr.PropensityWarning, match="lack 'x1'"):
        res.evaluate(new_subjects.drop(columns="x1"))


def test_few_events_or_clusters_warn(trial):
    with pytest.warns(pysr.DataWarning, match="'risk' has under 5 events.*arm 1, 2"):
        fit(trial, risk=((trial["arm"] == 3) & (trial["x1"] > 0)).to_numpy(), tradeoff=1)
    with pytest.warns(pysr.DataWarning, match="only 2 cluster"):
        fit(trial, groups=2 * trial["arm"] + trial.index % 2)


def test_the_warning_about_another_scale_shows_what_differs(trial, new_subjects):
    res, y = fit(trial, model=pysr.PLS), new_subjects["y"]
    stretched = y.mean() + 10 * (y - y.mean())
    with pytest.warns(pysr.DataWarning, match=f"standard deviation {stretched.std(ddof=0):.3g} against"):
        res.evaluate(new_subjects.assign(y=stretched))
    with pytest.warns(pysr.DataWarning, match="low where the fit's data predict it to be high"):
        res.evaluate(new_subjects.assign(y=2 * y.mean() - y))
