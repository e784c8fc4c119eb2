"""Regimes of several decisions: regret beside Q-learning, the intervals' coverage, and time and memory."""

import itertools
import multiprocessing
import resource
import time
from concurrent.futures import ProcessPoolExecutor
from typing import Any, Literal

import numpy as np
import pandas as pd

import pysr
from . import family, q_learning, regret
from .common import arguments, replicate, show, timed
from .sequential import Policy, PublishedTrial, RandomTrial

PEERS = {"linear Q-learning": q_learning.linear, "forest Q-learning": q_learning.forest}
BEST_SEQUENCE = "the truly best sequence"
# T-RL, whose figure on the published setting is the one to beat, grows trees. So a tree is among pysr's methods.
OWN: dict[str, tuple[type[pysr.Model], dict[str, int]]] = {
    "Stack": (pysr.Stack, {}),
    "Auto": (pysr.Auto, {}),
    "Tree of depth 3": (pysr.Tree, {"depth": 3}),
}
METHODS = [BEST_SEQUENCE, *PEERS, *OWN]
COVERED = [pysr.Auto, pysr.OrdinalQ, pysr.Stack, pysr.SR]
Trial = RandomTrial | PublishedTrial
Setting = family.Purpose | Literal["published"]


def fit(trial: Trial, data: pd.DataFrame, model: type[pysr.Model], seed: int, **options: Any) -> Any:
    options["propensity"] = "logistic" if trial.kind.confounded else None
    decisions = [
        pysr.Decision(f"a{t + 1} ~ {' + '.join(trial.history(t))}", when=trial.when(t), model=model, **options)
        for t in range(len(trial.kind.arms))
    ]
    return pysr.Regime("y", decisions, data, missing="keep" if trial.kind.dropout else "drop").fit(seed)


def following(res: Any) -> Policy:
    return lambda t, known: res.predict(known, f"a{t + 1}").to_numpy()


def fixed(arms: Any) -> Policy:
    return lambda t, known: arms[t]


def regret_of(setting: Setting, index: int, method: str) -> dict[str, Any]:
    trial = PublishedTrial(index) if setting == "published" else RandomTrial(setting, index)
    data = trial.draw(500 if setting == "published" else 800)
    if method == BEST_SEQUENCE:
        policies = [fixed(arms) for arms in itertools.product(*map(range, trial.kind.arms))]
    elif method in PEERS:
        policies = [q_learning.learn(trial, data, PEERS[method])]
    else:
        model, options = OWN[method]
        policies = [following(fit(trial, data, model, index, **options))]
    return {
        "rep": index,
        "method": method,
        "regret": min(trial.truth(each)[1] for each in policies),
        "delayed": trial.kind.delayed,
    }


def report_regret(setting: Setting, indexes: range, methods: list[str], jobs: int) -> None:
    runs = replicate(regret_of, [(setting, index, method) for index in indexes for method in methods], jobs)
    table = runs.pivot_table("regret", "rep", "method", sort=False)
    show(f"Mean regret on {len(table)} {setting} trials", table.agg(["mean", "sem"]).T)
    show("By whether effects are delayed", runs.pivot_table("regret", "method", "delayed", sort=False))
    if peers := [name for name in PEERS if name in table]:
        best = table[peers].mean().idxmin()
        ratios = {name: regret.ratio(table[name], table[best]) for name in OWN if name in table}
        show(f"Ratios to {best}", pd.DataFrame(ratios).T)


def coverage_of(index: int) -> dict[str, Any]:
    trial = RandomTrial("reporting", index, complications=True)
    res = fit(trial, trial.draw(800), COVERED[index % len(COVERED)], index)
    found, value = res.cross_validate(), trial.truth(following(res))[0]
    table = found.sequences
    truths = np.array([trial.truth(fixed(arms))[0] for arms in table.iloc[:, : len(trial.kind.arms)].to_numpy()])
    held = (table["gain_lower"] <= value - truths + 1e-9) & (value - truths - 1e-9 <= table["gain_upper"])
    return vars(trial.kind) | {
        "value": found.value_ci[0] <= value <= found.value_ci[1],
        "sequences": float(((table["value_lower"] <= truths) & (truths <= table["value_upper"])).mean()),
        "gains": float(held[table["gain_lower"].notna()].mean()),  # a gain that was not estimated has no interval
        "claimed": found.personalising_helps,
        "true gain": float(value - truths.max()),
        "gain's se": found.gain_se,
        "fewest": int(table["nobs"].min()),
        "error": found.value - value,
        "sequence error": float((table["value"] - truths).mean()),
    }


def report_coverage(reps: int, jobs: int) -> None:
    runs = replicate(coverage_of, [(index,) for index in range(reps)], jobs)
    kinds = {
        "all": runs,
        "no gain": runs[~runs["has_gain"]],
        "under 10 followed some sequence": runs[runs["fewest"] < 10],
    }
    kinds |= {name: runs[runs[name]] for name in ("has_gain", "dropout", "confounded", "responders", "delayed")}
    figures = ["value", "sequences", "gains", "claimed", "true gain", "gain's se", "error", "sequence error"]
    table = pd.DataFrame({name: {"trials": len(each), **each[figures].mean()} for name, each in kinds.items()}).T
    show("95% intervals that hold, gains that are claimed, and mean errors, at n = 800", table)


def _three_decisions() -> RandomTrial:
    return next(each for index in itertools.count() if len((each := RandomTrial("reporting", index)).kind.arms) == 3)


def _alone(n: int) -> dict[str, float]:
    trial = _three_decisions()
    data = trial.draw(n)
    fit(trial, data[:500], pysr.Auto, 0)  # so that no import is timed
    seconds, _ = timed(lambda: fit(trial, data, pysr.Auto, 0), clock=time.process_time)
    return {"rows": n, "CPU seconds": seconds, "peak GB": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20}


def _overhead(index: int) -> dict[str, float]:
    """Auto's own fit includes its stack."""
    trial = RandomTrial("reporting", index)
    data = trial.draw(800)

    def separately() -> None:
        for t in range(len(trial.kind.arms)):
            terms = [f"C({name})" if name[0] == "a" and data[name].isna().any() else name for name in trial.history(t)]
            rows = data[data[f"a{t + 1}"].notna()].fillna(-1)
            pysr.Auto.from_formula(f"y ~ {' + '.join(terms)}", rows, f"a{t + 1}").fit(index)

    separately()
    together = timed(lambda: fit(trial, data, pysr.Auto, index), clock=time.process_time)[0]
    return {"together": together, "separately": timed(separately, clock=time.process_time)[0]}


def report_cost(jobs: int) -> None:
    runs = replicate(_overhead, [(index,) for index in range(8)], jobs)
    print("A regime's time over that of its decisions alone:", regret.ratio(runs["together"], runs["separately"]))
    sizes = []
    for n in (1_000, 10_000, 100_000):
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as own:  # for a peak of its own
            sizes.append(own.submit(_alone, n).result())
    show("Auto for three decisions", pd.DataFrame(sizes), 2)


def main() -> None:
    parts = ["regret", "published", "coverage", "cost"]
    parser = arguments(__doc__, reps=300)
    parser.add_argument("--trials", type=int, default=60, help="trials for each figure of regret")
    parser.add_argument("--purpose", default="reporting", choices=family.PURPOSES)
    parser.add_argument("--parts", nargs="+", choices=parts, default=parts)
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=METHODS)
    args = parser.parse_args()
    if "regret" in args.parts:
        report_regret(args.purpose, range(args.trials), args.methods, args.jobs)
    if "published" in args.parts:
        start = 1_000 * family.PURPOSES.index(args.purpose)
        report_regret("published", range(start, start + args.trials), args.methods, args.jobs)
    if "coverage" in args.parts:
        report_coverage(args.reps, args.jobs)
    if "cost" in args.parts:
        report_cost(args.jobs)


if __name__ == "__main__":
    main()
