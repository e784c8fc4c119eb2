"""Run independent tasks through joblib, with one progress bar and one BLAS thread each."""

import importlib.util
import sys
import threading
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from typing import Any, TypeVar

from joblib import Parallel, delayed, effective_n_jobs
from threadpoolctl import ThreadpoolController
from tqdm import tqdm

from pysr._compat.joblib import backend_traits
from pysr._messages.checks import flag, workers
from pysr._messages.wording import Language, language, speaking

T = TypeVar("T")

_lock = threading.Lock()
_blas_limits: list[Any] = []
_warning_filters: list[Any] = []


@cache
def _thread_pools(with_openmp: bool) -> ThreadpoolController:
    """A controller sees only the libraries that are loaded, and scikit-learn brings its own OpenMP."""
    if with_openmp:
        importlib.import_module("sklearn")
    return ThreadpoolController()


@contextmanager
def single_threaded(fitting: bool = True) -> Iterator[None]:
    """Hold BLAS and OpenMP to one thread, so that sums round alike for every n_jobs.

    The BLAS limit is shared by a process's threads, so only the last one out restores it.
    """
    with _lock:
        _blas_limits.append(_thread_pools(fitting).select(user_api="blas").limit(limits=1))
    try:
        with _thread_pools(fitting).select(user_api="openmp").limit(limits=1):
            yield
    finally:
        with _lock:
            _blas_limits.pop().restore_original_limits()


@contextmanager
def _filters_kept() -> Iterator[None]:
    """Make the list of warning filters that the first pool found the current one again, once the last has finished.

    scikit-learn and pandas swap in a copy as they check input, and threads that overlap there can leave a copy in use.
    The list itself is kept, and not its contents, so a filter that the user adds to it meanwhile stays.
    """
    with _lock:
        _warning_filters.append(warnings.filters)
    try:
        yield
    finally:
        with _lock:
            found = _warning_filters.pop()
            if not _warning_filters:
                warnings.filters = found


def _run(task: Callable[[], T], caller: Language) -> T:
    with single_threaded(), speaking(caller):
        return task()


def _in_notebook() -> bool:
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return hasattr(shell, "kernel")


@dataclass(frozen=True)
class Work:
    """How many workers a call may use, and whether it shows progress (None: if someone is watching)."""

    n_jobs: int | None = 1
    progress: bool | None = False

    def __post_init__(self) -> None:
        workers(self.n_jobs)
        if self.progress is not None:
            flag("progress", self.progress)

    def quiet(self) -> "Work":
        return Work(self.n_jobs, progress=False)

    def track(self, items: Iterable[T], total: int, label: str) -> Iterable[T]:
        """Pass the items through a progress bar, if one is wanted."""
        notebook = _in_notebook()
        watched = notebook or (hasattr(sys.stderr, "isatty") and sys.stderr.isatty())
        if not (watched if self.progress is None else self.progress):
            return items
        bar: Any = tqdm
        if notebook and importlib.util.find_spec("ipywidgets"):
            from tqdm.notebook import tqdm_notebook

            bar = tqdm_notebook
        return bar(items, total=total, desc=label, leave=False, delay=0 if self.progress else 1)

    def run(self, tasks: Sequence[Callable[[], T]], label: str = "", *, threads: bool = False) -> Iterator[T]:
        """Yield the tasks' results in order. Threads suit short tasks that share large arrays."""
        if self.n_jobs == 1 or len(tasks) < 2 or effective_n_jobs(self.n_jobs) == 1:
            yield from self.track((_run(task, language()) for task in tasks), len(tasks), label)
            return
        starts_processes, streams = backend_traits()
        # R exits without Python's clean-up, which is what ends a pool's processes. reticulate builds in `rpycall`.
        threads = threads or (starts_processes and "rpycall" in sys.builtin_module_names)
        pool = Parallel(
            self.n_jobs,
            backend="threading" if threads else None,
            return_as="generator" if threads or streams else "list",
            batch_size=1,
        )
        with _filters_kept():
            caller = language()  # read here, because the pool may draw its tasks from another thread
            yield from self.track(pool(delayed(_run)(task, caller) for task in tasks), len(tasks), label)


SERIAL = Work()
