"""Covariate selection's time against a peer's, in the same run and on one thread each."""

from functools import partial
from typing import Any

import numpy as np

import pysr
from pysr._svm.tuning import MachineOptions
from r_bridge import RUnavailableError
from . import peers
from .common import arguments, timed
from .speed import Step, model_for, report, steps_of


def soda_against_sodavis(setting: int, rep: int) -> dict[str, Any]:
    X, y, _, _ = steps_of(model_for(setting, 800, rep, p=50).fit(random_state=rep))[0]
    pysr.soda(X[:, :3], y, engine="r")  # R's start-up is not counted
    ours, native = timed(partial(pysr.soda, X, y), 3)
    theirs, in_r = timed(partial(pysr.soda, X, y, engine="r"))
    if native.terms != in_r.terms:
        print(f"Setting {setting}, replicate {rep}: {native} but sodavis gives {in_r}")
    return {"task": f"SODA, setting {setting} / sodavis", "ours": ours, "peer": theirs}


def cold_grid(steps: list[Step], kernel: str) -> None:
    options = MachineOptions(kernel, l1=1.0)
    for X, y, weights, fold in steps:
        for bandwidth in options.bandwidth_grid(X):
            for train in (fold != k for k in np.unique(fold)):
                columns = X[train] if bandwidth is None else peers.gram(X[train], bandwidth)
                for lam in options.lam_grid(len(y)):
                    peers.cold_linprog(columns, y[train], weights[train], lam / train.mean())


def tuned_l1(setting: int, kernel: str, n: int, p: int, rep: int) -> dict[str, Any]:
    ours, res = timed(lambda: model_for(setting, n, rep, p, kernel=kernel, penalty="l1").fit(random_state=rep))
    theirs, _ = timed(partial(cold_grid, steps_of(res), kernel))
    return {"task": f"tuned {kernel} L1 fit, n = {n} / cold linprog", "ours": ours, "peer": theirs}


def main() -> None:
    reps = range(arguments(__doc__, reps=1).parse_args().reps)
    try:
        report([soda_against_sodavis(setting, rep) for setting in (1, 6, 8) for rep in reps])
    except RUnavailableError as error:
        print(f"SODA was not timed: {error}")
    fits = [(1, "linear", 800, 50), (8, "gaussian", 400, 2)]
    report([tuned_l1(*fit, rep) for fit in fits for rep in reps])


if __name__ == "__main__":
    main()
