"""pysr's CPU time against EconML's forest, and `compare` on two cores. Needs the `benchmarks` extra."""

import argparse
from functools import partial
from typing import Any

import pandas as pd

import pysr
from . import regret
from .auto import scenario_trial
from .common import arguments, replicate, show, timed
from .models import fit_model
from .noisy import noisy_trial
from .policy_peers import fit_econml
from .speed import report

FOREST = "DRPolicyForest"
KINDS = ["sharp best arm", "rings", "smooth dose response", "rough baseline", "30 covariates", "one arm best"]


def against_forest(name: str, rep: int, models: list[str]) -> dict[str, Any]:
    """Time the forest afresh, so that both sides of a ratio meet the same machine under the same load."""
    trial = noisy_trial("reporting", rep, 800) if name == "random family" else scenario_trial(name, rep, 800)
    seconds = {model: fit_model(model, trial.train, rep)[0] for model in models}
    return {"trial": name, FOREST: fit_econml(FOREST, trial.train, rep)[0], **seconds}


def two_cores() -> dict[str, Any]:
    donors = pysr.datasets.load_donors()
    options = {"order": [16, 14, 12], "risk": "deferrals", "tradeoff": 2}
    kinds = (pysr.SR, pysr.PLS, pysr.DLearn, pysr.ACWL)
    models = {kind.__name__: kind.from_formula("units ~ .", donors, "interval", **options) for kind in kinds}
    (one, serial), (two, parallel) = (timed(partial(pysr.compare, models, random_state=0, n_jobs=n)) for n in (1, 2))
    assert serial.table.equals(parallel.table)
    return {"task": "compare on two cores, start-up included / on one", "ours": two, "peer": one}


def main() -> None:
    parser = arguments(__doc__, reps=3)
    parser.add_argument("--family-reps", type=int, default=20, help="trials of the random family")
    parser.add_argument("--two-cores", action=argparse.BooleanOptionalAction, default=True, help="time `compare` too")
    parser.set_defaults(jobs=1)
    args = parser.parse_args()
    models = regret.usable(["SR", "Stack", "Auto"])
    counts = {"random family": args.family_reps} | dict.fromkeys(KINDS, args.reps)
    cases = [(name, rep, models) for name, count in counts.items() for rep in range(count)]
    kinds = replicate(against_forest, cases, args.jobs).groupby("trial", sort=False)
    show("Mean CPU seconds at n = 800, on one thread", kinds.mean(), 2)
    ratios = {(model, name): regret.ratio(part[model], part[FOREST]) for model in models for name, part in kinds}
    show(f"Time over {FOREST}'s", pd.DataFrame(ratios).T, 2)
    if args.two_cores:
        report([two_cores()])


if __name__ == "__main__":
    main()
