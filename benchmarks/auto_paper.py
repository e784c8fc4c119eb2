"""Auto against SR with the right kernel, on our synthetic reconstructions of the paper's ten settings."""

import numpy as np
import pandas as pd

import pysr
from pysr.simulate._settings import find_setting
from . import regret
from .common import arguments, geometric_mean, show
from .scenarios import Draw

RIGHT_KERNEL = {"SR": range(1, 6), "Gaussian SR": range(6, 11)}


def paper_trial(setting: int, rep: int, n: int) -> regret.Trial:
    truth = find_setting(setting)
    data = pysr.simulate.trial(setting, n + 10_000, random_state=(setting * 1000 + n) * 1000 + rep)

    def draw(rows: pd.DataFrame) -> Draw:
        X = rows.filter(like="x").to_numpy()
        loss = truth.loss(np.arange(1, truth.n_arms + 1), rows[["best_arm"]].to_numpy())
        return Draw(X, rows["arm"].to_numpy() - 1, rows["y"].to_numpy(), truth.baseline(X.T)[:, None] - loss, {})

    return regret.Trial(draw(data.head(n)), draw(data.tail(10_000)))


def against_sr(paired: pd.DataFrame, model: str) -> pd.DataFrame:
    rows = {
        setting: {model: part[model].mean(), "SR": part["SR"].mean(), **regret.ratio(part[model], part["SR"])}
        for setting, part in paired.groupby("trial")
    }
    return pd.DataFrame(rows).T.rename_axis("setting")


def main() -> None:
    parser = arguments(__doc__, reps=10)
    parser.add_argument("--n", type=int, default=800)
    parser.add_argument("--model", default="Auto", choices=["Auto", "Stack"])
    args = parser.parse_args()
    parts = []
    for sr, settings in RIGHT_KERNEL.items():
        cases = [(setting, rep, args.n) for setting in settings for rep in range(args.reps)]
        parts.append(regret.run(paper_trial, cases, [args.model, sr], args.jobs).replace({"method": {sr: "SR"}}))
    runs = pd.concat(parts, ignore_index=True)
    for measure in ("regret", "misclassified"):
        table = against_sr(regret.by_method(runs, measure), args.model)
        show(f"Mean {measure} at n = {args.n}, over {args.reps} trials", table)
        overall = geometric_mean(table["ratio"])
        error = overall * np.linalg.norm(table["MC error"] / table["ratio"]) / len(table)
        print(f"Geometric mean of the ratios: {overall:.2f} (MC error {error:.2f})")
    if args.model == "Auto":
        show("What Auto chose", runs.groupby(["trial", "chosen"]).size().unstack(fill_value=0))


if __name__ == "__main__":
    main()
