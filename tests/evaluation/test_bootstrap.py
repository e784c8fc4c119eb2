import numpy as np
import pandas as pd
import pytest

import pysr
from pysr._evaluation.bootstrap import resample
from pysr._sample.sample import Sample
from tests.helpers import fit, flat_trial


@pytest.fixture(scope="module")
def data():
    data = flat_trial([0, 0], n=400, noise=0.5)
    return data.assign(y=data["y"] + 2 * data["x2"] * (data["arm"] == 2)).set_index(data.index + 1000)


def test_what_is_real_is_stable(data):
    res = fit(data, screen="pooled")
    found = res.bootstrap(20)
    assert found.selected.loc["x2"].tolist() == [1, 1]
    assert found.selected["overall"].drop("x2").max() < 0.5
    assert found.importance.loc["x2", "lower"] > 0.5 > found.importance["upper"].drop("x2").max()
    assert found.agreement[data["x2"].abs() > 0.6].min() > 0.9 > found.agreement[data["x2"].abs() < 0.1].mean()
    assert "Stability over 20" in str(res.summary(validate=False, bootstrap=found))
    with pytest.raises(pysr.InputError, match="different fit"):
        fit(data).summary(validate=False, bootstrap=found)


def test_copies_of_a_subject_share_a_tuning_fold(data):
    drawn = resample(fit(data).model._problem.data.trial, 0)
    by_subject = pd.Series(Sample(drawn, 0).folds()).groupby(drawn.outcome)
    assert (by_subject.size().max() > 1, by_subject.nunique().max()) == (True, 1)


def test_clusters_are_drawn_whole(data):
    drawn = resample(fit(data, groups=np.arange(400) // 8).model._problem.data.trial, 0)
    copies = pd.Series(drawn.outcome).groupby(drawn.design.groups).agg(["size", "nunique"])
    assert (set(copies["nunique"]), copies["size"].max() > 8, len(drawn)) == ({8}, True, 400)


@pytest.mark.parametrize("options", [{"model": pysr.Fixed}, {"model": pysr.Auto, "candidates": ["SR linear"]}])
def test_models_without_fixed_steps_report_overall_only(data, options):
    assert list(fit(data, **options).bootstrap(2).selected) == ["overall"]
