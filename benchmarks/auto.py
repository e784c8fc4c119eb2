"""Auto's regret beside EconML's, on every kind of synthetic trial. Needs the `benchmarks` extra."""

import numpy as np
import pandas as pd

from . import regret
from .common import arguments, geometric_mean, show
from .scenarios import SCENARIOS, training_and_test

PEERS = ["DRPolicyForest", "LinearDRLearner"]
FLOOR = 0.01
RESAMPLES = 500


def scenario_trial(name: str, rep: int, n: int) -> regret.Trial:
    return regret.Trial(*training_and_test(name, n, rep))


def _ratios(regrets: pd.DataFrame, peers: list[str]) -> pd.Series:
    floored = regrets.groupby("trial", sort=False).mean().clip(lower=FLOOR)
    rows = floored["Auto"] / floored[peers].min(axis=1)
    overall = {f"geometric mean, against {peer}": geometric_mean(floored["Auto"] / floored[peer]) for peer in peers}
    return pd.concat([rows, pd.Series({"geometric mean": geometric_mean(rows), **overall})])


def against_peers(regrets: pd.DataFrame, peers: list[str]) -> pd.DataFrame:
    """Resample each kind's replicates for the errors, since a floor and a minimum have no useful slope."""
    rng, kinds = np.random.default_rng(0), regrets.groupby("trial", sort=False)
    resampled = [_ratios(kinds.sample(frac=1, replace=True, random_state=rng), peers) for _ in range(RESAMPLES)]
    return pd.DataFrame({"ratio": _ratios(regrets, peers)}).assign(**{"MC error": pd.DataFrame(resampled).std()})


def main() -> None:
    parser = arguments(__doc__, reps=8)
    parser.add_argument("--n", type=int, default=800)
    parser.add_argument("--null-reps", type=int, default=40, help="replicates where one arm is best for all")
    regret.add_methods(parser, ["Auto", "SR", "OrdinalQ", *PEERS])
    args = parser.parse_args()
    cases = [(name, rep, args.n) for name in SCENARIOS for rep in range(args.reps)]
    regrets = regret.by_method(regret.run(scenario_trial, cases, args.methods, args.jobs))
    show(f"Mean regret at n = {args.n}, over {args.reps} trials", regrets.groupby("trial", sort=False).mean())
    show("Its Monte Carlo error", regrets.groupby("trial", sort=False).sem())
    if "Auto" not in regrets:
        return
    if peers := [peer for peer in PEERS if peer in regrets]:
        title = f"Auto / the better of {' and '.join(peers)}, with regrets floored at {FLOOR}"
        show(title, against_peers(regrets, peers), 2)
    nulls = [name for name, kind in SCENARIOS.items() if kind.one_arm_best]
    if cases := [(name, rep, args.n) for name in nulls for rep in range(args.null_reps)]:
        runs = regret.run(scenario_trial, cases, ["Auto"], args.jobs)
        shares = runs.groupby("trial", sort=False)[["single arm"]].agg(regret.share)
        show("Trials in which Auto returns a single arm", shares)


if __name__ == "__main__":
    main()
