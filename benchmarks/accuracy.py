"""SR's misclassification beside the paper's, and how often the fallback solver was needed."""

from typing import Any

import pysr
from . import published
from .common import arguments, geometric_mean, replicate, show

VARIANTS: dict[str, tuple[dict[str, Any], dict[str, Any]]] = {  # options for linear, then curved, settings
    "sr": ({}, {"kernel": "gaussian"}),
    "select": ({"penalty": "l1"}, {"kernel": "gaussian", "screen": "soda", "penalty": "l1"}),
    "pooled": ({"screen": "pooled"}, {"kernel": "gaussian", "screen": "pooled"}),
}


def one_trial(variant: str, setting: int, n: int, rep: int) -> dict[str, Any]:
    p, seed = None if variant == "sr" else 50, (setting * 1000 + n) * 1000 + rep
    data = pysr.simulate.trial(setting, n + 10_000, p, random_state=seed)
    train, test = data.head(n), data.tail(10_000)
    res = pysr.SR(train["y"], train.filter(like="x"), train["arm"], **VARIANTS[variant][setting > 5]).fit(rep)
    solved = res.steps[res.steps["solver"] != "constant"]
    return {
        "setting": setting,
        "n": n,
        "error": (res.predict(test) != test["best_arm"]).mean(),
        "solves": len(solved),
        "fallbacks": solved["solver"].isin(["libsvm", "interior point"]).sum(),
        "gap": solved["gap"].max(),
    }


def main() -> None:
    parser = arguments(__doc__, reps=50)
    parser.add_argument("variant", nargs="?", default="sr", choices=VARIANTS, help="select and pooled use p = 50")
    args = parser.parse_args()
    cases = [(args.variant, s, n, rep) for s in range(1, 11) for n in (400, 800) for rep in range(args.reps)]
    runs = replicate(one_trial, cases, args.jobs)
    table = runs.groupby(["setting", "n"])["error"].agg(["mean", "sem"])
    table["paper"] = published.errors(False)["SR"] if args.variant == "sr" else published.errors(True)["SR-Select"]
    table["ratio"] = table["mean"] / table["paper"]
    show(f"Misclassification over {args.reps} synthetic trials", table.unstack("n"))
    show("Geometric mean of the ratios", table.groupby("n")[["ratio"]].agg(geometric_mean))
    print(
        f"\nFallbacks: {runs['fallbacks'].sum()} of {runs['solves'].sum()} solves. Largest gap: {runs['gap'].max():.1e}"
    )


if __name__ == "__main__":
    main()
