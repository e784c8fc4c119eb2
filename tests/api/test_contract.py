"""What every model must do."""

import pickle
from functools import partial

import numpy as np
import pandas as pd
import pytest

import pysr
from tests.helpers import COVARIATES, FORMULA, error_rate, fit
from tests.models import MODELS


@pytest.fixture(scope="module", params=MODELS)
def fitter(request):
    model, options = MODELS[request.param]
    return partial(fit, model=model, **options)


def small_trial():
    return pysr.simulate.trial(1, 150, random_state=0)


@pytest.fixture
def trial():
    return small_trial()


@pytest.fixture(scope="module")
def from_arrays(fitter):
    trial, options = small_trial(), dict(fitter.keywords)
    model = options.pop("model")
    return model(trial["y"].to_numpy(), trial[COVARIATES].to_numpy(), list(trial["arm"]), **options).fit(0)


def test_arrays_and_a_formula_give_one_rule_in_the_users_labels(fitter, from_arrays, trial, new_subjects):
    names = {1: "low", 2: "mid", 3: "high"}
    labelled = fitter(trial.assign(arm=trial["arm"].map(names)), order=list(names.values()))
    subjects = new_subjects.set_index(new_subjects.index[::-1])
    found = labelled.predict(subjects)
    assert found.index.equals(subjects.index)
    assert list(found) == list(from_arrays.predict(subjects[COVARIATES].to_numpy()).map(names))
    assert list(labelled.predict()) == list(labelled.predict(trial))


def test_units_sign_and_risk_do_not_change_the_rule(fitter, from_arrays, trial, new_subjects):
    expected = from_arrays.predict(new_subjects[COVARIATES].to_numpy())
    rounds_its_cuts = hasattr(from_arrays, "leaves") and not isinstance(from_arrays.model, pysr.ACWL)

    def rescaled(data):
        return data if rounds_its_cuts else data.assign(x1=1000 * data["x1"] + 50, x2=data["x2"] / 300)

    other_units = fitter(rescaled(trial).assign(y=-40 * trial["y"] + 1e4), maximize=False)
    assert other_units.predict(rescaled(new_subjects)).equals(expected)
    harm = np.random.default_rng(0).poisson(trial["arm"])
    with_risk = fitter(trial.assign(y=trial["y"] + 2 * harm, harm=harm), risk="harm", tradeoff=2)
    assert with_risk.predict(new_subjects).equals(expected)


def test_reports_work_and_leave_data_and_global_state_alone(fitter, trial, new_subjects, capsys):
    before, state = trial.copy(), pickle.dumps(np.random.get_state())  # noqa: NPY002
    res = fitter(trial.assign(site=np.arange(150) // 3), groups="site", propensity="logistic")
    evaluation = res.evaluate(new_subjects.assign(site=np.arange(3000)))
    truth = 5 - 4 * np.abs(res.predict(new_subjects) - new_subjects["best_arm"]).mean()
    assert abs(evaluation.value - truth) < 4 * evaluation.value_se
    text = str(res.summary(evaluation=res.cross_validate(cv=2)))
    assert "ersonalising" in text
    assert max(map(len, text.splitlines())) <= 80
    assert list(res.importance.index) == COVARIATES
    assert res.importance["overall"].sum() == pytest.approx(1 if res.covariates else 0)
    pd.testing.assert_frame_equal(trial, before)
    assert pickle.dumps(np.random.get_state()) == state  # noqa: NPY002
    assert capsys.readouterr() == ("", "")


def test_learns_something_and_predicts_only_where_it_can(fitter, new_subjects):
    res = fitter(pysr.simulate.trial(1, 400, random_state=0))
    assert error_rate(res, new_subjects) < (0.45 if res.covariates else 0.7)
    rows = new_subjects.head(3)[res.covariates].copy()
    rows.iloc[1, :1] = np.nan
    assert list(res.predict(rows).isna()) == [False, bool(res.covariates), False]
    assert res.predict(rows.head(0)).empty
    assert pickle.loads(pickle.dumps(res)).predict(new_subjects).equals(res.predict(new_subjects))


def test_a_misspelt_option_is_named(fitter, trial):
    with pytest.raises(TypeError, match="'maximise'.*Did you mean 'maximize'"):
        fitter.keywords["model"].from_formula(FORMULA, trial, "arm", maximise=False)
