import json
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import joblib
import pytest

import pysr
from pysr._api.for_r import entry
from pysr._messages.errors import Note, announce, held_warnings
from pysr._runtime.parallel import Work
from tests.helpers import fit


def test_filters_left_by_overlapping_library_code_are_removed():
    first_in, second_in, first_out = (threading.Event() for _ in range(3))

    def first():
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            first_in.set()
            second_in.wait(5)
        first_out.set()

    def second():
        first_in.wait(5)
        with warnings.catch_warnings():
            second_in.set()
            first_out.wait(5)

    before = list(warnings.filters)
    list(Work(2).run([first, second], threads=True))
    assert warnings.filters == before


class UsersOwnWarning(UserWarning):
    pass


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_a_filter_that_another_thread_sets_during_a_fit_stays(n_jobs, trial):
    def screen(X, labels, weights):
        with ThreadPoolExecutor(1) as pool:
            pool.submit(warnings.simplefilter, "error", UsersOwnWarning).result()
        return [0]

    res = fit(trial, screen=screen, lam=0.01)
    assert warnings.filters.pop(0)[2] is UsersOwnWarning
    before = list(warnings.filters)
    with joblib.parallel_config("threading"):
        res.cross_validate(cv=2, n_jobs=n_jobs)
    assert warnings.filters == [("error", None, UsersOwnWarning, None, 0), *before]


def test_held_warnings_are_this_threads_only(recwarn):
    ours, theirs = Note("ours", pysr.DataWarning), Note("theirs", pysr.DataWarning)
    with held_warnings() as held, ThreadPoolExecutor(1) as pool:
        announce([ours, Note("only a remark")])
        pool.submit(announce, [theirs]).result()
    assert held == [ours]
    assert [str(each.message) for each in recwarn] == ["theirs"]


@pytest.mark.filterwarnings("always")
def test_r_gets_our_warnings_and_those_of_libraries(monkeypatch):
    def action():
        announce([Note("ours", pysr.DataWarning)])
        warnings.warn("theirs", FutureWarning, stacklevel=1)

    monkeypatch.setitem(entry.ACTIONS, "version", action)
    for _ in range(2):
        found = json.loads(entry.handle(entry.PROTOCOL, "version", None))["warnings"]
        assert found == [{"class": "DataWarning", "message": "ours"}, {"class": "FutureWarning", "message": "theirs"}]


def test_r_gets_the_classes_of_an_error():
    error = json.loads(entry.handle(entry.PROTOCOL - 1, "version", None))["error"]
    assert error["classes"] == ["InputError", "ValueError"]
