"""A regime's figures against the plain model's, hand calculations and known truths."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

import pysr
from pysr._api.results.base import record_of
from pysr._evaluation.regimes.held_out import StageScores, held_out_scores
from pysr._evaluation.regimes.sequences import fixed_sequences
from pysr._evaluation.regimes.values import estimate_regime
from pysr._learners.folds import Division
from pysr._runtime.parallel import SERIAL
from tests.helpers import said
from .trials import TRUE_VALUES, assert_near, decisions, fitted, responders

pytestmark = pytest.mark.filterwarnings("ignore::pysr.DataWarning")
FIXED = {"first": "a1 ~ 1", "second": "a2 ~ s", "model": pysr.Fixed}


@pytest.mark.parametrize(
    ("model", "own", "shared"),
    [
        (pysr.SR, {}, {}),
        (pysr.Fixed, {"strata": "site"}, {"weights": "w"}),
        (pysr.OrdinalQ, {"propensity": "logistic", "adjust": "x3"}, {"groups": "cluster", "maximize": False}),
        (pysr.Tree, {"risk": {1: 0, 2: 1, 3: 3}, "tradeoff": 0.2}, {"missing": "keep"}),
    ],
)
def test_one_decision_is_the_plain_model(model, own, shared):
    data = pysr.simulate.trial(1, 360, random_state=0)
    data = data.assign(
        site=data.index % 2, cluster=data.index // 4, w=1 + data.x1**2, y=data.y.mask(data.index % 9 == 0)
    )
    old, new = data[:200], data[200:]
    plain = model.from_formula("y ~ x1 + x2", old, "arm", **own, **shared).fit(3)
    regime = pysr.Regime("y", [pysr.Decision("arm ~ x1 + x2", model=model, **own)], old, **shared).fit(3)
    assert regime.predict(new, "arm").equals(plain.predict(new))
    for judge in (lambda res: res.cross_validate(2), lambda res: res.evaluate(new)):
        found, expected = judge(regime), judge(plain)
        for name in ("value", "value_ci", "gain", "gain_ci", "personalising_helps", "nobs"):
            assert getattr(found, name) == pytest.approx(getattr(expected, name), nan_ok=True), name
        columns = expected.arms.columns[1:]
        np.testing.assert_allclose(found.sequences[columns], expected.arms[columns], atol=1e-9)


@pytest.mark.parametrize("levels", [[0, 0, 0], [9, -4, 0]])
def test_without_outcome_models_a_sequence_is_the_mean_of_its_cells(levels):
    """The folds' models of the second decision each predict one of the `levels` for everybody."""
    data, fold = responders(300), np.arange(300) % 3
    staged = pysr.Regime("y", decisions(), data)._problem.data.trial
    sequences, scores = fixed_sequences(staged), []
    for stage in staged.stages:
        n, arm = len(stage.rows), stage.trial.arm
        inverse, level = n / np.bincount(arm)[arm], stage.follows_another * np.array(levels)[fold[stage.rows], None]
        scores.append(StageScores(level * np.ones(2), np.zeros((n, 4)), inverse, np.empty(0), np.ones((n, 3), int), ()))
    found, followers, _ = estimate_regime(staged, scores, sequences, fold)
    expected, counts = [], []
    for first, second in sequences:
        own = data[data["a1"] == first]
        done, on = own[~own["again"]], own[own["a2"] == second]
        expected.append(np.average([done["y"].mean(), on["y"].mean()], weights=[len(done), own["again"].sum()]))
        counts.append(len(done) + len(on))
    np.testing.assert_allclose(found.value.mean, [expected[-1], *expected])
    assert followers.throughout.tolist() == [counts[-1], *counts]


def test_values_and_errors_match_the_truth_and_a_regime_that_is_one_sequence_says_so():
    res = fitted(responders(1500), decisions(**FIXED, arm=1))
    found = res.cross_validate(2)
    assert found.sequences[["a1", "a2"]].to_numpy().tolist() == [[0, 0], [0, 1], [1, 0], [1, 1]]
    assert_near(found.sequences, TRUE_VALUES)
    # For (1, 0), 750 subjects have a variance of 9·0.6·0.4 + 1 + 0.25, and the 40% who go on count their noise twice.
    row = found.sequences.iloc[2]
    assert (row["value_upper"] - row["value"]) / 1.96 == pytest.approx(np.sqrt((3.41 + 0.4 * 0.25) / 750), rel=0.08)
    assert (found.value, found.gain) == (found.sequences["value"].iloc[3], 0)
    assert found.verdict.startswith("The regime gives everyone one fixed sequence (a1 = 1, then a2 = 1 if again).")


def test_dropouts_are_weighted_for_and_are_not_responders():
    data, rng = responders(3000), np.random.default_rng(1)
    leaves = data["again"] & (rng.random(3000) < expit(-0.3 - 1.5 * data["s"]))
    data.loc[leaves, ["a2", "y"]] = np.nan
    data = data.astype({"again": float})
    data.loc[rng.random(3000) < 0.1, ["again", "s", "a2", "y"]] = np.nan
    res = fitted(data, decisions(**FIXED), missing="keep")
    assert_near(res.cross_validate(2).sequences, TRUE_VALUES)
    lost, unknown = data["y"].isna().sum(), data["again"].isna().sum()
    text = " ".join(res.summary(False).as_text().split())
    assert f"for {unknown} it is unknown whether again; {lost - unknown} have no a2" in text
    assert f"a2 {data['a2'].count():,} {(data['again'] == 0).sum():,} {lost:,}" in text
    with pytest.warns(pysr.DataWarning, match="biases every value"):
        dropped = fitted(data, decisions(**FIXED))
    assert (dropped.cross_validate(2).sequences["value_lower"] > TRUE_VALUES).all()
    with pytest.raises(pysr.InputError, match="dropped out"):
        fitted(data, missing="raise")


def test_a_measurement_that_is_missing_because_they_left_does_not_stand_in_for_why():
    data, rng = responders(3000), np.random.default_rng(4)
    data = data.assign(y=data["y"] + 2 * data["x"], again=data["again"] * 1.0)
    data.loc[rng.random(3000) < expit(-1 - data["x"]), ["again", "s", "a2", "y"]] = np.nan
    found = fitted(data, decisions(**FIXED | {"first": "a1 ~ x"}), missing="keep")._problem.data.trial
    stands_for = found.stages[0].onward
    assert np.average(data["x"], weights=stands_for) == pytest.approx(data["x"].mean(), abs=0.05)
    assert stands_for.mean() == pytest.approx(1, abs=0.03)


@pytest.mark.parametrize("as_values", [False, True])
def test_a_decisions_strata_are_history_to_the_next(as_values):
    data, rng = responders(2000), np.random.default_rng(5)
    site = rng.integers(3, size=2000)
    data = data.assign(site=site, y=(data["y"] + 6 * (site == 1) - 2).mask((site == 1) & (rng.random(2000) < 0.6)))
    steps = [pysr.Decision("a1 ~ 1", model=pysr.Fixed, strata=site if as_values else "site"), decisions(**FIXED)[1]]
    assert_near(fitted(data, steps, missing="keep").cross_validate(2).sequences, TRUE_VALUES)


def test_the_order_of_decisions_that_share_a_column_does_not_change_the_weights():
    data, rng = responders(600).astype({"again": float}), np.random.default_rng(6)
    data.loc[rng.random(600) < expit(-1 - data["x"]), ["again", "a2", "y"]] = np.nan
    first = pysr.Decision("a1 ~ 1")
    one, other = (pysr.Decision(f"a2 ~ {x}", when=f"(again == 1) & (a1 == {k})") for k, x in enumerate(["1", "x"]))
    found = [pysr.Regime("y", [first, *pair], data, missing="keep") for pair in ((one, other), (other, one))]
    np.testing.assert_allclose(*(each._problem.data.trial.stages[0].onward for each in found), rtol=0.1)


def test_a_decision_that_two_arms_rule_out_together_is_unreached():
    data = pd.DataFrame(np.random.default_rng(0).integers(2, size=(200, 4)), columns=["a1", "a2", "a3", "y"])
    steps = [pysr.Decision("a1 ~ 1"), pysr.Decision("a2 ~ 1"), pysr.Decision("a3 ~ 1", when="a1 != a2")]
    found = fixed_sequences(pysr.Regime("y", steps, data)._problem.data.trial)
    assert found.tolist() == [[0, 0, -1], [0, 1, 0], [0, 1, 1], [1, 0, 0], [1, 0, 1], [1, 1, -1]]


def test_the_first_decision_learns_from_those_who_stayed_with_their_weights():
    """Arm 1 is better by 0.3. But on arm 0 the non-responders, who do badly, mostly leave."""
    data, rng = responders(1500), np.random.default_rng(2)
    data["y"] = 3 * ~data["again"] + 0.6 * (data["a1"] == 0) + 0.1 * data["s"]
    data.loc[data["again"] & (data["a1"] == 0) & (rng.random(1500) < 0.7), ["a2", "y"]] = np.nan
    chosen = [fitted(data, decisions(**FIXED), missing=how).predict({"x": 0}, "a1").item() for how in ("keep", "drop")]
    assert chosen == [1, 0]


def test_sampling_weights_confounding_and_costs_in_combination():
    data, rng = responders(6000), np.random.default_rng(3)
    # Thinning makes a2 depend on s, and the sample on the response.
    data = data[~data["again"] | (rng.random(6000) < expit((2 * data["a2"] - 1) * data["s"]))]
    steps = decisions(**FIXED, propensity="logistic", risk={0: 0, 1: 2}, tradeoff=0.25)
    found = fitted(data.assign(y=-data["y"]), steps, maximize=False, weights=1.0 + data["again"]).cross_validate(2)
    assert_near(found.sequences, -(np.array(TRUE_VALUES) - 0.5 * np.array([0, 0.7, 0, 0.4])))


def test_copies_of_a_subject_in_one_cluster_add_no_precision():
    data = responders(200).assign(who=np.arange(200))
    copies = pd.concat([data] * 3, ignore_index=True)
    alone, together = (fitted(each, decisions(**FIXED), groups="who").cross_validate(2) for each in (data, copies))
    assert together.value_se == pytest.approx(alone.value_se, rel=0.12)


def test_decisions_that_share_a_column_have_their_own_arms_and_sequences():
    data = responders(400)
    data["a2"] = data["a2"].map({0: "low", 1: "high"}).where(data["a1"] == 1, data["a2"].map({0: "p", 1: "q"}))
    steps = [
        pysr.Decision("a1 ~ 1", model=pysr.Fixed),
        pysr.Decision("a2 ~ 1", when="again & (a1 == 0)", model=pysr.Fixed, order=["p", "q"]),
        pysr.Decision("a2 ~ 1", when="again & (a1 == 1)", model=pysr.Fixed, order=["low", "high"]),
    ]
    res = fitted(data, steps)
    table = res.cross_validate(2).sequences
    assert table.columns[1] == "a2 if again & (a1 == 0)"
    assert table.iloc[:, :3].fillna("-").to_numpy().tolist() == [
        [0, "p", "-"],
        [0, "q", "-"],
        [1, "-", "low"],
        [1, "-", "high"],
    ]
    assert_near(table, TRUE_VALUES)
    assert (
        res.predict(data, "a2").fillna("-").tolist()
        == data["a1"].map({0: "p", 1: "high"}).where(data["again"], "-").tolist()
    )


def test_a_held_out_outcome_reaches_no_model_of_its_own_fold_and_both_decisions_of_the_other():
    data, found = responders(200), []
    subject, fold = int(np.argmax(data["again"])), np.arange(200) % 2
    for frame in (data, data.assign(y=data["y"] + 5 * (data.index == subject))):
        problem = pysr.Regime("y", decisions(), frame)._problem
        staged = problem.data.trial
        divisions = [Division(fold, [0, 1])]
        (scores,) = held_out_scores(staged, problem.learners, fixed_sequences(staged), divisions, SERIAL, "")
        found.append(scores)
    for stage, before, after in zip(staged.stages, *found, strict=True):
        is_same = np.isclose(*(np.hstack([each.expected, each.shifts]) for each in (before, after))).all(axis=1)
        assert is_same.tolist() == (fold[stage.rows] == fold[subject]).tolist()
        assert (before.choices[:, fold[subject]] == after.choices[:, fold[subject]]).all()


def test_the_training_subjects_are_not_taken_for_new_ones():
    data = responders(150)
    with pytest.warns(pysr.DataWarning, match="flatters"):
        fitted(data, decisions(**FIXED | {"first": "a1 ~ x"})).evaluate(data)


def test_a_thin_cell_is_a_warning_and_widens_its_interval():
    data = responders(200)
    thin = data.drop(data.index[(data["a1"] == 1) & (data["a2"] == 0)][1:])
    res, found = fitted(thin, decisions(**FIXED)), []
    assert "(a1 = 1, then a2 = 0 if again)" in (text := said(lambda: found.append(res.cross_validate(2))))
    assert "and 1 at one of its decisions" in text
    share = thin.loc[thin["a1"] == 1, "again"].mean()
    assert record_of(found[0]).standing.estimates.value.variance[3] > share**2 * thin["y"].var()


def test_workers_and_progress_change_nothing(capsys):
    regime = pysr.Regime("y", decisions(), responders(150))
    alone = regime.fit(0).cross_validate(2, 2)
    shared = regime.fit(0, n_jobs=2, progress=True).cross_validate(2, 2, n_jobs=2, progress=True)
    assert alone.sequences.equals(shared.sequences)
    shown = capsys.readouterr().err
    assert "Fitting decisions" in shown
    assert "Cross-validating" in shown


def test_decisions_that_share_a_column_each_keep_their_strata_as_history():
    data, rng = responders(400), np.random.default_rng(7)
    data = data.assign(site=rng.integers(2, size=400), a3=rng.integers(2, size=400))
    second = [
        pysr.Decision("a2 ~ 1", when=f"again & (a1 == {k})", strata=data["site"].to_numpy(copy=True)) for k in (0, 1)
    ]
    found = pysr.Regime("y", [pysr.Decision("a1 ~ 1"), *second, pysr.Decision("a3 ~ 1")], data)._problem.data
    adjusted = found.trial.stages[3].trial.design.adjust
    for k in (0, 1):
        came = (data["again"] & (data["a1"] == k)).to_numpy()
        site = data["site"][came]
        assert any(np.array_equal(column[came], coded) for column in adjusted.T for coded in (site, 1 - site))


def stands_for(data, first, second):
    steps = decisions(first, second, pysr.Fixed, when="again == 1")
    return pysr.Regime("y", steps, data, missing="keep")._problem.data.trial.stages[0].onward


def test_those_who_left_before_each_of_two_visits_are_modelled_on_what_came_before():
    data, rng = responders(3000).astype({"again": float}), np.random.default_rng(8)
    later = data.assign(week4=data["x"])
    later.loc[rng.random(3000) < expit(-1 - data["x"]), ["again", "s", "a2", "y"]] = np.nan
    later.loc[rng.random(3000) < 0.03, ["week4", "again", "s", "a2", "y"]] = np.nan
    weights = stands_for(later, "a1 ~ 1", "a2 ~ s + week4")
    assert np.average(data["x"], weights=weights) == pytest.approx(data["x"].mean(), abs=0.05)


def test_a_gap_at_baseline_may_predict_leaving():
    data, rng = responders(3000).astype({"again": float}), np.random.default_rng(9)
    lacks = rng.random(3000) < 0.3
    data.loc[lacks, "x"] = np.nan
    data.loc[rng.random(3000) < 0.1 + 0.5 * lacks, ["again", "a2", "y"]] = np.nan
    assert np.average(lacks, weights=stands_for(data, "a1 ~ x", "a2 ~ s")) == pytest.approx(lacks.mean(), abs=0.02)


def test_conditions_that_were_made_in_a_loop_are_told_apart():
    data, second = responders(200), []
    for k in (0, 1):  # noqa: B007 - the condition reads it
        second.append(pysr.Decision("a2 ~ 1", when="again & (a1 == k)", model=pysr.Fixed))
    table = fitted(data, [pysr.Decision("a1 ~ 1", model=pysr.Fixed), *second]).cross_validate(2).sequences
    assert table.columns[1:3].tolist() == ["a2 if again & (a1 == 0)", "a2 if again & (a1 == 1)"]


def test_an_outcome_in_another_unit_or_sign_is_noticed():
    res, new = fitted(responders(200), decisions(**FIXED)), responders(200, seed=1)
    assert "tends to be low" in said(lambda: res.evaluate(new.assign(y=2 * new["y"].mean() - new["y"])))
    assert "behaves unlike" not in said(lambda: res.evaluate(new))
    centred = new["y"].mean() + 10 * (new["y"] - new["y"].mean())
    assert f"its standard deviation {centred.std(ddof=0):.3g} against" in said(
        lambda: res.evaluate(new.assign(y=centred))
    )
