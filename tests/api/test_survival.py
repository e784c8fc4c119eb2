import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pysr


def kaplan_meier_area(time, event, horizon):
    area, alive, last = 0.0, 1.0, 0.0
    for t in np.unique(time[time < horizon]):
        area, last = area + alive * (t - last), t
        alive *= 1 - event[time == t].sum() / (time >= t).sum()
    return area + alive * (horizon - last)


def leave_one_out(time, event, horizon):
    n, whole = len(time), kaplan_meier_area(time, event, horizon)
    return [n * whole - (n - 1) * kaplan_meier_area(np.delete(time, i), np.delete(event, i), horizon) for i in range(n)]


@given(
    st.lists(st.tuples(st.integers(0, 8), st.booleans()), min_size=1, max_size=25),
    st.sampled_from([0.5, 3, 6.5, 8, 20]),
)
def test_matches_a_direct_leave_one_out_with_ties(records, horizon):
    time, event = np.array(records).T
    if time.max() < horizon and not event[time == time.max()].all():
        with pytest.raises(pysr.InputError, match="beyond the follow-up"):
            pysr.restricted_mean(time, event, horizon)
    else:
        np.testing.assert_allclose(
            pysr.restricted_mean(time, event, horizon), leave_one_out(time, event, horizon), atol=1e-9
        )


def test_strata_are_worked_apart_and_the_index_is_kept():
    colon = pysr.datasets.load_colon().iloc[::6]
    found = pysr.restricted_mean(colon["time"], colon["status"], 2400, strata=colon["rx"])
    for _, arm in colon.groupby("rx", observed=True):
        np.testing.assert_allclose(found[arm.index], leave_one_out(*arm[["time", "status"]].to_numpy().T, 2400))


def test_the_mean_recovers_a_known_truth_under_heavy_censoring():
    death, censoring = np.random.default_rng(0).exponential(size=(2, 200_000))
    found = pysr.restricted_mean(np.minimum(death, censoring), death <= censoring, 1.5)
    assert found.mean() == pytest.approx(1 - np.exp(-1.5), abs=0.005)


@pytest.mark.parametrize(
    ("time", "event", "message"),
    [
        ([1, -2, 9], [1, 0, 1], "time holds -2"),
        ([1, 2, 9], [1, 2, 2], "event holds 2"),
        ([1, 2, 9], [1, 0], "unequal lengths"),
        (pd.Series([1, 2, 9]), pd.Series([1, 0, 1], [2, 1, 0]), "indexes"),
    ],
)
def test_bad_input_is_named(time, event, message):
    with pytest.raises(pysr.InputError, match=message):
        pysr.restricted_mean(time, event, 5)


def test_missing_rows_stay_missing_with_a_warning():
    with pytest.warns(pysr.DataWarning, match="1 row"):
        np.testing.assert_allclose(pysr.restricted_mean([1, np.nan, 9], [1, 1, 1], 5), [1, np.nan, 5])


def test_the_colon_trial_shows_no_gain():
    colon = pysr.datasets.load_colon()
    assert colon["rx"].value_counts(sort=False).to_dict() == {"Obs": 315, "Lev": 310, "Lev+5FU": 304}
    colon["days"] = pysr.restricted_mean(colon["time"], colon["status"], 5 * 365, strata=colon["rx"])
    found = pysr.SR.from_formula("days ~ age + sex + obstruct + extent + node4", colon, "rx").fit(0).cross_validate()
    assert (found.personalising_helps, found.best_arm) == (False, "Lev+5FU")
