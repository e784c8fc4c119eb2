"""Rebuild the paper's four simulation tables, on our synthetic reconstructions of its settings."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

import pysr
from . import published
from .common import arguments, show

TABLES = {1: (range(1, 7), None), 2: (range(7, 11), None), 3: (range(1, 7), 50), 4: (range(7, 11), 50)}


def models(setting: int, p: int | None) -> dict[str, Callable[..., pysr.Model]]:
    curved = setting > 5
    kernel, other = ("gaussian", "linear") if curved else ("linear", "gaussian")
    found: dict[str, Callable[..., pysr.Model]] = {
        "D-Learn": partial(pysr.DLearn, nonlinear=curved),
        "PLS": partial(pysr.PLS, nonlinear=curved),
        "ACWL-C1": partial(pysr.ACWL, contrast="min"),
        "ACWL-C2": partial(pysr.ACWL, contrast="max"),
        "SR": partial(pysr.SR, kernel=kernel),
    }
    if p:
        found["SR-Select"] = partial(pysr.SR, kernel=kernel, penalty="l1", screen="soda" if curved else None)
    elif setting <= 6:
        found["SR, other kernel"] = partial(pysr.SR, kernel=other)
    return found


def main() -> None:
    parser = arguments(__doc__, reps=10)
    parser.add_argument("--tables", type=int, nargs="+", default=list(TABLES), choices=TABLES)
    parser.add_argument("--folder", help="keep finished replicates here, and resume from them")
    args = parser.parse_args()
    for number in args.tables:
        settings, p = TABLES[number]
        run = partial(pysr.simulate.study, sizes=[400, 800], reps=args.reps, p=p, folder=args.folder, n_jobs=args.jobs)
        found = pd.concat(run(models(setting, p), [setting]) for setting in settings)
        found = found.join(published.errors(p is not None), on=["model", "setting", "n"])
        found["sd"] = found["misclassification_se"] * np.sqrt(found["reps"])
        found["value sd"] = found["value_se"] * np.sqrt(found["reps"])
        columns = ["misclassification", "sd", "published", "value", "value sd"]
        table = found.pivot(index=["setting", "model"], columns="n", values=columns).swaplevel(axis=1)[[400, 800]]
        show(f"Table {number}, {args.reps} replicates (the paper's settings differ in detail from ours)", table)


if __name__ == "__main__":
    main()
