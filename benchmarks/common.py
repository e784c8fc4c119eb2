"""Timing, resumable replicates, printing and arguments that the benchmarks share."""

import argparse
import hashlib
import importlib
import inspect
import json
import os
import time
import warnings
from collections.abc import Callable, Iterable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from threadpoolctl import threadpool_limits

import pysr

T = TypeVar("T")
HERE = Path(__file__).parent
_TRIALS = [
    HERE / name for name in ("scenarios.py", "family.py", "designs.py", "figures.py", "sequential.py", "q_learning.py")
]


def arguments(description: str | None, reps: int) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--reps", type=int, default=reps, help=f"replicates (default {reps})")
    parser.add_argument("--jobs", type=int, default=-1, help="parallel workers (default: all cores)")
    return parser


def timed(task: Callable[[], T], repeats: int = 1, clock: Callable[[], float] = time.perf_counter) -> tuple[float, T]:
    """Return the median seconds on one thread, and the result."""
    seconds = []
    with threadpool_limits(1):
        for _ in range(repeats):
            start = clock()
            result = task()
            seconds.append(clock() - start)
    return float(np.median(seconds)), result


def digest(parts: Iterable[bytes]) -> str:
    return hashlib.sha256(b"".join(hashlib.sha256(part).digest() for part in parts)).hexdigest()[:16]


@cache
def source_hash(*files: Path) -> str:
    """Hash the source of the pysr that is imported, and these files."""
    return digest(path.read_bytes() for path in [*sorted(Path(pysr.__file__).parent.rglob("*.py")), *files])


def _stored(path: Path, function: Callable[..., dict[str, Any]], case: tuple[Any, ...]) -> dict[str, Any]:
    if not path.exists():
        with warnings.catch_warnings(), threadpool_limits(1):
            warnings.simplefilter("ignore")
            result = function(*case)
        # Renamed when whole, so that an interrupted or a simultaneous run never reads half a file.
        unfinished = path.with_suffix(f".{os.getpid()}")
        path.parent.mkdir(parents=True, exist_ok=True)
        unfinished.write_text(json.dumps(result, default=np.generic.item))
        unfinished.replace(path)
    return json.loads(path.read_text())


def _importable(part: Any) -> Any:
    """A worker can import a function by its module's real name, but cannot unpickle a cache that is in __main__."""
    if not inspect.isfunction(part) or part.__module__ != "__main__":
        return part
    return getattr(importlib.import_module(f"benchmarks.{Path(inspect.getfile(part)).stem}"), part.__name__)


def replicate(
    function: Callable[..., dict[str, Any]],
    cases: Iterable[tuple[Any, ...]],
    jobs: int,
    version: Callable[..., str] | None = None,
) -> pd.DataFrame:
    """Run each case that has not yet been run, and return a row a case.

    Results are kept in benchmarks/runs, or in the folder that PYSR_BENCHMARK_RUNS names. They are reused while
    `version(*case)` stays the same: by default, until pysr, the function's file or the synthetic trials change.
    """
    file = Path(inspect.getfile(function))
    function, cases = _importable(function), [tuple(map(_importable, case)) for case in cases]
    folder = Path(os.environ.get("PYSR_BENCHMARK_RUNS", HERE / "runs")) / f"{file.stem}.{function.__name__}"

    def path(case: tuple[Any, ...]) -> Path:
        state = version(*case) if version else source_hash(file, *_TRIALS)
        name = json.dumps(case, default=lambda part: part.__qualname__)  # a function's repr holds its address
        return folder / f"{digest([name.encode(), state.encode()])}.json"

    return pd.DataFrame(Parallel(jobs)(delayed(_stored)(path(case), function, case) for case in cases))


def geometric_mean(values: Any) -> float:
    return float(np.exp(np.mean(np.log(values))))


def show(title: str, table: pd.DataFrame, digits: int = 3) -> None:
    print(f"\n{title}\n{table.round(digits).to_string()}", flush=True)
