"""How often the rule from `frontier(...).best(max_risk)` keeps within its cap on new synthetic subjects."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit

import pysr
from .common import arguments, replicate, show

CAPS = (0.15, 0.25, 0.35)


def truth(X: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the mean benefit and the chance of harm, as subjects × arms. Higher doses bring more of both."""
    dose, x = np.arange(3), X.T[:, :, None]
    return x[2] + dose * (0.6 + 0.5 * x[0]), expit(-2.5 + dose * (1.1 + 0.7 * x[1]))


def one_trial(n: int, rep: int) -> dict[str, Any]:
    rng = np.random.default_rng([n, rep])
    X, new, arm = rng.uniform(-1, 1, (n, 5)), rng.uniform(-1, 1, (10_000, 5)), rng.integers(0, 3, n)
    benefit, harm = (table[np.arange(n), arm] for table in truth(X))
    model = pysr.SR(benefit + rng.normal(size=n), X, arm, risk=rng.random(n) < harm, tradeoff=2)
    frontier, rows = pysr.frontier(model, random_state=rep), []
    for cap in CAPS:
        for cautious in (False, True):
            row: dict[str, Any] = {"cautious": cautious, "cap": cap, "none qualified": False}
            try:
                chosen = frontier.best(cap, cautious=cautious).predict(new).to_numpy()
            except pysr.InputError:
                row["none qualified"] = True
            else:
                gained, risked = (table[np.arange(len(new)), chosen].mean() for table in truth(new))
                row |= {"held": float(risked <= cap), "excess": max(risked - cap, 0), "harm": risked, "benefit": gained}
            rows.append(row)
    return {"rows": rows}


def main() -> None:
    args = arguments(__doc__, reps=100).parse_args()
    runs = replicate(one_trial, [(800, rep) for rep in range(args.reps)], args.jobs)
    grouped = pd.DataFrame(runs["rows"].explode().tolist()).groupby(["cautious", "cap"])
    show(f"{args.reps} trials at n = 800", grouped.mean().assign(worst_excess=grouped["excess"].max()))


if __name__ == "__main__":
    main()
