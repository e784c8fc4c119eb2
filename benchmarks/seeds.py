"""How much the README's rule, on the synthetic donors, depends on the seed."""

from itertools import combinations
from typing import Any

import numpy as np

import pysr
from .common import arguments, replicate


def recommendations(seed: int) -> dict[str, Any]:
    model = pysr.SR.from_formula(
        "units ~ age + bmi + np.log(ferritin) + mcv",
        pysr.datasets.load_donors(),
        treatment="interval",
        order=[16, 14, 12],
        risk="deferrals",
        tradeoff=2,
    )
    return {"arms": model.fit(seed).predict().tolist()}


def main() -> None:
    args = arguments(__doc__, reps=60).parse_args()
    rules = np.array(replicate(recommendations, [(seed,) for seed in range(args.reps)], args.jobs)["arms"].tolist())
    agreement = [np.mean(one == other) for one, other in combinations(rules, 2)]
    short = sum(len(set(rule)) < len(np.unique(rules)) for rule in rules)
    print(f"Two seeds agree on {np.mean(agreement):.1%} of donors on average, and at least {min(agreement):.1%}")
    print(f"{short} of {args.reps} seeds lose an arm")


if __name__ == "__main__":
    main()
