"""Run pysr's models and the peers on the same trials, and compare their regrets with Monte Carlo errors."""

import argparse
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from . import policy_peers
from .common import HERE, digest, replicate, source_hash
from .models import MODELS, fit_model
from .scenarios import Array, Draw

BEST_ARM = "truly best arm"
PEERS = (*policy_peers.ECONML, *policy_peers.IN_R)


@dataclass(frozen=True)
class Trial:
    """Regret on `test` is reported in multiples of `unit`."""

    train: Draw
    test: Draw
    unit: float = 1.0


Source = Callable[[Any, int, int], Trial]  # takes a case: a name, the replicate and n
Case = tuple[Any, int, int]


def add_methods(parser: argparse.ArgumentParser, default: Sequence[str]) -> None:
    parser.add_argument(
        "--methods",
        nargs="+",
        default=list(default),
        choices=[BEST_ARM, *MODELS, *PEERS],
        metavar="METHOD",
        help=f"any of: {', '.join([BEST_ARM, *MODELS, *PEERS])} (default: {', '.join(default)})",
    )


def usable(methods: Iterable[str]) -> list[str]:
    kept = []
    for method in methods:
        if method in PEERS and policy_peers.installed_version(method) is None:
            needs = "R with grf and policytree" if method in policy_peers.IN_R else "the `benchmarks` extra"
            print(f"Skipping {method}, which needs {needs}.")
        else:
            kept.append(method)
    return kept


def _judge(trial: Trial, chosen: Array, seconds: float) -> dict[str, Any]:
    means = trial.test.means
    wrong = means[np.arange(len(means)), np.asarray(chosen, dtype=int)] < means.max(axis=1)
    return {"regret": trial.test.regret(chosen) / trial.unit, "misclassified": wrong.mean(), "CPU seconds": seconds}


def _model(source: Source, case: Case, method: str) -> dict[str, Any]:
    trial, (_, rep, _) = source(*case), case
    seconds, res = fit_model(method, trial.train, rep)
    row = _judge(trial, res.predict(trial.test.X), seconds) | {"single arm": res.predict().nunique() == 1}
    if method == "Auto":
        row["chosen"] = res.candidates["chosen"].idxmax()
    return {method: row}


def _peer(source: Source, case: Case, method: str) -> dict[str, Any]:
    trial, (_, rep, _) = source(*case), case
    choices = policy_peers.choose(method, trial.train, trial.test.X, rep)
    return {peer: _judge(trial, *choice) for peer, choice in choices.items()}


def _best_arm(trial: Trial) -> dict[str, Any]:
    means = trial.test.means
    return _judge(trial, np.full(len(means), means.mean(axis=0).argmax()), np.nan)


@cache
def _fingerprint(source: Source, case: Case) -> str:
    """Hash the trial itself, so that stored results outlive any edit that leaves it as it was."""
    trial = source(*case)
    parts = (trial.train.X, trial.train.arm, trial.train.y, trial.test.X, trial.test.means, trial.unit)
    return digest(
        [*(np.asarray(part, dtype=np.float32).tobytes() for part in parts), repr(trial.train.options).encode()]
    )


def _model_version(source: Source, case: Case, method: str) -> str:
    return _fingerprint(source, case) + source_hash(HERE / "models.py", Path(__file__))


def _peer_version(source: Source, case: Case, method: str) -> str:
    return f"{_fingerprint(source, case)} {policy_peers.installed_version(method)} {policy_peers.SETUP}"


def _results(source: Source, cases: Sequence[Case], method: str, jobs: int) -> list[dict[str, Any]]:
    if method == BEST_ARM:
        return [_best_arm(source(*case)) for case in cases]
    if method in MODELS:
        return replicate(_model, [(source, case, method) for case in cases], jobs, _model_version)[method].tolist()
    return replicate(_peer, [(source, case, method) for case in cases], jobs, _peer_version)[method].tolist()


def run(source: Source, cases: Sequence[Case], methods: Iterable[str], jobs: int) -> pd.DataFrame:
    """Return a row for each method and case."""
    rows = [
        {"method": method, "trial": name, "rep": rep, **result}
        for method in usable(methods)
        for (name, rep, _), result in zip(cases, _results(source, cases, method, jobs), strict=True)
    ]
    if not rows:
        raise SystemExit("There is nothing to run.")
    return pd.DataFrame(rows)


def by_method(runs: pd.DataFrame, measure: str = "regret") -> pd.DataFrame:
    """Return a row a trial and replicate, and a column a method."""
    return runs.pivot_table(measure, ["trial", "rep"], "method", sort=False)


def overview(runs: pd.DataFrame) -> pd.DataFrame:
    grouped = runs.groupby("method", sort=False)
    regret, seconds = grouped["regret"], grouped["CPU seconds"]
    return pd.DataFrame({"regret": regret.mean(), "MC error": regret.sem(), "CPU seconds": seconds.mean()})


def ratio(top: pd.Series, bottom: pd.Series) -> dict[str, float]:
    """Return the ratio of two paired means, and its Monte Carlo error by the delta method."""
    estimate = top.mean() / bottom.mean()
    return {"ratio": estimate, "MC error": (top - estimate * bottom).sem() / bottom.mean()}


def share(happened: pd.Series) -> str:
    count, total = int(happened.sum()), len(happened)
    if total == 0:
        return "no such trials"
    return f"{count} of {total}, {count / total:.0%} (MC error {happened.astype(float).sem():.0%})"
