"""What every model must do."""

import pickle

import numpy as np
import pandas as pd
import pytest

import pysr
from tests.helpers import COVARIATES, FORMULA, error_rate, fit
from tests.models import MODELS, fitted, shared_trial
from tests.public_values import everything_readable

pytestmark = pytest.mark.parametrize("name", MODELS)


def refit(name, data, **more):
    model, options = MODELS[name]
    return fit(data, model=model, **options, **more)


def check_saving(res, evaluation, subjects, folder):
    res.save(folder / "rule.json", evaluation)
    loaded = pysr.load(folder / "rule.json")
    assert str(loaded.summary()) == str(res.summary(evaluation=evaluation))
    assert loaded.evaluation.arms.equals(evaluation.arms)
    assert everything_readable(loaded, subjects[:500]) == everything_readable(res, subjects[:500])
    loaded.save(folder / "again.json")
    assert (folder / "again.json").read_text() == (folder / "rule.json").read_text()


def test_learns_more_than_one_arm_could_and_predicts_only_where_it_can(name, new_subjects):
    res, learns = fitted(name), name != "fixed"
    errors_of_one_arm = 1 - new_subjects["best_arm"].value_counts(normalize=True)
    assert error_rate(res, new_subjects) < errors_of_one_arm.min() - 0.1 if learns else res.predict().nunique() == 1
    rows = new_subjects.head(3)[res.covariates].copy()
    rows.iloc[1, :1] = np.nan
    assert list(res.predict(rows).isna()) == [False, learns, False]
    assert res.predict(rows.head(0)).empty
    assert pickle.loads(pickle.dumps(res)).predict(new_subjects).equals(res.predict(new_subjects))


def test_arrays_labels_units_sign_and_risk_do_not_change_the_rule(name, new_subjects):
    (model, options), trial, expected = MODELS[name], shared_trial(), fitted(name)
    rounds_its_cuts = hasattr(expected, "leaves") and model is not pysr.ACWL

    def covariates(data):
        rescaled = data if rounds_its_cuts else data.assign(x1=1000 * data["x1"] + 50, x2=data["x2"] / 300)
        return rescaled[COVARIATES].to_numpy()

    labels, harm = {1: "low", 2: "mid", 3: "high"}, np.random.default_rng(0).poisson(trial["arm"])
    cost = 1e4 - 40 * (trial["y"].to_numpy() + 2 * harm)
    goal = {"order": list(labels.values()), "maximize": False, "risk": harm, "tradeoff": 80}
    res = model(cost, covariates(trial), list(trial["arm"].map(labels)), **goal, **options).fit(0)
    subjects = new_subjects.set_index(new_subjects.index[::-1])
    assert expected.predict(subjects).index.equals(subjects.index)
    assert list(res.predict(covariates(subjects))) == list(expected.predict(subjects).map(labels))
    assert list(res.predict()) == list(res.predict(covariates(trial)))


def test_reports_work_survive_saving_and_leave_data_and_global_state_alone(name, new_subjects, capsys, tmp_path):
    data, new = shared_trial().head(120).assign(site=np.arange(120) // 3), new_subjects[:150].assign(site=range(150))
    before, state = [data.copy(), new.copy()], pickle.dumps(np.random.get_state())  # noqa: NPY002
    res = refit(name, data, groups="site", propensity="logistic" if name == "sr-linear" else None)
    evaluation = res.evaluate(new)
    truth = 5 - 4 * np.abs(res.predict(new_subjects) - new_subjects["best_arm"]).mean()
    assert abs(evaluation.value - truth) < 4 * evaluation.value_se < 2
    text = str(res.summary(evaluation=evaluation))
    assert evaluation.verdict in " ".join(text.split())
    assert max(map(len, text.splitlines())) <= 80
    assert list(res.importance.index) == COVARIATES
    assert res.importance["overall"].sum() == pytest.approx(0 if name == "fixed" else 1)
    check_saving(res, evaluation, new_subjects, tmp_path)
    for frame, copy in zip([data, new], before, strict=True):
        pd.testing.assert_frame_equal(frame, copy)
    assert pickle.dumps(np.random.get_state()) == state  # noqa: NPY002
    assert capsys.readouterr() == ("", "")


@pytest.mark.slow
def test_the_value_is_right_with_clusters_and_an_estimated_propensity(name, new_subjects):
    res = refit(name, shared_trial().assign(site=np.arange(200) // 3), groups="site", propensity="logistic")
    evaluation = res.evaluate(new_subjects.assign(site=np.arange(3000)))
    truth = 5 - 4 * np.abs(res.predict(new_subjects) - new_subjects["best_arm"]).mean()
    assert abs(evaluation.value - truth) < 4 * evaluation.value_se < 0.5
    text = str(res.summary(evaluation=res.cross_validate(cv=2)))
    assert "ersonalising" in text
    assert max(map(len, text.splitlines())) <= 80


def test_the_users_arrays_stay_as_they_were_and_can_still_be_written(name):
    (model, options), trial = MODELS[name], shared_trial()
    arrays = [trial[columns].to_numpy(dtype=float, copy=True) for columns in ("y", COVARIATES, "arm")]
    built = model(*arrays, **options)
    for array, columns in zip(arrays, ("y", COVARIATES, "arm"), strict=True):
        np.testing.assert_array_equal(array, trial[columns])
        array[:] = 0
    np.testing.assert_array_equal(built._problem.trial.X, trial[COVARIATES])


def test_a_misspelt_option_is_named(name, trial):
    with pytest.raises(TypeError, match="'maximise'.*Did you mean 'maximize'"):
        MODELS[name][0].from_formula(FORMULA, trial, "arm", maximise=False)
