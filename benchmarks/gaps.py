"""Regret of missing="keep" and "drop", when each of five covariates lacks a fifth of its values at random."""

from typing import Any

import numpy as np
import pandas as pd

import pysr
from .common import arguments, replicate, show

N, N_TEST, COLUMNS = 600, 2000, ["x1", "x2", "x3", "x4", "x5"]


def one_trial(model: str, seed: int) -> dict[str, Any]:
    """Three ordered arms. The best one rises along a direction that is drawn afresh for each trial."""
    rng = np.random.default_rng(seed)
    X = pd.DataFrame(rng.normal(size=(N + N_TEST, 5)), columns=COLUMNS)
    direction = rng.normal(size=5)
    index = X.to_numpy() @ direction / np.linalg.norm(direction)
    means = np.outer(index, [-0.5, 0, 0.5]) + np.array([0, 0.2, 0]) + (X.x1 + 0.3 * X.x2**2).to_numpy()[:, None]
    with_gaps, arm = X.mask(rng.random(X.shape) < 0.2), rng.integers(0, 3, N)
    train = with_gaps[:N].assign(arm=arm, y=means[np.arange(N), arm] + rng.normal(size=N))
    keep, drop = (
        getattr(pysr, model).from_formula("y ~ .", train, "arm", missing=missing).fit(seed)
        for missing in ("keep", "drop")
    )

    def regret(arms: pd.Series) -> float:
        return float(np.mean(means[N:].max(axis=1) - means[N:][np.arange(N_TEST), arms.to_numpy(dtype=int)]))

    return {
        "drop": regret(drop.predict(X[N:])),
        "keep": regret(keep.predict(X[N:])),
        "keep, new subjects with gaps": regret(keep.predict(with_gaps[N:])),
        "drop, new gaps filled with medians": regret(drop.predict(with_gaps[N:].fillna(train[COLUMNS].median()))),
    }


def main() -> None:
    parser = arguments(__doc__, reps=300)
    parser.add_argument("--model", default="SR")
    args = parser.parse_args()
    runs = replicate(one_trial, [(args.model, rep) for rep in range(args.reps)], args.jobs)
    runs["keep less drop"] = runs["keep"] - runs["drop"]
    show(f"Regret of {args.model} on {args.reps} synthetic trials, n = {N}", runs.agg(["mean", "sem"]).T, 4)


if __name__ == "__main__":
    main()
