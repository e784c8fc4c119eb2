"""How often the 95% intervals hold the fitted rule's true value and gain, and how often a gain is claimed."""

from typing import Any

import pysr

from .common import arguments, replicate, show
from .scenarios import FOR_INTERVALS, SCENARIOS, training_and_test


def one_trial(name: str, n: int, model: str, rep: int) -> dict[str, Any]:
    train, test = training_and_test(name, n, rep)
    res = getattr(pysr, model)(train.y, train.X, train.arm, **train.options).fit(random_state=rep)
    found, truth = res.cross_validate(), test.value(res.predict(test.X))
    true_gain = truth - test.means[:, found.best_arm].mean()
    return {
        "trial": name,
        "value held": found.value_ci[0] <= truth <= found.value_ci[1],
        "gain held": found.gain_ci[0] - 1e-9 <= true_gain <= found.gain_ci[1] + 1e-9,
        "gain claimed": found.personalising_helps,
        "bias": found.value - truth,
        "half width": (found.value_ci[1] - found.value_ci[0]) / 2,
    }


def main() -> None:
    parser = arguments(__doc__, reps=200)
    parser.add_argument("--n", type=int, default=400)
    parser.add_argument("--model", default="SR")
    args = parser.parse_args()
    kinds = SCENARIOS | FOR_INTERVALS
    cases = [(name, args.n, args.model, rep) for name in kinds for rep in range(args.reps)]
    table = replicate(one_trial, cases, args.jobs).groupby("trial", sort=False).mean()
    show(f"{args.model} at n = {args.n}, {args.reps} synthetic trials of each kind", table)
    null = [name for name, kind in kinds.items() if kind.one_arm_best]
    print(f"\nValue held: {table['value held'].mean():.1%} overall, {table['value held'].min():.1%} at worst")
    print(f"Gain claimed when one arm is best for all: {table.loc[null, 'gain claimed'].max():.1%} at worst")


if __name__ == "__main__":
    main()
