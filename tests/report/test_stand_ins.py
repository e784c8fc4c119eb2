"""An evaluation on other columns than the fit's says so, and one on the same columns does not."""

import numpy as np
import pytest

import pysr
from tests.evaluation.test_heterogeneity import with_effect
from tests.helpers import fit
from tests.report.test_opening import first_lines, one_line


@pytest.fixture
def halves():
    data = with_effect(lambda d: 2 * d.x2).assign(harm=lambda d: d.arm + d.x1, nausea=lambda d: d.arm + (d.x1 > 0))
    data = data.assign(y=data["y"] + 20, sleep=data["y"] + 20 + data["x3"])
    return data[:300], data[300:]


def judged_by(res, data, **given):
    text = one_line(res.summary(evaluation=res.evaluate(data, **given)))
    return text.partition("Judged by: ")[2].partition(" Finding")[0]


def test_computed_values_are_not_called_by_the_column_that_they_came_from():
    data = with_effect(lambda d: 2 + 2 * d.x2).assign(after=lambda d: d.y + d.x1)
    res, new = fit(data[:300], "y ~ x2", pysr.PLS), data[300:]
    found = res.evaluate(new, endog=new["after"] - new["x1"].to_numpy())
    assert "after" not in first_lines(res.summary(evaluation=found))


def test_columns_are_named_alike_in_data_that_have_no_index():
    data = with_effect(lambda d: 2 * d.x2).assign(harm=lambda d: d.arm + d.x1)
    res = fit(data[:300], "y ~ x2", pysr.PLS, risk="harm", tradeoff=1)
    new = data[300:].rename(columns={"y": "sleep", "harm": "nausea"})
    found = res.evaluate(new.to_dict("list"), endog="sleep", risk="nausea")
    assert "sleep in place of y and nausea in place of harm" in one_line(res.summary(evaluation=found))


def test_a_series_has_its_own_name_if_the_data_lack_it_or_hold_it_as_another_type(halves):
    old, new = halves
    res = pysr.PLS(old["y"], old[["x2"]], old["arm"], risk=old["harm"], tradeoff=1).fit(0)
    assert judged_by(res, new[["x2", "arm", "harm"]], endog=new["sleep"]) == "sleep in place of y"
    assert judged_by(res, new, risk=new["nausea"].astype(float)) == "nausea in place of harm"
    assert judged_by(res, new, risk=(new["harm"] / 2 + new["nausea"] / 2).rename("mix")) == "mix in place of harm"


def test_a_transformed_outcome_is_not_called_by_its_source_though_the_data_lack_that(halves):
    old, new = halves
    res = fit(old, "np.log(y) ~ x2", pysr.PLS)
    assert judged_by(res, new[["x2", "arm"]], endog=np.log(new["y"])) == ""
    assert judged_by(res, new, endog=np.log(new["sleep"]).rename("log sleep")) == "log sleep in place of np.log(y)"


def test_a_raw_column_is_not_called_by_the_transform_that_the_fit_had(halves):
    old, new = halves
    assert judged_by(fit(old, "I(y - x3) ~ x2", pysr.PLS), new, endog=new["y"]) == "y in place of I(y - x3)"


def test_a_position_is_no_name(halves):
    old, new = halves
    assert judged_by(fit(old, "y ~ x2", pysr.PLS), new, endog=new["y"].rename(0)) == ""


def test_stray_spaces_in_a_header_do_not_make_another_column(halves):
    old, new = (half.rename(columns={"y": "y "}) for half in halves)
    assert judged_by(pysr.PLS(old["y "], old[["x2"]], old["arm"]).fit(0), new) == ""
    assert judged_by(fit(old, "y ~ x2", pysr.PLS), new, endog=new["y "]) == ""


def test_another_kind_of_event_is_named(halves):
    old, new = (half.assign(death=half["x3"] > -0.7, relapse=half["x1"] > -0.7) for half in halves)
    res = fit(old, "y ~ x2", pysr.PLS, event="death", horizon=20)
    assert "events were read from 'relapse'" in one_line(res.evaluate(new, event="relapse").summary())
    assert "events were read from" not in one_line(res.evaluate(new).summary())


def test_a_threshold_that_equals_its_column_only_in_training_is_asked_for_again(halves):
    old, new = (half.assign(falls=half["arm"] - 1 + extra) for half, extra in zip(halves, (0, 1), strict=True))
    res = fit(old, "y ~ x2", pysr.PLS, risk=old["falls"] > 0, tradeoff=1)
    with pytest.raises(pysr.InputError, match="not fitted on the plain column 'falls'"):
        res.evaluate(new)
