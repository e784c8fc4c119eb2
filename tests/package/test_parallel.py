import os

import joblib
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import pysr
from pysr._runtime.parallel import Work, _thread_pools
from tests.helpers import FORMULA, fit

PROCESSES = {"backend": "loky", "inner_max_num_threads": 2}  # one setting, so that the tests share a pool


def everything(n_jobs):
    trial, formula = pysr.simulate.trial(1, 120, random_state=0), "y ~ x1 + x2"
    models = {kind.__name__: kind.from_formula(formula, trial, "arm") for kind in (pysr.SR, pysr.PLS)}
    gaussian = pysr.SR.from_formula(formula, trial, "arm", kernel="gaussian", bandwidth=[1, 2], cv=2).fit(0, n_jobs)
    auto = pysr.Auto.from_formula(formula, trial, "arm", candidates=["OrdinalQ", "SR linear"]).fit(0, n_jobs)
    return [
        gaussian.decision_function(),
        auto.candidates,
        models["SR"].fit(0).bootstrap(2, n_jobs=n_jobs).agreement,
        pysr.compare(models, cv=2, repeats=2, random_state=0, n_jobs=n_jobs).table,
        pysr.simulate.study({"SR": lambda *data: pysr.SR(*data)}, [1], [100], 2, n_jobs=n_jobs),
    ]


def test_results_are_identical_for_every_n_jobs():
    expected = everything(1)
    for backend in ({"backend": "threading"}, PROCESSES):
        with joblib.parallel_config(**backend):
            assert all(a.equals(b) for a, b in zip(expected, everything(2), strict=True))


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_tasks_get_one_thread_and_the_limit_is_then_restored(trial, n_jobs):
    _thread_pools.cache_clear()  # an earlier test may have started R, whose own BLAS pysr never calls
    fit(trial)  # loads every library that has a pool
    # Start from two threads, since `make test` starts from one.
    with threadpool_limits(2), joblib.parallel_config(**PROCESSES):
        before = threadpool_info()
        inside = list(Work(n_jobs).run([threadpool_info] * 2))
        fit(trial)
        assert threadpool_info() == before
    assert {pool["num_threads"] for pool in before} == {2}
    assert {pool["num_threads"] for pools in inside for pool in pools} == {1}


@pytest.mark.slow
def test_a_dask_cluster_survives_losing_a_worker(trial, tmp_path):
    from distributed import Client, LocalCluster

    calls = tmp_path / "calls"

    def dies_on_the_third_call(endog, exog, treatment):
        with calls.open("a") as log:
            log.write(f"{os.getpid()}\n")
        if len(calls.read_text().split()) >= 3:
            try:
                (tmp_path / "died").touch(exist_ok=False)
                os._exit(1)
            except FileExistsError:
                pass
        return pysr.SR(endog, exog, treatment)

    models = {"SR": pysr.SR.from_formula(FORMULA, trial, "arm")}
    local = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster,
        Client(cluster),
        joblib.parallel_config("dask"),
    ):
        study = pysr.simulate.study({"SR": dies_on_the_third_call}, [1], [100], 8)
        comparison = pysr.compare(models, repeats=2, random_state=0).table
    assert (tmp_path / "died").exists()
    assert str(os.getpid()) not in calls.read_text().split()
    assert study.equals(pysr.simulate.study({"SR": pysr.SR}, [1], [100], 8))
    assert comparison.equals(pysr.compare(models, repeats=2, random_state=0).table)
