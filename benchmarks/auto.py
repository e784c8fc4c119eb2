"""Auto's regret beside EconML's, on every kind of synthetic trial. Needs the `benchmarks` extra."""

from typing import Any

import numpy as np
from econml.dr import LinearDRLearner
from econml.policy import DRPolicyForest

import pysr

from .common import arguments, geometric_mean, replicate, show
from .scenarios import SCENARIOS, Draw, training_and_test

PEERS = ["DRPolicyForest", "LinearDRLearner"]
FLOOR = 0.01


def fit_forest(train: Draw, seed: int) -> DRPolicyForest:
    return DRPolicyForest(n_jobs=1, random_state=seed).fit(train.y, train.arm, X=train.X)


def one_trial(name: str, n: int, rep: int) -> dict[str, Any]:
    train, test = training_and_test(name, n, rep)
    chosen = {
        model.__name__: model(train.y, train.X, train.arm, **train.options).fit(rep).predict(test.X)
        for model in (pysr.Auto, pysr.SR, pysr.OrdinalQ)
    }
    chosen["DRPolicyForest"] = fit_forest(train, rep).predict(test.X)
    effects = LinearDRLearner(random_state=rep).fit(train.y, train.arm, X=train.X).const_marginal_effect(test.X)
    chosen["LinearDRLearner"] = np.column_stack([np.zeros(len(effects)), effects]).argmax(axis=1)
    regrets = {method: test.regret(arms) for method, arms in chosen.items()}
    return {"trial": name, **regrets, "single arm": chosen["Auto"].nunique() == 1}


def single_arm(name: str, n: int, rep: int) -> dict[str, Any]:
    train, _ = training_and_test(name, n, rep)
    res = pysr.Auto(train.y, train.X, train.arm, **train.options).fit(rep)
    return {"trial": name, "single arm": not res.covariates}


def main() -> None:
    parser = arguments(__doc__, reps=10)
    parser.add_argument("--n", type=int, default=800)
    parser.add_argument("--null-reps", type=int, default=40, help="replicates where one arm is best for all")
    args = parser.parse_args()
    cases = [(name, args.n, rep) for name in SCENARIOS for rep in range(args.reps)]
    table = replicate(one_trial, cases, args.jobs).groupby("trial", sort=False).mean()
    floored = table.clip(lower=FLOOR)
    table["Auto / better peer"] = floored["Auto"] / floored[PEERS].min(axis=1)
    show(f"Mean regret at n = {args.n}, over {args.reps} trials", table)
    print(f"\nGeometric mean of Auto / the better peer in each row: {geometric_mean(table['Auto / better peer']):.2f}")
    for peer in PEERS:
        print(f"Geometric mean of Auto / {peer}: {geometric_mean(floored['Auto'] / floored[peer]):.2f}")
    nulls = [name for name, kind in SCENARIOS.items() if kind.one_arm_best]
    if cases := [(name, args.n, rep) for name in nulls for rep in range(args.null_reps)]:
        shares = replicate(single_arm, cases, args.jobs).groupby("trial", sort=False).mean()
        show(f"Share of {args.null_reps} trials in which Auto returns a single arm", shares)


if __name__ == "__main__":
    main()
