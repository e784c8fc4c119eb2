"""pysr's time against a peer's, in the same run and on one thread each."""

from functools import partial
from typing import Any

import pandas as pd
from sklearn.model_selection import GridSearchCV, PredefinedSplit
from sklearn.svm import SVC

import pysr
from pysr._learners.sr.labels import label
from pysr._learners.sr.rule import contrast_of, subjects_of
from pysr._svm import tuning
from . import peers
from .common import arguments, show, timed

Step = tuple[peers.Array, peers.Array, peers.Array, peers.Array]


def model_for(setting: int, n: int, rep: int, p: int | None = None, **options: Any) -> pysr.SR:
    data = pysr.simulate.trial(setting, n, p, random_state=rep)
    return pysr.SR(data["y"], data.filter(like="x"), data["arm"], **options)


def steps_of(res: pysr.Results) -> list[Step]:
    """Return the covariates, labels, weights and folds that each step was tuned on."""
    sample, rule = res._sample(), res._record.rule
    stop, problems = rule.stops(sample.Z), []  # type: ignore[attr-defined]
    for step in res._record.steps:
        if step.lam is not None:
            rows = subjects_of(step.kind, step.arm, sample.trial.arm, stop)
            fold = sample.folds(5, rows)
            labelled = label(sample, contrast_of(step.kind, step.arm, sample.trial.n_arms), rows, fold, "auto")
            problems.append((sample.Z[rows], labelled.y, labelled.weights, fold))
    return problems


def one_solve(kernel: str, rep: int) -> dict[str, Any]:
    res = model_for(1 if kernel == "linear" else 8, 800, rep, kernel=kernel).fit(random_state=rep)
    (X, y, weights, _), step = steps_of(res)[0], res._record.steps[0]
    assert step.lam is not None
    ours, found = timed(partial(pysr.weighted_svm, X, y, weights, step.lam, kernel=kernel, bandwidth=step.bandwidth), 5)
    theirs, objective = timed(partial(peers.dense_quadprog, X, y, weights, step.lam, step.bandwidth))
    difference = abs(found.objective / objective - 1)
    return {"task": f"one {kernel} solve / dense quadprog", "ours": ours, "peer": theirs, "difference": difference}


def _ramp_score(svc: SVC, X: peers.Array, y: peers.Array, sample_weight: peers.Array) -> float:
    return -float(tuning.ramp_loss(svc.decision_function(X), y, sample_weight))


def grid_search(steps: list[Step], kernel: str) -> None:
    for X, y, weights, fold in steps:
        grid = {"C": tuning.COSTS}
        if kernel == "gaussian":
            grid["gamma"] = tuning.SHARPNESS / tuning.median_squared_distance(X)
        svc = SVC(kernel="linear" if kernel == "linear" else "rbf")
        GridSearchCV(svc, grid, scoring=_ramp_score, cv=PredefinedSplit(fold)).fit(X, y, sample_weight=weights)


def tuned_fit(setting: int, kernel: str, rep: int) -> dict[str, Any]:
    ours, res = timed(lambda: model_for(setting, 800, rep, kernel=kernel).fit(random_state=rep), 3)
    theirs, _ = timed(partial(grid_search, steps_of(res), kernel))
    return {"task": f"tuned {kernel} fit, setting {setting} / GridSearchCV", "ours": ours, "peer": theirs}


def report(rows: list[dict[str, Any]]) -> None:
    table = pd.DataFrame(rows)
    seconds = table.groupby("task", sort=False)[["ours", "peer"]].mean()
    show("Mean seconds", seconds.assign(ratio=seconds["peer"] / seconds["ours"]))
    if "difference" in table:
        print(f"Largest relative difference from a peer's objective: {table['difference'].max():.1e}")


def main() -> None:
    reps = range(arguments(__doc__, reps=3).parse_args().reps)
    rows = [one_solve(kernel, rep) for kernel in ("linear", "gaussian") for rep in reps]
    fits = [(1, "linear"), (5, "linear"), (6, "gaussian"), (8, "gaussian")]
    report(rows + [tuned_fit(setting, kernel, rep) for setting, kernel in fits for rep in reps])


if __name__ == "__main__":
    main()
