"""SR's and Auto's time against EconML's forest, and `compare` on two cores. Needs the `benchmarks` extra."""

import warnings
from functools import partial
from typing import Any

import pysr

from .auto import fit_forest
from .common import arguments, timed
from .scenarios import training_and_test
from .speed import report


def against_forest(name: str, rep: int) -> list[dict[str, Any]]:
    train, _ = training_and_test(name, 800, rep)
    forest, _ = timed(partial(fit_forest, train, rep))

    def fit(model: type[pysr.Model]) -> None:
        model(train.y, train.X, train.arm, **train.options).fit(rep)

    return [
        {"task": f"{model.__name__}, {name} / DRPolicyForest", "ours": timed(partial(fit, model))[0], "peer": forest}
        for model in (pysr.SR, pysr.Auto)
    ]


def two_cores() -> dict[str, Any]:
    donors = pysr.datasets.load_donors()
    options = {"order": [16, 14, 12], "risk": "deferrals", "tradeoff": 2}
    kinds = (pysr.SR, pysr.PLS, pysr.DLearn, pysr.ACWL)
    models = {kind.__name__: kind.from_formula("units ~ .", donors, "interval", **options) for kind in kinds}
    (one, serial), (two, parallel) = (timed(partial(pysr.compare, models, random_state=0, n_jobs=n)) for n in (1, 2))
    assert serial.table.equals(parallel.table)
    return {"task": "compare on two cores, start-up included / on one", "ours": two, "peer": one}


def main() -> None:
    warnings.simplefilter("ignore", FutureWarning)  # EconML's, from scikit-learn
    reps = range(arguments(__doc__, reps=3).parse_args().reps)
    kinds = ["sharp best arm", "smooth dose response", "rough baseline", "30 covariates", "one arm best"]
    report([*(row for name in kinds for rep in reps for row in against_forest(name, rep)), two_cores()])


if __name__ == "__main__":
    main()
