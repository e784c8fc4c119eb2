"""Timing, printing and arguments that the benchmarks share."""

import argparse
import time
import warnings
from collections.abc import Callable, Iterable
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from threadpoolctl import threadpool_limits

T = TypeVar("T")


def arguments(description: str | None, reps: int) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--reps", type=int, default=reps, help=f"replicates (default {reps})")
    parser.add_argument("--jobs", type=int, default=-1, help="parallel workers (default: all cores)")
    return parser


def timed(task: Callable[[], T], repeats: int = 1) -> tuple[float, T]:
    """Return the median seconds on one thread, and the result."""
    seconds = []
    with threadpool_limits(1):
        for _ in range(repeats):
            start = time.perf_counter()
            result = task()
            seconds.append(time.perf_counter() - start)
    return float(np.median(seconds)), result


def _quietly(function: Callable[..., T], *args: Any) -> T:
    with warnings.catch_warnings(), threadpool_limits(1):
        warnings.simplefilter("ignore")
        return function(*args)


def replicate(function: Callable[..., dict[str, Any]], cases: Iterable[tuple[Any, ...]], jobs: int) -> pd.DataFrame:
    return pd.DataFrame(Parallel(jobs)(delayed(_quietly)(function, *case) for case in cases))


def geometric_mean(values: Any) -> float:
    return float(np.exp(np.mean(np.log(values))))


def show(title: str, table: pd.DataFrame, digits: int = 3) -> None:
    print(f"\n{title}\n{table.round(digits).to_string()}", flush=True)
