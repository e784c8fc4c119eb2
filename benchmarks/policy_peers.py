"""Other packages' ways to learn a rule, at their defaults, and told when a trial is evenly randomised."""

import shutil
import subprocess
import tempfile
import time
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from sklearn.dummy import DummyClassifier

from .common import timed
from .scenarios import Array, Draw

ECONML = ("DRPolicyForest", "DRPolicyTree", "LinearDRLearner")
IN_R = ("grf", "policytree")
SETUP = 1  # raise this after changing how a peer is fitted, here or in policy_peers.R, to discard stored results

Choices = dict[str, tuple[Array, float]]  # each method's arms for the test subjects, and its fit's CPU seconds


@cache
def _r_versions() -> str | None:
    if not shutil.which("Rscript"):
        return None
    ask = 'cat(format(packageVersion("grf")), format(packageVersion("policytree")))'
    answer = subprocess.run(["Rscript", "-e", ask], capture_output=True, text=True, check=False)
    return answer.stdout if answer.returncode == 0 else None


def installed_version(peer: str) -> str | None:
    if peer in IN_R:
        return _r_versions()
    try:
        return metadata.version("econml")
    except metadata.PackageNotFoundError:
        return None


def _randomised(train: Draw) -> bool:
    return "propensity" not in train.options


def fit_econml(peer: str, train: Draw, seed: int) -> tuple[float, Any]:
    """Return the CPU seconds and the fitted estimator."""
    from econml.dr import LinearDRLearner
    from econml.policy import DRPolicyForest, DRPolicyTree

    propensity = DummyClassifier(strategy="uniform") if _randomised(train) else "auto"
    options = {"model_propensity": propensity, "random_state": seed}
    estimator = {
        "DRPolicyForest": DRPolicyForest(n_jobs=1, **options),
        "DRPolicyTree": DRPolicyTree(max_depth=2, **options),
        "LinearDRLearner": LinearDRLearner(**options),
    }[peer]
    return timed(lambda: estimator.fit(train.y, train.arm, X=train.X), clock=time.process_time)


def _choose_in_r(peer: str, train: Draw, X: Array, seed: int) -> Choices:
    design = "randomised" if _randomised(train) else "confounded"
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        pd.DataFrame(train.X).add_prefix("x").assign(y=train.y, arm=train.arm).to_csv(folder / "train.csv", index=False)
        pd.DataFrame(X).add_prefix("x").to_csv(folder / "test.csv", index=False)
        subprocess.run(["Rscript", str(Path(__file__).with_suffix(".R")), name, str(seed), design, peer], check=True)
        chosen, seconds = pd.read_csv(folder / "chosen.csv"), pd.read_csv(folder / "seconds.csv")
    return {peer: (chosen[peer].to_numpy(), seconds[peer].item())}


def choose(peer: str, train: Draw, X: Array, seed: int) -> Choices:
    if peer in IN_R:
        return _choose_in_r(peer, train, X, seed)
    seconds, fitted = fit_econml(peer, train, seed)
    if peer == "LinearDRLearner":
        return {peer: (np.column_stack([np.zeros(len(X)), fitted.const_marginal_effect(X)]).argmax(axis=1), seconds)}
    return {peer: (fitted.predict(X), seconds)}
