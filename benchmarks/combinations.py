"""Is every figure right when design options are combined? Bias in large trials, and coverage in small ones."""

import itertools
import zlib
from typing import Any

import numpy as np
import pandas as pd

import pysr
from . import figures
from .common import arguments, replicate, show
from .designs import SWITCHES, Design

LARGE, SMALL = 20_000, 800
MODELS = [pysr.OrdinalQ, pysr.SR, pysr.PLS, pysr.Stack]


def large_trial(switches: list[str], rep: int) -> dict[str, Any]:
    """The stack is fitted once, and a quicker model is cross-validated: the scores are the same for every model."""
    design, rng = Design.of(switches), np.random.default_rng([zlib.crc32(" ".join(switches).encode()), rep])
    data = design.draw(LARGE, rng)
    stack, quick = (figures.fit(design, data, model, rep) for model in (pysr.Stack, pysr.OrdinalQ))
    found, fresh = quick.cross_validate(), stack.evaluate(design.draw(LARGE, rng))
    rows = [*figures.of_evaluation(design, quick, found), *figures.of_subgroups(design, data, found)]
    rows += figures.of_projections(design, found)
    rows += [each._replace(kind="evaluate") for each in figures.of_evaluation(design, stack, fresh)]
    rows += [*figures.of_stack(design, stack, data, found), *figures.of_loss(design, stack)]
    if design.tradeoff:
        rows += figures.of_frontier(design, quick)
    null = Design.of(switches, modified=False)
    return {
        "rows": [{"switches": " + ".join(switches), **each._asdict()} for each in rows],
        "null_pvalue": figures.fit(null, null.draw(LARGE, rng), pysr.Fixed, rep).heterogeneity().pvalue,
        "x1_pvalue": quick.heterogeneity().table.loc["x1", "pvalue"],
    }


def small_trial(rep: int) -> dict[str, Any]:
    """Each switch is on with probability a half. The test gets a second trial, in which x1 and x2 modify nothing."""
    rng = np.random.default_rng([SMALL, rep])
    switches = [name for name in SWITCHES if rng.random() < 0.5]
    design, null = Design.of(switches), Design.of(switches, modified=False)
    data = design.draw(SMALL, rng)
    res = figures.fit(design, data, MODELS[rep % len(MODELS)], rep)
    found = res.cross_validate()
    rows = [*figures.of_evaluation(design, res, found), *figures.of_subgroups(design, data, found)]
    rows += figures.of_projections(design, found)
    null_data = null.draw(SMALL, rng)
    null_res = figures.fit(null, null_data, pysr.OrdinalQ, rep)
    null_found = null_res.cross_validate(2)
    interactions = {
        name: null_found.subgroups(by).groupby("arm")["interaction_pvalue"].first().dropna().tolist()
        for name, by in (("halves", null_data["x1"] > 0), ("quartiles", "x2"), ("recommended", None))
    }
    on = {name: name in switches for name in SWITCHES}
    tests = {"rejected": null_res.heterogeneity().pvalue <= 0.05, "interactions": interactions}
    return {"rows": [on | each._asdict() for each in rows], **tests, **on}


def as_table(runs: pd.DataFrame) -> pd.DataFrame:
    """Return a row for each figure. A known cost, or a rule's gain over its own only arm, has no error to judge."""
    table = pd.DataFrame(runs["rows"].explode().tolist())
    table = table[~(table["upper"] - table["lower"] < 1e-9)]
    held = table["truth"].between(table["lower"], table["upper"])
    return table.assign(z=figures.z_scores(table), held=held.where(table["lower"].notna()).astype(float))


def report_bias(reps: int, jobs: int) -> None:
    pairs = [(list(pair), 0) for pair in itertools.combinations(SWITCHES, 2)]
    for title, cases in (("Every pair", pairs), ("All at once", [(SWITCHES, rep) for rep in range(reps)])):
        runs = replicate(large_trial, cases, jobs)
        table = as_table(runs)
        by_kind = table.groupby("kind")["z"].agg(["count", "mean", "std", "min", "max"])
        show(f"{title}, in synthetic trials of {LARGE:,}: errors over their standard errors", by_kind, 2)
        by_figure = table.groupby(["kind", "name"])["z"].agg(["count", "mean", "sem"])
        show("The figures whose mean error is largest", by_figure.sort_values("mean", key=abs).tail(), 2)
        null, real = runs["null_pvalue"], runs["x1_pvalue"]
        print(f"The test rejects {(null <= 0.05).sum()} of {len(runs)} null trials (mean p {null.mean():.2f}).")
        print(f"It names the true modifier in {(real <= 0.05).sum()} of {len(runs)} other trials.")


def report_coverage(reps: int, jobs: int) -> None:
    runs = replicate(small_trial, [(rep,) for rep in range(reps)], jobs)
    table, where = as_table(runs), f"{reps} synthetic trials of {SMALL}"
    held = {"all": table.groupby("kind")["held"].mean()}
    held |= {name: table[table[name]].groupby("kind")["held"].mean() for name in SWITCHES}
    rejected = {"all": runs["rejected"].mean()} | {name: runs.loc[runs[name], "rejected"].mean() for name in SWITCHES}
    show(f"{where}: 95% intervals that hold, and null tests that reject", pd.DataFrame(held).T.assign(test=rejected))
    pvalues = pd.DataFrame(runs["interactions"].tolist()).stack().explode().dropna().astype(float)
    shares = (pvalues <= 0.05).groupby(level=1).agg(["count", "mean"])
    show("Tests of interaction that reject in the null trials, by the kind of groups", shares)
    print(f"{table['lower'].isna().mean():.2%} of the figures had no interval, and are not counted.")


def main() -> None:
    parser = arguments(__doc__, reps=400)
    parser.add_argument("--large-reps", type=int, default=8, help="large trials with every switch on")
    parser.add_argument("--parts", nargs="+", choices=["coverage", "bias"], default=["coverage", "bias"])
    args = parser.parse_args()
    if "coverage" in args.parts:
        report_coverage(args.reps, args.jobs)
    if "bias" in args.parts:
        report_bias(args.large_reps, args.jobs)


if __name__ == "__main__":
    main()
