import json
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import lasso_path
from sklearn.svm import SVC

import pysr
from pysr._api.for_r import entry
from pysr._errors import Note, announce, held_warnings
from pysr._parallel import Work
from pysr._quiet import quiet_solvers

X = np.random.default_rng(0).normal(size=(60, 8)).cumsum(axis=1)
CUT_SHORT = {
    "lasso": lambda: lasso_path(X, X[:, 3] - X[:, 4], alphas=[1e-4], max_iter=1),
    "libsvm": lambda: SVC(max_iter=1).fit(X, np.arange(60) % 2),
}


@pytest.mark.parametrize("solve", CUT_SHORT.values(), ids=CUT_SHORT)
def test_a_solver_is_quiet_for_us_and_still_warns_the_user(solve, recwarn):
    with quiet_solvers():
        solve()
        assert not recwarn
        with ThreadPoolExecutor(1) as pool:
            pool.submit(solve).result()
    assert [each.category for each in recwarn] == [ConvergenceWarning]
    with pytest.warns(ConvergenceWarning):
        solve()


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


def test_no_source_file_swaps_the_filters():
    root = Path(pysr.__file__).parents[1]
    files = [*root.glob("pysr/**/*.py"), *root.glob("r_bridge/*.py")]
    assert files
    assert not [file for file in files if "catch_warnings" in file.read_text(encoding="utf-8")]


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
