"""Mean regret on the random family of noisy synthetic trials, in noise SDs, beside the peers'."""

import pandas as pd

from . import family, regret
from .common import arguments, show

METHODS = [regret.BEST_ARM, "SR", "guided SR", "Tree", "Stack", "Auto"]
METHODS += ["DRPolicyForest", "DRPolicyTree", "grf", "policytree"]
READABLE = ["tree", "SR linear, guided", "SR linear"]


def noisy_trial(purpose: family.Purpose, index: int, n: int) -> regret.Trial:
    train, test, kind = family.training_and_test(purpose, index, n)
    return regret.Trial(train, test, kind.noise_sd)


def against_aims(regrets: pd.DataFrame) -> pd.DataFrame:
    aims = [("guided SR", "SR", 0.65), ("Tree", "policytree", 0.75), ("Tree", "DRPolicyTree", 0.75)]
    if peers := [peer for peer in regret.PEERS if peer in regrets]:
        best_peer = regrets[peers].mean().idxmin()
        aims = [("Stack", best_peer, 0.65), ("Auto", best_peer, 0.7), *aims]
    rows = {
        f"{ours} / {other}": regret.ratio(regrets[ours], regrets[other]) | {"aim": aim}
        for ours, other, aim in aims
        if ours in regrets and other in regrets
    }
    return pd.DataFrame(rows).T


def show_choices(auto: pd.DataFrame) -> None:
    one_best, others = auto[auto["one_arm_best"]], auto[~auto["one_arm_best"]]
    show("What Auto chose, by whether one arm is best for all", pd.crosstab(auto["chosen"], auto["one_arm_best"]))
    print(f"\nA single arm where one is best (aim 80%): {regret.share(one_best['single arm'])}")
    readable = others["chosen"].isin(READABLE) & ~others["single arm"].astype(bool)
    print(f"A tree or a linear rule in the others (aim: most): {regret.share(readable)}")
    print(f"A single arm in the others: {regret.share(others['single arm'])}")


def main() -> None:
    parser = arguments(__doc__, reps=120)
    parser.add_argument("--n", type=int, default=800)
    parser.add_argument("--purpose", default="reporting", choices=family.PURPOSES)
    regret.add_methods(parser, METHODS)
    args = parser.parse_args()
    cases = [(args.purpose, index, args.n) for index in range(args.reps)]
    kinds = pd.DataFrame([family.training_and_test(*case)[-1] for case in cases])
    runs = regret.run(noisy_trial, cases, args.methods, args.jobs).join(kinds, on="rep")
    show(f"Mean regret in noise SDs, on {args.reps} {args.purpose} trials at n = {args.n}", regret.overview(runs))
    if len(ratios := against_aims(regret.by_method(runs))):
        show("Ratios of mean regret, on the same trials", ratios)
    for trait in ("effects", "response", "outcome", "n_arms"):
        table = runs.pivot_table("regret", trait, "method", sort=False).sort_index()
        show(f"Mean regret by {trait}", table.assign(trials=kinds[trait].value_counts()))
    if len(auto := runs[runs["method"] == "Auto"]):
        show_choices(auto)


if __name__ == "__main__":
    main()
