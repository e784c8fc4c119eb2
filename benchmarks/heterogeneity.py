"""The power, size and cost of `heterogeneity()`, and the coverage of `subgroups()`."""

import time
import zlib
from typing import Any

import numpy as np
from scipy.special import expit

import pysr
from . import family
from .common import arguments, replicate, show, timed
from .scenarios import Array

NULLS = ("plain", "unequal variances", "rare 0/1 outcome", "clusters", "confounding", "n = 150")


def null_trial(name: str, rng: np.random.Generator) -> tuple[Array, Array, Array, dict[str, Any]]:
    """The arms differ, and the baseline is curved, but every effect is the same for everyone."""
    n, n_arms, p = 150 if name == "n = 150" else 800, int(rng.integers(2, 5)), int(rng.integers(4, 11))
    X, z = family.Covariates(p, rng).draw(n, rng)
    z, options = z.clip(-3, 3), dict[str, Any]()
    lean = 0.6 * z[:, :1] if name == "confounding" else rng.uniform(-0.4, 0.4)  # the allocation is unequal
    arm = (lean * np.linspace(-1, 1, n_arms) + rng.gumbel(size=(n, n_arms))).argmax(axis=1)
    baseline, noise = 0.6 * z[:, 0] + 0.4 * np.abs(z[:, 1]), rng.normal(size=n)
    if name == "confounding":
        options["propensity"] = "logistic"
    elif name == "unequal variances":
        noise *= np.exp(0.4 * z[:, 0] * np.linspace(-1, 1, n_arms)[arm]) * (1 + arm / 2)
    elif name == "clusters":
        groups = options["groups"] = np.sort(rng.integers(0, 60, n))
        arm, noise, X[:, -1] = arm[groups], noise + 0.5 * rng.normal(size=60)[groups], X[groups, -1]
    elif name == "rare 0/1 outcome":
        return rng.random(n) < 0.1 * expit(baseline - 0.5) + 0.01 * arm, X, arm, options
    return baseline + 0.2 * arm + noise, X, arm, options


def size(name: str, rep: int) -> dict[str, Any]:
    y, X, arm, options = null_trial(name, np.random.default_rng([zlib.crc32(name.encode()), rep]))
    test = pysr.Fixed(y, X, arm, **options).fit(rep).heterogeneity()
    return {"trial": name, "rejected": test.pvalue <= 0.05, "a term named": test.table["pvalue"].min() <= 0.05}


def power(purpose: family.Purpose, index: int) -> dict[str, Any]:
    train, _, kind = family.training_and_test(purpose, index)
    test = pysr.Fixed(train.y, train.X, train.arm).fit(index).heterogeneity()
    return {
        "effects": kind.effects,
        "rejected": test.pvalue <= 0.05,
        "a term named": test.table["pvalue"].min() <= 0.05,
    }


def inert(rep: int) -> dict[str, Any]:
    """One covariate changes the effects, and the other seven are correlated with it at 0.5."""
    rng = np.random.default_rng([1, rep])
    X, arm = (rng.normal(size=(800, 8)) + rng.normal(size=(800, 1))) / np.sqrt(2), rng.integers(0, 3, 800)
    y = X[:, 1] + 0.4 * arm * (X[:, 0] if rep % 2 else np.sign(X[:, 0] - 0.3)) + rng.normal(size=800)
    named = pysr.Fixed(y, X, arm).fit(rep).heterogeneity().table["pvalue"] <= 0.05
    return {"it is named": named["x1"], "an inert one is named": named.drop("x1").any()}


def subgroups(rep: int) -> dict[str, Any]:
    """The truth is each arm's mean outcome among the group's own subjects."""
    train, _, _ = family.training_and_test("reporting", rep)
    found, row = pysr.OrdinalQ(train.y, train.X, train.arm).fit(rep).cross_validate(), {}
    assert found.recommendations is not None
    half = train.X[:, 0] > np.median(train.X[:, 0])
    for name, by, group in (("recommended", None, found.recommendations.to_numpy()), ("by", half, half)):
        table = found.subgroups(by).dropna()
        truth = np.array([train.means[group == each].mean(axis=0) for each in table["group"]])
        value = truth[np.arange(len(table)), table["arm"]]
        gain = (value - truth[:, 0])[table["arm"] > 0]
        others = table[table["arm"] > 0]
        row[f"{name}: value"] = np.mean((table["value_lower"] <= value) & (value <= table["value_upper"]))
        row[f"{name}: gain"] = np.mean((others["gain_lower"] <= gain) & (gain <= others["gain_upper"]))
    return row


def cost(n: int) -> dict[str, Any]:
    rng = np.random.default_rng(n)
    X, arm = rng.normal(size=(n, 25)), rng.integers(0, 3, n)
    res = pysr.Fixed(arm * X[:, :4].sum(axis=1) + rng.normal(size=n), X, arm).fit(0)
    return {"n": n, "CPU seconds": timed(res.heterogeneity, clock=time.process_time)[0]}


def main() -> None:
    parser = arguments(__doc__, reps=200)
    parser.add_argument("--purpose", choices=family.PURPOSES, default="reporting")
    parser.add_argument("--parts", nargs="+", default=["power", "size", "inert", "subgroups", "cost"])
    args = parser.parse_args()
    reps = range(args.reps) if args.purpose == "reporting" else range(10**6, 10**6 + args.reps)
    if "power" in args.parts:
        runs = replicate(power, [(args.purpose, rep) for rep in reps], args.jobs).set_index("effects")
        show("The random family at n = 800", runs.groupby("effects").mean())
        show("Where effects differ", runs.drop("none").agg(["mean", "sem", "size"]))
    if "size" in args.parts:
        runs = replicate(size, [(name, rep) for name in NULLS for rep in reps], args.jobs).set_index("trial")
        show(f"{args.reps} null trials of each kind, at the 5% level", runs.groupby("trial", sort=False).mean())
        show("Together", runs.agg(["mean", "sem"]))
    if "inert" in args.parts:
        show("One real term", replicate(inert, [(rep,) for rep in reps], args.jobs).agg(["mean", "sem"]))
    if "subgroups" in args.parts:
        show("95% intervals that held", replicate(subgroups, [(rep,) for rep in reps], args.jobs).agg(["mean", "sem"]))
    if "cost" in args.parts:
        show("25 covariates, four of which matter", replicate(cost, [(800,), (8_000,), (80_000,)], 1))


if __name__ == "__main__":
    main()
