"""Held-out effects: the level and power of `qualitative_pvalue`, and the coverage of `calibration`."""

import zlib
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

import pysr
from pysr._api.problem import problem_of
from pysr._api.results.subjects import Subjects
from pysr._evaluation.calibration import gains_over_reference, groups_by_stack
from pysr._evaluation.crossval import cross_validate
from pysr._evaluation.qualitative import gains_of_moving, qualitative_pvalue
from pysr._learners.folds import Contender
from pysr._report.record import EvaluationRecord
from pysr._runtime.parallel import SERIAL
from . import family, regret
from .common import arguments, replicate, show
from .designs import SWITCHES, Design
from .scenarios import Array

N = 600
NULLS = ("ties for a part", "rare events", "few clusters", "ties for all")
_DOSE = np.array([-1.0, 0.0, 1.0])


@dataclass(frozen=True)
class OneArmBest(Design):
    """The highest arm is best where x1 > 0, by `size`. Elsewhere the arms tie, with any harm or cost priced in."""

    size: float = 0.0

    def outcomes(self, rows: pd.DataFrame, hidden: Any = 0.0) -> Array:
        x1, risks = rows[["x1"]].to_numpy(), self.risks(rows)
        unread = np.reshape(hidden, (-1, 1)) * (0.1 + 0.15 * _DOSE)
        means = 0.3 * x1 + unread + self.sign * self.size * (x1 > 0) * _DOSE
        return self.centre + self.unit * means + self.sign * self.tradeoff * (risks - risks[..., 1:2])


def judged(model: pysr.Model, seed: int) -> tuple[EvaluationRecord, pysr.Evaluation, float | None]:
    """Cross-validate as `Results.cross_validate` does, but skip the whole fit and the costly test of effects."""
    problem = problem_of(model)
    trial = problem.trial
    found = cross_validate(trial, [Contender(problem.learner, trial, shows_effects=True)], 5, 1, seed, SERIAL)
    (record,) = problem.evaluations(found, 0.05, 5)
    evaluation = pysr.Evaluation(record, Subjects(problem.data, found.first))
    return record, evaluation, qualitative_pvalue(trial, [gains_of_moving(trial, found.first)])


def calibration_holds(evaluation: pysr.Evaluation, gains: Array) -> list[tuple[bool, bool]]:
    """Say of each row if it is outermost, and if it held its own subjects' mean of `gains` (subjects × arms)."""
    subjects, table = evaluation._subjects, evaluation.calibration().dropna()
    assert subjects is not None
    assert subjects.split.effects is not None
    trial, fold, held = subjects.data.trial, subjects.split.fold, []
    predicted = gains_over_reference(trial, subjects.split.effects)
    for row in table.itertuples():
        group = groups_by_stack(predicted[:, :, row.arm], fold, trial.case_weights, 4)[np.arange(len(fold)), fold]
        truth = np.average(gains[:, row.arm], weights=trial.case_weights * (group == row.group - 1))
        held.append((row.group in (1, group.max() + 1), bool(row.gain_lower <= truth <= row.gain_upper)))
    return held


def with_switches(kind: str, rng: np.random.Generator) -> tuple[pd.DataFrame, str, dict[str, Any], Array]:
    """Each switch is on with probability a half. A third of the trials with partial ties have inert covariates."""
    switches = dict.fromkeys((name for name in SWITCHES if rng.random() < 0.5), True)
    size = 0.0 if kind == "ties for all" else rng.uniform(0.4, 1.5)
    design = Design(**switches) if kind == "effects differ" else OneArmBest(**switches, size=size)
    data, formula = design.draw(N, rng), "y ~ x1 + x2"
    if kind == "ties for a part" and rng.random() < 1 / 3:
        data[["z1", "z2", "z3", "z4"]] = rng.normal(size=(len(data), 4))
        formula = "y ~ I(x1 > 0) + x2 + z1 + z2 + z3 + z4"
    values = design.sign * design.values(data)
    return data, formula, design.options, values - values[:, :1]


def two_arms(kind: str, rng: np.random.Generator) -> tuple[pd.DataFrame, str, dict[str, Any], Array]:
    """A base risk of 2% to 8%, or 12 to 30 unequal clusters randomised whole. Arm 1 is better only where x1 is 1."""
    data = pd.DataFrame({"x1": rng.integers(2, size=N), "x2": rng.normal(size=N), "arm": rng.integers(2, size=N)})
    if kind == "rare events":
        rate = rng.uniform(0.02, 0.08)
        gains = np.outer(data["x1"], [0, 3 * rate])
        data["y"] = rng.random(N) < rate + 3 * rate * data["x1"] * (1 - data["arm"])
        return data, "y ~ x1 + x2", {"maximize": False}, gains
    count = rng.integers(12, 31)
    cluster = np.unique(rng.choice(count, N, p=rng.dirichlet(np.full(count, 3.0))), return_inverse=True)[1]
    data = data.assign(cluster=cluster, arm=cluster % 2, x2=data["x2"] / 2 + rng.normal(size=count)[cluster])
    gains = np.outer(data["x1"], [0, rng.uniform(0.5, 1.5)])
    data["y"] = gains[:, 1] * data["arm"] + 0.5 * rng.normal(size=count)[cluster] + rng.normal(size=N)
    return data, "y ~ x1 + x2", {"groups": "cluster"}, gains


def one_category(kind: str, rng: np.random.Generator) -> tuple[pd.DataFrame, str, dict[str, Any], Array]:
    """The only covariate has two to four levels, so predictions tie. The effects differ by nothing, little or much."""
    count = rng.integers(2, 5)
    level = rng.choice(count, N, p=rng.dirichlet(np.full(count, 4.0)))
    gains = np.outer(rng.normal(scale=rng.choice([0, 0.3, 1]), size=count)[level], [0, 1])
    data = pd.DataFrame({"level": level, "arm": rng.integers(2, size=N)})
    return data.assign(y=gains[:, 1] * data["arm"] + rng.normal(size=N)), "y ~ C(level)", {}, gains


def one_trial(kind: str, rep: int) -> dict[str, Any]:
    rng = np.random.default_rng([zlib.crc32(kind.encode()), rep])
    draw = {"rare events": two_arms, "few clusters": two_arms, "one category": one_category}.get(kind, with_switches)
    data, formula, options, gains = draw(kind, rng)
    _, evaluation, pvalue = judged(pysr.Stack.from_formula(formula, data, "arm", **options), rep)
    return {"kind": kind, "pvalue": pvalue, "held": calibration_holds(evaluation, gains)}


def noisy_trial(rep: int) -> dict[str, Any]:
    train, _, kind = family.training_and_test("reporting", rep)
    record, evaluation, pvalue = judged(pysr.Stack(train.y, train.X, train.arm), rep)
    held = calibration_holds(evaluation, train.means - train.means[:, :1])
    return {"one arm best": kind.one_arm_best, "pvalue": pvalue, "helps": record.helps, "held": held}


def _coverage(runs: pd.DataFrame) -> str:
    """The outer groups depend most on the other folds' outcomes, so they are the likeliest to fall short."""
    is_outer, held = np.array(runs["held"].explode().dropna().tolist()).T
    return f"{held.mean():.1%}, and {held[is_outer].mean():.1%} in the outer groups"


def main() -> None:
    kinds = ["noisy", "effects differ", "one category", *NULLS]
    parser = arguments(__doc__, reps=400)
    parser.add_argument("--kinds", nargs="+", choices=kinds, default=kinds)
    args = parser.parse_args()
    for kind in args.kinds:
        if kind == "noisy":
            runs = replicate(noisy_trial, [(rep,) for rep in range(args.reps)], args.jobs)
            runs["rejected"] = runs["pvalue"] <= 0.05
            show("Noisy synthetic trials", runs.groupby("one arm best")[["rejected", "helps"]].agg(["count", "mean"]))
            print("Rejections over gains that are shown:", regret.ratio(1.0 * runs["rejected"], 1.0 * runs["helps"]))
        else:
            runs = replicate(one_trial, [(kind, rep) for rep in range(args.reps)], args.jobs)
        rejected = regret.share(runs["pvalue"] <= 0.05)
        print(f"{kind}: the test rejects in {rejected}; calibration holds {_coverage(runs)}", flush=True)


if __name__ == "__main__":
    main()
