"""What the rule from `frontier(...).best(budget)` spends on new synthetic subjects, as a share of the budget."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import pysr
from .common import arguments, replicate, show

COSTS = np.array([0, 1, 2.5])
BUDGETS = (0.5, 1.0, 1.5)
MODELS: dict[str, Any] = {
    "Stack": pysr.Stack,
    "Auto": pysr.Auto,
    "Tree": pysr.Tree,
    "SR, guided": partial(pysr.SR, guided=True),
    "SR": pysr.SR,
}
SPREADS = {"differ": 0.5, "constant": 0.0}


def one_trial(model: str, effects: str, n: int, rep: int) -> dict[str, Any]:
    """A higher dose helps everyone, so that every budget truly binds."""
    rng = np.random.default_rng([n, rep])
    X, new, arm = rng.uniform(-1, 1, (n, 5)), rng.uniform(-1, 1, (20_000, 5)), rng.integers(0, 3, n)
    outcome = X[:, 2] + arm * (0.6 + SPREADS[effects] * X[:, 0]) + rng.normal(size=n)
    priced = MODELS[model](outcome, X, arm, risk=dict(enumerate(COSTS)), tradeoff=0)
    # The search uses no cross-validation, so the frontier is kept as small as it can be.
    frontier = pysr.frontier(priced, [0], cv=2, random_state=rep)
    spent = [COSTS[frontier.best(budget).predict(new).to_numpy()].mean() / budget for budget in BUDGETS]
    return {"model": model, "effects": effects, "spent": spent}


def main() -> None:
    args = arguments(__doc__, reps=20).parse_args()
    cases = [(model, effects, 800, rep) for rep in range(args.reps) for effects in SPREADS for model in MODELS]
    runs = replicate(one_trial, cases, args.jobs).explode("spent").astype({"spent": float})
    spent = runs["spent"]
    runs = runs.assign(within=spent.between(0.9, 1.05), under=spent < 0.9, over=spent > 1.05)
    grouped = runs.groupby(["effects", "model"], sort=False)
    table = pd.concat(
        [grouped[["within", "under", "over"]].sum(), grouped["spent"].agg(["median", "min", "max"])], axis=1
    )
    show(f"{args.reps} trials at n = 800, {len(BUDGETS)} budgets each; the target is 0.90 to 1.05", table, 2)


if __name__ == "__main__":
    main()
