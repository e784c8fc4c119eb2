"""Time, peak memory and accuracy as trials grow. Each large fit runs in a process of its own (Linux or macOS)."""

import resource
import sys
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from typing import Any

import numpy as np

import pysr
from . import family, regret
from .common import arguments, replicate, show, timed
from .models import MODELS, fit_model
from .scenarios import Draw, Scenario

PARTS = ["growth", "small-gain", "discrete"]
SIZES = [800, 10_000, 100_000, 1_000_000]
LARGEST_GAUSSIAN = 100_000
SMALL_GAIN = 0.015


def _measure_fit(model: str, n: int, rep: int) -> dict[str, Any]:
    setting, p = (6, 5) if model == "Gaussian SR" else (1, 14)
    data, test = pysr.simulate.trial(setting, n, p, random_state=rep), pysr.simulate.trial(setting, 20_000, p, 10**6)
    formula, (name, options) = "y ~ " + " + ".join(test.filter(like="x")), MODELS[model]
    seconds, res = timed(lambda: getattr(pysr, name).from_formula(formula, data, "arm", **options).fit(rep))
    error = (res.predict(test) != test["best_arm"]).mean()
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e9 if sys.platform == "darwin" else 1e9 / 1024)
    fallbacks = res.steps["solver"].isin(["libsvm", "interior point"]).sum() if name == "SR" else np.nan
    return {"model": model, "n": n, "seconds": seconds, "peak GB": peak, "error": error, "fallbacks": fallbacks}


def one_fit(model: str, n: int, rep: int) -> dict[str, Any]:
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(_measure_fit, model, n, rep).result()


def small_gain_trial(n: int, rep: int) -> tuple[Draw, Draw, float]:
    """Draw a 0/1 outcome on three arms, whose slope over the arms is linear in three of 14 covariates."""

    def scenario(slope: float) -> Scenario:
        def mean(x: np.ndarray, a: np.ndarray) -> np.ndarray:
            return 0.3 + 0.1 * x[3] + 0.1 * x[4] * x[5] + slope * (a - 1) * (0.2 + x[0] - 0.7 * x[1] + 0.5 * x[2])

        return Scenario(3, mean, p=14, outcome="binary")

    rng, pilot_slope = np.random.default_rng([n, rep]), 0.01
    pilot = scenario(pilot_slope).draw(100_000, rng).means
    noise_sd = float(np.sqrt(np.mean(pilot * (1 - pilot))))
    scaled = scenario(pilot_slope * SMALL_GAIN * noise_sd / family.gain(pilot))
    return scaled.draw(n, rng), scaled.draw(100_000, rng), noise_sd


def small_gain(model: str, n: int, rep: int) -> dict[str, Any]:
    train, test, noise_sd = small_gain_trial(n, rep)
    seconds, res = fit_model(model, train, rep)
    on_offer = family.gain(test.means) / noise_sd
    found = on_offer - test.regret(res.predict(test.X)) / noise_sd
    return {"model": model, "CPU seconds": seconds, "on offer": on_offer, "found": found, "share": found / on_offer}


def discrete(model: str, effect: float, rep: int) -> dict[str, Any]:
    rng, n = np.random.default_rng(rep), 20_000
    X, arm = rng.integers(0, 3, (n, 6)), rng.integers(0, 3, n)
    y = rng.random(n) < 0.6 + 0.05 * X[:, 1] - effect * np.abs(arm - X[:, 0])
    name, options = MODELS[model]
    seconds, _ = timed(lambda: getattr(pysr, name)(y, X, arm, **options).fit(rep))
    return {"model": model, "signal": "clear" if effect else "none", "seconds": seconds}


def show_growth(models: list[str], sizes: list[int], reps: int) -> None:
    """One fit at a time, since a worker cannot start the process in which a fit is measured."""
    fits = [(model, n) for model in models for n in sizes if model != "Gaussian SR" or n <= LARGEST_GAUSSIAN]
    runs = replicate(one_fit, [(model, n, rep) for model, n in fits for rep in range(reps)], 1)
    table = runs.groupby(["model", "n"], sort=False).mean()
    table["time / previous"] = table["seconds"] / table.groupby("model")["seconds"].shift()
    show("Tuned fits on synthetic trials; memory includes the data and the interpreter", table, 4)


def show_small_gain(models: list[str], n: int, reps: int, jobs: int) -> None:
    cases = [(model, n, rep) for model in models if model != "Gaussian SR" for rep in range(reps)]
    if cases:
        runs = replicate(small_gain, cases, jobs).groupby("model", sort=False)
        table = runs.mean().assign(**{"share's MC error": runs["share"].sem()})
        show(f"Gain over the best single arm in noise SDs, at {n:,} rows with a 0/1 outcome", table, 4)


def show_discrete(models: list[str], reps: int, jobs: int) -> None:
    cases = [(model, effect, rep) for model in models for effect in (0.25, 0.0) for rep in range(3 * reps)]
    seconds = replicate(discrete, cases, jobs).pivot_table("seconds", "model", "signal", sort=False)
    show("20,000 discrete rows with a 0/1 outcome: seconds", seconds.assign(ratio=seconds["none"] / seconds["clear"]))


def main() -> None:
    parser = arguments(__doc__, reps=1)
    parser.add_argument("--models", nargs="+", default=[name for name in MODELS if name != "OrdinalQ"], choices=MODELS)
    parser.add_argument("--parts", nargs="+", default=PARTS, choices=PARTS)
    parser.add_argument("--sizes", type=int, nargs="+", default=SIZES)
    parser.add_argument("--small-gain-rows", type=int, default=300_000)
    parser.set_defaults(jobs=1)
    args = parser.parse_args()
    models = regret.usable(args.models)
    if not models:
        raise SystemExit("There is nothing to run.")
    if "growth" in args.parts:
        show_growth(models, args.sizes, args.reps)
    if "small-gain" in args.parts:
        show_small_gain(models, args.small_gain_rows, args.reps, args.jobs)
    if "discrete" in args.parts:
        show_discrete(models, args.reps, args.jobs)


if __name__ == "__main__":
    main()
