"""Time, peak memory and accuracy as trials grow. Each fit runs in a process of its own (Linux or macOS)."""

import resource
import sys
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from typing import Any

import numpy as np
import pandas as pd

import pysr

from .common import arguments, show, timed


def one_fit(kernel: str, n: int, rep: int) -> dict[str, Any]:
    setting, p = (1, 14) if kernel == "linear" else (6, 5)
    data, test = pysr.simulate.trial(setting, n, p, random_state=rep), pysr.simulate.trial(setting, 20_000, p, 10**6)
    formula = "y ~ " + " + ".join(test.filter(like="x"))
    seconds, res = timed(lambda: pysr.SR.from_formula(formula, data, "arm", kernel=kernel).fit(rep))
    error = (res.predict(test) != test["best_arm"]).mean()
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e9 if sys.platform == "darwin" else 1e9 / 1024)
    fallbacks = res.steps["solver"].isin(["libsvm", "interior point"]).sum()
    return {"kernel": kernel, "n": n, "seconds": seconds, "peak GB": peak, "error": error, "fallbacks": fallbacks}


def discrete(kernel: str, effect: float, rep: int) -> dict[str, Any]:
    rng, n = np.random.default_rng(rep), 20_000
    X, arm = rng.integers(0, 3, (n, 6)), rng.integers(0, 3, n)
    y = rng.random(n) < 0.6 + 0.05 * X[:, 1] - effect * np.abs(arm - X[:, 0])
    seconds, _ = timed(lambda: pysr.SR(y, X, arm, kernel=kernel).fit(rep))
    return {"kernel": kernel, "signal": "clear" if effect else "none", "seconds": seconds}


def main() -> None:
    reps = range(arguments(__doc__, reps=1).parse_args().reps)
    sizes = {"linear": [800, 10_000, 100_000, 1_000_000], "gaussian": [800, 10_000, 100_000]}
    cases = [(kernel, n, rep) for kernel in sizes for n in sizes[kernel] for rep in reps]
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        table = pd.DataFrame(pool.map(one_fit, *zip(*cases, strict=True))).groupby(["kernel", "n"]).mean()
    table["time / previous"] = table["seconds"] / table.groupby("kernel")["seconds"].shift()
    show("Tuned fits on synthetic trials; memory includes the data and the interpreter", table, 4)
    rows = [discrete(kernel, effect, rep) for kernel in sizes for effect in (0.25, 0.0) for rep in range(3 * len(reps))]
    seconds = pd.DataFrame(rows).pivot_table("seconds", "kernel", "signal")
    show("20,000 discrete rows with a 0/1 outcome: seconds", seconds.assign(ratio=seconds["none"] / seconds["clear"]))


if __name__ == "__main__":
    main()
