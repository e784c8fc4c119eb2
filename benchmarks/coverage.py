"""How often the 95% intervals hold the fitted rule's true value and gain, and how often a gain is falsely claimed.

The true gain is over the truly best arm. Outside "equal arms", every other trial has effects that differ.
"""

import zlib
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit

import pysr
from .common import arguments, replicate, show
from .models import MODELS, fit_model
from .scenarios import Array, Draw, Scenario


@dataclass(frozen=True)
class Kind:
    n: int
    n_arms: int = 3
    effect: float = 0.8
    outcome: str = "normal"
    clustered: bool = False

    def scenario(self, effect: float) -> Scenario:
        def mean(x: Array, a: Array) -> Array:
            predictor = x[0] + 0.5 * x[2] ** 2 - effect * np.abs(a - np.digitize(x[0] - x[1], [-0.4, 0.4]))
            return expit(predictor) if self.outcome == "binary" else predictor

        return Scenario(self.n_arms, mean, p=3, outcome=self.outcome)

    def draw(self, effect: float, rng: np.random.Generator) -> Draw:
        if not self.clustered:
            return self.scenario(effect).draw(self.n, rng)
        # Whole clusters are randomised. Their sizes are log-normal, and the correlation within them is 0.11.
        count = int(rng.integers(16, 21))
        groups = np.repeat(np.arange(count), np.ceil(self.n / 33 * rng.lognormal(0, 1, count)).astype(int) + 2)
        drawn, arm = self.scenario(effect).draw(len(groups), rng), (np.arange(count) % self.n_arms)[groups]
        noise = 0.35 * rng.normal(size=count)[groups] + rng.normal(size=len(groups))
        return replace(drawn, arm=arm, y=drawn.means[np.arange(len(arm)), arm] + noise, options={"groups": groups})


KINDS = {
    "equal arms": Kind(400, n_arms=4, effect=0),
    "0/1 outcome": Kind(400, effect=1.5, outcome="binary"),
    "n = 200": Kind(200),
    "unequal clusters": Kind(400, clustered=True),
}


def one_trial(name: str, model: str, rep: int) -> dict[str, Any]:
    kind, rng = KINDS[name], np.random.default_rng([zlib.crc32(name.encode()), rep])
    effect = kind.effect if rep % 2 else 0.0
    train, new, test = kind.draw(effect, rng), kind.draw(effect, rng), kind.scenario(effect).draw(10_000, rng)
    _, res = fit_model(model, train, rep)
    value = test.value(res.predict(test.X))
    gain = value - test.means.mean(axis=0).max()

    def judged(method: str, found: pysr.Evaluation) -> dict[str, Any]:
        lower, upper = found.gain_ci  # NaN is no limit, and a gain that was not estimated has neither
        return {
            "method": method,
            "trial": name,
            "value held": found.value_ci[0] <= value <= found.value_ci[1],
            "gain held": None if np.isnan(lower) else not (gain < lower - 1e-9 or gain > upper + 1e-9),
            "falsely claimed": None if effect else found.personalising_helps,
            "rightly claimed": found.personalising_helps if effect else None,
            "one arm": res.predict().nunique() == 1,
        }

    rows = [judged(model, res.cross_validate())]
    if model == "SR":
        rows.append(judged("evaluate", res.evaluate(new.X, endog=new.y, treatment=new.arm, **new.options)))
    return {"rows": rows}


def one_new_trial(rep: int) -> dict[str, Any]:
    """A fixed rule needs no fitting, so `evaluate` can be tried on thousands of small trials."""
    scenario = KINDS["n = 200"].scenario(0.8 * (rep % 2))
    res, value = _fitted_once(rep % 2)
    new = scenario.draw(200, np.random.default_rng([200, rep]))
    found = res.evaluate(new.X, endog=new.y, treatment=new.arm, random_state=rep)
    return {"held": found.value_ci[0] <= value <= found.value_ci[1], "z": (found.value - value) / found.value_se}


@cache
def _fitted_once(has_effect: int) -> tuple[pysr.Results, float]:
    scenario, rng = KINDS["n = 200"].scenario(0.8 * has_effect), np.random.default_rng(has_effect)
    res, test = fit_model("SR", scenario.draw(200, rng), 0)[1], scenario.draw(400_000, rng)
    return res, test.value(res.predict(test.X))


def main() -> None:
    parser = arguments(__doc__, reps=400)
    parser.add_argument("--models", nargs="+", default=["SR"], choices=MODELS)
    parser.add_argument("--small-reps", type=int, default=2000, help="new trials of 200 for one rule")
    args = parser.parse_args()
    small = replicate(one_new_trial, [(rep,) for rep in range(args.small_reps)], args.jobs)
    show(f"evaluate, on {args.small_reps} synthetic trials of 200", small.astype(float).agg(["mean", "sem", "std"]))
    cases = [(name, model, rep) for model in args.models for rep in range(args.reps) for name in KINDS]
    runs = pd.DataFrame(replicate(one_trial, cases, args.jobs)["rows"].explode().tolist())
    runs = runs.set_index(["method", "trial"]).astype(float)
    show(f"{args.reps} synthetic trials of each kind", runs.groupby(["method", "trial"]).mean())
    show("Across the kinds", runs.groupby("method").mean())


if __name__ == "__main__":
    main()
