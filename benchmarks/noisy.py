"""Mean regret on the random family of noisy synthetic trials, in noise SDs, beside the peers'."""

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

from . import family, regret
from .common import arguments, show

METHODS = [regret.BEST_ARM, "SR", "guided SR", "Tree", "Stack", "Auto"]
METHODS += ["DRPolicyForest", "DRPolicyTree", "grf", "policytree"]
LABELLED_ON_THE_LEFT = ("Tree", "Stack", "DRPolicyTree", "grf")  # in the figure, where they lie beside another
READABLE = ["tree", "SR linear, guided", "SR linear"]


def noisy_trial(purpose: family.Purpose, index: int, n: int) -> regret.Trial:
    train, test, kind = family.training_and_test(purpose, index, n)
    return regret.Trial(train, test, kind.noise_sd)


def ratios_to_peers(regrets: pd.DataFrame) -> pd.DataFrame:
    pairs = [("guided SR", "SR"), ("Tree", "policytree"), ("Tree", "DRPolicyTree")]
    if peers := [peer for peer in regret.PEERS if peer in regrets]:
        best_peer = regrets[peers].mean().idxmin()
        pairs = [("Stack", best_peer), ("Auto", best_peer), *pairs]
    rows = {
        f"{ours} / {other}": regret.ratio(regrets[ours], regrets[other])
        for ours, other in pairs
        if ours in regrets and other in regrets
    }
    return pd.DataFrame(rows).T


def draw(overview: pd.DataFrame, path: str) -> None:
    """Plot each method's regret against its time."""
    figure = Figure(figsize=(7.5, 4.2), layout="constrained")
    ax, methods = figure.subplots(), overview.drop(index=regret.BEST_ARM, errors="ignore")
    is_peer = methods.index.isin(regret.PEERS)
    for label, rows, colour, marker in (
        ("pysr", ~is_peer, "#1f5387", "o"),
        ("other packages", is_peer, "#c0601a", "s"),
    ):
        seconds, mean, error = (methods.loc[rows, name] for name in ("CPU seconds", "regret", "MC error"))
        ax.errorbar(seconds, mean, 1.96 * error, fmt=marker, color=colour, elinewidth=0.7, label=label)
        for name in mean.index:
            side = -1 if name in LABELLED_ON_THE_LEFT else 1
            ax.annotate(
                name,
                (seconds[name], mean[name]),
                (7 * side, 0),
                textcoords="offset points",
                color=colour,
                ha="left" if side > 0 else "right",
                va="center",
                bbox={"color": "white", "pad": 0.5},
            )
    if regret.BEST_ARM in overview.index:
        best = overview.loc[regret.BEST_ARM, "regret"]
        ax.axhline(best, color="grey", linestyle="--", linewidth=1, label="the best single arm for all")
    ax.set(xscale="log", xlabel="CPU seconds for a fit", ylabel="Mean regret on synthetic trials (lower is better)")
    ax.margins(x=0.2)
    ax.set_ylim(bottom=0)
    ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    ax.xaxis.set_major_formatter("{x:g}")
    ax.xaxis.set_minor_formatter("")
    ax.spines[["top", "right"]].set_visible(False)
    ax.legend(loc="lower right", frameon=False)
    figure.savefig(path, dpi=130, metadata={"Software": None})


def show_choices(auto: pd.DataFrame) -> None:
    one_best, others = auto[auto["one_arm_best"]], auto[~auto["one_arm_best"]]
    show("What Auto chose, by whether one arm is best for all", pd.crosstab(auto["chosen"], auto["one_arm_best"]))
    print(f"\nA single arm where one is best: {regret.share(one_best['single arm'])}")
    readable = others["chosen"].isin(READABLE) & ~others["single arm"].astype(bool)
    print(f"A tree or a linear rule in the others: {regret.share(readable)}")
    print(f"A single arm in the others: {regret.share(others['single arm'])}")


def main() -> None:
    parser = arguments(__doc__, reps=120)
    parser.add_argument("--n", type=int, default=800)
    parser.add_argument("--purpose", default="reporting", choices=family.PURPOSES)
    parser.add_argument("--figure", help="a file in which to draw regret against time")
    regret.add_methods(parser, METHODS)
    args = parser.parse_args()
    cases = [(args.purpose, index, args.n) for index in range(args.reps)]
    kinds = pd.DataFrame([family.training_and_test(*case)[-1] for case in cases])
    runs = regret.run(noisy_trial, cases, args.methods, args.jobs).join(kinds, on="rep")
    show(f"Mean regret in noise SDs, on {args.reps} {args.purpose} trials at n = {args.n}", regret.overview(runs))
    if args.figure:
        draw(regret.overview(runs), args.figure)
    if len(ratios := ratios_to_peers(regret.by_method(runs))):
        show("Ratios of mean regret, on the same trials", ratios)
    for trait in ("effects", "response", "outcome", "n_arms"):
        table = runs.pivot_table("regret", trait, "method", sort=False).sort_index()
        show(f"Mean regret by {trait}", table.assign(trials=kinds[trait].value_counts()))
    if len(auto := runs[runs["method"] == "Auto"]):
        show_choices(auto)


if __name__ == "__main__":
    main()
